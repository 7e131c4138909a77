"""A circular, spirally reinforced section and its division into fibres."""

import math
from dataclasses import dataclass, replace

from fe_pipeline.structure import materials
from fe_pipeline.structure.assumptions import Assumptions
from fe_pipeline.structure.materials import (
    Concrete,
    DegradingSteel,
    Fracturing,
    Material,
    RoundedSteel,
    Steel,
)
from fe_pipeline.structure.mesh import BAR_COUNT, Ring, SectionMesh
from fe_pipeline.structure.model import Fibres, FibreSection, Point
from fe_pipeline.units import KN, MPA

SHEAR_AREA_RATIO = 0.9
UNCRACKED_AXIAL_RATIO = 0.5
LEAST_RESTRAINT, RESTRAINT_EXPONENT = 0.003, 2 / 3
ULTIMATE_OVER_YIELD = 1.4
HARDENING_STRAIN, HARDENING_SHARE, ULTIMATE_STRAIN = 0.04, 0.7, 0.12


@dataclass(frozen=True)
class CircularSection:
    diameter: float
    cover: float
    fc: float
    fy: float
    fyh: float
    rho_l: float
    rho_s: float
    assumed: Assumptions
    fu: float | None = None
    axial_ratio: float = 0.0
    buried: bool = False

    @property
    def area(self) -> float:
        return math.pi * self.diameter**2 / 4

    @property
    def inertia(self) -> float:
        return math.pi * self.diameter**4 / 64

    @property
    def weight_per_length(self) -> float:
        return self.assumed.concrete_unit_weight_kn_m3 * KN * self.area

    @property
    def core_radius(self) -> float:
        return self.diameter / 2 - self.cover

    @property
    def bar_radius(self) -> float:
        return self.core_radius - self.assumed.bar_inset_m

    @property
    def cracking(self) -> float:
        """From 1 to 0 as axial load keeps cracks shut and bars out of tension.

        After Elwood and Eberhard (2009), whose bar slip vanishes at an axial ratio of 0.5.
        """
        return min(max(1 - self.axial_ratio / UNCRACKED_AXIAL_RATIO, 0.0), 1.0)

    @property
    def penetration_length(self) -> float:
        """A factor times fy db, with fy in MPa; Priestley et al. (1996) take 0.022."""
        assumed = self.assumed
        return self.cracking * assumed.penetration_factor * self.fy / MPA * assumed.bar_diameter_m

    def hinge_length(self, shear_span: float) -> float:
        return self.assumed.hinge_length_ratio * shear_span

    @property
    def steel(self) -> Steel | RoundedSteel | DegradingSteel:
        assumed, fy = self.assumed, self.fy
        modulus = assumed.steel_modulus_mpa * MPA
        if assumed.steel == "bilinear":
            return Steel(fy, modulus, assumed.steel_hardening_ratio)
        if assumed.steel == "menegotto-pinto":
            return RoundedSteel(fy, modulus, assumed.steel_hardening_ratio)
        fu = self.fu or ULTIMATE_OVER_YIELD * fy
        hardened = fy + HARDENING_SHARE * (fu - fy)
        backbone = (fy, fy / modulus), (hardened, HARDENING_STRAIN), (fu, ULTIMATE_STRAIN)
        return DegradingSteel(backbone, assumed.steel_ductility_damage, assumed.steel_energy_damage)

    @property
    def bars(self) -> Material:
        """Bars buckle between the spiral's turns before they break, so life grows with ρs."""
        assumed = self.assumed
        if not assumed.bars_fracture:
            return self.steel
        restraint = max(self.rho_s, LEAST_RESTRAINT) / assumed.fracture_spiral_ratio
        coefficient = assumed.fatigue_coefficient * restraint**RESTRAINT_EXPONENT
        return Fracturing(self.steel, coefficient, assumed.fatigue_exponent)

    @property
    def core_concrete(self) -> Concrete:
        confine = materials.CONFINEMENTS[self.assumed.confinement]
        return self._adapt(confine(self.fc, self.rho_s, self.fyh))

    @property
    def cover_concrete(self) -> Concrete:
        return self._adapt(materials.unconfined_concrete(self.fc, self.assumed.spalling_strain))

    def _adapt(self, concrete: Concrete) -> Concrete:
        # Soil holds a pile's concrete in place. If it softened, damage would gather in whichever
        # section is shortest, and the result would depend on the mesh.
        if self.buried:
            concrete = replace(concrete, residual_strength=concrete.strength)
        # The parabola starts at 2 f / ε, so it can match the peak's strain or Ec, not both.
        if self.assumed.concrete_modulus == "peak-strain":
            return concrete
        peak = 2 * concrete.strength / materials.elastic_modulus(self.fc)
        descent = concrete.ultimate_strain - concrete.peak_strain
        ultimate = max(concrete.ultimate_strain, peak + descent)
        return replace(concrete, peak_strain=peak, ultimate_strain=ultimate)

    def discretise(self, mesh: SectionMesh) -> FibreSection:
        core = [_ring(self.core_concrete, r, 0.0, self.core_radius) for r in mesh.core]
        cover = [_ring(self.cover_concrete, r, self.core_radius, self.cover) for r in mesh.cover]
        steel = Fibres(
            self.bars,
            self.rho_l * self.area / mesh.steel_fibres,
            _circle(self.bar_radius, mesh.steel_fibres),
        )
        shear_modulus = materials.shear_modulus(self.fc)
        shear_area = self.assumed.shear_stiffness_ratio * SHEAR_AREA_RATIO * self.area
        cracked_polar_inertia = self.assumed.torsion_stiffness_ratio * 2 * self.inertia
        return FibreSection(
            fibres=(*core, *cover, steel),
            bars=_circle(self.bar_radius, BAR_COUNT),
            shear_rigidity=shear_modulus * shear_area,
            torsional_rigidity=shear_modulus * cracked_polar_inertia,
        )


def _ring(concrete: Concrete, ring: Ring, start: float, thickness: float) -> Fibres:
    """Fibres at the ring's radius of gyration: area and second moment are exact in any mesh."""
    inner, outer = start + ring.inner * thickness, start + ring.outer * thickness
    radius = math.sqrt((inner**2 + outer**2) / 2)
    area = math.pi * (outer**2 - inner**2) / ring.sectors
    return Fibres(concrete, area, _circle(radius, ring.sectors, offset=0.5))


def _circle(radius: float, count: int, offset: float = 0.0) -> tuple[Point, ...]:
    angles = [2 * math.pi * (i + offset) / count for i in range(count)]
    return tuple((round(radius * math.cos(a), 9), round(radius * math.sin(a), 9)) for a in angles)
