"""Checks that a folder holds what was written, and all of it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fe_pipeline.motions import Motion
from fe_pipeline.store.entry import experiment_id, input_key
from fe_pipeline.store.format import Damaged
from fe_pipeline.store.reader import ResultsFile
from fe_pipeline.store.snapshot import Place, Snapshot, inspect


@dataclass(frozen=True)
class Verification:
    checked: int
    problems: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.problems


def verify(directory: str | Path) -> Verification:
    """Recompute the checksum of every result, record and input, and look for missing results."""
    try:
        return inspect(directory, _verify)
    except Damaged as damage:
        return Verification(0, damage.problems)


def _verify(snapshot: Snapshot) -> Verification:
    results, places = snapshot.results, snapshot.places
    problems = [*snapshot.damaged.values(), *_check_inputs(results)]
    for key, place in places.items():
        if problem := _check_result(key, place, results):
            problems.append(f"{results.path}: experiment {key} {problem}")
    if missing := sorted(results.manifest.assigned - places.keys()):
        problems.append(
            f"{results.path}: {len(missing)} of {len(results.manifest.assigned)} experiments have "
            f"no result, such as {missing[0]}; run the study again"
        )
    return Verification(len(places), tuple(problems))


def _check_inputs(results: ResultsFile) -> Iterator[str]:
    checksums = set(results.record_checksums)
    for key, text in results.inputs.items():
        if input_key(text) != key:
            yield f"{results.path}: input {key} does not match its key"
        elif (wanted := json.loads(text).get("checksum")) and wanted not in checksums:
            yield f"{results.path}: record {wanted[:12]} is missing"
    for checksum in sorted(checksums):
        record = results.record(checksum)
        if Motion(checksum, record.dt, record.acceleration).checksum != checksum:
            yield f"{results.path}: record {checksum[:12]} does not match its checksum"


def _check_result(key: str, place: Place, results: ResultsFile) -> str | None:
    try:
        entry = place.read()
    except Damaged as damage:
        return f"cannot be read: {damage}"
    if entry.checksum() != entry.details["checksum"]:
        return "does not match its checksum"
    keys = entry.details["inputs"].split()
    if experiment_id(keys) != key or not all(key in results.inputs for key in keys):
        return "does not match its inputs"
    return None
