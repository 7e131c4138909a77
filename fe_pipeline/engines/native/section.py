"""A fibre section: its forces (N, Mz, My) and its flexibility, at a deformation (ε0, κz, κy).

Plane sections stay plane: ε = ε0 - y κz + z κy. With a = (1, -y, z), the forces are Σ σ A a, and
the stiffness is Σ Et A a aᵀ. The fibres of one material form a bundle, and are taken in packs of
eight. A trial leaves each fibre's stress beside the committed one, and committing swaps the two.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from fe_pipeline.compiling import inlined
from fe_pipeline.engines.native.materials import (
    Point,
    concrete,
    fatigue,
    hysteretic,
    menegotto_pinto,
    steel,
)
from fe_pipeline.engines.native.simd import (
    Lanes,
    broadcast,
    lane_sum,
    load,
    load_numbers,
    load_row,
    load_rows,
    store_rows,
)
from fe_pipeline.structure.materials import Concrete, HystereticSteel, MenegottoPintoSteel, Steel

# A bundle's `kind` is its material's place here.
FIBRE_MATERIALS: dict[type, ModuleType] = {
    Concrete: concrete,
    Steel: steel,
    MenegottoPintoSteel: menegotto_pinto,
    HystereticSteel: hysteretic,
}
HISTORY = 2  # a pack's rows in `fibres` are two of stress, and then its material's history


class Geometry(NamedTuple):
    """A pack's rows in `geometry`, which like sections share."""

    minus_y: Lanes
    z: Lanes
    area: Lanes


class Carried(NamedTuple):
    """A pack's rows in `carried`, from its material to the section's sums."""

    stress: Lanes
    tangent: Lanes


GEOMETRY_ROWS, CARRIED_ROWS = len(Geometry._fields), len(Carried._fields)


def _trying(material: ModuleType) -> Callable[..., Any]:
    """Finds a bundle's stresses and tangents."""
    trial, Law, History = material.trial, material.Law, material.History
    rows = HISTORY + len(History._fields)

    @inlined
    def try_all(structure: Any, section: Any, bundle: Any) -> None:
        fibres, row, side = structure.fibres, bundle.first_row, section.committed_side
        first_geometry, first_counter = section.first_geometry, bundle.first_counter
        first, bundle.history_changes = bundle.first_pack, False
        for i in range(first, bundle.end_pack):
            pack = load_rows(structure.geometry, first_geometry + GEOMETRY_ROWS * i, Geometry)
            law, past = load_numbers(bundle.law, Law), load_rows(fibres, row + HISTORY, History)
            last = Point(_strain(pack, section.committed_deformation), load_row(fibres, row + side))
            stress, tangent, changed = trial(law, past, last, _strain(pack, section.deformation))
            if changed:
                bundle.history_changes = True
            store_rows(fibres, row + 1 - side, (stress,))
            if first_counter >= 0:
                left = load(structure.counters[first_counter + i - first].area_left)
                stress, tangent = left * stress, left * tangent
            store_rows(structure.carried, CARRIED_ROWS * i, Carried(stress, tangent))
            row += rows

    return try_all


def _committing(material: ModuleType) -> Callable[..., Any]:
    """Makes the last trial part of a bundle's history."""
    commit, Law, History = material.commit, material.Law, material.History
    rows = HISTORY + len(History._fields)

    @inlined
    def commit_all(structure: Any, section: Any, bundle: Any) -> None:
        fibres, row, side = structure.fibres, bundle.first_row, section.committed_side
        for i in range(bundle.first_pack, bundle.end_pack):
            at = section.first_geometry + GEOMETRY_ROWS * i
            pack = load_rows(structure.geometry, at, Geometry)
            last = Point(_strain(pack, section.committed_deformation), load_row(fibres, row + side))
            now = Point(_strain(pack, section.deformation), load_row(fibres, row + 1 - side))
            if bundle.history_changes:
                law, past = load_numbers(bundle.law, Law), load_rows(fibres, row + HISTORY, History)
                store_rows(fibres, row + HISTORY, commit(law, past, last, now))
            if bundle.first_counter >= 0:
                counter = structure.counters[bundle.first_counter + i - bundle.first_pack]
                fatigue.commit(counter, last.strain, now)
            row += rows

    return commit_all


@inlined
def _strain(pack: Geometry, deformation: Any) -> Lanes:
    return deformation[0] + pack.minus_y * deformation[1] + pack.z * deformation[2]


def _by_kind(loop: Callable[[ModuleType], Callable[..., Any]]) -> Callable[..., Any]:
    first, second, third, fourth = map(loop, FIBRE_MATERIALS.values())

    @inlined
    def choose(structure: Any, section: Any, bundle: Any) -> None:
        if bundle.kind == 0:
            first(structure, section, bundle)
        elif bundle.kind == 1:
            second(structure, section, bundle)
        elif bundle.kind == 2:
            third(structure, section, bundle)
        else:
            fourth(structure, section, bundle)

    return choose


_try_bundle, _commit_bundle = _by_kind(_trying), _by_kind(_committing)


@inlined
def trial(structure: Any, section: Any) -> None:
    """Find the forces and the stiffness at the trial deformation."""
    for i in range(section.first_bundle, section.end_bundle):
        _try_bundle(structure, section, structure.bundles[i])
    _sum_forces(structure, section)
    _sum_stiffness(structure, section)


@inlined
def _sum_forces(structure: Any, section: Any) -> None:
    n = mz = my = broadcast(0.0)
    for i in range(section.packs):
        pack = load_rows(structure.geometry, section.first_geometry + GEOMETRY_ROWS * i, Geometry)
        force = load_rows(structure.carried, CARRIED_ROWS * i, Carried).stress * pack.area
        n, mz, my = n + force, mz + force * pack.minus_y, my + force * pack.z
    section.force[0], section.force[1], section.force[2] = lane_sum(n), lane_sum(mz), lane_sum(my)


@inlined
def _sum_stiffness(structure: Any, section: Any) -> None:
    """Apart from the forces, because nine sums would not fit in the processor's registers."""
    a = y = z = yy = yz = zz = broadcast(0.0)
    for i in range(section.packs):
        pack = load_rows(structure.geometry, section.first_geometry + GEOMETRY_ROWS * i, Geometry)
        axial = load_rows(structure.carried, CARRIED_ROWS * i, Carried).tangent * pack.area
        about_z, about_y = axial * pack.minus_y, axial * pack.z
        a, y, z = a + axial, y + about_z, z + about_y
        yy, yz, zz = yy + about_z * pack.minus_y, yz + about_z * pack.z, zz + about_y * pack.z
    k = section.stiffness
    k[0], k[1], k[2] = lane_sum(a), lane_sum(y), lane_sum(z)
    k[3], k[4], k[5] = lane_sum(yy), lane_sum(yz), lane_sum(zz)


@inlined
def invert(section: Any, stiffening: float) -> bool:
    """Find the flexibility by cofactors, and say whether it has changed.

    `stiffening` is the share of the initial stiffness that replaces the tangent.
    """
    k = section.stiffness
    if stiffening:
        for i in range(6):
            k[i] += stiffening * (section.initial_stiffness[i] - k[i])
    a, b, c, d, e, f = k[0], k[1], k[2], k[3], k[4], k[5]
    first, second, third = d * f - e * e, c * e - b * f, b * e - c * d
    scale, k = 1 / (a * first + b * second + c * third), section.flexibility
    before = k[0], k[1], k[2], k[3], k[4], k[5]
    k[0], k[1], k[2] = first * scale, second * scale, third * scale
    k[3], k[4], k[5] = (a * f - c * c) * scale, (b * c - a * e) * scale, (a * d - b * b) * scale
    return before != (k[0], k[1], k[2], k[3], k[4], k[5])


@inlined
def commit(structure: Any, section: Any) -> None:
    """Make the last trial the committed state."""
    for i in range(section.first_bundle, section.end_bundle):
        bundle = structure.bundles[i]
        if bundle.history_changes or bundle.first_counter >= 0:
            _commit_bundle(structure, section, bundle)
    for i in range(3):
        section.committed_deformation[i] = section.deformation[i]
    section.committed_side = 1 - section.committed_side
