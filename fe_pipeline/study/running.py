"""Plan, execute, store, fit and report. Running again resumes."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from fe_pipeline.errors import InputError, RunError
from fe_pipeline.execution.backends import BACKENDS, check_backend
from fe_pipeline.execution.isolation import Outcome
from fe_pipeline.execution.settings import ExecutionSettings, check_address
from fe_pipeline.execution.work import Work
from fe_pipeline.experiments.result import Result
from fe_pipeline.files import DISK_FULL
from fe_pipeline.store import Dataset, Status, load, status
from fe_pipeline.store.consolidation import consolidate
from fe_pipeline.store.entry import ANSWERED, Entry, Manifest
from fe_pipeline.store.format import RESULTS
from fe_pipeline.store.parts import list_parts, tidy_parts, write_part
from fe_pipeline.store.snapshot import Snapshot, inspect
from fe_pipeline.study.conclusions import conclude
from fe_pipeline.study.opening import open_study
from fe_pipeline.study.plan import Planned, parse_shard
from fe_pipeline.study.watching import Watcher
from fe_pipeline.versions import package_versions

if TYPE_CHECKING:
    from fe_pipeline.regression import CapacityFit, DegradationFit

MAX_JOBS = 10_000
MAX_REASON = 300
LOGS = "logs"


@dataclass(frozen=True)
class Finished:
    """`ran` counts this call's experiments. A shard has no models and no report."""

    directory: Path
    status: Status
    ran: int
    fit: "DegradationFit | CapacityFit | None"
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
    scheduler: str | None = None,
    shard: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> Finished:
    """Run the experiments of `study` that `out` does not hold yet, then fit and report.

    `study` is a file or the name of a shipped workflow, and `shard` a text such as "2/8".
    `scheduler` is the address of a running Dask scheduler, for the "dask" backend.
    With `progress`, a bar and the notes on the records go to standard error.
    """
    check_options(jobs, backend, scheduler, shard)
    opened = open_study(study, engine)
    directory, assigned = opened.folder(out), opened.plan.shard(shard)
    manifest, watcher = opened.manifest(assigned), Watcher(progress)
    settings = opened.settings.execution
    settings = settings.model_copy(update={"scheduler": scheduler or settings.scheduler})
    watcher.note(opened.plan.notes)
    with _explaining_full_disk(directory):
        if not _plans(_held(directory), manifest):
            watcher.note(consolidate(directory, manifest))
        pending = still_to_run(directory, assigned, retry_failed)
        with watcher.following(pending, len(assigned)) as advance:
            _execute(pending, directory, backend, jobs, settings, advance)
        watcher.note(_finish(directory, manifest))
        now = status(directory)
        fit, report = conclude(directory) if now.done == now.study_total else (None, None)
    return Finished(directory, now, len(pending), fit, report)


def check_options(jobs: int | None, backend: str, scheduler: str | None, shard: str | None) -> None:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs: expected 1 to {MAX_JOBS:,}, not {jobs}")
    if shard is not None:
        parse_shard(shard)
    check_backend(backend)
    if scheduler is not None:
        if backend != "dask":
            raise InputError(f"scheduler: goes with the dask backend, and the backend is {backend}")
        try:
            check_address(scheduler)
        except ValueError as error:
            raise InputError(f"scheduler: {error}") from None


def still_to_run(directory: Path, assigned: list[Planned], retry_failed: bool) -> list[Planned]:
    """Longest first, so that no worker is left with a long one at the end."""

    def finished(snapshot: Snapshot) -> set[str]:
        places = snapshot.places.items()
        return {key for key, place in places if place.status in ANSWERED or not retry_failed}

    done = inspect(directory, finished) if (directory / RESULTS).exists() else set()
    return sorted((e for e in assigned if e.id not in done), key=lambda e: -e.seconds)


@contextmanager
def _explaining_full_disk(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in DISK_FULL:
            raise
        raise RunError(
            f"{directory}: the disk is full ({error.strerror}). Stored experiments are safe; "
            "make room and run the same command again"
        ) from None


def _held(directory: Path) -> Manifest | None:
    if not (directory / RESULTS).exists():
        return None
    return inspect(directory, lambda snapshot: snapshot.results.manifest)


def _plans(held: Manifest | None, wanted: Manifest) -> bool:
    """Enough to start: a change to the study's text alone can wait for the rewrite at the end."""
    return held is not None and held.planned == wanted.planned and held.assigned >= wanted.assigned


def _finish(directory: Path, manifest: Manifest) -> list[str]:
    held = _held(directory)
    same_text = held and (held.study, held.settings) == (manifest.study, manifest.settings)
    if not same_text or not _plans(held, manifest) or list_parts(directory):
        return consolidate(directory, manifest)
    tidy_parts(directory)
    return []


def _execute(
    pending: list[Planned],
    directory: Path,
    backend: str,
    jobs: int | None,
    settings: ExecutionSettings,
    advance: Callable[[Planned, str], None],
) -> None:
    if not pending:
        return
    by_id = {experiment.id: experiment for experiment in pending}
    tasks = ((experiment.id, experiment.task) for experiment in pending)
    work = Work(tasks, len(pending), jobs, settings, directory / LOGS)
    with closing(BACKENDS[backend].run(work)) as outcomes:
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
    row |= {"experiment_id": planned.id, "status": result.status}
    row["reason"] = result.reason[:MAX_REASON]
    details = {
        "inputs": " ".join(planned.inputs),
        "retries": json.dumps([astuple(retry) for retry in result.retries]),
        "log": outcome.log,
        "software": ", ".join(map(" ".join, package_versions().items())),
        "finished": datetime.now(UTC).isoformat(timespec="microseconds"),
    }
    return Entry.sealed(row | {"wall_s": outcome.seconds}, result.series, details)
