"""Writes results.h5, a block of experiments at a time."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import h5py
import numpy as np

from fe_pipeline.store.entry import TEXT, Entry, Field, Manifest, Record
from fe_pipeline.store.format import stamp
from fe_pipeline.versions import package_versions

BLOCK = 256
ROW_CHUNK, SAMPLE_CHUNK = 256, 4096
DETAIL_FIELDS = {
    "inputs": Field(TEXT, "keys into /inputs of everything that decided the result"),
    "retries": Field(TEXT, "JSON list of [stage, step, strategy] for steps that needed a retry"),
    "log": Field(TEXT, "the end of what the engine printed"),
    "software": Field(TEXT, "package versions that ran the experiment"),
    "finished": Field(TEXT, "when it was stored, UTC"),
    "checksum": Field(TEXT, "SHA-256 of the row, the other details and the series"),
}


def write_manifest(
    file: h5py.File, manifest: Manifest, records: Iterable[tuple[str, Record]], token: str
) -> None:
    stamp(file)
    file.attrs.update(study=manifest.study, settings=manifest.settings, token=token)
    file.attrs["versions"] = json.dumps(package_versions())
    assigned = [planned in manifest.assigned for planned in manifest.planned]
    for name, field, values in (
        ("plan/experiment_id", Field(TEXT, "every experiment of the study"), manifest.planned),
        ("plan/assigned", Field("1", "1 if this folder is to run it"), assigned),
        ("inputs/key", Field(TEXT, "start of the SHA-256 of the JSON"), list(manifest.inputs)),
        ("inputs/json", Field(TEXT, "one input of experiments"), list(manifest.inputs.values())),
    ):
        _append(_create(file, name, field), values)
    group = file.create_group("records")
    for checksum, record in records:
        samples = group.create_dataset(checksum, data=record.acceleration, fletcher32=True)
        samples.attrs.update(units="m/s2", dt_s=record.dt, origin=record.origin)
        samples.attrs["description"] = "unscaled ground acceleration along and across the bridge"


def write_shelf(
    group: h5py.Group,
    entries: Iterator[Entry],
    columns: Mapping[str, Field],
    series: Mapping[str, Field],
) -> None:
    table = group.create_group("table", track_order=True)
    cells = {name: _create(table, name, field) for name, field in columns.items()}
    details = {name: _create(group, f"details/{name}", f) for name, f in DETAIL_FIELDS.items()}
    ragged = group.create_group("series", track_order=True)
    samples = {n: _create(ragged, f"{n}/values", f, SAMPLE_CHUNK) for n, f in series.items()}
    lengths: dict[str, list[int]] = {name: [0] for name in series}
    while block := list(islice(entries, BLOCK)):
        for entry in block:
            if lost := (entry.row.keys() - columns.keys()) | (entry.series.keys() - series.keys()):
                raise ValueError(f"{entry.id} has values with no place in the file: {lost}")
        for name, dataset in cells.items():
            blank = "" if columns[name].unit == TEXT else np.nan
            _append(dataset, [entry.row.get(name, blank) for entry in block])
        for name, dataset in details.items():
            _append(dataset, [entry.details[name] for entry in block])
        for name, dataset in samples.items():
            pieces = [entry.series.get(name, np.empty(0)) for entry in block]
            _append(dataset, np.concatenate(pieces))
            lengths[name] += map(len, pieces)
    for name, sizes in lengths.items():
        ends = np.cumsum(sizes, dtype=np.int64)
        offsets = ragged.create_dataset(f"{name}/offsets", data=ends, fletcher32=True)
        offsets.attrs.update(units="1", description="row i is values[offsets[i]:offsets[i + 1]]")


def _create(group: h5py.Group, name: str, field: Field, chunk: int = ROW_CHUNK) -> h5py.Dataset:
    text = field.unit == TEXT
    dataset = group.create_dataset(
        name,
        shape=(0,),
        maxshape=(None,),
        chunks=(chunk,),
        dtype=h5py.string_dtype() if text else "<f8",
        fletcher32=not text,
    )
    dataset.attrs.update(units=field.unit, description=field.description)
    return dataset


def _append(dataset: h5py.Dataset, values: Any) -> None:
    if len(values):
        start = len(dataset)
        dataset.resize((start + len(values),))
        dataset[start:] = np.asarray(values, dtype=dataset.dtype)
