"""Section analysis of many columns at once, with the materials of `structure.materials`.

It follows `structure.curvature`, but smears the bars into a ring and finds only a few points.
"""

from dataclasses import dataclass

import numpy as np

from fe_pipeline.reliability.capacity.columns import Columns
from fe_pipeline.structure import materials
from fe_pipeline.structure.assumptions import Assumptions
from fe_pipeline.structure.materials import UNCONFINED_PEAK_STRAIN as PEAK
from fe_pipeline.structure.section import HARDENING_SHARE, HARDENING_STRAIN, ULTIMATE_STRAIN
from fe_pipeline.units import MPA, Array

_ASSUMED = Assumptions()
STEEL_MODULUS = _ASSUMED.steel_modulus_mpa * MPA
RUPTURE_STRAIN = _ASSUMED.fatigue_coefficient * 0.5**_ASSUMED.fatigue_exponent
NOMINAL_STRAINS = 0.004, 0.015  # of the concrete's face and of the outermost bar
LEAST_CONFINEMENT = 1e-4  # of fc; without any, Hoshikuma's concrete would drop at its peak

_Curve = tuple[Array, Array, Array, Array]  # strength, its strain, what is left, and its strain


@dataclass(frozen=True, eq=False)
class Bending:
    """Curvatures (1/m) and moments (N m); all are 0 for a section that cannot carry its load.

    Failure is where the core's edge reaches `ultimate_strain`, or a bar breaks (Kumar 2012, 2.3).
    """

    first_yield_curvature: Array
    first_yield_moment: Array
    nominal_moment: Array
    ultimate_curvature: Array
    ultimate_moment: Array
    ultimate_strain: Array

    @property
    def yield_curvature(self) -> Array:
        """Where the secant through first yield meets the nominal moment (Priestley et al. 1996)."""
        first = self.first_yield_moment
        return self.first_yield_curvature * quotient(np.maximum(self.nominal_moment, first), first)


def bend(columns: Columns) -> Bending:
    """With Mander's confined concrete, as the drift capacity model of Gardoni et al. (2002).

    First yield is a bar's, or a strain of 0.002 at the face. The nominal moment is at a strain of
    0.004 at the face, or of 0.015 in a bar.
    """
    core, face, fc = _mander(columns), columns.diameter / 2, columns.fc
    limits = (
        (face, PEAK, columns.fy / STEEL_MODULUS),
        (face, *NOMINAL_STRAINS),
        (columns.core_diameter / 2, core[3], RUPTURE_STRAIN),
    )
    first, nominal, last = _solve(columns, _stiff(core, fc), _stiff(_unconfined(fc), fc), limits)
    carried = (first[1] > 0) & (nominal[1] > 0) & (last[0] > 0)
    found = (carried * x for x in (*first, nominal[1], *last))
    return Bending(*(*found, core[3]))


def curvature_ductility(columns: Columns) -> tuple[Array, Array]:
    """φu / φy and εcu as in Kumar (2012, 2.5): Hoshikuma's concrete, and a bar's first yield.

    The ductility is 1 where the concrete fails first.
    """
    core, edge = _hoshikuma(columns), columns.core_diameter / 2
    limits = (edge, core[3], columns.fy / STEEL_MODULUS), (edge, core[3], RUPTURE_STRAIN)
    first, last = _solve(columns, core, _unconfined(columns.fc), limits)
    return np.maximum(quotient(last[0], first[0]), 1.0), core[3]


def quotient(over: Array, under: Array) -> Array:
    """0 where the divisor is 0."""
    return over / np.where(under > 0, under, np.inf)


def concrete_modulus(fc: Array) -> Array:
    return materials.elastic_modulus(MPA) * np.sqrt(fc / MPA)


def _solve(columns: Columns, core: _Curve, cover: _Curve, limits: tuple[tuple, ...]) -> Array:
    """Arranged (limit, curvature or moment, ...)."""
    from fe_pipeline.reliability.capacity import kernels

    fy, fu, shape = columns.fy, columns.fu, columns.fy.shape

    def table(*values: Array | float) -> Array:
        return np.column_stack([np.broadcast_to(value, shape).ravel() for value in values])

    radii = columns.diameter / 2, columns.core_diameter / 2, columns.bar_radius
    tension = materials.unconfined_concrete(MPA).tensile_strength * np.sqrt(columns.fc / MPA)
    cracked = tension, tension / materials.TENSION_SOFTENING_STRAIN
    strains = fy / STEEL_MODULUS, HARDENING_STRAIN, ULTIMATE_STRAIN
    found = kernels.bend(
        table(*radii, columns.rho_l * columns.area, columns.axial_load),
        table(*core, *cracked),
        table(*cover, *cracked),
        table(*strains, fy, fy + HARDENING_SHARE * (fu - fy), fu),
        np.stack([table(*limit) for limit in limits], axis=1),
    )
    return found.transpose(1, 2, 0).reshape(len(limits), 2, *shape)


def _unconfined(fc: Array) -> _Curve:
    return fc, np.full_like(fc, PEAK), 0 * fc, np.full_like(fc, materials.SPALLING_STRAIN)


def _mander(columns: Columns) -> _Curve:
    """`materials.mander_concrete`, for arrays."""
    fc, confinement = columns.fc, columns.rho_s * columns.fyh
    pressure = np.minimum(0.95 * confinement / 2 / fc, 2.0)  # beyond this the formula turns down
    strength = fc * (2.254 * np.sqrt(1 + 7.94 * pressure) - 2 * pressure - 1.254)
    peak = PEAK * (1 + 5 * (strength / fc - 1))
    ultimate = np.maximum(0.004 + 1.4 * confinement * ULTIMATE_STRAIN / strength, 1.5 * peak)
    shape = 1 / np.maximum(1 - strength / peak / concrete_modulus(fc), 0.1)
    reach = ultimate / peak
    return strength, peak, strength * reach * shape / (shape - 1 + reach**shape), ultimate


def _hoshikuma(columns: Columns) -> _Curve:
    """`materials.confined_concrete`, for arrays."""
    confinement = np.maximum(columns.rho_s * columns.fyh / columns.fc, LEAST_CONFINEMENT)
    gain, peak = 1 + 3.8 * confinement, PEAK + 0.033 * confinement
    return gain * columns.fc, peak, gain * columns.fc / 2, peak + gain * confinement / (2 * 11.2)


def _stiff(curve: _Curve, fc: Array) -> _Curve:
    """With a parabola that starts at Ec, as `concrete_modulus = "elastic"` has it."""
    strength, peak, left, ultimate = curve
    moved = 2 * strength / concrete_modulus(fc)
    return strength, moved, left, np.maximum(ultimate, moved + ultimate - peak)
