"""Joins parts and earlier results into a new results.h5, with no lock.

Several runs may do this to one folder at once, and any of them may be killed. Nothing is lost
because each keeps to this order:

1. Create its temporary file, and only then look at the folder.
2. Write everything that it saw, and rename the file to results.h5.
3. Delete the other temporary files. Their writers looked too early, and must start again.
4. If results.h5 is still its own, delete the parts that it took in. If not, start again.
"""

import errno
import shutil
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import h5py

from fe_pipeline.files import DISK_FULL, TEMPORARY_SUFFIX, atomic, sync_folder
from fe_pipeline.store.entry import Entry, Manifest, Record
from fe_pipeline.store.format import RESULTS, open_checked
from fe_pipeline.store.parts import Part, tidy_parts
from fe_pipeline.store.shield import ShieldedFile
from fe_pipeline.store.snapshot import (
    Place,
    Snapshot,
    despite_other_runs,
    keep_better,
    open_snapshot,
)
from fe_pipeline.store.writer import write_manifest, write_shelf

DAMAGED = "damaged"


def consolidate(directory: Path, manifest: Manifest, others: Sequence[Path] = ()) -> list[str]:
    """Make `manifest` the folder's study, taking in the results of `others` without touching them.

    Results that it does not plan are kept as superseded. Returns a note for each damaged part.
    """
    try:
        return despite_other_runs(lambda: _attempt(directory, manifest, others))
    except OSError as error:
        if error.errno not in DISK_FULL or not _delete_temporaries(directory):
            raise
    return consolidate(directory, manifest, others)  # in the room that a killed run had taken


def _attempt(directory: Path, manifest: Manifest, others: Sequence[Path]) -> list[str]:
    path, token = directory / RESULTS, uuid.uuid4().hex
    with atomic(path) as temporary, ExitStack() as stack:
        target = stack.enter_context(ShieldedFile(temporary))
        own = [stack.enter_context(open_snapshot(directory))] if path.exists() else []
        snapshots = own + [stack.enter_context(open_snapshot(other)) for other in others]
        _check_room(directory, snapshots)

        def read(place: Place) -> Entry:
            target.check()
            return place.read()

        whole, places = _continuing(manifest, own), _best_places(snapshots)
        target.fill(lambda file: _write(file, whole, snapshots, places, token, read))
    sync_folder(directory)
    _delete_temporaries(directory)
    with open_checked(path) as file:
        if file.attrs["token"] != token:
            raise FileNotFoundError(f"{path}: other runs keep replacing it")
    for snapshot in own:
        _clear(directory, snapshot.parts, snapshot.damaged)
    return [note for snapshot in snapshots for note in snapshot.damaged.values()]


def _delete_temporaries(directory: Path) -> bool:
    found = list(directory.glob(f".{RESULTS}.*{TEMPORARY_SUFFIX}"))
    for path in found:
        path.unlink(missing_ok=True)
    return bool(found)


def _continuing(manifest: Manifest, own: list[Snapshot]) -> Manifest:
    """Shards that share a folder add up."""
    if own and own[0].results.manifest.planned == manifest.planned:
        return replace(manifest, assigned=manifest.assigned | own[0].results.manifest.assigned)
    return manifest


def _best_places(snapshots: list[Snapshot]) -> dict[str, Place]:
    places: dict[str, Place] = {}
    for snapshot in snapshots:
        for key, place in snapshot.places.items():
            keep_better(places, key, place)
    return places


def _write(
    file: h5py.File,
    manifest: Manifest,
    snapshots: list[Snapshot],
    places: dict[str, Place],
    token: str,
    read: Callable[[Place], Entry],
) -> None:
    inputs: dict[str, str] = {}
    columns, series = dict(manifest.columns), dict(manifest.series)
    old_columns, old_series = dict(columns), dict(series)
    records: dict[str, Snapshot] = {}
    for snapshot in snapshots:
        results = snapshot.results
        inputs |= results.inputs
        records |= dict.fromkeys(results.record_checksums, snapshot)
        old_columns |= results.fields()[0] | results.manifest.columns
        old_series |= results.fields()[1] | results.manifest.series

    def record(checksum: str) -> Record:
        return manifest.records.get(checksum) or records[checksum].results.record(checksum)

    every_record = ((key, record(key)) for key in sorted({*records, *manifest.records}))
    write_manifest(file, replace(manifest, inputs=inputs | manifest.inputs), every_record, token)
    current = [places.pop(key) for key in manifest.planned if key in places]
    write_shelf(file, map(read, current), columns, series)
    superseded = map(read, places.values())
    write_shelf(file.create_group("superseded"), superseded, old_columns, old_series)


def _check_room(directory: Path, snapshots: list[Snapshot]) -> None:
    """A lower bound, to fail early: the new file holds at least the largest old one."""
    needed = max((s.results.path.stat().st_size for s in snapshots), default=0)
    if needed > (free := shutil.disk_usage(directory).free):
        sizes = f"rewriting {RESULTS} needs {needed / 1e6:.1f} MB, and {free / 1e6:.1f} MB are free"
        raise OSError(errno.ENOSPC, sizes)


def _clear(directory: Path, parts: list[Part], damaged: dict[Part, str]) -> None:
    for part in parts:
        if part in damaged:
            (directory / DAMAGED).mkdir(exist_ok=True)
            part.path.replace(directory / DAMAGED / part.name)
        else:
            part.path.unlink(missing_ok=True)
    tidy_parts(directory)
