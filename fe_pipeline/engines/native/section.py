"""A fibre section. Plane sections stay plane: ε = ε0 - y κz + z κy.

With a = (1, -y, z), the forces (N, Mz, My) are Σ σ A a, and the stiffness is Σ Et A a aᵀ.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from fe_pipeline.engines.native.compiling import inlined
from fe_pipeline.engines.native.lanes import WIDTH, Lanes, lane, spread, total
from fe_pipeline.engines.native.materials import (
    concrete,
    degrading_steel,
    fracture,
    rounded_steel,
    steel,
)
from fe_pipeline.engines.native.memory import load_numbers, load_rows, store_rows
from fe_pipeline.structure.materials import Concrete, DegradingSteel, RoundedSteel, Steel

# A bundle's `kind` is its place here.
FIBRE_MATERIALS: dict[type, ModuleType] = {
    Concrete: concrete,
    Steel: steel,
    RoundedSteel: rounded_steel,
    DegradingSteel: degrading_steel,
}


class Pack(NamedTuple):
    minus_y: Lanes
    z: Lanes
    area: Lanes


AREA, HISTORY = 2, 3  # rows of a pack


def _loops(material: ModuleType) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The two loops over a bundle's packs, for one material."""
    respond, remember = material.respond, material.remember
    Law, History = material.Law, material.History
    rows = HISTORY + len(History._fields)

    @inlined
    def add_up(bundle: Any, fibres: Any, deformation: Any, sums: Any) -> Any:
        law = load_numbers(bundle.law, Law)
        for i in range(bundle.packs):
            row = bundle.first_row + i * rows
            pack, past = load_rows(fibres, row, Pack), load_rows(fibres, row + HISTORY, History)
            stress, tangent = respond(law, past, _strain(pack, deformation))
            sums = _added(sums, pack, stress * pack.area, tangent * pack.area)
        return sums

    @inlined
    def accept(bundle: Any, fibres: Any, deformation: Any, counters: Any) -> None:
        law = load_numbers(bundle.law, Law)
        for i in range(bundle.packs):
            row = bundle.first_row + i * rows
            pack, past = load_rows(fibres, row, Pack), load_rows(fibres, row + HISTORY, History)
            strain = _strain(pack, deformation)
            stress, history = remember(law, past, strain)
            store_rows(fibres, row + HISTORY, history)
            if bundle.first_counter >= 0:
                _wear(counters, bundle.first_counter + i * WIDTH, strain, stress, fibres, row)

    return add_up, accept


@inlined
def _strain(pack: Pack, deformation: Any) -> Lanes:
    return deformation[0] + pack.minus_y * deformation[1] + pack.z * deformation[2]


@inlined
def _added(sums: Any, pack: Pack, force: Lanes, stiffness: Lanes) -> Any:
    y, z = pack.minus_y, pack.z
    about_z, about_y = stiffness * y, stiffness * z
    return (
        sums[0] + force,
        sums[1] + force * y,
        sums[2] + force * z,
        sums[3] + stiffness,
        sums[4] + about_z,
        sums[5] + about_y,
        sums[6] + about_z * y,
        sums[7] + about_z * z,
        sums[8] + about_y * z,
    )


@inlined
def _wear(counters: Any, first: int, strain: Lanes, stress: Lanes, fibres: Any, row: int) -> None:
    for i in range(WIDTH):
        if fracture.breaks(counters[first + i], lane(strain, i), lane(stress, i)):
            fibres[row + AREA, i] *= fracture.BROKEN


_ADD_UP, _ACCEPT = zip(*map(_loops, FIBRE_MATERIALS.values()), strict=True)
_add_concrete, _add_steel, _add_rounded, _add_degrading = _ADD_UP
_accept_concrete, _accept_steel, _accept_rounded, _accept_degrading = _ACCEPT


@inlined
def respond(section: Any, bundles: Any, fibres: Any, stiffening: float) -> None:
    """Find the forces and the flexibility at the trial deformation.

    `stiffening` is the share of the initial stiffness that replaces the tangent.
    """
    zero = spread(0.0)
    sums = (zero, zero, zero, zero, zero, zero, zero, zero, zero)
    deformation = section.deformation[0], section.deformation[1], section.deformation[2]
    for i in range(section.first_bundle, section.end_bundle):
        bundle = bundles[i]
        if bundle.kind == 0:
            sums = _add_concrete(bundle, fibres, deformation, sums)
        elif bundle.kind == 1:
            sums = _add_steel(bundle, fibres, deformation, sums)
        elif bundle.kind == 2:
            sums = _add_rounded(bundle, fibres, deformation, sums)
        else:
            sums = _add_degrading(bundle, fibres, deformation, sums)
    force, k = section.force, section.flexibility
    force[0], force[1], force[2] = total(sums[0]), total(sums[1]), total(sums[2])
    k[0], k[1], k[2] = total(sums[3]), total(sums[4]), total(sums[5])
    k[3], k[4], k[5] = total(sums[6]), total(sums[7]), total(sums[8])
    if stiffening:
        for i in range(6):
            k[i] += stiffening * (section.initial_stiffness[i] - k[i])
    _invert(k)


@inlined
def _invert(k: Any) -> None:
    """In place, by cofactors."""
    a, b, c, d, e, f = k[0], k[1], k[2], k[3], k[4], k[5]
    first, second, third = d * f - e * e, c * e - b * f, b * e - c * d
    scale = 1 / (a * first + b * second + c * third)
    k[0], k[1], k[2] = first * scale, second * scale, third * scale
    k[3], k[4], k[5] = (a * f - c * c) * scale, (b * c - a * e) * scale, (a * d - b * b) * scale


@inlined
def accept(section: Any, bundles: Any, fibres: Any, counters: Any) -> None:
    deformation = section.deformation[0], section.deformation[1], section.deformation[2]
    for i in range(3):
        section.last_deformation[i] = section.deformation[i]
    for i in range(section.first_bundle, section.end_bundle):
        bundle = bundles[i]
        if bundle.kind == 0:
            _accept_concrete(bundle, fibres, deformation, counters)
        elif bundle.kind == 1:
            _accept_steel(bundle, fibres, deformation, counters)
        elif bundle.kind == 2:
            _accept_rounded(bundle, fibres, deformation, counters)
        else:
            _accept_degrading(bundle, fibres, deformation, counters)
