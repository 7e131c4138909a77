"""Stepwise deletion of the terms of DItr (Kumar 2012, section 2.5)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.regression.capacity.form import DAMAGE, RESPONSE, term_values
from fe_pipeline.regression.capacity.posterior import Likelihood, Mode

Terms = tuple[str, ...]


@dataclass(frozen=True)
class Deleted:
    """A term, its coefficient of variation when it was the largest, and σ without it."""

    term: str
    cov: float
    sigma: float


def likelihood_of(terms: Terms, taken: pd.DataFrame) -> Likelihood:
    return Likelihood(term_values(terms, taken), *taken[[DAMAGE, RESPONSE]].to_numpy().T)


def delete_terms(
    terms: Terms, taken: pd.DataFrame, columns: int
) -> tuple[Terms, Mode, tuple[Deleted, ...]]:
    """Delete the term with the largest c.o.v., down to the constant, and keep the best model.

    The best has the least information criterion, 2 m ln σ + k ln m. DItr belongs to a column, so m
    counts the columns; counting their rows would keep terms that only tell columns apart.
    """
    likelihood = likelihood_of(terms, taken)
    path, steps = [(terms, mode := likelihood.mode())], []
    while len(terms) > 1:
        covs = likelihood.variation(mode)
        weakest = 1 + int(np.argmax(covs[1:]))
        deleted, terms = terms[weakest], terms[:weakest] + terms[weakest + 1 :]
        likelihood = likelihood_of(terms, taken)
        path.append((terms, mode := likelihood.mode(mode)))
        steps.append(Deleted(deleted, float(covs[weakest]), mode.sigma))
    scores = [2 * columns * math.log(m.sigma) + len(t) * math.log(columns) for t, m in path]
    best = int(np.argmin(scores))
    return *path[best], tuple(steps[:best])
