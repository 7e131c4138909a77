"""Reading a design space from its TOML file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from fe_pipeline import shipped
from fe_pipeline.design.kinds import KINDS, Kind
from fe_pipeline.design.models import check_model
from fe_pipeline.design.space import Categorical, Constraint, Continuous, DesignSpace, Factor
from fe_pipeline.errors import InputError, suggest
from fe_pipeline.settings import Settings, load_settings
from fe_pipeline.tables import Column

MAX_FACTORS = 100
MAX_LEVELS = 100

_Number = Annotated[float, Field(ge=-1e30, le=1e30)]


def _check_kind(name: str) -> str:
    if name not in KINDS:
        raise ValueError(f"unknown kind '{name}'; {suggest(name, KINDS)}")
    return name


class _Bounds(Settings):
    min: _Number | None = None
    max: _Number | None = None

    @property
    def interval(self) -> tuple[float, float]:
        return (
            -math.inf if self.min is None else self.min,
            math.inf if self.max is None else self.max,
        )

    @model_validator(mode="after")
    def _is_open(self) -> Self:
        if _is_empty(*self.interval):
            raise ValueError("min must be below max; a single value belongs in [fixed]")
        return self


class _Factor(_Bounds):
    levels: Annotated[tuple[str, ...], Field(max_length=MAX_LEVELS)] | None = None

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        if self.model_fields_set not in ({"min", "max"}, {"levels"}):
            raise ValueError("give either min and max, or levels")
        if self.levels is not None:
            distinct = {level.strip().lower() for level in self.levels} - {""}
            if len(distinct) < max(2, len(self.levels)):
                raise ValueError("give two or more levels, all different and none blank")
        return self


class _SpaceFile(Settings):
    kind: Annotated[str, AfterValidator(_check_kind)] = "bridge"
    model: Annotated[str, AfterValidator(check_model)] = "squares"
    factors: Annotated[dict[str, _Factor], Field(min_length=1, max_length=MAX_FACTORS)]
    fixed: dict[str, float | str] = Field(default_factory=dict)
    constraints: dict[str, _Bounds] = Field(default_factory=dict)


def load_space(name_or_path: str | Path, relative_to: Path = Path()) -> DesignSpace:
    """Read a TOML file, or the shipped space of that name."""
    path = shipped.find(name_or_path, "designs", ".toml", relative_to)
    file = load_settings(path, _SpaceFile)
    kind = KINDS[file.kind]
    problems = [*_name_problems(file, kind), *_constraint_problems(file, kind)]
    if kind.parameters:
        problems += _parameter_problems(file, kind)
    if problems:
        raise InputError(*(f"{path}: {problem}" for problem in problems))
    return DesignSpace(
        source=str(path),
        kind=file.kind,
        model=file.model,
        factors=tuple(_factor(name, file) for name in file.factors),
        fixed=file.fixed,
        constraints=tuple(
            Constraint(name, *bounds.interval)
            for name, bounds in file.constraints.items()
            if name not in file.factors
        ),
    )


def _is_empty(low: float, high: float) -> bool:
    """Also true of a range so narrow that floats could not tell its levels apart."""
    return math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-30) or low > high


def _factor(name: str, file: _SpaceFile) -> Factor:
    """A constraint on a factor narrows its range."""
    factor = file.factors[name]
    if factor.levels:
        return Categorical(name, factor.levels)
    lows, highs = zip(factor.interval, file.constraints.get(name, factor).interval, strict=True)
    return Continuous(name, max(lows), min(highs))


def _name_problems(file: _SpaceFile, kind: Kind) -> Iterator[str]:
    for name in file.fixed:
        if name in file.factors:
            yield f"[fixed] {name}: is also in [factors]; keep one of them"
    if kind.id_column in (*file.factors, *file.fixed):
        yield f"{kind.id_column}: is the name of the column of ids; choose another"


def _constraint_problems(file: _SpaceFile, kind: Kind) -> Iterator[str]:
    continuous = [name for name, factor in file.factors.items() if not factor.levels]
    for name, bounds in file.constraints.items():
        place = f"[constraints] {name}"
        if not bounds.model_fields_set:
            yield f"{place}: give min, max or both"
        elif name in continuous:
            factor = _factor(name, file)
            if isinstance(factor, Continuous) and _is_empty(factor.low, factor.high):
                yield f"{place}: leaves nothing of the factor's range"
        elif name not in kind.derived:
            hint = suggest(name, [*kind.derived, *continuous])
            yield f"{place}: is neither a continuous factor nor a derived quantity; {hint}"


def _parameter_problems(file: _SpaceFile, kind: Kind) -> Iterator[str]:
    """Hold the space to the rules of the table that it will give."""
    columns = {column.name: column for column in kind.parameters}
    entries = [
        *(("factors", name, each.levels or each.interval) for name, each in file.factors.items()),
        *(("fixed", name, (value,)) for name, value in file.fixed.items()),
    ]
    for table, name, values in entries:
        if name not in columns:
            yield f"[{table}] {name}: is no parameter of a {file.kind}; {suggest(name, columns)}"
        else:
            causes = (_value_problem(value, columns[name]) for value in values)
            yield from (f"[{table}] {name}: {cause}" for cause in dict.fromkeys(causes) if cause)
    given = {name for _, name, _ in entries}
    if missing := [name for name, each in columns.items() if each.required and name not in given]:
        yield (
            f"a {file.kind} needs {', '.join(missing)} in [factors] or [fixed]; "
            'for a space of anything else, set kind = "generic"'
        )
    if kind.one_of and len(given.intersection(kind.one_of)) != 1:
        yield f"give exactly one of {' and '.join(kind.one_of)} in [factors] or [fixed]"
    yield from kind.problems(given)


def _value_problem(value: float | str, column: Column) -> str | None:
    if column.choices:
        if value in column.choices:
            return None
        return f"{value!r} is not allowed; {suggest(str(value), column.choices)}"
    if isinstance(value, str):
        return "is a number, so give numbers without quotes (for a factor, as min and max)"
    low, high = _Bounds(min=column.low, max=column.high).interval
    if low <= value <= high:
        return None
    is_percent = column.kind == "fraction" and low <= value / 100 <= high
    hint = f"; this is a fraction, so write {value / 100:g} for {value:g}%" * is_percent
    return f"{value:g} is outside the range {low:g} to {high:g}{hint}"
