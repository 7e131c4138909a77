"""The probability that a load has exceeded the ageing resistance (Wang et al. 2016, Eq. 3 to 8)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.checks import MAX_YEARS, check_number, check_positive, checked_array
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.ageing.loss import ResistanceLoss
from fe_pipeline.lifecycle.ageing.panels import gauss_panels, refined
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.units import Array

MAX_PANELS = 1000
MAX_TIMES = 2000
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class AgeingMember:
    """A resistance under a dead load and Poisson live loads, all in any one unit.

    Each year, `load_growth` is added to every live load, and `rate_growth` to their annual rate.
    """

    resistance: float
    live_load: Variable
    rate_per_year: float = 1.0
    dead_load: float = 0.0
    load_growth: float = 0.0
    rate_growth: float = 0.0

    def __post_init__(self) -> None:
        check_positive("resistance", self.resistance)
        check_positive("rate_per_year", self.rate_per_year, 1e8)
        check_number("dead_load", self.dead_load, 0, self.resistance)
        check_number("load_growth", self.load_growth, -self.resistance, self.resistance)
        check_number("rate_growth", self.rate_growth, -1e8, 1e8)
        if not (isinstance(self.live_load, Variable) and self.live_load.sd):
            raise InputError("live_load: must be a random variable, with a deviation above 0")


def ageing_failure_probability(
    member: AgeingMember, loss: ResistanceLoss, years: ArrayLike
) -> Array:
    """1 - E[exp(-∫ λ(t) P(load > resistance at t, given G) dt)], by each of `years`."""
    years = checked_array("years", years, high=MAX_YEARS)
    if not 1 <= years.size <= MAX_TIMES:
        raise InputError(f"years: give from 1 to {MAX_TIMES:,}")
    last = float(years.max())
    if member.rate_per_year + member.rate_growth * last < 0:
        raise InputError(f"rate_growth: the rate of loads falls below 0 before year {last:g}")
    panels = _panels(member, loss, last)
    wasting = np.linspace(0, 1, panels + 1) ** (1 / loss.exponent)
    growing = np.linspace(0, 1, math.ceil(abs(member.load_growth) * last / member.live_load.sd) + 1)
    edges = refined(refined(np.union1d(0.0, years), last * wasting), last * growing)
    losses, chances = loss.points(panels)
    blocks = np.array_split(np.arange(len(losses)), 1 + len(losses) * len(edges) // _VALUES_AT_ONCE)
    failed = sum(chances[i] @ _given_loss(member, loss, losses[i], edges) for i in blocks)
    by_edge = np.r_[0.0, failed / chances.sum()].clip(0, 1)
    return by_edge[np.searchsorted(edges, years)]


def _panels(member: AgeingMember, loss: ResistanceLoss, last: float) -> int:
    """So many that within one the margin changes by a deviation of the load at most."""
    travel = member.resistance * max(1.0, (last / loss.at_year) ** loss.exponent)
    if max(travel, abs(member.load_growth) * last) > MAX_PANELS * member.live_load.sd:
        raise InputError(
            f"live_load: its deviation is under 1/{MAX_PANELS} of what the resistance or the load "
            f"can change by year {last:g}; are they in the same unit?"
        )
    return max(math.ceil(travel / member.live_load.sd), 8)


def _given_loss(member: AgeingMember, loss: ResistanceLoss, losses: Array, edges: Array) -> Array:
    """The probability of failure by each edge but the first, with a row for each loss (Eq. 12)."""
    times, weights = gauss_panels(edges)
    lost = np.minimum(losses[:, None, None] * (times / loss.at_year) ** loss.exponent, 1.0)
    margin = member.resistance * (1 - lost) - (member.dead_load + member.load_growth * times)
    loads = weights * (member.rate_per_year + member.rate_growth * times)
    with np.errstate(over="ignore"):
        overloads = np.einsum("gtk,tk->gt", member.live_load.above(margin), loads)
    return -np.expm1(-np.cumsum(overloads, axis=1))
