"""The values that the model needs and Kumar (2012) does not give.

A study overrides any of them in its [assumptions] table, so the names carry their units.
docs/bridge-model.md gives the source of each. The metadata bounds what a study may ask for.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

# A design gives only the spiral's volume, and corrosion needs its size.
SPIRAL_DIAMETER_M = 0.016


def _assumed(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"low": low, "high": high})


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    # Deck: a box girder.
    deck_width_m: float = _assumed(11.0, 3.0, 30.0)
    deck_depth_ratio: float = _assumed(0.04, 0.02, 0.1)
    soffit_width_ratio: float = _assumed(0.6, 0.2, 1.0)
    slab_thickness_m: float = _assumed(0.2, 0.1, 0.3)
    total_web_thickness_m: float = _assumed(1.2, 0.2, 4.0)
    deck_fc_mpa: float = _assumed(28.0, 15.0, 100.0)
    deck_twist_restrained: bool = True
    concrete_unit_weight_kn_m3: float = _assumed(23.6, 10.0, 30.0)

    # Column and pile.
    cover_m: float = _assumed(0.04, 0.01, 0.15)
    bar_inset_m: float = _assumed(0.03, 0.005, 0.08)
    concrete_modulus: Literal["peak-strain", "elastic"] = "peak-strain"
    confinement: Literal["hoshikuma", "mander"] = "hoshikuma"
    spalling_strain: float = _assumed(0.006, 0.004, 0.05)
    hinge: Literal["integration-point", "plastic-hinge"] = "integration-point"
    hinge_length_ratio: float = _assumed(0.08, 0.01, 0.24)
    penetration_factor: float = _assumed(0.033, 0.0, 0.06)
    bar_diameter_m: float = _assumed(0.0285, 0.002, 0.06)
    steel: Literal["bilinear", "menegotto-pinto", "hysteretic"] = "bilinear"
    bars_fracture: bool = False
    fracture_spiral_ratio: float = _assumed(0.011, 0.002, 0.05)
    steel_ductility_damage: float = _assumed(0.0, 0.0, 0.1)
    steel_energy_damage: float = _assumed(0.0, 0.0, 2.0)
    steel_modulus_mpa: float = _assumed(200e3, 150e3, 230e3)
    steel_hardening_ratio: float = _assumed(0.01, 0.001, 0.1)
    shear_stiffness_ratio: float = _assumed(1.0, 0.02, 1.0)
    torsion_stiffness_ratio: float = _assumed(0.2, 0.01, 1.0)
    pile_length_ratio: float = _assumed(1.75, 1.0, 4.0)
    fixed_base: bool = False

    # Soil around the pile.
    soil_modulus_ratio: float = _assumed(0.5, 0.01, 1.0)
    soil_strength_factor: float = _assumed(3.0, 1.0, 10.0)

    # Abutments.
    abutment_gap_m: float = _assumed(0.025, 0.0, 0.5)
    backfill_stiffness_kn_mm_m: float = _assumed(11.5, 1.0, 100.0)
    backfill_pressure_kpa: float = _assumed(239.0, 50.0, 1000.0)
    abutment_piles: float = _assumed(6.0, 1.0, 50.0)
    abutment_pile_stiffness_kn_mm: float = _assumed(7.0, 1.0, 100.0)
    shear_key_ratio: float = _assumed(0.3, 0.05, 2.0)
    wing_wall_ratio: float = _assumed(0.5, 0.1, 2.0)
    embankment_slope: float = _assumed(0.5, 0.2, 1.0)
    embankment_shear_modulus_mpa: float = _assumed(10.0, 1.0, 200.0)
    embankment_density_kg_m3: float = _assumed(1800.0, 1000.0, 2500.0)
    embankment_yield_strain: float = _assumed(0.003, 0.0005, 0.05)

    # Response.
    damping_ratio: float = _assumed(0.02, 0.0, 0.2)
    pushover_reach_ratio: float = _assumed(3.0, 1.5, 20.0)
    collapse_drift: float = _assumed(0.2, 0.02, 0.4)
    collapse_strength_ratio: float = _assumed(0.5, 0.0, 0.9)
    fatigue_coefficient: float = _assumed(0.07, 0.01, 0.5)
    fatigue_exponent: float = _assumed(-0.31, -1.0, -0.1)


# A named model is a set of assumptions. The paper's has another steel in columns than in bridges.
# benchmarks/calibration.py finds the numbers from laboratory tests.
_VALIDATED = {
    "steel": "menegotto-pinto",
    "steel_hardening_ratio": 0.02,
    "bars_fracture": True,
    "concrete_modulus": "elastic",
    "confinement": "mander",
    "spalling_strain": 0.02,
    "hinge": "plastic-hinge",
    "shear_stiffness_ratio": 0.1,
}
_PAPER_COLUMN = {"steel": "hysteretic", "steel_energy_damage": 0.001}
NAMED_MODELS: dict[str, dict[str, dict[str, Any]]] = {
    "bridge": {"kumar-2012": {}, "validated": _VALIDATED},
    "column": {"kumar-2012": _PAPER_COLUMN, "validated": _VALIDATED},
}
