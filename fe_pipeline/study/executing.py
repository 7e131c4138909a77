"""Runs planned experiments. One that fails natively falls back to OpenSees."""

import json
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from fe_pipeline.engines import REFERENCE
from fe_pipeline.errors import MissingEngineError
from fe_pipeline.execution.backends import BACKENDS
from fe_pipeline.execution.isolation import Outcome, Task, call_isolated
from fe_pipeline.execution.work import ExecutionSettings, Outcomes, Work
from fe_pipeline.experiments.result import failures_in, result_of, second_opinion
from fe_pipeline.store.entry import ANSWERED, Entry
from fe_pipeline.study.kinds import rebuild
from fe_pipeline.study.opening import opensees_fault
from fe_pipeline.study.plan import Plan, Planned, batch_lengths
from fe_pipeline.versions import package_versions

MAX_REASON = 300
LOGS = "logs"

Tasks = Iterable[tuple[str, Task]]


@dataclass(frozen=True)
class Workers:
    """Where a study's experiments run."""

    directory: Path
    backend: str
    jobs: int | None
    settings: ExecutionSettings

    @property
    def number(self) -> int:
        return self.jobs or BACKENDS[self.backend].default_jobs(self.settings)

    def work(self, tasks: Tasks, count: int, planned: Sequence[Planned] = ()) -> Work:
        """`planned` are the tasks' experiments, if they have any."""
        batches = batch_lengths(planned, self.number)
        return Work(tasks, count, self.jobs, self.settings, self.directory / LOGS, batches)

    def run(self, tasks: Tasks, count: int, planned: Sequence[Planned] = ()) -> Outcomes:
        if count:
            yield from BACKENDS[self.backend].run(self.work(tasks, count, planned))

    def check_opensees(self, count: int) -> None:
        """Before `count` tasks that need it, to which a crash in loading it would be put down."""
        if count and self.backend == "local" and (fault := opensees_fault()):
            raise MissingEngineError(fault)


class OneWorker:
    """For experiments that have no study: the process that stays warm between calls."""

    def run(self, tasks: Tasks, count: int, planned: Sequence[Planned] = ()) -> Outcomes:
        yield from ((key, call_isolated(task)) for key, task in tasks)

    def check_opensees(self, count: int) -> None:
        if count and (fault := opensees_fault()):
            raise MissingEngineError(fault)


def execute(
    plan: Plan,
    pending: list[Planned],
    engine: str,
    workers: Workers | OneWorker,
    keep: Callable[[Entry], None],
    *,
    insist: bool = False,
    winding_down: Callable[[Collection[str]], None] = lambda failed: None,
) -> None:
    """With `insist`, OpenSees makes every restart, even where it fails just as the native engine.

    `winding_down` is told which failed natively, once nothing else is left.
    """
    by_id = {experiment.id: experiment for experiment in pending}
    failures: dict[str, Outcome] = {}

    def store(key: str, outcome: Outcome, remark: str = "", fell_back: bool = False) -> None:
        keep(entry_of(by_id[key], outcome, remark, fell_back))

    with closing(workers.run(((e.id, e.task) for e in pending), len(pending), pending)) as outcomes:
        for key, outcome in outcomes:
            if engine == REFERENCE or result_of(outcome.ending, outcome.value).status in ANSWERED:
                store(key, outcome)
            else:
                failures[key] = outcome
    winding_down(failures.keys())
    failed = [experiment for experiment in pending if experiment.id in failures]
    try:
        workers.check_opensees(len(failed))
        again = workers.run(
            _on_reference(plan, failed, {} if insist else dict(failures)), len(failed), failed
        )
        with closing(again) as outcomes:
            for key, outcome in outcomes:
                if outcome.value is None:
                    store(key, failures.pop(key), "OpenSees failed at the same step")
                else:
                    store(key, outcome, _after(failures.pop(key)), fell_back=True)
    except MissingEngineError:
        for key, outcome in failures.items():
            store(key, outcome, "not tried on OpenSees, which cannot be loaded")


def _after(failure: Outcome) -> str:
    result = result_of(failure.ending, failure.value)
    cause = result.reason[: MAX_REASON // 2]
    return f"run on OpenSees after ending {result.status} natively: {cause}"


def _on_reference(plan: Plan, experiments: list[Planned], failures: dict[str, Outcome]) -> Tasks:
    for experiment in experiments:
        failure = failures.get(experiment.id)
        known = failures_in(result_of(failure.ending, failure.value)) if failure else ()
        yield experiment.id, partial(second_opinion, on_reference(plan, experiment), known)


def on_reference(plan: Plan, experiment: Planned) -> Task:
    inputs = (plan.inputs[key] for key in experiment.inputs)
    return rebuild(inputs, plan.records.__getitem__, REFERENCE)


def entry_of(
    planned: Planned, outcome: Outcome, remark: str = "", fell_back: bool = False
) -> Entry:
    result = result_of(outcome.ending, outcome.value)
    row = {name: value for labels in planned.labels for name, value in labels.items()}
    row |= result.values
    row |= {"experiment_id": planned.id, "status": result.status}
    row["reason"] = "; ".join(filter(None, (result.reason[:MAX_REASON], remark)))
    if fell_back:
        row["engine"] = REFERENCE
    details = {
        "inputs": " ".join(planned.inputs),
        "retries": json.dumps([astuple(retry) for retry in result.retries]),
        "log": outcome.log,
        "software": ", ".join(map(" ".join, package_versions().items())),
        "finished": datetime.now(UTC).isoformat(timespec="microseconds"),
    }
    return Entry.sealed(row | {"wall_s": outcome.seconds}, result.series, details)
