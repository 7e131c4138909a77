"""Plans a bridge study: bridges × motions × scalings."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from itertools import product, starmap
from pathlib import Path
from typing import Any, NamedTuple

from fe_pipeline.errors import InputError, Problems
from fe_pipeline.experiments.bridge import BridgeExperiment, Cost, SequenceExperiment, Specimen
from fe_pipeline.experiments.version import SameSoftware
from fe_pipeline.motions import Motion, MotionSettings, Scaling, assign, load_motions, scalings
from fe_pipeline.motions.motion import is_fault_normal
from fe_pipeline.motions.selection import deal, drawn_levels
from fe_pipeline.store.entry import Field, Record, experiment_id, obtained
from fe_pipeline.structure import Bridge, Parameters
from fe_pipeline.structure.parameters import AGEING, AREA_LOSSES
from fe_pipeline.study.design_rows import DesignRows, Row, design_rows, structure_of, without_effect
from fe_pipeline.study.fields import LIMIT_STATE_COLUMNS
from fe_pipeline.study.plan import Plan, check_size, uniform
from fe_pipeline.study.settings import BridgeStudySettings


@dataclass(frozen=True)
class PlannedBridge:
    """`inputs` are the keys of its protocol and its design. It gets the records of `leader`."""

    specimen: Specimen
    protocol: Row
    inputs: tuple[str, str]
    labels: Row
    leader: Row


class Shock(NamedTuple):
    motion: Motion
    scaling: Scaling
    angle_deg: float = 0.0


def plan_bridges(settings: BridgeStudySettings, path: Path) -> Plan:
    plan, bridges, motions = begin_plan(settings, path, partial(count_shocks, settings.motions))
    planner = Planner(plan, settings)
    dealer = Dealer(settings.motions, motions, settings.seed, path)
    for bridge in bridges:
        soil = _soil(settings, bridge.leader, path)
        for shock in dealer.shocks(bridge.leader["bridge_id"], soil):
            planner.add(bridge, shock)
    return plan


def count_shocks(settings: MotionSettings, motions: int) -> int:
    """For one row of the design, from the number of motions."""
    levels = 1 if settings.draw_scale else len(scalings(settings))
    return min(settings.per_bridge or motions, motions) * levels


class Dealer:
    """Gives each row of a design its motions and their levels. A later row changes no earlier."""

    def __init__(
        self, settings: MotionSettings, motions: Sequence[Motion], seed: int, path: Path
    ) -> None:
        self._settings, self._motions, self._seed, self._path = settings, motions, seed, path
        self._levels, self.hand = scalings(settings), cache(self._hand)
        self._deck = cache(partial(deal, motions, settings.per_bridge or 0, seed))

    def shocks(self, name: str, soil: str | None = None) -> Iterator[Shock]:
        hand = self.hand(name, soil)
        if self._settings.draw_scale:
            shift = uniform(self._seed, name, "scale", 0)  # unlike the names of any angle
            return map(Shock, hand, drawn_levels(self._levels, shift))
        return starmap(Shock, product(hand, self._levels))

    def _hand(self, name: str, soil: str | None) -> list[Motion]:
        try:
            if self._settings.deal:
                return next(self._deck(soil))
            return assign(name, self._motions, self._settings.per_bridge, self._seed, soil)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None


class Planner:
    """Adds experiments to a plan, and works each record and each scaling out only once."""

    def __init__(self, plan: Plan, settings: BridgeStudySettings) -> None:
        self._plan, self._settings, self._cost = plan, settings, Cost()
        if measure := settings.motions.intensity_measure:
            unit = "m/s" if measure == "pgv" else "g"
            plan.fields["intensity"] = Field(unit, f"the intensity measure {measure}, as scaled")
        self._about_motion = cache(partial(_register_motion, plan))
        self._about_scale = cache(_scale_labels)
        self._level_key = cache(partial(_register_level, plan))

    def add(self, bridge: PlannedBridge, shock: Shock) -> None:
        shock = self._as_applied(bridge, shock)
        self._plan.add(
            bridge.inputs + self._keys(shock),
            (bridge.labels, *self._labels(shock)),
            SameSoftware(BridgeExperiment(bridge.specimen, *shock), bridge.protocol),
            *self._cost.of(bridge.specimen, shock.motion),
        )

    def add_sequences(self, bridge: PlannedBridge, sequences: Sequence[Sequence[Shock]]) -> None:
        """An experiment for each shock, shared by sequences that start alike."""
        plan, specimen = self._plan, bridge.specimen
        sequences = [[self._as_applied(bridge, shock) for shock in each] for each in sequences]
        followed: set[tuple[Shock, ...]] = set()
        for shocks in dict.fromkeys(_beginnings(sequences)):
            inputs = bridge.inputs + tuple(key for shock in shocks for key in self._keys(shock))
            seconds, sizes = zip(*(self._cost.of(specimen, m) for m, *_ in shocks), strict=True)
            # The first row to follow a shock works that shock's own row out again.
            again = 0.0 if shocks[:-1] in followed else sum(seconds[:-1])
            followed.add(shocks[:-1])
            experiment = SequenceExperiment(tuple(BridgeExperiment(specimen, *s) for s in shocks))
            plan.add(
                inputs,
                (bridge.labels, *self._labels(shocks[-1]), _lineage(inputs, len(shocks))),
                SameSoftware(experiment, bridge.protocol),
                sum(seconds) + again,
                sizes[-1],
            )

    def _as_applied(self, bridge: PlannedBridge, shock: Shock) -> Shock:
        """A record keeps its angle on one bridge, at every level and every age."""
        settings, motion = self._settings, shock.motion
        angle = settings.motions.angle_deg
        if angle is None:
            is_turned = settings.analysis.model == "validated" and is_fault_normal(motion)
            angle = "random" if is_turned else 0.0
        if angle == "random":
            name = bridge.leader.get("bridge_id")
            angle = round(360 * uniform(settings.seed, name, motion.id), 2)
        level = replace(shock.scaling, measure=settings.motions.intensity_measure)
        return Shock(motion, level, float(angle) % 360)

    def _keys(self, shock: Shock) -> tuple[str, str]:
        return self._about_motion(shock.motion)[0], self._level_key(shock.scaling, shock.angle_deg)

    def _labels(self, shock: Shock) -> tuple[Mapping[str, Any], ...]:
        return (
            self._about_motion(shock.motion)[1],
            self._about_scale(*shock[:2]),
            {"angle_deg": shock.angle_deg},
        )


def _beginnings(sequences: Sequence[Sequence[Shock]]) -> Iterator[tuple[Shock, ...]]:
    return (tuple(shocks[: n + 1]) for shocks in sequences for n in range(len(shocks)))


def _lineage(inputs: tuple[str, ...], shock: int) -> dict[str, Any]:
    """The inputs are the protocol and the bridge, and then a record and a scaling a shock."""
    previous = experiment_id(inputs[:-2]) if shock > 1 else ""
    return {"sequence_id": experiment_id(inputs[:4]), "shock": shock, "previous_id": previous}


def begin_plan(
    settings: BridgeStudySettings, path: Path, count: Callable[[int], int]
) -> tuple[Plan, list[PlannedBridge], tuple[Motion, ...]]:
    """A plan with its notes but no experiments yet, the bridges, and the motions.

    `count` gives a bridge's number of experiments from the number of motions.
    """
    problems = Problems()
    with problems.collect():
        record_set = load_motions(settings.motions, path.parent)
        check_size((settings.design.size or 0) * count(len(record_set.motions)), str(path))
    of_motions, problems = problems.found, Problems()
    if not (of_motions and settings.design.size):  # sampling can take minutes
        with problems.collect():
            design = design_rows(settings, path.parent)
    problems.found += of_motions
    problems.raise_if_any()
    check_size(len(design.rows) * count(len(record_set.motions)), str(path))
    plan = Plan(notes=[*record_set.warnings, *(f"skipped {note}" for note in record_set.skipped)])
    plan.cautions = [*design.notes, *without_effect(design, path)]
    return plan, plan_design(plan, design), record_set.motions


def plan_design(plan: Plan, design: DesignRows) -> list[PlannedBridge]:
    plan.parameters, labels_of = design.defaults, design.labeller()
    rows, bridges = list(design.rows.values()), []
    for row, leader in zip(rows, _paired(rows), strict=True):
        protocol, own = design.inputs(row)
        specimen = specimen_of(protocol, own)
        if specimen.structure.assumed.limit_states:
            plan.fields |= LIMIT_STATE_COLUMNS
        keys = plan.register("protocol", protocol), plan.register("bridge", own)
        bridges.append(PlannedBridge(specimen, protocol, keys, labels_of(row), leader))
    return bridges


def rebuild_bridge(inputs: Mapping[str, Any], record: Record | None) -> BridgeExperiment:
    """The experiment that stored inputs describe."""
    assert record is not None
    about = inputs["motion"]
    motion = Motion(about["motion_id"], record.dt, record.acceleration, scale=about["own_scale"])
    specimen = specimen_of(inputs["protocol"], inputs["bridge"])
    level = dict(inputs["scaling"])
    angle = level.pop("angle_deg", 0.0)
    return BridgeExperiment(specimen, motion, Scaling(**level), angle)


def specimen_of(protocol: Mapping[str, Any], row: Mapping[str, Any]) -> Specimen:
    structure = structure_of(row, Parameters(**protocol["assumptions"]))
    return Specimen(
        structure,
        protocol["fidelity"],
        protocol["engine"],
        protocol["pushover_direction"],
        protocol.get("series") == "all",
    )


def _paired(rows: Sequence[Row]) -> list[Row]:
    """For each row, the one whose records it gets.

    Rows that differ only in corrosion share the records of the first, so that the effect of age is
    not lost in the scatter between records. A row that says nothing of corrosion keeps its own.
    """
    apart = ("bridge_id", *AGEING, *AREA_LOSSES)
    first: dict[frozenset[Any], Row] = {}
    leaders = []
    for row in rows:
        as_built = frozenset(item for item in row.items() if item[0] not in apart)
        leader = first.setdefault(as_built, row)
        leaders.append(leader if AREA_LOSSES[0] in row else row)
    return leaders


def assigned_motions(
    settings: BridgeStudySettings, row: Mapping[str, Any], motions: tuple[Motion, ...], path: Path
) -> list[Motion]:
    dealer = Dealer(settings.motions, motions, settings.seed, path)
    return dealer.hand(row["bridge_id"], _soil(settings, row, path))


def _soil(settings: BridgeStudySettings, row: Mapping[str, Any], path: Path) -> str | None:
    """That on which its motions must have been recorded, if any."""
    if not settings.motions.match_soil:
        return None
    if (soil := Bridge.from_row(row).assumed.soil) is None:
        raise InputError(f"{path}: motions.match_soil: bridge {row['bridge_id']} has no soil")
    return soil


def _register_motion(plan: Plan, motion: Motion) -> tuple[str, dict[str, Any]]:
    origin = json.dumps({"id": motion.id, "source": motion.source, "history": motion.history})
    plan.records[motion.checksum] = Record(motion.dt, motion.acceleration, origin)
    site = {name: getattr(motion, name) for name in ("magnitude", "distance_km", "vs30_m_s")}
    labels = obtained({"motion_id": motion.id, **site})
    values = labels | {"checksum": motion.checksum, "own_scale": float(motion.scale)}
    return plan.register("motion", values), labels


def _register_level(plan: Plan, level: Scaling, angle_deg: float) -> str:
    """A measure and an angle count in the id only where there is one."""
    values = asdict(level) | {"angle_deg": angle_deg}
    return plan.register("scaling", {n: x for n, x in values.items() if x or n == "max_factor"})


def _scale_labels(motion: Motion, level: Scaling) -> dict[str, float]:
    """Also refuses, now, a record that cannot be scaled."""
    labels = {} if level.scaled_measure in ("", "pgv") else {"target_g": level.target}
    if level.needs_period and motion.acceleration.any():
        return labels
    return labels | {"scale": level.factor(motion, 1.0)}
