"""Gauss-Legendre quadrature on panels."""

import numpy as np

from fe_pipeline.units import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def gauss_panels(edges: Array) -> tuple[Array, Array]:
    """Points and weights, with a row for each interval between the `edges`."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (_NODES + 1), half * _WEIGHTS


def refined(edges: Array, finer: Array) -> Array:
    """`edges` with those of `finer` that fall two or more to an interval."""
    interval = np.searchsorted(edges, finer)
    return np.union1d(edges, finer[np.bincount(interval)[interval] > 1])
