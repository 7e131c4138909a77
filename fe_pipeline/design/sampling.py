"""Drawing a D-optimal design from a design space."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.design.exchange import TIE, Exchange, d_efficiency, log_determinant
from fe_pipeline.design.kinds import KINDS
from fe_pipeline.design.models import MODELS, Terms, check_model, count_terms
from fe_pipeline.design.space import DesignSpace, Points
from fe_pipeline.errors import InputError

MAX_SIZE = 5_000
MAX_TERMS = 300

_RIDGES = (1e-3, 1e3)
_DRAWS_AT_ONCE = 20_000
_MAX_DRAWS = 400_000


@dataclass(frozen=True, eq=False)
class Design:
    table: pd.DataFrame
    d_efficiency: float
    """det(X'X / n) ** (1 / p), as a fraction; 0 if the runs cannot estimate every term."""
    model: str
    terms: int


def sample_design(
    space: DesignSpace, size: int, seed: int, model: str | None = None, *, ridge: float = 0.0
) -> Design:
    """The best of several coordinate-exchange searches for `size` feasible points.

    `model` replaces the space's own. A `ridge` above 0 is the precision of a prior on every
    coefficient (Bayesian D-optimality), which allows fewer runs than the model has terms.
    """
    model = check_model(space.model if model is None else model)
    _check_request(space, size, seed, model, ridge)
    terms = Terms.of(space.factors, model)
    points = _search(Exchange(space, terms), size, np.random.default_rng(seed), ridge)
    matrix = terms.matrix(points)
    efficiency = d_efficiency(matrix)
    if not efficiency and not ridge:
        raise InputError(
            f"{space.source}: found no {size} feasible runs that can estimate the {model} model; "
            "loosen the constraints, or move a factor that they pin down to [fixed]"
        )
    return Design(_tabulate(space, points), efficiency, model, matrix.shape[1])


def _check_request(space: DesignSpace, size: int, seed: int, model: str, ridge: float) -> None:
    terms = count_terms(space.factors, model)
    problems = []
    if not 1 <= size <= MAX_SIZE:
        problems.append(f"the size must be from 1 to {MAX_SIZE}, not {size}")
    elif size < terms and not ridge:
        problems.append(_too_few_runs(space, size, model))
    if terms > MAX_TERMS:
        problems.append(f"the {model} model has {terms} terms, and the limit is {MAX_TERMS}")
    if seed < 0:
        problems.append(f"the seed must be 0 or more, not {seed}")
    if ridge and not _RIDGES[0] <= ridge <= _RIDGES[1]:
        problems.append(f"the ridge must be 0, or from {_RIDGES[0]} to {_RIDGES[1]:g}, not {ridge}")
    if problems:
        raise InputError(*(f"{space.source}: {problem}" for problem in problems))


def _too_few_runs(space: DesignSpace, size: int, model: str) -> str:
    counts = {name: count_terms(space.factors, name) for name in MODELS}
    simpler = [f"{name} ({count} terms)" for name, count in counts.items() if count <= size]
    remedy = (
        f"choose the model {' or '.join(simpler)}"
        if simpler
        else "fix some factors, or sample with a prior (fe-pipeline design --ridge 1)"
    )
    return (
        f"a size of {size} is too small for the {model} model, which has {counts[model]} terms; "
        f"ask for {counts[model]} or more, or {remedy}"
    )


def _search(exchange: Exchange, size: int, rng: np.random.Generator, ridge: float) -> Points:
    """Small designs get more starts: they are cheap, and their local maxima differ the most."""
    count = min(max(8_000 // (size * exchange.terms.pairs.shape[1]), 3), 60)
    starts = np.split(_random_points(exchange.space, count * size, rng), count)
    designs = [exchange.optimise(start, ridge) for start in starts]
    scores = np.array([log_determinant(exchange.terms.matrix(each), ridge) for each in designs])
    return designs[np.argmax(scores >= scores.max() - TIE)]


def _random_points(space: DesignSpace, count: int, rng: np.random.Generator) -> Points:
    """Feasible points by rejection. Where they are scarce, those found are used again."""
    levels = [len(factor.levels) for factor in space.factors]
    found = np.empty((0, len(levels)), dtype=np.int64)
    for _ in range(_MAX_DRAWS // _DRAWS_AT_ONCE):
        drawn = rng.integers(levels, size=(_DRAWS_AT_ONCE, len(levels)))
        found = np.vstack([found, drawn[space.feasible(drawn)]])
        if len(found) >= count:
            return found[:count]
    if not len(found):
        raise _infeasible(space, drawn)
    return found[rng.integers(len(found), size=count)]


def _infeasible(space: DesignSpace, drawn: Points) -> InputError:
    derived = space.derived(drawn)
    lines = [f"{space.source}: none of {_MAX_DRAWS:,} random points meets all the constraints"]
    for constraint in space.constraints:
        values = derived[constraint.name]
        lines.append(
            f"{space.source}: [constraints] {constraint.name}: met by "
            f"{constraint.holds(values).mean():.1%} of the points, whose values run from "
            f"{values.min():.3g} to {values.max():.3g}"
        )
    return InputError(*lines)


def _tabulate(space: DesignSpace, points: Points) -> pd.DataFrame:
    kind = KINDS[space.kind]
    digits = max(3, len(str(len(points))))
    ids = [f"{kind.id_prefix}{number:0{digits}d}" for number in range(1, len(points) + 1)]
    return pd.DataFrame({kind.id_column: ids, **space.columns(points)})
