"""Peak-oriented steel on a symmetric trilinear backbone, with damage and no pinching.

It unloads at the steepest slope of the backbone, Eu. From zero stress it reloads toward the
backbone at a target strain, which is the furthest so far and at least the yield strain εy.
On turning back from a side that has yielded, with stress still of that side's sign, the other
side's target grows by the factor 1 + d1 (εpeak - εy) / εy + d2 W / WA. W is the work done, less
what unloading returns, and WA the area under both backbones.
"""

from typing import NamedTuple

import numpy as np

from fe_pipeline.compiling import inlined
from fe_pipeline.engines.native.materials import Point
from fe_pipeline.engines.native.simd import Lanes, maximum, minimum, where
from fe_pipeline.engines.protocol import Unsupported
from fe_pipeline.structure.materials import HystereticSteel

LEAST_MOVE = float(np.finfo(float).eps)


class Law(NamedTuple):
    first_slope: float
    second_slope: float
    third_slope: float
    last_slope: float
    unloading: float
    first_strain: float
    second_strain: float
    third_strain: float
    ductility_damage: float
    damage_per_work: float


class History(NamedTuple):
    """Ahead is the side that the strain last moved toward; `direction` is its sign.

    The last four are measured in that direction, but for `behind`, which is a magnitude.
    """

    work: Lanes
    direction: Lanes
    ahead: Lanes  # the target strains
    behind: Lanes
    zero_stress_ahead: Lanes  # where reloading toward each starts, at zero stress
    zero_stress_behind: Lanes


def start(steel: HystereticSteel) -> tuple[Law, History]:
    stresses, strains = np.array([(0.0, 0.0), *steel.backbone]).T
    if len(steel.backbone) != 3 or min(*stresses[1:], *np.diff(strains)) <= 0:
        raise Unsupported(
            f"HystereticSteel needs three points of positive stress in order: {steel}"
        )
    slopes = np.diff(stresses) / np.diff(strains)
    area = (stresses[1:] + stresses[:-1]) @ np.diff(strains)
    damage = steel.ductility_damage, steel.energy_damage / area
    law = Law._make([*slopes, max(slopes[2], 0.0), slopes.max(), *strains[1:], *damage])
    return law, History(0.0, 1.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _backbone(law: Law, strain: Lanes) -> tuple[Lanes, Lanes]:
    first, second = minimum(strain, law.first_strain), minimum(strain, law.second_strain)
    third = minimum(strain, law.third_strain)
    stress = law.first_slope * first + law.second_slope * (second - first)
    stress += law.third_slope * (third - second) + law.last_slope * (strain - third)
    late = where(strain <= law.third_strain, law.third_slope, law.last_slope)
    early = where(strain <= law.first_strain, law.first_slope, law.second_slope)
    return stress, where(strain <= law.second_strain, early, late)


@inlined
def _advance(law: Law, past: History, last: Point, strain: Lanes) -> tuple[Lanes, Lanes, History]:
    """The stress, the tangent and the new history."""
    turns = (strain - last.strain) * past.direction <= -LEAST_MOVE
    sign = where(turns, 0.0 - past.direction, past.direction)
    ahead, behind = where(turns, past.behind, past.ahead), where(turns, past.ahead, past.behind)
    zero_stress = where(turns, 0.0 - past.zero_stress_behind, past.zero_stress_ahead)
    zero_stress_behind = where(turns, 0.0 - past.zero_stress_ahead, past.zero_stress_behind)
    at, before, was = sign * strain, sign * last.strain, sign * last.stress

    on_backbone = at >= ahead
    unloads = where(on_backbone, 1.0, where(turns, was, 1.0)) <= 0.0
    zero_stress = where(unloads, before - was / law.unloading, zero_stress)
    damage = law.damage_per_work * (past.work - was * was / (2 * law.unloading))
    damage += law.ductility_damage * (behind / law.first_strain - 1.0)
    damage = where(unloads, where(behind > law.first_strain, damage, 0.0), 0.0)
    target = where(on_backbone, at, maximum(ahead * (1.0 + damage), law.first_strain))
    peak, slope = _backbone(law, target)

    elastic = was + law.unloading * (at - before)
    reloading = where(at > zero_stress, peak / (target - zero_stress), 0.0)
    line = reloading * (at - zero_stress)
    stress = where(on_backbone, peak, minimum(elastic, line))
    tangent = where(on_backbone, slope, where(elastic < line, law.unloading, reloading))
    work = past.work + 0.5 * (was + stress) * (at - before)
    history = History(work, sign, target, behind, zero_stress, zero_stress_behind)
    return sign * stress, tangent, history


@inlined
def trial(law: Law, past: History, last: Point, strain: Lanes) -> tuple[Lanes, Lanes, bool]:
    stress, tangent, _ = _advance(law, past, last, strain)
    return stress, tangent, True


@inlined
def commit(law: Law, past: History, last: Point, now: Point) -> History:
    return _advance(law, past, last, now.strain)[2]
