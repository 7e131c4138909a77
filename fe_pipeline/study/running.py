"""Plan, execute, store, fit and report. Running again resumes."""

import errno
import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from fe_pipeline.errors import InputError, RunError, suggest
from fe_pipeline.execution.backends import BACKENDS
from fe_pipeline.execution.isolation import Outcome
from fe_pipeline.execution.local import available_cores
from fe_pipeline.experiments.result import Result
from fe_pipeline.store import Dataset, Status, load, status
from fe_pipeline.store.consolidation import consolidate
from fe_pipeline.store.entry import ANSWERED, Entry, Manifest
from fe_pipeline.store.format import RESULTS
from fe_pipeline.store.parts import list_parts, write_part
from fe_pipeline.store.snapshot import Snapshot, inspect
from fe_pipeline.study.conclusions import conclude
from fe_pipeline.study.opening import Study, open_study
from fe_pipeline.study.plan import Planned, parse_shard
from fe_pipeline.study.watching import Watcher
from fe_pipeline.versions import package_versions

if TYPE_CHECKING:
    from fe_pipeline.regression import DegradationFit

MAX_JOBS = 10_000


@dataclass(frozen=True)
class Finished:
    """`ran` counts this call's experiments. A shard has no models and no report."""

    directory: Path
    status: Status
    ran: int
    fit: "DegradationFit | None"
    report: Path | None

    def load(self) -> Dataset:
        return load(self.directory)


def run(
    study: str | Path,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    engine: str | None = None,
    backend: str = "local",
    shard: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> Finished:
    """Run the experiments of `study` that `out` does not hold yet, then fit and report.

    `study` is a file or the name of a shipped workflow, and `shard` a text such as "2/8".
    With `progress`, a bar and the notes on the records go to standard error.
    """
    check_options(jobs, backend, shard)
    opened = open_study(study, engine)
    directory, assigned = opened.folder(out), opened.plan.shard(shard)
    manifest, watcher = opened.manifest(assigned), Watcher(progress)
    watcher.note(opened.plan.notes)
    try:
        if not _holds(directory, manifest):
            watcher.note(consolidate(directory, manifest))
        pending = still_to_run(directory, assigned, retry_failed)
        with watcher.following(pending, len(assigned)) as advance:
            _execute(opened, pending, directory, backend, jobs, advance)
        if list_parts(directory) or not _holds(directory, manifest):
            watcher.note(consolidate(directory, manifest))
        now = status(directory)
        fit, report = conclude(directory) if now.done == now.study_total else (None, None)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise RunError(
            f"{directory}: the disk is full ({error.strerror}). Stored experiments are safe; "
            "make room and run the same command again"
        ) from None
    return Finished(directory, now, len(pending), fit, report)


def check_options(jobs: int | None, backend: str, shard: str | None) -> None:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs: expected 1 to {MAX_JOBS:,}, not {jobs}")
    if backend not in BACKENDS:
        raise InputError(f"backend: '{backend}' is unknown; {suggest(backend, BACKENDS)}")
    if shard is not None:
        parse_shard(shard)


def still_to_run(directory: Path, assigned: list[Planned], retry_failed: bool) -> list[Planned]:
    """Longest first, so that no worker is left with a long one at the end."""

    def finished(snapshot: Snapshot) -> set[str]:
        places = snapshot.places.items()
        return {key for key, place in places if place.status in ANSWERED or not retry_failed}

    done = inspect(directory, finished) if (directory / RESULTS).exists() else set()
    return sorted((e for e in assigned if e.id not in done), key=lambda e: -e.seconds)


def _holds(directory: Path, manifest: Manifest) -> bool:
    if not (directory / RESULTS).exists():
        return False
    held = inspect(directory, lambda snapshot: snapshot.results.manifest)
    same_study = (held.study, held.settings) == (manifest.study, manifest.settings)
    return same_study and held.planned == manifest.planned and held.assigned >= manifest.assigned


def _execute(
    study: Study,
    pending: list[Planned],
    directory: Path,
    backend: str,
    jobs: int | None,
    advance: Callable[[Planned, str], None],
) -> None:
    if not pending:
        return
    by_id = {experiment.id: experiment for experiment in pending}
    tasks = ((experiment.id, experiment.task) for experiment in pending)
    workers = min(jobs or available_cores(), len(pending))
    with closing(BACKENDS[backend](tasks, workers, study.settings.execution)) as outcomes:
        for key, outcome in outcomes:
            entry = entry_of(by_id[key], outcome)
            write_part(directory, entry)
            advance(by_id[key], entry.status)


def result_of(outcome: Outcome) -> Result:
    return outcome.value if outcome.ending == "returned" else Result(outcome.ending, outcome.value)


def entry_of(planned: Planned, outcome: Outcome) -> Entry:
    result = result_of(outcome)
    row = {name: value for labels in planned.labels for name, value in labels.items()}
    row |= result.values
    row |= {"experiment_id": planned.id, "status": result.status, "reason": result.reason}
    details = {
        "inputs": " ".join(planned.inputs),
        "retries": json.dumps([astuple(retry) for retry in result.retries]),
        "log": outcome.log,
        "software": ", ".join(map(" ".join, package_versions().items())),
        "finished": datetime.now(UTC).isoformat(timespec="microseconds"),
    }
    return Entry.sealed(row | {"wall_s": outcome.seconds}, result.series, details)
