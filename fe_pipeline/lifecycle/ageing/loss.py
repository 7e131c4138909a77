"""The share of the resistance that is lost by a given year, and what is assumed of its law."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fe_pipeline.checks import MAX_YEARS, check_number
from fe_pipeline.errors import InputError, suggest
from fe_pipeline.lifecycle.ageing.panels import gauss_panels
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.units import Array

DISTRIBUTIONS = ("uniform", "normal", "inverse-lognormal", "beta", "gamma")
MOMENTS = "moments"

_NORMAL_EDGES = np.arange(-12.0, 12.5)
_FINEST_LOG_STEP = 1e-3
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True)
class ResistanceLoss:
    """G(t) = G (t / at_year)^exponent, where G has a `mean` and a `cov` (Wang et al. 2016, Eq. 4).

    The exponent is 1 for corrosion, 2 for sulfate attack and 0.5 for diffusion. `distribution`
    is one of DISTRIBUTIONS, cut off at 0 and 1 (Eq. 8), or "moments" to assume none (Eq. 18).
    """

    mean: float
    cov: float
    at_year: float
    exponent: float = 1.0
    distribution: str = MOMENTS

    def __post_init__(self) -> None:
        check_number("mean", self.mean, 0.01 if self.cov else 0.0, 0.99)
        check_number("cov", self.cov, 0.01 if self.cov else 0.0, 3)
        check_number("at_year", self.at_year, 0.01, MAX_YEARS)
        check_number("exponent", self.exponent, 0.2, 5)
        if self.distribution not in (known := (*DISTRIBUTIONS, MOMENTS)):
            hint = suggest(str(self.distribution), known)
            raise InputError(f"distribution: {self.distribution!r} is not known; {hint}")
        if self.cov**2 * self.mean >= 1 - self.mean:
            raise InputError(
                f"cov: no loss between 0 and 1 has a mean of {self.mean:g} and a c.o.v. of "
                f"{self.cov:g}; it must be below {math.sqrt(1 / self.mean - 1):.3g}"
            )

    @property
    def share_cut_off(self) -> float:
        """The probability that the distribution gives to losses below 0 or above 1 (Eq. 7)."""
        return max(1 - float(self.points(1)[1].sum()), 0.0)

    def points(self, panels: int) -> tuple[Array, Array]:
        """Values of G with their probabilities, which resolve steps of 1 / `panels` in G.

        The probabilities sum to that of a loss between 0 and 1.
        """
        sd = self.mean * self.cov
        if not sd:
            return np.array([self.mean]), np.ones(1)
        if self.distribution == MOMENTS:
            return _from_moments(self.mean, self.cov)
        if self.distribution == "inverse-lognormal":
            kept, chances = _within_0_and_1(Variable("lognormal", 1 - self.mean, sd), panels)
            return 1 - kept, chances
        return _within_0_and_1(Variable(self.distribution, self.mean, sd), panels)


def _within_0_and_1(variable: Variable, panels: int) -> tuple[Array, Array]:
    """In standard normal space, where no density is infinite and the tails are resolved."""
    steps = np.linspace(0, 1, panels + 1)
    below, above = variable.below(steps), variable.above(steps)
    edges = np.where(below < above, ndtri(below), -ndtri(above)).clip(*_NORMAL_EDGES[[0, -1]])
    z, weights = gauss_panels(np.union1d(edges, _NORMAL_EDGES.clip(edges[0], edges[-1])))
    chances = weights * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    return variable.from_normal(z.ravel()).clip(0, 1), chances.ravel()


def _from_moments(mean: float, cov: float) -> tuple[Array, Array]:
    """The one law that has the moments E[G^j] = Π (1 - a q^k), k < j, of Eq. 21.

    Here a = 1 - mean and q = 1 - mean cov² / a. By Euler's identity for (a q^j; q)∞, these are
    the moments of G = q^n, n = 0, 1, ..., where P(n) / P(n - 1) = a / (1 - q^n). Summing over
    that law is Eq. 18 exactly, without its unstable series. This step is not in the paper.
    """
    step = -math.log1p(-mean * cov**2 / (1 - mean))
    mode, reach = -math.log(mean) / step, 15 * cov / step + 70 / mean
    n = np.arange(max(0, int(mode - reach)), int(mode + reach) + 2)
    ratios = math.log1p(-mean) - np.log(-np.expm1(-step * n[1:]))
    logarithms = np.concatenate([[0.0], np.cumsum(ratios)])
    stride = max(1, int(_FINEST_LOG_STEP / step))
    chances = np.exp(logarithms - logarithms.max())[::stride]
    kept = chances > _NEGLIGIBLE
    return np.exp(-step * n[::stride][kept]), chances[kept] / chances.sum()
