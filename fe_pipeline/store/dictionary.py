"""A table's dictionary: each column's unit, meaning and role.

The role says when a value is known. `design` and `motion` are known before the shaking, so they
may be a model's inputs. A column that nothing vouches for is a `response`, and so cannot leak.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from fe_pipeline import tables
from fe_pipeline.store.entry import Field, Manifest
from fe_pipeline.structure.parameters import PARAMETERS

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
    "model engine fidelity",
)
_SHAKING = _all(
    MOTION,
    "scale target_g angle_deg intensity pga_g pgv_m_s sa_g sa_1s_g average_sa_g arias_m_s cav_m_s "
    "duration_s magnitude distance_km vs30_m_s shock",
)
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
    stated = {name: replace(field, role=roles.get(name, "")) for name, field in fields.items()}
    return with_roles(stated, settings.get("kind", ""))


def joined(dictionaries: Iterable[Iterable[tuple[str, Field]]]) -> dict[str, Field]:
    """Of tables that are put together. A column that is a response in one of them stays one."""
    fields: dict[str, Field] = {}
    for name, field in chain(*dictionaries):
        if name not in fields or field.role == RESPONSE:
            fields[name] = field
    return fields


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
    return with_roles(
        {name: Field(*about, derived == "True") for name, *about, derived in lines.to_numpy()}
    )
