"""A table's dictionary: each column's unit, meaning and role.

The role says when a value is known. `design` and `motion` are known before the shaking, so they
may be a model's inputs. A column that nothing vouches for is a `response`, and so cannot leak.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, combinations
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline import tables
from fe_pipeline.errors import InputError, suggest
from fe_pipeline.store.entry import Field, Manifest
from fe_pipeline.structure.parameters import ALTERNATIVES, AREA_LOSSES, DIAMETERS, PARAMETERS

ROLES = DESIGN, MOTION, RESPONSE, BOOKKEEPING = "design", "motion", "response", "bookkeeping"


def _all(role: str, names: str | Iterable[str]) -> dict[str, str]:
    return dict.fromkeys(names.split() if isinstance(names, str) else names, role)


# What an analysis of the intact structure gives: it follows from the rest of the design.
_OF_A_BRIDGE = _all(
    DESIGN,
    "period_s stiffness_kn_m yield_displacement_m yield_shear_kn shear_span_ratio axial_load_kn "
    "axial_ratio failure_mode transverse_period_s longitudinal_period_s",
)
_OF_A_COLUMN = _all(
    DESIGN,
    "ultimate_curvature_1_m yield_curvature_1_m yield_displacement_m displacement_capacity_m "
    "eps_cu ductility_capacity slenderness fy_over_fc curvature_ductility failure_mode",
)
_DERIVED = {"bridge": _OF_A_BRIDGE, "sequence": _OF_A_BRIDGE, "column": _OF_A_COLUMN}
_LABELS = _all(
    BOOKKEEPING,
    "experiment_id bridge_id column_id motion_id sequence_id previous_id wall_s time_step_s "
    "model engine fidelity bridge_fold column_fold record_fold",
)
_SHAKING = _all(
    MOTION,
    "scale target_g angle_deg intensity pga_g pgv_m_s sa_g sa_1s_g average_sa_g arias_m_s cav_m_s "
    "duration_s magnitude distance_km vs30_m_s shock",
)
_LEVELS = "shock", "target_ductility", "target_cycles", "target_damage_index"
_CYCLING = _all(MOTION, "target_ductility target_cycles target_damage_index ductility amplitude_m")


def with_roles(fields: Mapping[str, Field], kind: str = "") -> dict[str, Field]:
    """A field that states no role gets that of its name, in a study of this kind."""
    kind = kind or ("column" if "column_id" in fields else "bridge")
    derived = _DERIVED.get(kind, {})
    known = _all(DESIGN, PARAMETERS if derived else ()) | derived | _LABELS
    known |= _CYCLING if kind == "column" else _SHAKING
    return {
        name: field
        if field.role
        else replace(field, role=known.get(name, RESPONSE), derived=name in derived)
        for name, field in fields.items()
    }


def stated_roles(fields: Mapping[str, Field]) -> dict[str, dict[str, str]]:
    """To be added to a study's settings, where results.h5 keeps them."""
    roles = {name: field.role for name, field in fields.items() if field.role}
    return {"roles": roles} if roles else {}


def stored_fields(manifest: Manifest, fields: Mapping[str, Field]) -> dict[str, Field]:
    """The columns of a stored study, with their roles."""
    settings = json.loads(manifest.settings)
    roles = settings.get("roles", {})
    returned = settings.get("model", {}).get("values", {})  # by a user's own function
    stated = {
        name: replace(
            field, role=(role := roles.get(name, "")), derived=role == DESIGN and name in returned
        )
        for name, field in fields.items()
    }
    return with_roles(stated, settings.get("kind", ""))


def joined(dictionaries: Iterable[Iterable[tuple[str, Field]]]) -> dict[str, Field]:
    """Of tables that are put together. A column that is a response in one of them stays one."""
    fields: dict[str, Field] = {}
    for name, field in chain(*dictionaries):
        if name not in fields or field.role == RESPONSE:
            fields[name] = field
    return fields


def chosen(
    fields: Mapping[str, Field], names: Iterable[str] | None, hints: Iterable[str] = ()
) -> list[str]:
    """The fields that are named, or whose role is; all of them if there are no names."""
    names, found = [names] if isinstance(names, str) else list(names or ()), []
    for name in names:
        if name not in fields and name not in ROLES:
            hint = suggest(str(name), map(str, [*fields, *hints, *ROLES]))
            raise InputError(f"no column or series is called {name!r}; {hint[:400]}")
        found += [name] if name in fields else [n for n, f in fields.items() if f.role == name]
    return list(dict.fromkeys(found if names else fields))


def as_table(fields: Mapping[str, Field]) -> pd.DataFrame:
    rows = [(name, f.unit, f.description, f.role, f.derived) for name, f in fields.items()]
    return pd.DataFrame(rows, columns=["column", "unit", "description", "role", "derived"])


def dictionary_path(table: Path) -> Path:
    return table.with_suffix(".dictionary.csv")


def read_dictionary(table: Path) -> dict[str, Field]:
    """The one beside a table's file, or nothing. One of an earlier release has no roles."""
    if not (path := dictionary_path(table)).is_file():
        return {}
    columns = [
        tables.Field("column", "text", unique=True),
        *(tables.Field(name, "text", False, True) for name in ("unit", "description")),
        tables.Field("role", "text", False, True, choices=ROLES),
        tables.Field("derived", "text", False, True, choices=("True", "False")),
    ]
    lines = tables.read_table(path, columns, other_columns="ignore")
    lines = lines.reindex(columns=[each.name for each in columns]).astype(object).fillna("")
    fields = {
        name: Field(unit, description, role, derived == "True")
        for name, unit, description, role, derived in lines.to_numpy()
    }
    return with_roles(fields)


def is_ours(table: pd.DataFrame) -> bool:
    """Whether a table without a dictionary is a study's, so that its names tell the roles."""
    return {"experiment_id", "status", "engine"} <= set(table)


def guessed_roles(table: pd.DataFrame, specimens: pd.Series | None) -> dict[str, Field]:
    """For a table without a dictionary. In anyone else's, a column is of the design if it is
    constant in each specimen, which it is where every specimen has one row."""
    fields = with_roles({name: Field("", "") for name in table})
    if is_ours(table):
        return fields
    is_repeated = specimens is not None and specimens.duplicated().any()
    for name, field in fields.items():
        if field.role == BOOKKEEPING or name in ("status", "reason"):
            continue
        counts = table[name].groupby(specimens).nunique(dropna=False) if is_repeated else 1
        if np.mean(counts == 1) >= 0.9:  # a slip in one cell must not hide an input
            fields[name] = Field("", "", DESIGN)
        elif field.role != MOTION:
            fields[name] = Field("", "")
    return fields


def varied(
    table: pd.DataFrame, fields: Mapping[str, Field]
) -> tuple[list[str], list[str], list[str]]:
    """The factors of the design, the columns that set the level of loading, and remarks.

    A table also holds values that follow from its factors, and does not say which they are.
    """
    varying = [name for name in fields if table[name].nunique(dropna=False) > 1]
    design = [name for name in varying if fields[name].role == DESIGN and not fields[name].derived]
    following = _following(table, design)
    design = [name for name in design if name not in following]
    remarks = [f"{name} is no input, as it follows from {x}" for name, x in following.items()]
    if unknown := [str(name) for name in varying if not fields[name].role]:
        remarks.append(f"not taken as inputs, for want of a role: {', '.join(unknown)}")
    levels = [name for name in _LEVELS if name in varying and fields[name].role == MOTION]
    return design, levels + [name for name in _shaking_level(table) if name in varying], remarks


def _following(table: pd.DataFrame, design: list[str]) -> dict[str, str]:
    """The columns that others decide, with those others."""
    ranks = table[design].select_dtypes("number").rank()
    alike = ranks.fillna(0).corr().abs()
    found = {name: "age_years" for name in AREA_LOSSES if {name, "age_years"} <= set(design)}
    for names in ALTERNATIVES:
        # The one that was given is a factor. Of two diameters, it depends less on the others.
        given = [name for name in names if name in design]
        if len(given) > 1 and table[given].notna().all(axis=None):
            kept = given[-1]
            if names == DIAMETERS:
                given = [name for name in given if name in ("diameter_ratio", "diameter_m")]
                others = alike.drop(index=given)
                kept = min(given, key=lambda name: (others[name] ** 2).sum(), default="")
            found |= {name: kept for name in given if name != kept}
    for first, second in combinations(alike, 2):
        if alike.loc[first, second] > 1 - 1e-9 and not {first, second} & found.keys():
            found[second] = first
    return found


def _shaking_level(table: pd.DataFrame) -> list[str]:
    """The target that records were scaled to, or else their factor unless it is a record's own."""
    if "target_g" in table and table["target_g"].notna().any():
        return ["target_g"]
    if not {"scale", "motion_id"} <= set(table):
        return [name for name in ("scale", "intensity", "sa_g", "pga_g") if name in table][:1]
    if table["scale"].groupby(table["motion_id"]).nunique().max() <= 1:
        return []
    has_levels = "intensity" in table and (
        table["intensity"].round(9).nunique() < table["scale"].round(9).nunique()
    )
    return ["intensity" if has_levels else "scale"]
