"""One consistent view of a folder, which a run may be writing to."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from fe_pipeline.errors import InputError
from fe_pipeline.store.entry import Entry, rank
from fe_pipeline.store.format import RESULTS, Damaged, open_checked
from fe_pipeline.store.parts import Part, list_parts
from fe_pipeline.store.reader import ResultsFile, Shelf

T = TypeVar("T")
ATTEMPTS = 40
PAUSE_S = 0.02


@dataclass(frozen=True, slots=True)
class Place:
    """Where one result is: a row of a shelf, or a part."""

    status: str
    finished: str
    source: Shelf | Part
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
        for shelf in (self.results.current, self.results.superseded):
            names = "table/experiment_id", "table/status", "details/finished"
            rows = zip(*map(shelf.column, names), strict=True)
            for index, (key, status, finished) in enumerate(rows):
                places[key] = Place(status, finished, shelf, index)
        for part in self.parts:
            try:
                finished = part.read().details["finished"]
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
