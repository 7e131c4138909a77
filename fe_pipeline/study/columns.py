"""Plans a column study: columns × amplitudes × numbers of cycles or damage indices."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

from fe_pipeline.design.columns import check_column_table, read_column_table
from fe_pipeline.errors import InputError
from fe_pipeline.experiments.cantilever import Cantilever
from fe_pipeline.experiments.column import ColumnExperiment, Loading
from fe_pipeline.experiments.version import SameSoftware
from fe_pipeline.store.entry import Record, canonical, input_key, obtained
from fe_pipeline.structure import Assumptions
from fe_pipeline.structure.column import Column
from fe_pipeline.structure.column_design import column_from_row
from fe_pipeline.structure.curvature import check_axial_load
from fe_pipeline.study.inputs import design_table, protocol_of
from fe_pipeline.study.plan import Plan, check_size
from fe_pipeline.study.settings import ColumnStudySettings, DuctilityRange, LoadingSettings

MAX_CYCLES = 12


def plan_columns(settings: ColumnStudySettings, path: Path) -> Plan:
    protocol, given = protocol_of(settings), settings.loading
    rows = _column_rows(settings, path.parent)
    check_size(len(rows) * len(_each(given.ductility)) * len(_stops(given)), str(path))
    plan = Plan()
    protocol_key = plan.register("protocol", protocol)
    analysis = {name: protocol[name] for name in ("model", "engine", "fidelity")}
    for row in rows:
        specimen, column_key = _specimen(protocol, row), plan.register("column", row)
        labels = {"fyh_mpa": row["fy_mpa"]} | row | analysis
        for loading in _loadings(given, row["column_id"], settings.seed):
            experiment = ColumnExperiment(specimen, loading)
            plan.add(
                (protocol_key, column_key, plan.register("loading", asdict(loading))),
                (labels, _loading_labels(loading)),
                SameSoftware(experiment, protocol),
                *experiment.cost,
            )
    return plan


def rebuild_column(inputs: Mapping[str, Any], record: Record | None) -> ColumnExperiment:
    """The experiment that stored inputs describe."""
    specimen = _specimen(inputs["protocol"], inputs["column"])
    return ColumnExperiment(specimen, Loading(**inputs["loading"]))


def _column_rows(settings: ColumnStudySettings, folder: Path) -> list[dict[str, Any]]:
    table, source = design_table(settings, folder, read_column_table, check_column_table)
    assumed = Assumptions(**settings.assumptions.model_dump())
    rows = [obtained(row) for row in table.to_dict("records")]
    problems = [
        f"{source}: row {number}, {problem}"
        for number, row in zip(table.index, rows, strict=True)
        for problem in _impossibilities(column_from_row(row, assumed))
    ]
    if problems:
        raise InputError(*problems)
    return rows


def _impossibilities(column: Column) -> Iterator[str]:
    section = column.section
    if section.bar_radius < section.diameter / 4:
        yield (
            f"column cover_m: {section.cover:g} m, with bar_inset_m, leaves too small a core in a "
            f"diameter of {section.diameter:g} m"
        )
        return
    try:
        check_axial_load(section, column.axial_load)
    except InputError as error:
        yield f"column axial_ratio: {error}"


def _specimen(protocol: Mapping[str, Any], row: Mapping[str, Any]) -> Cantilever:
    column = column_from_row(row, Assumptions(**protocol["assumptions"]))
    return Cantilever(column, protocol["fidelity"], protocol["engine"])


def _each(values: Any) -> tuple[Any, ...]:
    return values if isinstance(values, tuple) else (values,)


def _stops(given: LoadingSettings) -> list[dict[str, Any]]:
    if given.cycles is not None:
        return [{"cycles": cycles} for cycles in _each(given.cycles)]
    most = given.max_cycles or MAX_CYCLES
    return [{"target": target, "max_cycles": most} for target in _each(given.damage_index)]


def _loadings(given: LoadingSettings, column_id: str, seed: int) -> Iterator[Loading]:
    for ductility, stop in product(_each(given.ductility), _stops(given)):
        if isinstance(ductility, DuctilityRange):
            ductility = _drawn(ductility, [seed, column_id, stop.get("cycles"), stop.get("target")])
        yield Loading(float(ductility), given.capacity_share, **stop)


def _drawn(bounds: DuctilityRange, names: list[Any]) -> float:
    """Uniform, from a hash, so that adding columns or targets leaves the others' draws alone."""
    key = input_key(canonical(names))
    return bounds.min + (bounds.max - bounds.min) * int(key, 16) / 16 ** len(key)


def _loading_labels(loading: Loading) -> dict[str, Any]:
    return {
        "target_ductility": loading.ductility,
        "target_cycles": loading.cycles,
        "target_damage_index": loading.target,
    }
