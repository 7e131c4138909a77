"""Sampling a design from a space: D-optimal, a Sobol sequence or a Latin hypercube."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.design import d_optimal
from fe_pipeline.design.space import (
    D_OPTIMAL,
    Columns,
    DesignSpace,
    check_method,
    check_model,
    is_feasible,
    too_tight,
    with_fixed,
)
from fe_pipeline.design.tables import KINDS
from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

MAX_SIZE = 100_000
MAX_COORDINATES = 2**24  # of all the points that are tried, feasible or not

_SOBOL_BLOCK = 2**12
_ENOUGH_TO_GIVE_UP = 2**16  # points, of which none is feasible
_SOBOL_DIGITS = 5  # of its ids, which must not change as it grows


@dataclass(frozen=True, eq=False)
class Design:
    """A sampled design.

    Attributes
    ----------
    table : DataFrame
        One row a run, with an id and the parameters in the units that their names end in.
    d_efficiency : float
        det(X'X / n) ** (1 / p), as a fraction; 0 if the runs cannot estimate every term. It is
        NaN unless the design is D-optimal.
    model : str
        The regression model that a D-optimal design is optimal for; else empty.
    terms : int
        The number of that model's terms.
    method : str
        How it was sampled.
    """

    table: pd.DataFrame
    d_efficiency: float
    model: str
    terms: int
    method: str = D_OPTIMAL


def sample_design(
    space: DesignSpace,
    size: int,
    seed: int,
    model: str | None = None,
    *,
    ridge: float = 0.0,
    method: str | None = None,
) -> Design:
    """Sample a design from a space.

    Parameters
    ----------
    space : DesignSpace
        From `load_space`.
    size : int
        The number of runs, all of which meet the space's constraints.
    seed : int
        Of every random choice.
    model : {"linear", "squares", "interaction", "quadratic"}, optional
        For a D-optimal design. It replaces the space's own.
    ridge : float, optional
        For a D-optimal design: the precision of a prior on every coefficient (Bayesian
        D-optimality). Above 0, it allows fewer runs than the model has terms.
    method : {"d-optimal", "sobol", "latin-hypercube"}, optional
        Replaces the space's own. A larger Sobol design starts with the rows of a smaller one.

    Returns
    -------
    Design

    Examples
    --------
    >>> from fe_pipeline.design import load_space
    >>> space = load_space({"kind": "generic", "factors": {"load_kn": {"min": 0, "max": 4}}})
    >>> table = sample_design(space, 4, seed=1, method="sobol").table
    >>> sorted(int(load) for load in table["load_kn"])
    [0, 1, 2, 3]
    """
    method = check_method(space.method if method is None else method)
    digits = _SOBOL_DIGITS if method == "sobol" else max(3, len(str(size)))
    if method == D_OPTIMAL:
        model = check_model(space.model if model is None else model)
        points, efficiency, terms = d_optimal.optimal_points(space, size, seed, model, ridge)
        return Design(_tabulate(space, space.columns(points), digits), efficiency, model, terms)
    _check_request(space, size, seed, method, model is not None or bool(ridge))
    shares = _sobol(space, size, seed) if method == "sobol" else _hypercube(space, size, seed)
    return Design(_tabulate(space, _columns(space, shares), digits), math.nan, "", 0, method)


def _check_request(space: DesignSpace, size: int, seed: int, method: str, has_model: bool) -> None:
    problems = []
    if not 1 <= size <= MAX_SIZE:
        problems.append(f"the size must be from 1 to {MAX_SIZE:,}, not {size}")
    if seed < 0:
        problems.append(f"the seed must be 0 or more, not {seed}")
    if has_model:
        problems.append(f"a model and a ridge go with the method {D_OPTIMAL}, not with {method}")
    if problems:
        raise InputError(*(f"{space.source}: {problem}" for problem in problems))


def _sobol(space: DesignSpace, size: int, seed: int) -> Array:
    """The first feasible points of a scrambled sequence, in their order."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(len(space.factors), seed=np.random.default_rng(seed))
    found, count = [], 0
    while count < size:
        tried = sequence.random(_SOBOL_BLOCK)
        found.append(_feasible(space, tried))
        count += len(found[-1])
        _check_progress(space, size, count, sequence.num_generated, tried)
    return np.vstack(found)[:size]


def _hypercube(space: DesignSpace, size: int, seed: int) -> Array:
    """Under constraints, feasible points of a hypercube that is large enough to have them."""
    from scipy.stats import qmc

    sampler, count = qmc.LatinHypercube(len(space.factors), seed=np.random.default_rng(seed)), size
    while len(found := _feasible(space, tried := sampler.random(count))) < size:
        _check_progress(space, size, len(found), count, tried)
        count = math.ceil(1.01 * count * min(size / max(len(found), 0.5), 8))
    return found[:size]


def _check_progress(space: DesignSpace, size: int, found: int, count: int, last: Array) -> None:
    """Give up as soon as the share of feasible points shows that too many would be needed."""
    most = MAX_COORDINATES // max(len(space.factors), 8)
    if count >= _ENOUGH_TO_GIVE_UP and found * most < size * count and found < size:
        raise too_tight(space, _columns(space, last), found, count)


def _feasible(space: DesignSpace, shares: Array) -> Array:
    return shares[is_feasible(space, _columns(space, shares))]


def _columns(space: DesignSpace, shares: Array) -> Columns:
    return with_fixed(space, [x.at(u) for x, u in zip(space.factors, shares.T, strict=True)])


def _tabulate(space: DesignSpace, columns: Columns, digits: int) -> pd.DataFrame:
    kind, table = KINDS[space.kind], pd.DataFrame(columns)
    table.insert(0, kind.id_column, [f"{kind.id_prefix}{n + 1:0{digits}d}" for n in table.index])
    return table
