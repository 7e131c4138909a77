"""Stepwise deletion of terms by coefficient of variation (Kumar 2012, section 3.3.1)."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from fe_pipeline.regression.linear import Posterior, fit_linear
from fe_pipeline.units import Array

LEVEL = 0.95


@dataclass(frozen=True)
class Step:
    """The term with the largest c.o.v. at one step, and σ with and without it."""

    term: str
    cov: float
    cov_limit: float
    sigma_with: float
    sigma_without: float
    deleted: bool


def delete_stepwise(
    x: Array, y: Array, terms: Sequence[str], keep: Collection[str] = ()
) -> tuple[tuple[str, ...], tuple[Step, ...]]:
    """The terms that survive, and each step. Those in `keep`, and the last one left, always do."""
    columns = dict(zip(terms, np.asarray(x).T, strict=True))
    steps: list[Step] = []
    while len(columns) > 1 and columns.keys() - set(keep):
        steps.append(_try_weakest(columns, y, keep))
        if not steps[-1].deleted:
            break
        del columns[steps[-1].term]
    return tuple(columns), tuple(steps)


def cov_limit(posterior: Posterior, rows: int) -> float:
    """The c.o.v. below which deleting a term raises σ significantly.

    Deletion multiplies the residual sum of squares by 1 + 1 / ((ν - 2) c.o.v.²), so a test of the
    rise is a limit on the c.o.v. The term stays if its 95 % interval excludes zero and its mean is
    √(ln n) standard deviations from zero, which is the Bayesian information criterion for large n.
    """
    return 1 / max(posterior.half_width(LEVEL), math.sqrt(math.log(rows)))


def _try_weakest(columns: dict[str, Array], y: Array, keep: Collection[str]) -> Step:
    full = fit_linear(np.column_stack(list(columns.values())), y)
    covs = {
        term: sd / max(abs(mean), sd * np.finfo(float).eps)
        for term, mean, sd in zip(columns, full.mean, full.sd, strict=True)
        if term not in keep
    }
    weakest = max(covs, key=covs.__getitem__)
    reduced = fit_linear(np.column_stack([c for term, c in columns.items() if term != weakest]), y)
    cov, limit = float(covs[weakest]), cov_limit(full, len(y))
    return Step(weakest, cov, limit, full.sigma, reduced.sigma, deleted=cov > limit)
