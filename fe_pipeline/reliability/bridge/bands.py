"""Bands from the posterior of the models' parameters, kept apart from sampling error.

An estimate comes from many samples, each with parameters of its own. Its band comes from a few
samples that are repeated under each of `DRAWS` sets of parameters. These share their sampling
error, so their spread is the posterior's alone, and it is laid about the better estimate.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from fe_pipeline.units import Array

DRAWS, LEVEL = 64, 0.9
SAMPLES_FOR_EACH_REPEATED, FEWEST_REPEATED = 50, 100
HALF_WIDTH, TINY = float(ndtri((1 + LEVEL) / 2)), 1e-15

Link = Callable[[Array], Array]


def repeated_samples(samples: int) -> int:
    return max(samples // SAMPLES_FOR_EACH_REPEATED, FEWEST_REPEATED)


def probability_band(estimate: Array, by_draw: Array) -> tuple[Array, Array]:
    """The reliability index is taken as normal over the draws, as in Choe (2007), Eq. 2-15."""
    return _band(estimate, by_draw, lambda p: ndtri(np.clip(p, TINY, 1 - TINY)), ndtr)


def positive_band(estimate: Array, by_draw: Array) -> tuple[Array, Array]:
    """A rate or a cost is taken as lognormal over the draws."""
    return _band(estimate, by_draw, lambda x: np.log(np.maximum(x, TINY)), np.exp)


def difference_band(estimate: Array, by_draw: Array) -> tuple[Array, Array]:
    """A difference is taken as normal over the draws."""
    margin = HALF_WIDTH * by_draw.std(axis=0, ddof=1)
    return estimate - margin, estimate + margin


def _band(estimate: Array, by_draw: Array, link: Link, inverse: Link) -> tuple[Array, Array]:
    """The draws lie along the first axis."""
    linked = link(by_draw)
    centre = link(estimate) + linked.mean(axis=0) - link(by_draw.mean(axis=0))
    margin = HALF_WIDTH * linked.std(axis=0, ddof=1)
    lower, upper = (np.where(estimate > 0, inverse(centre + x), 0.0) for x in (-margin, margin))
    return lower, upper
