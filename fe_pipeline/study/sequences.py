"""Plans a sequence study: an experiment for each shock, shared by sequences that start alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from fe_pipeline.experiments.bridge import BridgeExperiment
from fe_pipeline.experiments.cost import Cost
from fe_pipeline.experiments.sequence import SequenceExperiment
from fe_pipeline.experiments.version import SameSoftware
from fe_pipeline.store.entry import experiment_id
from fe_pipeline.study.ageing import paired
from fe_pipeline.study.bridges import (
    begin_plan,
    bridge_labels,
    register_motion,
    scale_labels,
    specimen_of,
)
from fe_pipeline.study.inputs import protocol_of
from fe_pipeline.study.plan import Plan, check_size
from fe_pipeline.study.sequence_settings import SequenceStudySettings
from fe_pipeline.study.sequence_shocks import Shock, count_shocks, sequences_of


def plan_sequences(settings: SequenceStudySettings, path: Path) -> Plan:
    plan, rows, motions = begin_plan(settings, path)
    check_size(len(rows) * count_shocks(settings, len(motions)), str(path))

    planner = _Planner(plan, protocol_of(settings))
    for row, leader in zip(rows, paired(rows), strict=True):
        planner.add(row, list(sequences_of(settings, leader, motions, path)))
    return plan


class _Planner:
    def __init__(self, plan: Plan, protocol: Mapping[str, Any]) -> None:
        self._plan, self._protocol, self._cost = plan, protocol, Cost()
        self._about_motion = cache(lambda motion: register_motion(plan, motion))
        self._about_scale = cache(scale_labels)
        self._level_key = cache(lambda level: plan.register("scaling", asdict(level)))

    def add(self, row: Mapping[str, Any], sequences: Sequence[Sequence[Shock]]) -> None:
        plan, protocol, specimen = self._plan, self._protocol, specimen_of(self._protocol, row)
        start = plan.register("protocol", protocol), plan.register("bridge", row)
        labels = bridge_labels(row, specimen) | {"model": protocol["model"]}
        followed: set[tuple[Shock, ...]] = set()
        for shocks in dict.fromkeys(_beginnings(sequences)):
            inputs = start + tuple(key for shock in shocks for key in self._keys(shock))
            seconds, sizes = zip(*(self._cost.of(specimen, m) for m, _ in shocks), strict=True)
            # The first row to follow a shock works that shock's own row out again.
            again = 0.0 if shocks[:-1] in followed else sum(seconds[:-1])
            followed.add(shocks[:-1])
            experiment = SequenceExperiment(tuple(BridgeExperiment(specimen, *s) for s in shocks))
            plan.add(
                inputs,
                (labels, *self._labels(shocks[-1]), _lineage(inputs, len(shocks))),
                SameSoftware(experiment, protocol),
                sum(seconds) + again,
                sizes[-1],
            )

    def _keys(self, shock: Shock) -> tuple[str, str]:
        return self._about_motion(shock.motion)[0], self._level_key(shock.scaling)

    def _labels(self, shock: Shock) -> tuple[Mapping[str, Any], ...]:
        return self._about_motion(shock.motion)[1], self._about_scale(*shock)


def _beginnings(sequences: Sequence[Sequence[Shock]]) -> Iterator[tuple[Shock, ...]]:
    return (tuple(shocks[: n + 1]) for shocks in sequences for n in range(len(shocks)))


def _lineage(inputs: tuple[str, ...], shock: int) -> dict[str, Any]:
    """The inputs are the protocol and the bridge, and then a record and a scaling a shock."""
    previous = experiment_id(inputs[:-2]) if shock > 1 else ""
    return {"sequence_id": experiment_id(inputs[:4]), "shock": shock, "previous_id": previous}
