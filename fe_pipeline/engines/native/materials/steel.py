"""Bilinear steel with kinematic hardening: σ moves at the slope E within b E ε ± (1 - b) fy."""

from typing import NamedTuple

from fe_pipeline.compiling import inlined
from fe_pipeline.engines.native.materials import Point
from fe_pipeline.engines.native.simd import Lanes, absolute, maximum, minimum, where
from fe_pipeline.structure.materials import Steel


class Law(NamedTuple):
    modulus: float
    hardening: float
    intercept: float  # of the yield lines, (1 - b) fy


class History(NamedTuple):
    """The last point is all that it remembers."""


def start(steel: Steel) -> tuple[Law, History]:
    ratio = steel.hardening_ratio
    return Law(steel.modulus, ratio * steel.modulus, (1 - ratio) * steel.strength), History()


@inlined
def trial(law: Law, past: History, last: Point, strain: Lanes) -> tuple[Lanes, Lanes, bool]:
    elastic, centre = last.stress + law.modulus * (strain - last.strain), law.hardening * strain
    stress = minimum(maximum(elastic, centre - law.intercept), centre + law.intercept)
    return stress, where(absolute(elastic - stress) > 0.0, law.hardening, law.modulus), False


@inlined
def commit(law: Law, past: History, last: Point, now: Point) -> History:
    return past
