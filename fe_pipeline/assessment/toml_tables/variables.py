"""How an assessment file writes a random variable, and a range of values."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from fe_pipeline.reliability.distributions import MAX_COV, Variable
from fe_pipeline.settings import Settings

MAX_POINTS = 2000

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Spread = Annotated[float, Field(ge=0)]


class VariableTable(Settings):
    """`{ distribution = "lognormal", mean = 40.0, cov = 0.1 }`; `sd` may replace `cov`."""

    distribution: str
    mean: float
    cov: Annotated[Spread, Field(le=MAX_COV)] | None = None
    sd: Spread | None = None
    bounds: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.cov is None) == (self.sd is None):
            raise ValueError("give either cov (a fraction) or sd")
        if self.cov and not self.mean:
            raise ValueError("a variable with a mean of zero needs sd, not cov")
        if self.bounds is not None and self.variable().distribution != "beta":
            raise ValueError("only a beta distribution takes bounds")
        self.variable()
        return self

    def variable(self, unit: float = 1.0) -> Variable:
        """`unit` is the factor to SI."""
        sd = abs(self.mean) * self.cov if self.cov is not None else self.sd or 0.0
        low, high = self.bounds or (0.0, 1.0)
        name = self.distribution.strip().lower()
        return Variable(name, self.mean * unit, sd * unit, (low * unit, high * unit))


def _uncertain(value: Any) -> VariableTable:
    """Choose the form first, so that a mistake gets one message and not one for each form."""
    if isinstance(value, dict | VariableTable):
        return VariableTable.model_validate(value)
    return VariableTable(
        distribution="normal", mean=TypeAdapter(Number).validate_python(value), sd=0.0
    )


def mean_within(low: float, high: float) -> AfterValidator:
    """For `Annotated[Uncertain, mean_within(10, 200)]`."""

    def check(value: VariableTable) -> VariableTable:
        if not low <= value.mean <= high:
            raise ValueError(f"{value.mean:g} is outside {low:g} to {high:g}; check its unit")
        if (sd := value.sd or 0) > high - low or (low > 0 and sd > MAX_COV * value.mean):
            raise ValueError(f"sd is {sd:g}, for a mean of {value.mean:g}; give both in one unit")
        return value

    return AfterValidator(check)


class Span(Settings):
    """`{ from = 0.01, to = 0.2, points = 50 }`, evenly or with `spacing = "log"`."""

    start: float = Field(alias="from")
    to: float
    points: Annotated[int, Field(ge=2, le=MAX_POINTS)] = 50
    spacing: Literal["even", "log"] = "even"

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not self.start < self.to:
            raise ValueError("`to` must be above `from`")
        if self.spacing == "log" and self.start <= 0:
            raise ValueError("log spacing must start above zero")
        return self

    @property
    def values(self) -> tuple[float, ...]:
        space: Callable[..., Any] = np.geomspace if self.spacing == "log" else np.linspace
        return tuple(float(f"{x:.12g}") for x in space(self.start, self.to, self.points))


def _grid(value: Any) -> Any:
    if isinstance(value, dict):
        return Span.model_validate(value).values
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 1 <= len(values) <= MAX_POINTS:
        raise ValueError(f"give from 1 to {MAX_POINTS} values")
    if not all(low < high for low, high in pairwise(values)):
        raise ValueError("the values must rise")
    return values


def all_within(low: float, high: float) -> AfterValidator:
    """For `Annotated[Grid, all_within(0, 200)]`."""

    def check(values: tuple[float, ...]) -> tuple[float, ...]:
        if outside := [value for value in values if not low <= value <= high]:
            raise ValueError(f"{outside[-1]:g} is outside {low:g} to {high:g}; check its unit")
        return values

    return AfterValidator(check)


# A number, or a VariableTable; either way `.variable()` gives the Variable.
Uncertain = Annotated[VariableTable, BeforeValidator(_uncertain)]
# A number, a rising list or a Span; either way a tuple of numbers.
Grid = Annotated[tuple[float, ...], BeforeValidator(_grid), AfterValidator(_rising)]
