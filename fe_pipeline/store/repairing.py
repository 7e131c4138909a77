"""Saves the sound rows of a damaged folder.

A row is looked for twice: through the recovery packets, which need no HDF5, and through what HDF5
can still read. Either way it is taken only if it matches its own SHA-256, so both may guess.
"""

import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.files import explaining_full_disk
from fe_pipeline.store.audit import AUDIT, read_audit
from fe_pipeline.store.consolidation import consolidate, set_aside
from fe_pipeline.store.entry import DETAILS, Entry, Field, Manifest, Record, input_key, obtained
from fe_pipeline.store.folder import Status, inspect, results_path, status
from fe_pipeline.store.format import (
    HEAP_OBJECT,
    LARGEST_HEAP,
    RESULTS,
    SIGNS_OF_DAMAGE,
    Damaged,
    GuardedFile,
    stated_size,
)
from fe_pipeline.store.layout import read_manifest, read_record
from fe_pipeline.store.parts import Part, list_parts, parse_part, write_part
from fe_pipeline.store.recovery import find_packets, read_at
from fe_pipeline.store.samples import inflated, unpack, unshuffled
from fe_pipeline.store.verification import damage_in, is_sound_record
from fe_pipeline.units import Array

TEXT_REFERENCE = np.dtype([("length", "<u4"), ("heap", "<u8"), ("number", "<u4")])
USUAL_HEAP = 2**16


@dataclass(frozen=True)
class Repair:
    """What `repair` did to a folder.

    Attributes
    ----------
    saved : int
        The results that were taken from damaged files, each proven by its checksum.
    set_aside : tuple of Path
        Where the damaged files now are. Empty if nothing was damaged.
    status : Status or None
        The study afterwards. None if its description was lost, which `run` restores.
    """

    saved: int
    set_aside: tuple[Path, ...]
    status: Status | None

    def __str__(self) -> str:
        if not self.set_aside:
            return "\n".join(map(str, filter(None, ["Nothing is damaged.", self.status])))
        lines = [f"Set aside, unchanged: {path}" for path in self.set_aside]
        lines.append(f"Sound results saved from that: {self.saved}")
        lines.append(str(self.status or "The study's description was lost."))
        return "\n".join([*lines, "Run the study again: it redoes only what is missing."])


def repair(directory: str | Path) -> Repair:
    """Save every sound result of a damaged study, and move the damaged files to ``damaged/``.

    Nothing is deleted, and a sound folder is left as it is. Afterwards, `run` redoes what was lost.

    Parameters
    ----------
    directory : str or Path
        A study's folder, in which no run is at work.

    Returns
    -------
    Repair
        How many results were saved, and where the damaged files are.
    """
    folder = Path(directory)
    if not list_parts(folder):
        if (path := results_path(folder)).name != RESULTS:
            raise InputError(f"{path}: to repair it, put it in a folder of its own as {RESULTS}")
        folder = path.parent
    path, saved, from_parts, moved = folder / RESULTS, set[str](), 0, []
    is_damaged = path.exists() and bool(damage_in(path))
    with explaining_full_disk(folder):
        for part in list_parts(folder):
            try:
                part.read()
            except Damaged:
                entry = _entry_in(part)
                moved.append(set_aside(part.path, folder))
                if entry:
                    write_part(folder, entry)
                    from_parts += 1
        try:
            read_audit(folder)
        except Damaged:
            moved.append(set_aside(folder / AUDIT, folder))
        manifest = None
        if is_damaged:
            # As parts first, so that a repair that is killed at any moment has lost nothing.
            manifest = _salvage(path, saved, partial(write_part, folder))
            moved.append(set_aside(path, folder))
            if manifest:
                consolidate(folder, manifest)  # parts join a results.h5 that is there already
        elif moved and path.exists():
            manifest = inspect(folder, lambda snapshot: snapshot.results.manifest)
        if manifest:
            consolidate(folder, manifest)
    return Repair(len(saved) + from_parts, tuple(moved), status(folder) if path.exists() else None)


def _entry_in(part: Part) -> Entry | None:
    """A part fails its CRC also if only its name or heading is damaged, or something follows it."""
    entry = _attempt(lambda: parse_part(part.path.read_bytes()))
    return entry if entry and _attempt(entry.is_sound) else None


def _salvage(path: Path, saved: set[str], save: Callable[[Entry], None]) -> Manifest | None:
    """Save each sound result once, and return as much of the study as is sound."""

    def keep(entry: Entry | None) -> None:
        if entry and _attempt(entry.is_sound) and entry.id not in saved:
            save(entry)
            saved.add(entry.id)

    manifest, origins = None, {}
    with path.open("rb") as raw, _WholeFile(path) as whole, ExitStack() as stack:
        for content, addresses in find_packets(raw, path.stat().st_size):
            if "manifest" in content:
                manifest, origins = _manifest_in(content["manifest"]), content["origins"]
            for entry in _entries_in(content, addresses, raw):
                keep(entry)
        if (file := _attempt(lambda: h5py.File(whole, "r"))) is None:
            return manifest
        stack.enter_context(file)
        for prefix in ("/", "/superseded/"):
            for found in _Salvager(file, raw).entries(prefix, saved):
                keep(found)
        inputs = manifest.inputs if manifest else _Salvager(file, raw).inputs()
        if (manifest := manifest or _attempt(lambda: read_manifest(file, path, inputs))) is None:
            return None
        return replace(manifest, inputs=inputs, records=_records(file, origins))


def _manifest_in(content: dict[str, Any]) -> Manifest:
    fields: dict[str, Any] = {
        group: {name: Field(*field) for name, field in content[group].items()}
        for group in ("columns", "series")
    }
    return replace(Manifest(**content | fields), assigned=set(content["assigned"]))


def _entries_in(content: dict[str, Any], addresses: list[int], raw: IO[bytes]) -> Iterator[Entry]:
    """The rows of a recovery packet, with whatever is now at the places of their samples."""
    chunk, where, places = content.get("chunk", 0), {}, iter(addresses)
    for name, (first, count) in content.get("chunks", {}).items():
        where[name] = {first + n: next(places, 0) for n in range(count)}

    def samples(name: str, number: int) -> Array:
        if name in content.get("packed", ()):  # and at worst a little longer for it
            return unpack(read_at(raw, where[name][number], 10 * chunk + 256), chunk)
        return np.frombuffer(read_at(raw, where[name][number], 8 * chunk), "<f8")

    for row, details, spans in content.get("entries", ()):
        series = {n: _span(partial(samples, n), chunk, *span) for n, span in spans.items()}
        yield Entry(row, series, details)


def _span(chunk_at: Callable[[int], Any], chunk: int, start: int, end: int) -> Any:
    """Values `start` to `end` of an array that is stored in chunks of `chunk` values."""
    first = start // chunk
    pieces = [chunk_at(number) for number in range(first, (end - 1) // chunk + 1)]
    return np.concatenate(pieces)[start - first * chunk : end - first * chunk]


def _records(file: h5py.File, origins: dict[str, str]) -> dict[str, Record]:
    records = {}
    for checksum in origins or _attempt(lambda: list(file["records"])) or ():
        record = _attempt(partial(read_record, file, checksum, origins.get(checksum)))
        if record and _attempt(partial(is_sound_record, checksum, record)):
            records[checksum] = record
    return records


def _attempt(read: Callable[[], Any]) -> Any:
    """What can be read, or else None."""
    with suppress(*SIGNS_OF_DAMAGE, zlib.error, struct.error):
        return read()
    return None


class _WholeFile(GuardedFile):
    """Seems as long as it should be, since HDF5 refuses a file that is cut short."""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence != os.SEEK_END:
            return super().seek(offset, whence)
        return super().seek(max(super().seek(0, whence), stated_size(self) or 0) + offset)


class _Salvager:
    """Asks HDF5 only for raw chunks, since it refuses a whole chunk or heap for one bad value."""

    def __init__(self, file: h5py.File, raw: IO[bytes]) -> None:
        self._file, self._raw = file, raw
        self._dataset = lru_cache(None)(file.__getitem__)
        self._chunk = lru_cache(1024)(self._read_chunk)
        self._heap = lru_cache(32)(self._read_heap)

    def entries(self, prefix: str, saved: set[str]) -> Iterator[Entry | None]:
        columns, series = self._members(f"{prefix}table"), self._members(f"{prefix}series")
        for index in range(self._length(f"{prefix}details/checksum")):
            if self._value(f"{prefix}table/experiment_id", index) not in saved:
                row = {name: self._value(f"{prefix}table/{name}", index) for name in columns}
                details = {name: self._value(f"{prefix}details/{name}", index) for name in DETAILS}
                found = {n: _attempt(partial(self._samples, prefix, n, index)) for n in series}
                yield Entry(
                    obtained(row),
                    {name: values for name, values in found.items() if values is not None},
                    {name: text or "" for name, text in details.items()},
                )

    def inputs(self) -> dict[str, str]:
        """Each under the hash of its text, so that a damaged one is not found again."""
        rows = range(self._length("inputs/json"))
        keys = {self._value("inputs/key", index) for index in rows}
        texts = filter(None, (self._value("inputs/json", index) for index in rows))
        return {key: text for text in texts if (key := input_key(text)) in keys}

    def _members(self, name: str) -> list[str]:
        return _attempt(lambda: list(self._file[name])) or []

    def _length(self, name: str) -> int:
        return _attempt(lambda: len(self._dataset(name))) or 0

    def _samples(self, prefix: str, name: str, index: int) -> Array | None:
        start, end = self._values(f"{prefix}series/{name}/offsets", index, index + 2).tolist()
        values = f"{prefix}series/{name}/values"
        return (
            self._values(values, start, end) if 0 <= start < end <= self._length(values) else None
        )

    def _value(self, name: str, index: int) -> Any:
        def read() -> Any:
            (value,) = self._values(name, index, index + 1).tolist()
            value = self._text(*value) if isinstance(value, tuple) else value
            return value.decode() if isinstance(value, bytes) else value

        return _attempt(read)

    def _values(self, name: str, start: int, end: int) -> Any:
        return _span(partial(self._chunk, name), self._dataset(name).chunks[0], start, end)

    def _read_chunk(self, name: str, number: int) -> Any:
        dataset = self._dataset(name)
        (size,), kind = dataset.chunks, dataset.dtype
        raw = dataset.id.read_direct_chunk((number * size,))[1]
        if dataset.compression:
            raw = inflated(raw, size * kind.itemsize)
        if dataset.shuffle:
            raw = unshuffled(raw, kind.itemsize)
        return np.frombuffer(raw, TEXT_REFERENCE if kind.hasobject else kind, size)

    def _text(self, length: int, address: int, number: int) -> bytes:
        """By searching, since a damaged object would end a walk through those before it.

        The padded end of another text can look like the start of this one's header. What follows
        such a match is part of a header, and has zero bytes, which no text has.
        """
        if not length:
            return b""
        heap, header, place = self._heap(address), HEAP_OBJECT.pack(number, 0, 0, length), -1
        while True:
            place = heap.index(header, place + 1)
            start = place + HEAP_OBJECT.size
            if 0 not in (text := heap[start : start + length]):
                return text

    def _read_heap(self, address: int) -> bytes:
        size = int.from_bytes(read_at(self._raw, address + 8, 8), "little")
        return read_at(self._raw, address, min(max(size, USUAL_HEAP), LARGEST_HEAP))
