"""Steel after Menegotto and Pinto (1973), as Filippou et al. (1983) use it.

Each branch runs from the last reversal (εr, σr) toward the corner (εc, σc) where its elastic line
meets the yield line. With x = (ε - εr) / (εc - εr),
σ = σr + (σc - σr) (b x + (1 - b) x / (1 + |x|^R)^(1/R)).
R = R0 (1 - cR1 ξ / (cR2 + ξ)), where ξ is the distance, in yield strains, from the corner to
the furthest strain so far on the side that the branch heads for.

Most bars stay far from their corners, where |x|^R is small, and that saves the costly powers. Each
short cut is within 1e-10 of the yield stress.
"""

from typing import NamedTuple

from fe_pipeline.compiling import inlined
from fe_pipeline.engines.native.materials import Point
from fe_pipeline.engines.native.simd import (
    Lanes,
    absolute,
    any_lane,
    broadcast,
    maximum,
    minimum,
    power,
    where,
)
from fe_pipeline.structure.materials import MenegottoPintoSteel

CR2 = 0.15
LEAST_MOVE = 2e-15  # a smaller first strain has no direction
STRAIGHT = 1e-9  # a smaller |x|^R leaves the elastic line straight
SLIGHT = 5e-3  # up to this |x|^R, three terms of the binomial series give the root
SHARP = 0.95  # R / R0 stays above this until a bar nears yield


class Law(NamedTuple):
    modulus: float
    yield_strain: float
    hardening_ratio: float
    r0: float
    cr1: float
    sharp_r: float
    straight_x: float  # of a branch whose R is at least that


class History(NamedTuple):
    direction: Lanes
    reversal_strain: Lanes
    reversal_stress: Lanes
    per_span: Lanes  # 1 / (εc - εr)
    r: Lanes
    least_strain: Lanes
    most_strain: Lanes


def start(steel: MenegottoPintoSteel) -> tuple[Law, History]:
    at_yield, sharp = steel.strength / steel.modulus, SHARP * steel.r0
    shape = steel.r0, steel.cr1, sharp, STRAIGHT ** (1 / sharp)
    law = Law(steel.modulus, at_yield, steel.hardening_ratio, *shape)
    return law, History(0.0, 0.0, 0.0, 1 / at_yield, steel.r0, -at_yield, at_yield)


@inlined
def _turns(past: History, move: Lanes) -> Lanes:
    """A virgin fibre has no direction, so its first move is a turn."""
    first = LEAST_MOVE - absolute(move)
    return where(absolute(past.direction) > 0.0, move * past.direction, first) < 0.0


@inlined
def _branch(law: Law, past: History, last: Point, strain: Lanes) -> History:
    """The history, with a new branch for the fibres that turn round to reach `strain`."""
    move, b = strain - last.strain, law.hardening_ratio
    turns, direction = _turns(past, move), where(move > 0.0, 1.0, -1.0)
    least, most = minimum(past.least_strain, last.strain), maximum(past.most_strain, last.strain)
    overstress = last.stress - b * law.modulus * last.strain
    span = direction * law.yield_strain - overstress * (1 / (law.modulus * (1 - b)))
    excursion = absolute(where(move > 0.0, most, least) - last.strain - span)
    r = law.r0 - law.r0 * law.cr1 * excursion / (CR2 * law.yield_strain + excursion)
    return History(
        where(turns, direction, past.direction),
        where(turns, last.strain, past.reversal_strain),
        where(turns, last.stress, past.reversal_stress),
        where(turns, 1.0 / span, past.per_span),
        where(turns, r, past.r),
        where(turns, least, past.least_strain),
        where(turns, most, past.most_strain),
    )


@inlined
def _along(law: Law, branch: History, strain: Lanes) -> tuple[Lanes, Lanes]:
    travel, b = strain - branch.reversal_strain, law.hardening_ratio
    x = absolute(travel * branch.per_span)
    if not any_lane((x > law.straight_x) | (branch.r < law.sharp_r)):
        return branch.reversal_stress + law.modulus * travel, broadcast(law.modulus)
    u, q = power(x, branch.r), 1.0 / branch.r
    if any_lane(u > SLIGHT):
        root = power(1.0 + u, 0.0 - q)
    else:
        root = 1.0 - q * u * (1.0 - (q + 1.0) * 0.5 * u * (1.0 - (q + 2.0) * (1 / 3) * u))
    stress = branch.reversal_stress + law.modulus * travel * (b + (1 - b) * root)
    return stress, law.modulus * (b + (1 - b) / (1.0 + u) * root)


@inlined
def trial(law: Law, past: History, last: Point, strain: Lanes) -> tuple[Lanes, Lanes, bool]:
    turns = any_lane(_turns(past, strain - last.strain))
    stress, tangent = _along(law, _branch(law, past, last, strain) if turns else past, strain)
    return stress, tangent, turns


@inlined
def commit(law: Law, past: History, last: Point, now: Point) -> History:
    return _branch(law, past, last, now.strain)
