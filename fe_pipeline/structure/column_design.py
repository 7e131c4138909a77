"""From a row of a table of columns to a Column, and to the properties that predict its DItr."""

import math
from collections.abc import Mapping
from typing import Any

from fe_pipeline.structure.assumptions import NAMED_MODELS, Assumptions
from fe_pipeline.structure.column import Column
from fe_pipeline.structure.curvature import moment_curvature
from fe_pipeline.structure.section import CircularSection
from fe_pipeline.units import MPA


def column_from_row(row: Mapping[str, Any], assumed: Assumptions | None = None) -> Column:
    """The row is taken as checked. Without `assumed`, the model is the paper's."""
    fyh = row.get("fyh_mpa", math.nan)
    section = CircularSection(
        diameter=row["diameter_m"],
        cover=row["cover_m"],
        fc=row["fc_mpa"] * MPA,
        fy=row["fy_mpa"] * MPA,
        fyh=(row["fy_mpa"] if math.isnan(fyh) else fyh) * MPA,
        rho_l=row["rho_l"],
        rho_s=row["rho_s"],
        assumed=assumed or Assumptions(**NAMED_MODELS["column"]["kumar-2012"]),
        fu=row["fu_mpa"] * MPA,
    )
    return Column(row["height_m"], section, row["axial_ratio"] * section.fc * section.area)


def capacity_inputs(column: Column, fidelity: str = "standard") -> dict[str, float]:
    """The six functions of Kumar (2012), Eq. 2-19. Strain is a magnitude and ρl a fraction.

    The paper does not define its ductility ratio μc. Here it is 1 + Δp / Δy, from Eq. 2-25 and
    2-26: Δy = φy (H + Lsp)² / 3 and Δp = (φu - φy) Lp (H - Lp), with Lp = 0.08 H + Lsp
    and Lsp = 0.022 fy db (Priestley et al. 1996).
    """
    section, height = column.section, column.height
    bending = moment_curvature(section, column.axial_load, fidelity)
    ductility = bending.ultimate_curvature / bending.yield_curvature
    penetration = 0.022 * section.fy / MPA * section.assumed.bar_diameter_m
    hinge, elastic = 0.08 * height + penetration, (height + penetration) ** 2 / 3
    return {
        "eps_cu": section.core_concrete.ultimate_strain,
        "ductility_capacity": 1 + (ductility - 1) * hinge * (height - hinge) / elastic,
        "slenderness": height / section.diameter,
        "rho_l": section.rho_l,
        "fy_over_fc": section.fy / section.fc,
        "curvature_ductility": ductility,
    }
