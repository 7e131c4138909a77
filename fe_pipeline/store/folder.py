"""A study's folder: one consistent view of it during a run, its progress, and the files it owns."""

import random
import re
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from fe_pipeline.errors import InputError
from fe_pipeline.store.entry import ANSWERED, Entry, rank
from fe_pipeline.store.format import RESULTS, Damaged, open_checked
from fe_pipeline.store.layout import ResultGroup, ResultsFile
from fe_pipeline.store.parts import PARTS, Part, list_parts

T = TypeVar("T")
ATTEMPTS = 40
PAUSE_S = 0.02
REPORT, MODELS = "report.html", "models.json"
# How each begins when it is ours.
BEGINNINGS = {
    REPORT: rb"(?is)<!doctype html>.{0,2000}default-src 'none'.*fe-pipeline",
    MODELS: rb'\{\s*"format":\s*"fe-pipeline ',
    "audit.json": rb'\{\s*"format":\s*"fe-pipeline audit"',
    "state-fragility.csv": rb"(\xef\xbb\xbf)?(bridge_id,from_state,to_state,|\s*$)",
    "chaining-error.csv": rb"(\xef\xbb\xbf)?(models,quantity,shock,|\s*$)",
}


@dataclass(frozen=True, slots=True)
class Place:
    """Where one result is: a row of a group, or a part."""

    status: str
    finished: str
    source: ResultGroup | Part
    index: int = 0

    def read(self) -> Entry:
        return (
            self.source.read() if isinstance(self.source, Part) else self.source.entry(self.index)
        )


class Snapshot:
    def __init__(self, results: ResultsFile, parts: list[Part]) -> None:
        self.results, self.parts = results, parts
        self.damaged: dict[Part, str] = {}

    @cached_property
    def places(self) -> dict[str, Place]:
        """The best result of each experiment. Damaged parts count as not run, and are noted."""
        places: dict[str, Place] = {}
        for group in (self.results.current, self.results.superseded):
            names = "table/experiment_id", "table/status", "details/finished"
            rows = zip(*map(group.column, names), strict=True)
            for index, (key, status, finished) in enumerate(rows):
                places[key] = Place(status, finished, group, index)
        for part in self.parts:
            try:
                finished = part.read(with_series=False).details["finished"]
            except Damaged as damage:
                self.damaged[part] = str(damage)
            else:
                keep_better(places, part.id, Place(part.status, finished, part))
        return places


def keep_better(places: dict[str, Place], key: str, place: Place) -> None:
    held = places.get(key)
    if held is None or rank(place.status, place.finished) > rank(held.status, held.finished):
        places[key] = place


def results_path(where: str | Path) -> Path:
    """From a study's folder, or the path of the file itself."""
    where = Path(where)
    path = where if where.is_file() else where / RESULTS
    if not path.is_file():
        cause = f"holds no {RESULTS}, so no study has run there" if where.exists() else "not found"
        raise InputError(f"{where}: {cause}")
    return path


@contextmanager
def open_snapshot(where: str | Path) -> Iterator[Snapshot]:
    """Parts are listed first: one that is gone by then is in the results.h5 that is opened next."""
    path = results_path(where)
    parts = list_parts(path.parent) if path.name == RESULTS else []
    with open_checked(path) as file:
        yield Snapshot(ResultsFile(file, path), parts)


def inspect(where: str | Path, look: Callable[[Snapshot], T]) -> T:
    def attempt() -> T:
        with open_snapshot(where) as snapshot:
            return look(snapshot)

    return despite_other_runs(attempt)


def despite_other_runs(attempt: Callable[[], T]) -> T:
    """A file vanishes when another run has consolidated it; then start again."""
    for failures in range(ATTEMPTS - 1):
        try:
            return attempt()
        except FileNotFoundError:
            time.sleep(random.SystemRandom().uniform(0, PAUSE_S * failures))
    return attempt()


@dataclass(frozen=True)
class Status:
    """How far a study has come.

    Attributes
    ----------
    total : int
        The experiments that this folder is to run; in a shard's folder, the shard's.
    done : int
        Those that have a result, failed ones included.
    by_status : dict of str to int
        The results by status, such as "ok" and "collapsed".
    study_total : int
        The experiments of the whole study.
    superseded : int
        Kept results that the study no longer plans.
    """

    total: int
    done: int
    by_status: dict[str, int]
    study_total: int
    superseded: int

    def __str__(self) -> str:
        counts = ", ".join(f"{count} {name}" for name, count in self.by_status.items())
        text = f"{self.done} of {self.total} experiments done" + (f": {counts}" if counts else "")
        if self.total != self.study_total:
            text += f" (a shard of a study of {self.study_total})"
        if self.superseded:
            text += f"; {self.superseded} results of earlier versions of the study are kept"
        return text


def status(directory: str | Path) -> Status:
    """Count the finished experiments of a study. It works during a run, and opens no part.

    Parameters
    ----------
    directory : str or Path
        A study's folder, or its results.h5.

    Returns
    -------
    Status
        The counts.
    """
    return inspect(directory, _count)


def _count(snapshot: Snapshot) -> Status:
    results = snapshot.results
    statuses: dict[str, str] = {}
    for group in (results.current, results.superseded):
        names = group.column("table/experiment_id"), group.column("table/status")
        statuses.update(zip(*names, strict=True))
    for part in snapshot.parts:
        if statuses.get(part.id) not in ANSWERED and part.path.stat().st_size == part.size:
            statuses[part.id] = part.status
    planned = results.manifest.planned
    counts = Counter(statuses[key] for key in planned if key in statuses)
    total = sum(key in statuses or key in results.manifest.assigned for key in planned)
    done = counts.total()
    return Status(total, done, dict(counts.most_common()), len(planned), len(statuses) - done)


def check_outputs(directory: Path, *names: str) -> None:
    """Refuse a folder in which a study would replace a file that no study wrote."""
    found = [directory / name for name in names or BEGINNINGS if (directory / name).exists()]
    if (directory / "assessment.json").exists() and directory / REPORT in found:
        raise InputError(
            f"{directory}: holds an assessment, whose report would be lost; choose another"
        )
    held_a_study = any((directory / name).exists() for name in (RESULTS, "damaged"))
    held_a_study = held_a_study or _is_ours(directory / REPORT)
    problems = [
        f"{path}: is not a study's, and would be lost; move it, or choose another folder"
        for path in found
        if not (held_a_study and _is_ours(path))
    ]
    if not names and (directory / PARTS).is_file():
        problems.append(f"{directory / PARTS}: a file is in the way of this folder")
    if problems:
        raise InputError(*problems)


def _is_ours(path: Path) -> bool:
    return path.is_file() and bool(re.match(BEGINNINGS[path.name], path.read_bytes()))
