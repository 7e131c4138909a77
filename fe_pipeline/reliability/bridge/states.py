"""The state of a bridge: its age, and the earthquakes that it has been through."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fe_pipeline.checks import check_count, check_number
from fe_pipeline.errors import InputError
from fe_pipeline.reliability.bridge.earthquakes import UNDAMAGED, Standing
from fe_pipeline.reliability.bridge.samples import EARTHQUAKE_STREAM, BridgeSample
from fe_pipeline.units import Array

OLDEST_YEARS, MOST_EARTHQUAKES = 300, 100
SA_RANGE_G = (0.001, 20.0)


@dataclass(frozen=True)
class State:
    """`past_sa_g` is in the order of the earthquakes. `past_age_years` has the bridge's age at
    each; without it they all strike at `age_years`."""

    age_years: float = 0.0
    past_sa_g: tuple[float, ...] = ()
    past_age_years: tuple[float, ...] = ()
    name: str = ""

    def __post_init__(self) -> None:
        check_number("age_years", self.age_years, 0, OLDEST_YEARS)
        if not all(np.ndim(x) == 1 for x in (self.past_sa_g, self.past_age_years)):
            raise InputError("past_sa_g and past_age_years: give a list of numbers")
        check_count("the number of past earthquakes", len(self.past_sa_g), 0, MOST_EARTHQUAKES)
        for sa_g in self.past_sa_g:
            check_number("past_sa_g", sa_g, *SA_RANGE_G)
        if len(self.past_age_years) not in (0, len(self.past_sa_g)):
            raise InputError("past_age_years: give one age for each of past_sa_g")
        for age in self.past_age_years:
            check_number("past_age_years", age, 0, self.age_years)
        if list(self.past_age_years) != sorted(self.past_age_years):
            raise InputError("past_age_years: list the earthquakes from the earliest")

    @property
    def earthquakes(self) -> list[tuple[float, float]]:
        """The Sa and the age of each."""
        ages = list(self.past_age_years) or [self.age_years] * len(self.past_sa_g)
        return list(zip(self.past_sa_g, ages, strict=True))

    @property
    def label(self) -> str:
        listed = ", ".join(f"{sa_g:g}" for sa_g in self.past_sa_g)
        parts = [f"at {self.age_years:g} years"] * bool(self.age_years)
        parts += [f"after {listed} g"] * bool(listed)
        return self.name or " ".join(parts) or "as built"


@dataclass(frozen=True, eq=False)
class History:
    """The samples in a state. `failed` marks those that a past earthquake made fail in drift or
    shear, and `survived` those of the rest that have no broken bar either. The fragility is of the
    `counted` ones, and `next_error` is the next earthquake's standard normal error in drift."""

    now: Standing
    failed: np.ndarray
    survived: np.ndarray
    counted: np.ndarray
    next_error: Array

    @property
    def shaken(self) -> bool:
        return self.now.damage is not UNDAMAGED


def histories(
    sample: BridgeSample, states: Sequence[State], seed: int, given_survival: bool
) -> Iterator[History]:
    """A sample's n-th earthquake has the same errors in every state, so that states compare."""
    aged, size = lru_cache(maxsize=4)(sample.aged), len(sample.values["height_m"])
    for state in states:
        damage, rng = UNDAMAGED, np.random.default_rng([seed, EARTHQUAKE_STREAM])
        next_error, failed = rng.standard_normal(size), np.zeros(sample.intact.drift.shape, bool)
        for sa_g, age in state.earthquakes:
            errors = sample.bridge.response.errors("within", size, rng)
            fails, damage = Standing(sample, aged(age), damage).shake(sa_g, errors)
            failed = failed | fails
        survived = ~(failed | damage.bar_broken)
        now = Standing(sample, aged(state.age_years), damage)
        yield History(now, failed, survived, survived | (not given_survival), next_error)
