"""Plans a bridge study: bridges × motions × scalings."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from fe_pipeline.design import check_bridge_table, read_bridge_table
from fe_pipeline.errors import InputError, Problems
from fe_pipeline.experiments.bridge import BridgeExperiment, Specimen
from fe_pipeline.experiments.cost import Cost
from fe_pipeline.experiments.version import SameSoftware
from fe_pipeline.motions import Motion, Scaling, assign, load_motions, scalings
from fe_pipeline.store.entry import Record, obtained
from fe_pipeline.structure import Assumptions, Bridge
from fe_pipeline.study.ageing import area_losses, excessive_losses, paired
from fe_pipeline.study.inputs import design_table, protocol_of
from fe_pipeline.study.plan import Plan, check_size
from fe_pipeline.study.settings import BridgeStudySettings
from fe_pipeline.units import MPA

MAX_AXIAL_RATIO = 0.6
SLENDERNESS = (1.0, 30.0)


def plan_bridges(settings: BridgeStudySettings, path: Path) -> Plan:
    protocol, (plan, rows, motions) = protocol_of(settings), begin_plan(settings, path)
    levels = scalings(settings.motions)
    per_bridge = min(settings.motions.per_bridge or math.inf, len(motions))
    check_size(int(len(rows) * per_bridge * len(levels)), str(path))

    protocol_key = plan.register("protocol", protocol)
    level_keys = [plan.register("scaling", asdict(level)) for level in levels]
    about_motion = cache(lambda motion: register_motion(plan, motion))
    about_scale, cost = cache(scale_labels), Cost()
    for row, leader in zip(rows, paired(rows), strict=True):
        specimen, bridge_key = specimen_of(protocol, row), plan.register("bridge", row)
        labels = bridge_labels(row, specimen) | {"model": protocol["model"]}
        for motion in assigned_motions(settings, leader, motions, path):
            motion_key, motion_labels = about_motion(motion)
            for level, level_key in zip(levels, level_keys, strict=True):
                plan.add(
                    (protocol_key, bridge_key, motion_key, level_key),
                    (labels, motion_labels, about_scale(motion, level)),
                    SameSoftware(BridgeExperiment(specimen, motion, level), protocol),
                    *cost.of(specimen, motion),
                )
    return plan


def begin_plan(
    settings: BridgeStudySettings, path: Path
) -> tuple[Plan, list[dict[str, Any]], tuple[Motion, ...]]:
    """A plan with its notes but no experiments yet, the bridges, and the motions."""
    problems = Problems()
    with problems.collect():
        rows = _bridge_rows(settings.model_copy(update={"kind": "bridge"}), path.parent)
    with problems.collect():
        record_set = load_motions(settings.motions, path.parent)
    problems.raise_if_any()
    plan = Plan(notes=[*record_set.warnings, *(f"skipped {note}" for note in record_set.skipped)])
    return plan, rows, record_set.motions


def rebuild_bridge(inputs: Mapping[str, Any], record: Record | None) -> BridgeExperiment:
    """The experiment that stored inputs describe."""
    assert record is not None
    about = inputs["motion"]
    motion = Motion(about["motion_id"], record.dt, record.acceleration, scale=about["own_scale"])
    specimen = specimen_of(inputs["protocol"], inputs["bridge"])
    return BridgeExperiment(specimen, motion, Scaling(**inputs["scaling"]))


def _bridge_rows(settings: BridgeStudySettings, folder: Path) -> list[dict[str, Any]]:
    table, source = design_table(settings, folder, read_bridge_table, check_bridge_table)
    assumed = Assumptions(**settings.assumptions.model_dump())
    rows = [obtained(row) for row in table.to_dict("records")]
    rows = [row | area_losses(row, Bridge.from_row(row, assumed)) for row in rows]
    problems = [
        f"{source}: row {number}, {problem}"
        for number, row in zip(table.index, rows, strict=True)
        for problem in _impossibilities(Bridge.from_row(row, assumed), row)
    ]
    if problems:
        raise InputError(*problems)
    return rows


def _impossibilities(bridge: Bridge, row: Mapping[str, Any]) -> Iterator[str]:
    """Values that are possible one by one, and not together."""
    column = "column diameter_m" if "diameter_m" in row else "column diameter_ratio"
    diameter, slenderness = (
        f"a diameter of {bridge.diameter:.3g} m",
        bridge.height / bridge.diameter,
    )
    if bridge.deck.depth <= 2 * bridge.assumed.slab_thickness_m:
        yield f"column span_m: a deck {bridge.deck.depth:.2f} m deep has no room for its two slabs"
    elif (ratio := bridge.axial_ratio_estimate) > MAX_AXIAL_RATIO:
        yield f"{column}: {diameter} gives an axial ratio of {ratio:.2f}, over {MAX_AXIAL_RATIO}"
    if not SLENDERNESS[0] <= slenderness <= SLENDERNESS[1]:
        yield f"{column}: {diameter} gives H/D = {slenderness:.3g}, outside 1 to 30"
    if bridge.section.bar_radius < bridge.diameter / 4:
        yield f"column cover_m: {bridge.cover:g} m leaves too small a core in {diameter}"
    yield from excessive_losses(row)


def specimen_of(protocol: Mapping[str, Any], row: Mapping[str, Any]) -> Specimen:
    bridge = Bridge.from_row(row, Assumptions(**protocol["assumptions"]))
    return Specimen(
        bridge, protocol["fidelity"], protocol["engine"], protocol["pushover_direction"]
    )


def assigned_motions(
    settings: BridgeStudySettings, row: Mapping[str, Any], motions: tuple[Motion, ...], path: Path
) -> list[Motion]:
    soil = row["soil"] if settings.motions.match_soil else None
    try:
        return assign(row["bridge_id"], motions, settings.motions.per_bridge, settings.seed, soil)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def bridge_labels(row: Mapping[str, Any], specimen: Specimen) -> dict[str, Any]:
    """The design as it was analysed, with what the table left to defaults."""
    bridge = specimen.bridge
    labels = {"diameter_m": bridge.diameter, "cover_m": bridge.cover, "fyh_mpa": bridge.fyh / MPA}
    labels |= row
    if "diameter_m" in row:
        labels["diameter_ratio"] = bridge.diameter / bridge.deck.depth
    return labels | {"engine": specimen.engine, "fidelity": specimen.fidelity}


def register_motion(plan: Plan, motion: Motion) -> tuple[str, dict[str, Any]]:
    origin = json.dumps({"id": motion.id, "source": motion.source, "history": motion.history})
    plan.records[motion.checksum] = Record(motion.dt, motion.acceleration, origin)
    site = {name: getattr(motion, name) for name in ("magnitude", "distance_km", "vs30_m_s")}
    labels = obtained({"motion_id": motion.id, **site})
    values = labels | {"checksum": motion.checksum, "own_scale": float(motion.scale)}
    return plan.register("motion", values), labels


def scale_labels(motion: Motion, level: Scaling) -> dict[str, float]:
    factor = level.factor(motion, 1.0)  # also refuses, now, a record that cannot be scaled
    labels = {} if level.rule == "factor" else {"target_g": level.target}
    return labels if level.needs_period else labels | {"scale": factor}
