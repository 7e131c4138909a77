"""One single-bent bridge (Kumar 2012, Table 3-1), in SI units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fe_pipeline.structure.assumptions import Assumptions
from fe_pipeline.structure.deck import Deck
from fe_pipeline.structure.section import CircularSection
from fe_pipeline.units import KN, MPA, Array


@dataclass(frozen=True)
class Bridge:
    """`rho_l` and `rho_s` are as built; the area losses are the fractions that have corroded."""

    skew: float
    span: float
    span_ratio: float
    height: float
    diameter: float
    cover: float
    fy: float
    fyh: float
    fc: float
    rho_l: float
    rho_s: float
    extra_dead_load: float
    soil: str
    abutment: str
    assumed: Assumptions = field(default_factory=Assumptions)
    bar_area_loss: float = 0.0
    spiral_area_loss: float = 0.0

    @classmethod
    def from_row(cls, row: Mapping[str, Any], assumed: Assumptions | None = None) -> "Bridge":
        """From one row of a design table, whose names carry their units."""
        assumed = assumed or Assumptions()
        return cls(
            skew=math.radians(row["skew_deg"]),
            span=float(row["span_m"]),
            span_ratio=float(row["span_ratio"]),
            height=float(row["height_m"]),
            diameter=float(_diameter(row, _deck(row, assumed))),
            cover=float(_given(row, "cover_m", assumed.cover_m)),
            fy=float(row["fy_mpa"]) * MPA,
            fyh=float(_given(row, "fyh_mpa", row["fy_mpa"])) * MPA,
            fc=float(row["fc_mpa"]) * MPA,
            rho_l=float(row["rho_l"]),
            rho_s=float(row["rho_s"]),
            extra_dead_load=float(row["extra_dead_load"]),
            soil=str(row["soil"]),
            abutment=str(row["abutment"]),
            assumed=assumed,
            bar_area_loss=float(_given(row, "bar_area_loss", 0.0)),
            spiral_area_loss=float(_given(row, "spiral_area_loss", 0.0)),
        )

    @property
    def deck(self) -> Deck:
        return Deck(self.span, self.span * self.span_ratio, self.extra_dead_load, self.assumed)

    @property
    def section(self) -> CircularSection:
        """Of the column, with the steel that corrosion has left."""
        return CircularSection(
            self.diameter,
            self.cover,
            self.fc,
            self.fy,
            self.fyh,
            self.rho_l * (1 - self.bar_area_loss),
            self.rho_s * (1 - self.spiral_area_loss),
            self.assumed,
            axial_ratio=self.axial_ratio_estimate,
        )

    @property
    def pile_section(self) -> CircularSection:
        """Below the ground the steel stays as built."""
        return replace(self.section, rho_l=self.rho_l, rho_s=self.rho_s, buried=True)

    @property
    def pile_length(self) -> float:
        return 0.0 if self.assumed.fixed_base else self.assumed.pile_length_ratio * self.height

    @property
    def axial_ratio_estimate(self) -> float:
        return _axial_ratio(self.deck, self.diameter, self.height, self.fc)


def bridge_quantities(
    columns: Mapping[str, Any], assumed: Assumptions | None = None
) -> dict[str, Array]:
    """What feasibility constraints need, for whole columns of a design table at once."""
    deck = _deck(columns, assumed or Assumptions())
    diameter, height = _diameter(columns, deck), columns["height_m"]
    return {
        "diameter_m": diameter,
        "slenderness": height / diameter,
        "axial_ratio": _axial_ratio(deck, diameter, height, columns["fc_mpa"] * MPA),
    }


def _deck(row: Mapping[str, Any], assumed: Assumptions) -> Deck:
    return Deck(row["span_m"], row["span_m"] * row["span_ratio"], row["extra_dead_load"], assumed)


def _diameter(row: Mapping[str, Any], deck: Deck) -> Any:
    return _given(row, "diameter_m", _given(row, "diameter_ratio", math.nan) * deck.depth)


def _given(row: Mapping[str, Any], name: str, otherwise: Any) -> Any:
    value = np.asarray(row.get(name, math.nan), dtype=float)
    return np.where(np.isnan(value), otherwise, value)


def _axial_ratio(deck: Deck, diameter: Any, height: Any, fc: Any) -> Any:
    """P / (fc Ag) at the column's base, with the deck on rigid supports."""
    own_stress = deck.assumed.concrete_unit_weight_kn_m3 * KN * height
    return (deck.bent_reaction / (math.pi * diameter**2 / 4) + own_stress) / fc
