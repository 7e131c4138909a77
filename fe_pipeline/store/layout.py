"""The layout of results.h5, written and read. docs/results.md lists its groups and attributes."""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from functools import cache, cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from fe_pipeline.store.entry import (
    CURVES,
    DETAILS,
    TEXT,
    Entry,
    Field,
    Manifest,
    Record,
    input_key,
    obtained,
)
from fe_pipeline.store.format import damage, reading
from fe_pipeline.store.recovery import chunk_addresses, fill_addresses, write_packet
from fe_pipeline.store.samples import pack
from fe_pipeline.units import Array
from fe_pipeline.versions import package_versions

BLOCK, FEWEST_BLOCKS = 256, 16
CHUNK = 4096
DETAIL_FIELDS = {
    "inputs": Field(TEXT, "keys into /inputs of everything that decided the result"),
    "retries": Field(TEXT, "JSON list of [stage, step, strategy] for steps that needed a retry"),
    "log": Field(TEXT, "the end of what the engine printed"),
    "software": Field(TEXT, "package versions that ran the experiment"),
    "finished": Field(TEXT, "when it was stored, UTC"),
    "checksum": Field(TEXT, "SHA-256 of the row, the other details and the series"),
}
UNBOUNDED_DETAILS = ("retries", "log")  # the others are of much the same length in every row
DETAILS_AT_ONCE = 256


def write_manifest(
    file: h5py.File, manifest: Manifest, origins: Mapping[str, str], token: str
) -> None:
    """`origins` are those of the records, which come last: a run can restore them after a cut."""
    manifest = replace(manifest, versions=manifest.versions or json.dumps(package_versions()))
    content: dict[str, Any] = vars(manifest) | {
        "assigned": sorted(manifest.assigned),
        "records": {},
    }
    for group in ("columns", "series"):
        content[group] = {name: astuple(field) for name, field in content[group].items()}
    write_packet(file, {"manifest": content, "origins": origins})
    file.attrs.update(study=manifest.study, settings=manifest.settings, token=token)
    file.attrs.update(versions=manifest.versions, checksum=manifest.checksum())
    assigned = [planned in manifest.assigned for planned in manifest.planned]
    for name, field, values in (
        ("plan/experiment_id", Field(TEXT, "every experiment of the study"), manifest.planned),
        ("plan/assigned", Field("1", "1 if this folder is to run it"), assigned),
        ("inputs/key", Field(TEXT, "start of the SHA-256 of the JSON"), list(manifest.inputs)),
    ):
        _write_column(file, name, field, _as_column(values, field))
    texts = _growing(file, "inputs/json", Field(TEXT, "one input of experiments"))
    _append(texts, list(manifest.inputs.values()))


def write_records(file: h5py.File, records: Iterable[tuple[str, Record]]) -> None:
    group = file.create_group("records")
    for checksum, record in records:
        samples = group.create_dataset(checksum, data=record.acceleration, fletcher32=True)
        samples.attrs.update(units="m/s2", dt_s=record.dt, origin=record.origin)
        samples.attrs["description"] = "unscaled ground acceleration along and across the bridge"


def write_group(
    group: h5py.Group,
    entries: Iterator[Entry],
    count: int,
    columns: Mapping[str, Field],
    series: Mapping[str, Field],
) -> None:
    """The blocks follow each other in the file, so that those before a cut are whole."""
    alike = {name: f for name, f in DETAIL_FIELDS.items() if name not in UNBOUNDED_DETAILS}
    fields = {f"details/{n}": f for n, f in alike.items()}
    fields |= {f"table/{n}": f for n, f in columns.items()}
    cells = {path: [_as_column([], field)] for path, field in fields.items()}
    texts = {n: _growing(group, f"details/{n}", DETAIL_FIELDS[n]) for n in UNBOUNDED_DETAILS}
    ragged = _Series(group.create_group("series", track_order=True), series)
    while block := list(islice(entries, min(max(count // FEWEST_BLOCKS, 1), BLOCK))):
        for entry in block:
            if lost := (entry.row.keys() - columns.keys()) | (entry.series.keys() - series.keys()):
                raise ValueError(f"{entry.id} has values with no place in the file: {lost}")
        for name, field in columns.items():
            blank = "" if field.unit == TEXT else np.nan
            values = [entry.row.get(name, blank) for entry in block]
            cells[f"table/{name}"].append(_as_column(values, field))
        for name, field in alike.items():
            cells[f"details/{name}"].append(_as_column([e.details[name] for e in block], field))
        for name, dataset in texts.items():
            _append(dataset, [entry.details[name] for entry in block])
        ragged.add(block)
    ragged.finish()
    group.create_group("table", track_order=True)
    for path, field in fields.items():
        _write_column(group, path, field, np.concatenate(cells.pop(path)))


class _Series:
    """Each series is every experiment's samples end to end, with the offsets between them."""

    def __init__(self, group: h5py.Group, fields: Mapping[str, Field]) -> None:
        self._group = group
        self._unpacked = {name: np.empty(0) for name in fields if not name.startswith(CURVES)}
        self._samples = {
            name: _growing(group, f"{name}/values", field, is_packed=name in self._unpacked)
            for name, field in fields.items()
        }
        self._offsets = {name: [0] for name in fields}
        self._packets: list[tuple[h5py.Dataset, dict[str, tuple[int, int]]]] = []

    def add(self, block: list[Entry]) -> None:
        spans: list[dict[str, list[int]]] = [{} for _ in block]
        chunks = {}  # the first that the block has samples in, and how many
        for name, offsets in self._offsets.items():
            start = offsets[-1]
            for entry, span in zip(block, spans, strict=True):
                offsets.append(offsets[-1] + len(entry.series.get(name, ())))
                if name in entry.series:
                    span[name] = offsets[-2:]
            if offsets[-1] > start:
                chunks[name] = start // CHUNK, (offsets[-1] - 1) // CHUNK - start // CHUNK + 1
        entries = [(e.row, e.details, span) for e, span in zip(block, spans, strict=True)]
        content: dict[str, Any] = {"entries": entries, "chunk": CHUNK, "chunks": chunks}
        content["packed"] = [name for name in chunks if name in self._unpacked]
        packet = write_packet(self._group.file, content, sum(n for _, n in chunks.values()))
        self._packets.append((packet, chunks))
        for name in chunks:
            samples = np.concatenate([entry.series.get(name, ()) for entry in block])
            if name in self._unpacked:
                self._pack(name, samples)
            else:
                _append(self._samples[name], samples)
                self._samples[name].flush()

    def _pack(self, name: str, more: Array, is_last: bool = False) -> None:
        """A packed chunk is written once, so samples that do not fill one wait for the next."""
        dataset, samples = self._samples[name], np.concatenate([self._unpacked[name], more])
        written, count = len(dataset), len(samples) - (0 if is_last else len(samples) % CHUNK)
        dataset.resize((written + count,))
        for start in range(0, count, CHUNK):
            chunk = pack(samples[start : start + CHUNK], CHUNK)
            dataset.id.write_direct_chunk((written + start,), chunk)
        self._unpacked[name] = samples[count:].copy()

    def finish(self) -> None:
        for name in self._unpacked:
            self._pack(name, np.empty(0), is_last=True)
        addresses = {name: chunk_addresses(dataset) for name, dataset in self._samples.items()}
        for packet, chunks in self._packets:
            used = (addresses[name][first : first + n] for name, (first, n) in chunks.items())
            fill_addresses(packet, list(chain(*used)))
        field = Field("1", "row i is values[offsets[i]:offsets[i + 1]]")
        for name, offsets in self._offsets.items():
            _write_column(self._group, f"{name}/offsets", field, np.array(offsets, dtype="<i8"))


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
        options |= {"compression": "gzip", "shuffle": values.dtype.kind == "i"}
    dataset = group.create_dataset(name, data=values, **options)
    dataset.attrs.update(units=field.unit, description=field.description)


def _growing(group: h5py.Group, name: str, field: Field, is_packed: bool = False) -> h5py.Dataset:
    """A packed chunk ends in zlib's own checksum."""
    text = field.unit == TEXT
    dataset = group.create_dataset(
        name,
        shape=(0,),
        maxshape=(None,),
        chunks=(BLOCK if text else CHUNK,),
        dtype=h5py.string_dtype() if text else "<f8",
        fletcher32=not text and not is_packed,
        shuffle=is_packed,
        compression="gzip" if is_packed else None,
    )
    dataset.attrs.update(units=field.unit, description=field.description)
    return dataset


def _append(dataset: h5py.Dataset, values: Any) -> None:
    if len(values):
        start = len(dataset)
        dataset.resize((start + len(values),))
        dataset[start:] = np.asarray(values, dtype=dataset.dtype)


class ResultGroup:
    """One group of experiments in the file: the current ones, or the superseded."""

    def __init__(self, group: h5py.Group, path: Path) -> None:
        self._group, self._path = group, path
        self._held: tuple[int, dict[str, list[bytes]]] = -1, {}

    def column(self, name: str) -> Any:
        with reading(self._path):
            return _read(self._group[name])

    @cached_property
    def columns(self) -> dict[str, Any]:
        with reading(self._path):
            table = self._group["table"]
            return {name: _read(table[name]) for name in table}

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns, copy=False)

    def entry(self, index: int) -> Entry:
        with reading(self._path):
            row = obtained({name: values[index] for name, values in self.columns.items()})
            details = self._details_of(index)
            series = {
                name: values[offsets[index] : offsets[index + 1]]
                for name, (values, offsets) in self._series.items()
                if offsets[index] < offsets[index + 1]
            }
            entry = Entry(row, series, details)
            if not entry.is_sound():
                raise damage(self._path, f"experiment {entry.id} does not match its checksum")
        return entry

    def _details_of(self, index: int) -> dict[str, str]:
        """Rows are mostly read in order, and HDF5 reads many texts as quickly as one."""
        start = index - index % DETAILS_AT_ONCE
        if self._held[0] != start:
            rows = slice(start, start + DETAILS_AT_ONCE)
            self._held = start, {name: texts[rows] for name, texts in self._details.items()}
        return {name: texts[index - start].decode() for name, texts in self._held[1].items()}

    @cached_property
    def _details(self) -> dict[str, h5py.Dataset]:
        return {name: self._group["details"][name] for name in DETAILS}

    @cached_property
    def _series(self) -> dict[str, tuple[h5py.Dataset, Any]]:
        groups = self._group["series"].items()
        return {name: (group["values"], group["offsets"][()]) for name, group in groups}


class ResultsFile:
    def __init__(self, file: h5py.File, path: Path) -> None:
        self._file, self.path = file, path
        with reading(path):
            self.token = str(file.attrs["token"])
            self.current, self.superseded = (
                ResultGroup(file, path),
                ResultGroup(file["superseded"], path),
            )

    @cached_property
    def manifest(self) -> Manifest:
        """Without the inputs and the records, which few readers need."""
        return read_manifest(self._file, self.path, {})

    def check_study(self) -> None:
        read_manifest(self._file, self.path, self.inputs)

    def fields(self) -> tuple[dict[str, Field], dict[str, Field]]:
        """Of the superseded rows, which may come from a study of another kind."""
        with reading(self.path):
            return _fields(self._file["superseded"])

    @cached_property
    def inputs(self) -> dict[str, str]:
        with reading(self.path):
            group = self._file["inputs"]
            inputs = dict(zip(_read(group["key"]), _read(group["json"]), strict=True))
        for key, text in inputs.items():
            if input_key(text) != key:
                raise damage(self.path, f"input {key} does not match its key")
        return inputs

    @property
    def versions(self) -> dict[str, str]:
        return json.loads(self.manifest.versions)

    @property
    def record_checksums(self) -> list[str]:
        with reading(self.path):
            return list(self._file["records"])

    def record(self, checksum: str) -> Record:
        with reading(self.path):
            return read_record(self._file, checksum)


def read_manifest(file: h5py.File, path: Path, inputs: dict[str, str]) -> Manifest:
    """A file of the first release has no checksum of it, and is compared with `inputs` instead."""
    with reading(path):
        planned, texts = _read(file["plan/experiment_id"]), file.attrs
        assigned = set(planned[file["plan/assigned"][()].astype(bool)])
        about = texts["study"], texts["settings"], planned.tolist(), assigned, *_fields(file)
        manifest = Manifest(*about, versions=texts["versions"])
        if "checksum" in texts:
            is_sound = texts["checksum"] == manifest.checksum()
        else:
            is_sound = _is_plausible(manifest, inputs)
    if not is_sound:
        raise damage(path, "damaged: the study, its settings or its versions are not as written")
    return manifest


def _is_plausible(manifest: Manifest, inputs: dict[str, str]) -> bool:
    """Its texts parse, and its settings are those of a protocol, which has a checksum."""
    settings = json.loads(manifest.settings)
    tomllib.loads(manifest.study)
    json.loads(manifest.versions)
    (manifest.study + manifest.settings + manifest.versions).encode()
    stated = {"kind": settings["kind"]} | settings["analysis"]
    protocols = [each for each in map(json.loads, inputs.values()) if each["role"] == "protocol"]
    return not protocols or any(
        all(protocol.get(name, value) == value for name, value in stated.items())
        and protocol["assumptions"].items() <= settings["assumptions"].items()
        for protocol in protocols
    )


def read_record(file: h5py.File, checksum: str, origin: str | None = None) -> Record:
    samples = file["records"][checksum]
    origin = samples.attrs["origin"] if origin is None else origin
    origin.encode()  # h5py lets bytes through that are no UTF-8
    return Record(float(samples.attrs["dt_s"]), samples[()], origin)


def _read(dataset: h5py.Dataset) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        decode = cache(bytes.decode)  # equal texts then share their memory
        return np.array([decode(text) for text in dataset[()].tolist()], dtype=object)
    return dataset[()]


def _fields(group: h5py.Group) -> tuple[dict[str, Field], dict[str, Field]]:
    table, series = group["table"], group["series"]
    columns = {name: _field(table[name]) for name in table}
    return columns, {name: _field(series[name]["values"]) for name in series}


def _field(dataset: h5py.Dataset) -> Field:
    field = Field(dataset.attrs["units"], dataset.attrs["description"])
    if (field.unit == TEXT) != (dataset.dtype.kind == "S"):
        raise ValueError(f"{dataset.name} has the unit {field.unit!r}")
    (field.unit + field.description).encode()
    return field
