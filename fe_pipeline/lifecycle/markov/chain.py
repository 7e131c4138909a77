"""The probability of each damage state, year by year (Iervolino et al., Eq. 14 and 15)."""

from collections.abc import Callable, Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from fe_pipeline.checks import MAX_YEARS, check_count, checked_array
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.markov.matrices import ROUNDING, rate_matrix, transition_matrix
from fe_pipeline.units import Array

# One matrix for all ages, or a matrix for each age in years from which it holds.
ByAge = ArrayLike | Mapping[int, ArrayLike]


def state_probabilities(
    years: int,
    shocks: ByAge | None = None,
    ageing: ByAge | None = None,
    *,
    initial: int | ArrayLike = 0,
    age_years: int = 0,
    one_shock_a_year: bool = False,
) -> Array:
    """A row for each year from 0 to `years`, and a column for each state; the last is failure.

    `shocks` holds annual rates of transition Q, and `ageing` the probabilities in one year.
    `initial` is a state, or the probability of each, at the age `age_years`. In each year the
    shocks act first: by exp(Q), which counts every Poisson shock, or with `one_shock_a_year`
    by I + Q, as in the paper.
    """
    check_count("years", years, 1, MAX_YEARS)
    check_count("age_years", age_years, 0, MAX_YEARS)
    shaking = _by_age("shocks", shocks, _first_order if one_shock_a_year else _poisson)
    wearing = _by_age("ageing", ageing, transition_matrix)
    sizes = {len(matrix) for matrix in (*shaking.values(), *wearing.values())}
    if len(sizes) != 1:
        raise InputError("give shocks, ageing or both, with the same number of states throughout")
    count = sizes.pop()
    history = np.empty((age_years + years + 1, count))
    history[age_years] = _initial(initial, count)
    shock = wear = step = np.eye(count)
    for age in range(age_years + years):
        if age in shaking or age in wearing:
            shock, wear = shaking.get(age, shock), wearing.get(age, wear)
            step = shock @ wear
        if age >= age_years:
            np.dot(history[age], step, out=history[age + 1])
    return history[age_years:].clip(0, 1)


def _by_age(
    name: str, given: ByAge | None, yearly: Callable[[ArrayLike, str], Array]
) -> dict[int, Array]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return {0: yearly(given, name)}
    for age in given:
        check_count(f"{name}: an age", age, 0, MAX_YEARS)
    if 0 not in given:
        raise InputError(f"{name}: the first matrix must hold from year 0")
    return {age: yearly(matrix, f"{name} from year {age}") for age, matrix in given.items()}


def _poisson(rates: ArrayLike, name: str) -> Array:
    return expm(rate_matrix(rates, name))


def _first_order(rates: ArrayLike, name: str) -> Array:
    """Eq. 8, which holds for a rate of shocks above one too, if few of them do damage."""
    rates = rate_matrix(rates, name)
    if (leaving := -rates.diagonal()).max() > 1:
        raise InputError(
            f"{name}: state {leaving.argmax()} is left {leaving.max():.3g} times a year, which "
            "one shock a year cannot do; turn one_shock_a_year off"
        )
    return np.eye(len(rates)) + rates


def _initial(initial: int | ArrayLike, count: int) -> Array:
    if isinstance(initial, Integral):
        check_count("initial", int(initial), 0, count - 1)
        return np.eye(count)[int(initial)]
    chances = checked_array("initial", initial, high=1)
    if chances.shape != (count,) or abs(chances.sum() - 1) > ROUNDING:
        raise InputError(f"initial: give one state, or {count} probabilities that sum to 1")
    return chances / chances.sum()
