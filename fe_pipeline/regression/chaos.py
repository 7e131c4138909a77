"""Sparse polynomial chaos: a surrogate whose Sobol indices follow from its coefficients.

Each input has functions that are orthonormal over its own values, and a term is a product of
functions of different inputs (Sudret 2008; Blatman and Sudret 2011). Terms are added while they are
significant, with the rows of one specimen, and those of one record, taken as dependent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, sparse, special, stats

from fe_pipeline.units import Array

Codes = NDArray[np.intp]

HIGHEST_DEGREE = 10
ROWS_A_DEGREE = 12  # of specimens, for an input that is constant in each
MOST_TERMS, MOST_ROUNDS = 220, 12
PARENTS, SHORTLIST = 50, 70
LEAST_GAIN = 2e-5  # of the response's variance
FEWEST_CLUSTERS = 10
UNIFORM_KURTOSIS = 2.1  # 1.8, with room for sampling
INDEPENDENT = 1e-6  # the share of a function that the earlier ones must leave


@dataclass(frozen=True)
class Basis:
    """One input's functions, a row each, from the constant on. The first `plain` after that are
    its straight line, or the contrasts of its categories."""

    values: Array
    plain: int

    @classmethod
    def of(cls, column: pd.Series, specimens: int) -> "Basis":
        """Blanks count as a category of their own."""
        if not pd.api.types.is_numeric_dtype(column):
            codes = pd.factorize(column, sort=True, use_na_sentinel=False)[0]
            plain, further = [codes == level for level in range(1, codes.max() + 1)], []
        else:
            blank = np.isnan(values := column.to_numpy(float))
            degree = int(np.clip(specimens // ROWS_A_DEGREE, 2, HIGHEST_DEGREE))
            shapes = _shapes(values[~blank], degree)
            filled = np.zeros((len(shapes), len(values)))
            filled[:, ~blank] = shapes
            plain, further = [*[blank] * bool(blank.any()), filled[0]], list(filled[1:])
        first = _orthonormal([np.ones(len(column)), *plain])
        return cls(_orthonormal([*first, *further]), len(first) - 1)


def _shapes(values: Array, degree: int) -> Array:
    """Legendre polynomials, of a transform of the values that is nearly uniform."""
    if np.ptp(values) == 0:
        return np.zeros((1, len(values)))
    is_skewed = values.min() > 0 and abs(stats.skew(np.log(values))) < stats.skew(values) - 0.1
    line = np.log(values) if is_skewed else values
    standard = (line - line.mean()) / line.std()
    has_tails = np.mean(standard**4) > UNIFORM_KURTOSIS and len(np.unique(line)) > degree + 1
    even = special.ndtr(standard) if has_tails else line
    legendre = np.polynomial.legendre.legvander(
        2 * (even - even.min()) / np.ptp(even) - 1, degree
    ).T
    others = [(values - values.mean()) / values.std()] * bool(is_skewed) + [legendre[1]]
    return np.array([standard, legendre[2], *others, *legendre[3:]])


def _orthonormal(functions: Sequence[Array]) -> Array:
    """Gram-Schmidt, which drops a function that the earlier ones span."""
    kept = np.empty((0, len(functions[0])))
    for function in functions:
        left = function = np.asarray(function, float)
        for _ in range(2):
            left = left - (kept @ left) @ kept / len(left)
        if left @ left > INDEPENDENT * (function @ function):
            kept = np.vstack([kept, left / np.sqrt(np.mean(left**2))])
    return kept


def summing(codes: Codes, count: int | None = None) -> sparse.csr_array:
    """The matrix that adds up the rows of each code."""
    shape = count or codes.max() + 1, len(codes)
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))), shape=shape)


def term_values(bases: Sequence[Basis], terms: Codes) -> Array:
    """A row for each term. A term gives the number of its function of each input."""
    values = np.ones((len(terms), bases[0].values.shape[1]))
    for term, place in zip(*np.nonzero(terms), strict=True):
        values[term] *= bases[place].values[terms[term, place]]
    return values


class Search:
    """Forward selection by least squares. `clusters` are the ways in which rows belong together,
    the specimens first."""

    def __init__(self, bases: Sequence[Basis], response: Array, clusters: Sequence[Codes]) -> None:
        self._bases, self._residual = bases, response.copy()
        self._least_gain = LEAST_GAIN * len(response) * response.var()
        compact = [np.unique(codes, return_inverse=True)[1] for codes in clusters]
        many = [c for c in compact[1:] if c.max() + 1 >= FEWEST_CLUSTERS]
        self._sums = [summing(codes) for codes in (compact[0], *many)]
        self._specimens = compact[0].max() + 1
        self._room = min(MOST_TERMS, len(response) // 3)
        self._span = np.empty((0, len(response)))  # orthonormal
        self._gains: dict[tuple[int, ...], float] = {}
        sizes = [len(basis.values) for basis in bases]
        self._singles = np.array([(i, k) for i, size in enumerate(sizes) for k in range(1, size)])
        self._single_values = np.vstack([basis.values[1:] for basis in bases]).astype("f4")
        self._is_plain = np.array([k <= bases[i].plain for i, k in self._singles])

    def terms(self) -> Codes:
        """Every straight line is kept if the specimens allow it, so that a small effect is
        estimated and not set to zero."""
        constant = np.zeros((1, len(self._bases)), np.intp)
        singles = self._times(constant.repeat(len(self._singles), 0), self._singles)
        lines = singles[self._is_plain]
        self._add(constant, 0.0)
        self._add(lines, 0.0 if 2 * len(lines) <= self._specimens else 2.0)
        for _ in range(MOST_ROUNDS):
            before = len(self._gains)
            self._add(*self._shortlist(constant))
            largest = sorted(self._gains, key=lambda term: -self._gains[term])[:PARENTS]
            parents = np.unique(np.vstack([largest, lines[: 2 * PARENTS]]), axis=0)
            self._add(*self._shortlist(parents[parents.any(axis=1)]))
            if len(self._gains) == before:
                break
        return np.array(list(self._gains))

    def _shortlist(self, parents: Codes) -> tuple[Codes, float]:
        """The products of a parent and one more function that best match the residual, and the t²
        that the best of so many would reach by chance."""
        weighted = (term_values(self._bases, parents) * self._residual).astype("f4")
        scores = np.abs(weighted @ self._single_values.T)
        scores[parents[:, self._singles[:, 0]] > 0] = 0
        best = np.argsort(-scores, axis=None)[: min(np.count_nonzero(scores), 4 * SHORTLIST)]
        parent, single = np.unravel_index(best, scores.shape)
        found = dict.fromkeys(map(tuple, self._times(parents[parent], self._singles[single])))
        fresh = [term for term in found if term not in self._gains][:SHORTLIST]
        chance = 1.7 * np.log(max(int(np.count_nonzero(scores)), 10))
        return np.array(fresh, np.intp).reshape(-1, len(self._bases)), chance

    @staticmethod
    def _times(terms: Codes, singles: Codes) -> Codes:
        products = terms.copy()
        products[np.arange(len(terms)), singles[:, 0]] = singles[:, 1]
        return products

    def _add(self, candidates: Codes, least_t2: float) -> None:
        """The most significant first, each after the parts that it shares with those before it."""
        if not len(candidates) or len(self._gains) >= self._room:
            return
        values = term_values(self._bases, candidates)
        sizes = np.einsum("ij,ij->i", values, values)
        values -= (values @ self._span.T) @ self._span
        gram, scores = values @ values.T, values @ self._residual
        noise = self._score_variances(values) / np.maximum(gram.diagonal(), 1e-300)
        taken = []
        while len(self._gains) < self._room:
            is_new = gram.diagonal() > np.maximum(INDEPENDENT * sizes, 1e-9)
            gains = np.where(is_new, scores**2 / np.where(is_new, gram.diagonal(), 1), -1)
            passes = is_new & (gains >= least_t2 * noise)
            if not (passes := passes & (gains > self._least_gain) if least_t2 else passes).any():
                break
            taken.append(best := int(np.argmax(np.where(passes, gains, -1))))
            self._gains[tuple(candidates[best])] = gains[best]
            shared = gram[best] / gram[best, best]
            scores, gram = scores - shared * scores[best], gram - np.outer(shared, gram[best])
        if taken:
            new = values[taken]
            new = linalg.solve_triangular(np.linalg.cholesky(new @ new.T), new, lower=True)
            self._span = np.vstack([self._span, new])
            self._residual -= (new @ self._residual) @ new

    def _score_variances(self, values: Array) -> Array:
        """The largest by any way of clustering, with the loss of degrees of freedom."""
        products = np.ascontiguousarray((values * self._residual).T)
        variances = [sums.shape[0] * (sums @ products).var(axis=0) for sums in self._sums]
        spent = min(len(self._gains) / self._specimens, 0.5)
        return np.max(variances, axis=0) / (1 - spent)


def partial_variances(terms: Codes, coefficients: Array, grams: Sequence[Array]) -> Array:
    """Two rows: the variance that each input causes alone, and with all its interactions. A last
    column has the whole variance.

    `grams` are the means of the products of each input's functions, under the distribution that
    the input is taken to have. The inputs are independent.
    """
    pairs = np.array([gram[np.ix_(k, k)] for gram, k in zip(grams, terms.T, strict=True)])
    means = np.array([gram[k, 0] for gram, k in zip(grams, terms.T, strict=True)])
    spreads = pairs - means[:, :, None] * means[:, None, :]
    alone = coefficients * _all_but_each(means)
    others = _all_but_each(pairs)
    first = np.einsum("ip,ipq,iq->i", alone, spreads, alone)
    total = (spreads * others) @ coefficients @ coefficients
    whole = coefficients @ (others[0] * pairs[0]) @ coefficients - (alone[0] @ means[0]) ** 2
    return np.array([[*first, whole], [*total, whole]])


def _all_but_each(factors: Array) -> Array:
    """For each factor, the product of the others."""
    products = np.ones_like(factors)
    for order in (range(len(factors)), reversed(range(len(factors)))):
        running = np.ones_like(factors[0])
        for place in order:
            products[place] *= running
            running *= factors[place]
    return products
