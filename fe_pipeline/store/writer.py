"""Writes results.h5, a block of experiments at a time."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import h5py
import numpy as np

from fe_pipeline.store.entry import TEXT, Entry, Field, Manifest, Record
from fe_pipeline.versions import package_versions

BLOCK = 256
CHUNK = 4096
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
    file.attrs.update(study=manifest.study, settings=manifest.settings, token=token)
    file.attrs["versions"] = json.dumps(package_versions())
    assigned = [planned in manifest.assigned for planned in manifest.planned]
    for name, field, values in (
        ("plan/experiment_id", Field(TEXT, "every experiment of the study"), manifest.planned),
        ("plan/assigned", Field("1", "1 if this folder is to run it"), assigned),
        ("inputs/key", Field(TEXT, "start of the SHA-256 of the JSON"), list(manifest.inputs)),
    ):
        _write_column(file, name, field, _as_column(values, field))
    texts = _growing(file, "inputs/json", Field(TEXT, "one input of experiments"))
    _append(texts, list(manifest.inputs.values()))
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
    cells = {name: [_as_column([], field)] for name, field in columns.items()}
    details = {name: _growing(group, f"details/{name}", f) for name, f in DETAIL_FIELDS.items()}
    ragged = _Series(group.create_group("series", track_order=True), series)
    while block := list(islice(entries, BLOCK)):
        for entry in block:
            if lost := (entry.row.keys() - columns.keys()) | (entry.series.keys() - series.keys()):
                raise ValueError(f"{entry.id} has values with no place in the file: {lost}")
        for name, field in columns.items():
            blank = "" if field.unit == TEXT else np.nan
            cells[name].append(_as_column([entry.row.get(name, blank) for entry in block], field))
        for name, dataset in details.items():
            _append(dataset, [entry.details[name] for entry in block])
        ragged.add(block)
    ragged.finish()
    table = group.create_group("table", track_order=True)
    for name, field in columns.items():
        _write_column(table, name, field, np.concatenate(cells.pop(name)))


class _Series:
    """Each series is every experiment's samples end to end, with the offsets between them."""

    def __init__(self, group: h5py.Group, fields: Mapping[str, Field]) -> None:
        self._group = group
        self._samples = {name: _growing(group, f"{name}/values", f) for name, f in fields.items()}
        self._lengths = {name: [0] for name in fields}

    def add(self, block: list[Entry]) -> None:
        for name, dataset in self._samples.items():
            pieces = [entry.series.get(name, ()) for entry in block]
            _append(dataset, np.concatenate(pieces))
            self._lengths[name] += map(len, pieces)

    def finish(self) -> None:
        field = Field("1", "row i is values[offsets[i]:offsets[i + 1]]")
        for name, sizes in self._lengths.items():
            _write_column(self._group, f"{name}/offsets", field, np.cumsum(sizes, dtype="<i8"))


def _as_column(values: Sequence[Any], field: Field) -> Any:
    if field.unit == TEXT:
        return np.array([text.encode() for text in values], dtype="S")
    return np.array(values, dtype="<f8")


def _write_column(group: h5py.Group, name: str, field: Field, values: Any) -> None:
    """Text gets a fixed width, without which HDF5 cannot checksum it."""
    options: dict[str, Any] = {}
    if field.unit == TEXT:
        values = values.astype(h5py.string_dtype(length=values.itemsize))
    if len(values):
        options = {"chunks": (min(len(values), CHUNK),), "fletcher32": True}
        options["compression"] = "gzip" if field.unit == TEXT else None
    dataset = group.create_dataset(name, data=values, **options)
    dataset.attrs.update(units=field.unit, description=field.description)


def _growing(group: h5py.Group, name: str, field: Field) -> h5py.Dataset:
    text = field.unit == TEXT
    dataset = group.create_dataset(
        name,
        shape=(0,),
        maxshape=(None,),
        chunks=(BLOCK if text else CHUNK,),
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
