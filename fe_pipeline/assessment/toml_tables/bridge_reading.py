"""From a file's tables to the bridge that they describe, with its pushover."""

import math
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fe_pipeline.assessment.toml_tables.bridge import COLUMN, LAYOUT, MEASURED, BridgeSettings
from fe_pipeline.assessment.toml_tables.column import ColumnTable, axial_ratio_of
from fe_pipeline.assessment.toml_tables.variables import VariableTable
from fe_pipeline.design.bridges import AREA_LOSSES
from fe_pipeline.errors import InputError, suggest
from fe_pipeline.execution.isolation import Isolation
from fe_pipeline.experiments.bridge import Specimen
from fe_pipeline.files import expanded
from fe_pipeline.reliability.bridge import AssessedBridge, BentPushover
from fe_pipeline.reliability.bridge.ranges import extrapolated
from fe_pipeline.reliability.capacity.columns import PROPERTIES
from fe_pipeline.reliability.demand import REFERENCE, load_response_models
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.settings import check_settings
from fe_pipeline.store.dataset import IncompleteWarning, describe, load
from fe_pipeline.structure import Assumptions, Bridge
from fe_pipeline.structure.assumptions import SPIRAL_DIAMETER_M
from fe_pipeline.units import KN

PUSHOVER_TIMEOUT_S = 300
LARGEST_AXIAL_RATIO = 0.6
LARGEST_LOAD_MISMATCH = 3.0

Row = dict[str, Any]


def assessed_bridge(settings: BridgeSettings, folder: Path) -> AssessedBridge:
    """Paths are relative to `folder`."""
    try:
        response = load_response_models(**settings.models.model_dump(), folder=folder)
    except InputError as error:
        raise InputError(*(f"[models] {problem}" for problem in error.problems)) from None
    capacity, table = settings.capacity.load(folder), settings.bridge
    tables = {name: value for name, value in table if isinstance(value, VariableTable)}
    row, assumed = _row(settings, tables, folder)
    if REFERENCE in (response.sources["demand"], response.sources["degradation"]):
        _warn_of_assumptions(assumed)
    shape = {"shear_span_ratio": 0.5 if assumed.deck_twist_restrained else 1.0}
    given = settings.pushover.model_dump(exclude_none=True)
    pushover = BentPushover(**{name: row[name] for name in MEASURED if name in row} | shape | given)
    properties, exposure = _properties(row, tables, pushover), None
    if settings.exposure is not None:
        means = properties.means
        exposure = settings.exposure.variables(means["cover_m"] - means["spiral_diameter_m"] / 2)
    design = {name: row[name] for name in LAYOUT if name in row}
    spectrum = settings.spectrum.spectrum()
    return AssessedBridge(properties, pushover, design, response, capacity, exposure, spectrum)


def _warn_of_assumptions(assumed: Assumptions) -> None:
    usual = vars(Assumptions())
    if changed := [name for name, value in vars(assumed).items() if value != usual[name]]:
        extrapolated(
            f"the reference models were fitted under other values of {', '.join(changed)}, and "
            "see these only through the pushover; a study under them gives models that fit"
        )


def _row(
    settings: BridgeSettings, tables: Mapping[str, VariableTable], folder: Path
) -> tuple[Row, Assumptions]:
    """The means as a row of a study's table, with the pushover unless the file gives it."""
    table, assumed = settings.bridge, Assumptions(**settings.assumptions.model_dump())
    row = table.model_dump(exclude_none=True) | {name: x.mean for name, x in tables.items()}
    if table.study is not None:
        found, assumed = _from_study(folder / expanded(table.study), str(table.bridge_id))
        row = found | row
    usual = {"cover_m": assumed.cover_m, "bar_diameter_m": assumed.bar_diameter_m}
    row = usual | {"spiral_diameter_m": SPIRAL_DIAMETER_M} | row
    if table.study is None and not settings.pushover.is_given:
        row |= _analysed(row, replace(assumed, bar_diameter_m=row["bar_diameter_m"]))
    return row, assumed


def _from_study(path: Path, bridge_id: str) -> tuple[Row, Assumptions]:
    place = f"[bridge] study: {path}"
    with warnings.catch_warnings(action="ignore", category=IncompleteWarning):
        table = load(path)
    if not {"span_m", *MEASURED} <= set(table):
        raise InputError(f"{place}: is not a study of bridges")
    rows = table[table["bridge_id"] == bridge_id]
    if rows.empty:
        hint = suggest(bridge_id, table["bridge_id"].unique()[:60])
        raise InputError(f"{place}: has no finished experiment on '{bridge_id}'; {hint}")
    if (rows := rows.dropna(subset=list(MEASURED))).empty:
        raise InputError(f"{place}: no experiment on '{bridge_id}' got as far as its pushover")
    row = rows.iloc[0].dropna()
    if any(row.get(name, 0) for name in AREA_LOSSES):
        raise InputError(f"{place}: '{bridge_id}' is corroded; name it as built, and give its age")
    kept = (*COLUMN, *LAYOUT, *MEASURED, "cover_m", "fyh_mpa")
    assumed = Assumptions(**describe(path)["settings"].get("assumptions", {}))
    return {name: row[name] for name in kept if name in row}, assumed


def _analysed(row: Row, assumed: Assumptions) -> Row:
    """OpenSees runs in a process of its own."""
    bridge = Bridge.from_row(row, assumed)
    if bridge.deck.depth <= 2 * assumed.slab_thickness_m:
        raise InputError(f"[bridge] span_m: a deck {bridge.deck.depth:.2f} m deep is too shallow")
    if (ratio := bridge.axial_ratio_estimate) > LARGEST_AXIAL_RATIO:
        raise InputError(
            f"[bridge] diameter_m: gives an axial ratio of {ratio:.2f}, over {LARGEST_AXIAL_RATIO}"
        )
    with closing(Isolation()) as worker:
        outcome = worker.run(partial(getattr, Specimen(bridge), "intact"), PUSHOVER_TIMEOUT_S)
    if outcome.ending != "returned":
        raise InputError(
            f"[bridge]: its pushover failed ({outcome.value}); check it, or give a [pushover]"
        )
    fit = outcome.value.fit
    found = outcome.value.period, fit.yield_displacement, fit.yield_force / KN
    return dict(zip(MEASURED, map(float, found), strict=True))


def _properties(row: Row, tables: Mapping[str, VariableTable], pushover: BentPushover) -> Variables:
    """Unless it is given, the axial load is the pushover's weight, as uncertain as the deck's."""
    given: Row = {name: row[name] for name in PROPERTIES if name in row}
    given |= {name: table for name, table in tables.items() if name in PROPERTIES}
    weight = pushover.weight_kn
    ratio = axial_ratio_of(weight, row["fc_mpa"], row["diameter_m"])
    if ratio > PROPERTIES["axial_ratio"][1] and "axial_load_kn" not in given:
        raise InputError(
            f"[pushover]: its period and stiffness mean a weight of {weight:,.0f} kN, which is "
            f"{ratio:.3g} times the column's fc Ag; check the units"
        )
    if "axial_load_kn" not in given:
        extra = tables["extra_dead_load"].variable() if "extra_dead_load" in tables else None
        sd = weight * extra.sd / (1 + extra.mean) if extra else 0.0
        given["axial_load_kn"] = VariableTable(distribution="lognormal", mean=weight, sd=sd)
    elif abs(math.log(row["axial_load_kn"] / weight)) > math.log(LARGEST_LOAD_MISMATCH):
        raise InputError(
            f"[bridge] axial_load_kn: is {row['axial_load_kn']:,.0f}, but the [pushover] and its "
            f"period mean a weight of {weight:,.0f} kN; check the units"
        )
    source = f"[bridge], with a weight of {weight:,.0f} kN from its pushover"
    column = check_settings(given, ColumnTable, source)
    column.warn_of_wide_scatter()
    return column.variables()
