"""How far a study has come."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from fe_pipeline.store.entry import ANSWERED
from fe_pipeline.store.snapshot import Snapshot, inspect


@dataclass(frozen=True)
class Status:
    """In a shard's folder `total` counts the shard's experiments, and `study_total` all of them."""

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
    """Works during a run, and opens no part."""
    return inspect(directory, _count)


def _count(snapshot: Snapshot) -> Status:
    results = snapshot.results
    statuses: dict[str, str] = {}
    for shelf in (results.current, results.superseded):
        names = shelf.column("table/experiment_id"), shelf.column("table/status")
        statuses.update(zip(*names, strict=True))
    for part in snapshot.parts:
        if statuses.get(part.id) not in ANSWERED and part.path.stat().st_size == part.size:
            statuses[part.id] = part.status
    planned = results.manifest.planned
    counts = Counter(statuses[key] for key in planned if key in statuses)
    total = sum(key in statuses or key in results.manifest.assigned for key in planned)
    done = counts.total()
    return Status(total, done, dict(counts.most_common()), len(planned), len(statuses) - done)
