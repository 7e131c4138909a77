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


@dataclass(frozen=True)
class Deletion:
    """The terms that survive, the steps to them, and any term that was tried last, out of turn."""

    terms: tuple[str, ...]
    steps: tuple[Step, ...]
    deferred: str | None = None


def delete_stepwise(
    x: Array, y: Array, terms: Sequence[str], keep: Collection[str] = ()
) -> Deletion:
    """Delete the term with the largest c.o.v. until σ would rise significantly.

    Terms in `keep`, and the last one left, always survive. Among nearly collinear terms all have a
    large c.o.v., so the true one may go first and leave its proxies. The deletion is therefore
    repeated with each deleted term tried last, and the outcome with the lowest BIC is taken.
    """
    columns = dict(zip(terms, np.asarray(x).T, strict=True))
    plain = _delete(columns, y, keep)
    others = [_delete(columns, y, keep, term) for term in terms if term not in plain.terms]
    outcomes = [plain, *(other for other in others if other.terms != plain.terms)]
    return min(outcomes, key=lambda outcome: _bic([columns[t] for t in outcome.terms], y))


def cov_limit(posterior: Posterior, rows: int) -> float:
    """The c.o.v. below which deleting a term raises σ significantly.

    Deletion multiplies the residual sum of squares by 1 + 1 / ((ν - 2) c.o.v.²), so a test of the
    rise is a limit on the c.o.v. The term stays if its 95 % interval excludes zero and its mean is
    √(ln n) standard deviations from zero, which is the Bayesian information criterion for large n.
    """
    return 1 / max(posterior.half_width(LEVEL), math.sqrt(math.log(rows)))


def _delete(
    columns: dict[str, Array], y: Array, keep: Collection[str], deferred: str | None = None
) -> Deletion:
    columns, steps = dict(columns), []
    for spared in ({*keep, deferred}, set(keep)) if deferred else (set(keep),):
        while len(columns) > 1 and columns.keys() - spared:
            steps.append(_try_weakest(columns, y, spared))
            if not steps[-1].deleted:
                break
            del columns[steps[-1].term]
    taken = [step for step in steps if step.deleted or step is steps[-1]]
    return Deletion(tuple(columns), tuple(taken), deferred)


def _bic(columns: list[Array], y: Array) -> float:
    fit = fit_linear(np.column_stack(columns), y)
    squares = (fit.sigma**2 + fit.sigma_sd**2) * (fit.degrees_of_freedom - 2)
    return len(y) * math.log(squares) + len(columns) * math.log(len(y))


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
