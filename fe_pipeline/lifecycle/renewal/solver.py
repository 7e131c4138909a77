"""The renewal equations (Kumar 2012, section 5.4), solved on the grid of one cycle."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy import signal

from fe_pipeline.checks import check_number
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.discounting import check_discount_rate, present_value
from fe_pipeline.lifecycle.renewal.cycle import Cycle, SampledCycles
from fe_pipeline.units import Array

BATCHES = 40


@dataclass(frozen=True)
class Economics:
    """Money is a multiple of the construction cost. `failure_loss` leaves out the rebuilding."""

    discount_rate: float
    failure_loss: float = 0.0
    benefit_per_year: float = 0.0

    def __post_init__(self) -> None:
        check_discount_rate(self.discount_rate)
        check_number("failure_loss", self.failure_loss, 0, 10_000)
        check_number("benefit_per_year", self.benefit_per_year, 0, 100)


@dataclass(frozen=True, eq=False)
class LifeCycle:
    """Expected values at each of `years`. Counts and money are totals so far, money discounted."""

    years: Array
    in_use: Array  # the probability of being open, Eq. 5-8
    availability: Array  # the share of the years so far that it was open
    age_years: Array  # since the last renewal; 0 while closed, Eq. 5-11
    interventions: Array
    failures: Array
    failure_rate_per_year: Array  # exact, where Eq. 5-12 approximates
    operation_cost: Array  # repairs and rebuilding, Eq. 5-15
    failure_loss: Array  # Eq. 5-23, corrected
    total_cost: Array  # these two
    benefit: Array  # Eq. 5-24
    net_benefit: Array  # less the total cost and the construction, Eq. 5-1

    @property
    def break_even_years(self) -> float | None:
        """When the expected net benefit first reaches zero, if it does."""
        after = int((self.net_benefit >= 0).argmax())
        if self.net_benefit[after] < 0:
            return None
        pair = slice(max(after - 1, 0), after + 1)
        return float(np.interp(0, self.net_benefit[pair], self.years[pair]))


def over_all_cycles(first_cycle: Array, renewal: Array) -> Array:
    """X of X(t) = g(t) + ∫ X(t - τ) dF(τ), for each row g that starts at 0.

    The trapezoidal rule on the increments of F needs no density, and is of second order in the
    step. It makes the equation a recursive filter.
    """
    mass = np.diff(renewal, prepend=0.0, append=renewal[-1])
    feedback = -(mass[:-1] + mass[1:]) / 2
    feedback[0] += 1
    response = signal.lfilter([1.0], feedback, signal.unit_impulse(len(renewal)))
    return np.apply_along_axis(np.convolve, -1, first_cycle, response)[..., : len(renewal)]


def life_cycle(cycle: Cycle, economics: Economics) -> LifeCycle:
    """The life of a structure that is as new after every cycle.

    Losses recur after cycles of either kind. Eq. 5-23 prints the density of those that end in
    failure alone, which does not follow from Eq. 5-16, 5-19 and 5-22.
    """
    years, rate = cycle.years, economics.discount_rate
    closed, age = cycle.intervention - cycle.renewal, years * (1 - cycle.intervention)
    closed, age, interventions, failures, cost = over_all_cycles(
        np.array([closed, age, cycle.intervention, cycle.failure, cycle.cost]), cycle.renewal
    )
    in_use = (1 - closed).clip(0, 1)
    years_open = years[1] * (in_use.cumsum() - (in_use + 1) / 2)
    totals = [cost, economics.failure_loss * failures, economics.benefit_per_year * years_open]
    operation_cost, failure_loss, benefit = present_value(years, totals, rate)
    return LifeCycle(
        years,
        in_use,
        np.concatenate([[1.0], years_open[1:] / years[1:]]),
        age,
        interventions,
        failures,
        np.gradient(failures, years[1], edge_order=2).clip(min=0),
        operation_cost,
        failure_loss,
        operation_cost + failure_loss,
        benefit,
        benefit - operation_cost - failure_loss - 1,
    )


def discretisation_error(cycle: Cycle, economics: Economics) -> LifeCycle:
    """How far each value moves if the step is doubled: three times its error, if F is smooth."""
    fine, coarse = life_cycle(cycle, economics), life_cycle(cycle.coarser(), economics)

    def change(name: str) -> Array:
        difference = np.abs(getattr(fine, name)[::2] - getattr(coarse, name))
        return np.interp(fine.years, coarse.years, difference)

    return _errors(cycle.years, change)


def sampling_error(cycles: SampledCycles, years: Array, economics: Economics) -> LifeCycle:
    """The standard error of each value, from its scatter over batches of the cycles."""
    if len(cycles) < 10 * BATCHES:
        raise InputError(f"a sampling error needs at least {10 * BATCHES} cycles")
    lives = [life_cycle(cycles[i::BATCHES].cycle(years), economics) for i in range(BATCHES)]
    return _errors(
        lives[0].years,
        lambda name: np.std([getattr(life, name) for life in lives], 0, ddof=1) / BATCHES**0.5,
    )


def _errors(years: Array, error_of: Callable[[str], Array]) -> LifeCycle:
    return LifeCycle(years, *(error_of(field.name) for field in fields(LifeCycle)[1:]))
