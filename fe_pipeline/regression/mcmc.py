"""Seeded ensemble MCMC, and the diagnostics that say whether to believe it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fe_pipeline.units import Array

WALKERS = 48
STEPS = 2500
WARM_UP_SHARE = 0.2
LARGEST_R_HAT = 1.05
SMALLEST_EFFECTIVE_SIZE = 400


@dataclass(frozen=True)
class Diagnostics:
    """Split R-hat and effective sample size of the worst parameter, and the acceptance rate."""

    r_hat: float
    effective_size: float
    acceptance: float
    draws: int

    @property
    def converged(self) -> bool:
        return self.r_hat <= LARGEST_R_HAT and self.effective_size >= SMALLEST_EFFECTIVE_SIZE


def sample(
    log_density: Callable[[Array], Array],
    centre: Array,
    spread: Array,
    rng: np.random.Generator,
    steps: int = STEPS,
) -> tuple[Array, float]:
    """Draws after the warm-up (step, walker, parameter), and the acceptance rate.

    Walkers start at `centre + spread @ z`, with z standard normal, and move by differential
    evolution. `log_density` takes one row for each walker.
    """
    import emcee  # late, as it loads all of scipy.stats

    walkers = max(WALKERS, 2 * len(centre))
    sampler = emcee.EnsembleSampler(
        walkers,
        len(centre),
        lambda z: log_density(centre + z @ spread.T),
        moves=emcee.moves.DEMove(),
        vectorize=True,
    )
    stream = np.random.RandomState(rng.integers(2**32)).get_state()
    start = emcee.State(rng.standard_normal((walkers, len(centre))), random_state=stream)
    sampler.run_mcmc(start, steps)
    chain = sampler.get_chain(discard=int(WARM_UP_SHARE * steps))
    return centre + chain @ spread.T, float(sampler.acceptance_fraction.mean())


def diagnose(chain: Array, acceptance: float) -> Diagnostics:
    """Diagnostics of draws arranged (step, walker, parameter)."""
    import emcee

    draws = chain.shape[0] * chain.shape[1]
    with np.errstate(invalid="ignore"):  # a walker that never moved has no autocorrelation
        steps_per_draw = np.max(emcee.autocorr.integrated_time(chain, tol=0))
    effective = float(draws / max(steps_per_draw, 1)) if np.isfinite(steps_per_draw) else 0.0
    return Diagnostics(float(split_r_hat(chain).max()), effective, acceptance, draws)


def split_r_hat(chain: Array) -> Array:
    """√(pooled variance / variance within), over the two halves of every walker's path."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[-half:]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)
