"""What every fitted model shares: its statistics, and the checks on the cases that it is given."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.regression.linear import Posterior, Vector

Cases: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]


class ExtrapolationWarning(UserWarning):
    """A prediction was asked for outside the range of the rows that were fitted."""


class Fitted:
    """The base of the models' dataclasses, which declare these fields themselves."""

    terms: tuple[str, ...]
    posterior: Posterior
    left_out: dict[str, int]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of `mean` and `sd`."""
        return self.terms

    @property
    def mean(self) -> Vector:
        return self.posterior.mean

    @property
    def sd(self) -> Vector:
        return self.posterior.sd

    @property
    def sigma(self) -> float:
        """The posterior mean of σ."""
        return self.posterior.sigma

    @property
    def n(self) -> int | None:
        """The number of rows fitted; None for a published model that does not state it."""
        return self.posterior.n

    def statistics(self) -> list[tuple[str, float, float]]:
        """The name, mean and sd of each parameter, and of σ."""
        named = zip(self.parameters, self.mean, self.sd, strict=True)
        return [*named, ("sigma", self.sigma, self.posterior.sigma_sd)]

    def coefficients(self) -> dict[str, Any]:
        """The model's entry in what `fe-pipeline fit --json` prints."""
        return {
            "terms": list(self.parameters),
            "mean": list(self.mean),
            "sd": list(self.sd),
            "sigma": self.sigma,
            "sigma_sd": self.posterior.sigma_sd,
            "n": self.n,
            "left_out": dict(self.left_out),
        }


def require(model: str, columns: Iterable[str], given: Container[str]) -> None:
    if missing := [name for name in columns if name not in given]:
        raise InputError(f"the {model} model needs {', '.join(missing)}")


def as_table(model: str, cases: Cases, columns: Sequence[str]) -> pd.DataFrame:
    """These columns of the cases, with single numbers repeated."""
    require(model, columns, cases)
    if isinstance(cases, pd.DataFrame):
        return cases[list(columns)]
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(cases[name]) for name in columns))
        return pd.DataFrame(dict(zip(columns, arrays, strict=True)), index=None if arrays else [0])
    except ValueError:
        raise InputError(
            f"{', '.join(columns)}: give numbers, or one-dimensional arrays of one length"
        ) from None


def outside_ranges(
    model: str, ranges: Mapping[str, tuple[float | None, float | None]], cases: Mapping[str, Any]
) -> Iterator[str]:
    """The messages of ExtrapolationWarning. None is an unknown bound."""
    for name, (low, high) in ranges.items():
        low, high = 0.0 if low is None else low, np.inf if high is None else high
        outside = (cases[name] < low) | (cases[name] > high)
        if count := int(np.sum(outside)):
            yield (
                f"{model} model: {name} is outside the fitted range, "
                f"{low:.4g} to {high:.4g}, in {count} of {np.size(outside)} cases"
            )
