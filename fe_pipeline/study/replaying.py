"""Runs a stored experiment again, from the inputs that results.h5 holds."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fe_pipeline.errors import InputError, RunError
from fe_pipeline.execution.isolation import Isolation, Outcome, Task
from fe_pipeline.experiments.script import ScriptWriter
from fe_pipeline.experiments.version import software_of
from fe_pipeline.files import write_text
from fe_pipeline.store.dataset import find_entry
from fe_pipeline.store.entry import Entry, obtained
from fe_pipeline.store.snapshot import Snapshot, inspect
from fe_pipeline.study.kinds import KINDS
from fe_pipeline.study.running import result_of

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Replay:
    """`values` maps a name to its stored and its new value; one that is absent is None."""

    experiment_id: str
    values: dict[str, tuple[Any, Any]]
    differing: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def agrees(self) -> bool:
        return not self.differing

    def __str__(self) -> str:
        lines = [f"{'':26}{'stored':>18}{'replayed':>18}"]
        for name, pair in self.values.items():
            cells = "".join(
                f"{v:18.9g}" if isinstance(v, float) else f"{v or '-':>18}" for v in pair
            )
            lines.append(f"{name:26}{cells}{'  differs' * (name in self.differing)}")
        verdict = f"DIFFERS in {', '.join(self.differing)}" if self.differing else "agrees"
        lines.append(f"{self.experiment_id} {verdict} (relative tolerance {TOLERANCE:g})")
        return "\n".join([*lines, *self.notes])


@dataclass(frozen=True)
class _Stored:
    entry: Entry
    experiment: Any
    columns: list[str]
    timeout: float
    notes: tuple[str, ...]

    def run(self, task: Task) -> Outcome:
        with closing(Isolation()) as isolation:
            return isolation.run(task, self.timeout)


def replay(directory: str | Path, experiment_id: str) -> Replay:
    """Compare every measured value, curve and history with a new run. Nothing is stored."""
    stored = inspect(directory, lambda snapshot: _recall(snapshot, experiment_id))
    entry, result = stored.entry, result_of(stored.run(stored.experiment))
    row = obtained({"status": result.status, **result.values})
    names = [name for name in stored.columns if name in row]
    values = {name: (entry.row.get(name), row.get(name)) for name in names}
    differing = [name for name, pair in values.items() if not _same(*pair)]
    for name in dict.fromkeys([*entry.series, *result.series]):
        old, new = entry.series.get(name, np.empty(0)), result.series.get(name, np.empty(0))
        if old.shape != new.shape or np.abs(old - new).max() > TOLERANCE * np.abs(old).max():
            differing.append(name)
    return Replay(entry.id, values, tuple(differing), stored.notes)


def write_script(directory: str | Path, experiment_id: str, path: str | Path) -> Path:
    """Write the experiment as one Python file that needs only openseespy, numpy and rainflow."""
    path = Path(path)
    if path.suffix != ".py":
        raise InputError(f"{path}: the name must end in .py")
    stored = inspect(directory, lambda snapshot: _recall(snapshot, experiment_id))
    outcome = stored.run(ScriptWriter(stored.experiment, stored.entry.row, stored.notes))
    if outcome.ending != "returned":
        raise RunError(f"{stored.entry.id}: no script could be made: {outcome.value}")
    write_text(path, outcome.value)
    return path


def _recall(snapshot: Snapshot, experiment_id: str) -> _Stored:
    results, entry = snapshot.results, find_entry(snapshot, experiment_id)
    stages = list(_stages(results.inputs[key] for key in entry.details["inputs"].split()))
    protocol = stages[0]["protocol"]
    records = [results.record(s["motion"]["checksum"]) if "motion" in s else None for s in stages]
    notes = [
        f"note: it was run with {name} {protocol[name]}, and this is {here}"
        for name, here in software_of(protocol["engine"]).items()
        if here != protocol[name]
    ]
    kind = KINDS[protocol["kind"]]
    timeout = json.loads(results.manifest.settings)["execution"]["timeout_s"]
    experiment = kind.join(tuple(map(kind.rebuild, stages, records)))
    return _Stored(entry, experiment, list(kind.columns), timeout, tuple(notes))


def _stages(described: Iterable[str]) -> Iterator[dict[str, Any]]:
    """The inputs by role. A further record begins a further stage, on the same structure."""
    inputs: dict[str, Any] = {}
    for values in map(json.loads, described):
        if (role := values.pop("role")) == "motion" and role in inputs:
            yield dict(inputs)
        inputs[role] = values
    yield inputs


def _same(stored: Any, new: Any) -> bool:
    if isinstance(stored, float) and isinstance(new, float):
        return math.isclose(stored, new, rel_tol=TOLERANCE, abs_tol=1e-12)
    return bool(stored == new)
