"""Choosing among candidate terms.

The model with every candidate is fitted once. Under the normal approximation to its posterior,
setting some coefficients to zero raises the deviance by their Wald statistic. Terms are then added
and dropped, one at a time, to minimise that rise plus a penalty for each term.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fe_pipeline.regression.grouped import group_level
from fe_pipeline.regression.linear import redundant_columns
from fe_pipeline.regression.sets.sample import Sample
from fe_pipeline.units import Array

LEAST_PENALTY = 4.0  # two standard deviations from zero
ROWS_A_TERM, EVENTS_A_TERM, GROUPS_A_TERM = 5, 3, 3


def worth_trying(sample: Sample, fixed: int) -> list[int]:
    """The first `fixed` columns, and those others that the rows can carry, in their order."""
    x, size = sample.weighted, sample.x.shape[1]
    redundant = redundant_columns(x[~sample.below])
    tried = [index for index in range(fixed, size) if index not in redundant]
    if sample.groups is not None:
        coarse = group_level(x, sample.groups)
        room = len(np.unique(sample.groups)) // GROUPS_A_TERM - coarse[:fixed].sum()
        excess = [index for index in tried if coarse[index]][max(room, 0) :]
        tried = [index for index in tried if index not in excess]
    if sample.is_probability:
        most = int(min(sample.y.sum(), len(sample) - sample.y.sum())) // EVENTS_A_TERM
    else:
        most = int((~sample.below).sum()) // ROWS_A_TERM
    return [*range(fixed), *tried[: max(most - fixed, 0)]]


def choose(sample: Sample, fixed: int) -> list[int]:
    """The columns of the best model. The penalty is BIC's, counting groups and not rows."""
    tried = worth_trying(sample, fixed) if sample.x.shape[1] > fixed else list(range(fixed))
    if len(tried) == fixed:
        return tried
    full = sample.fit(tried)
    sd = np.array(full.sd)
    precision = np.linalg.inv(np.array(full.covariance) / np.outer(sd, sd)).astype(float)
    pull = precision @ (full.mean / sd)
    penalty = max(math.log(full.groups or len(sample)), LEAST_PENALTY)
    outcomes = [
        _descend(precision, pull, np.arange(len(tried)) < start, fixed, penalty)
        for start in (fixed, len(tried))
    ]
    _, kept = min(outcomes, key=lambda outcome: round(outcome[0], 6))
    return [tried[index] for index in kept]


def _descend(
    precision: Array, pull: Array, inside: NDArray[np.bool_], fixed: int, penalty: float
) -> tuple[float, list[int]]:
    """From the terms `inside`, to a set that no single change improves; its score and members."""
    while True:
        inverse = np.linalg.inv(precision[np.ix_(inside, inside)])
        best, links = inverse @ pull[inside], precision[np.ix_(~inside, inside)]
        left = np.diag(precision)[~inside] - (links @ inverse * links).sum(axis=1)
        gain = np.empty(len(pull))
        gain[inside] = penalty - best**2 / np.diag(inverse)
        gain[~inside] = (pull[~inside] - links @ best) ** 2 / left - penalty
        if gain[change := fixed + int(np.argmax(gain[fixed:]))] <= 1e-3:
            return penalty * inside.sum() - best @ pull[inside], np.flatnonzero(inside).tolist()
        inside[change] = not inside[change]
