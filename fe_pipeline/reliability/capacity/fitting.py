"""Assessing the capacity models from tests, or updating them with more (Choe 2007, chapter II)."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.regression.censored import CensoredFit, fit_censored
from fe_pipeline.regression.mcmc import Diagnostics
from fe_pipeline.reliability.capacity.mechanics import MODES, TERMS, Regressors
from fe_pipeline.reliability.capacity.observations import (
    LOWER_BOUND,
    Observations,
    read_observations,
)
from fe_pipeline.reliability.capacity.parameters import CapacityParameters, load_parameters
from fe_pipeline.reliability.first_order import ConvergenceWarning
from fe_pipeline.units import Array


@dataclass(frozen=True, eq=False)
class ParameterFit:
    """`tests` has each measured capacity, in the model's terms, beside its predictions."""

    parameters: CapacityParameters
    diagnostics: dict[str, Diagnostics]
    tests: pd.DataFrame


def fit_parameters(
    tests: str | Path | pd.DataFrame,
    *,
    prior: CapacityParameters | None = None,
    terms: Mapping[str, Sequence[str]] | None = None,
    seed: int = 1,
) -> ParameterFit:
    """Fit each mode that `tests` has a measurement of; the other stays the prior's, or Choe's.

    A test has a column's properties, and `drift` or `shear_kn`, each with its `_outcome`. `terms`
    replaces the paper's terms of a mode, where there is no `prior`.
    """
    observed, chosen = read_observations(tests), dict(terms or {})
    if chosen and prior:
        raise InputError("terms: an update keeps the terms of its prior")
    if unused := [mode for mode in chosen if mode not in observed]:
        raise InputError(f"terms: no test has a measurement of '{unused[0]}'")
    earlier = parameters = prior or load_parameters()
    diagnostics, compared, sources = {}, [], dict.fromkeys(MODES, earlier.source)
    for mode, seen in observed.items():
        old_terms, old_mean, old_covariance = earlier.of_mode(mode)
        names = _terms(mode, chosen.get(mode, old_terms))
        fit = _fit(seen, names, (old_mean, old_covariance) if prior else None, seed)
        origin = f"{prior.source}, updated with" if prior else "a fit to"
        sources[mode], diagnostics[mode] = f"{origin} {len(seen.log)} tests", fit.diagnostics
        source = "; ".join(f"{said} ({each})" for each, said in sources.items())
        ranges = _ranges(mode, seen.model, prior)
        parameters = parameters.with_mode(mode, (names, fit.mean, fit.covariance), ranges, source)
        logs = {
            "measured": seen.log,
            "deterministic": seen.model.deterministic,
            "earlier": seen.model.base + seen.matrix(old_terms) @ old_mean[:-1],
            "fitted": seen.model.base + seen.matrix(names) @ fit.mean[:-1],
        }
        about = {"specimen_id": seen.names, "mode": mode, "outcome": seen.outcomes}
        compared.append(pd.DataFrame(about | {name: np.exp(log) for name, log in logs.items()}))
    return ParameterFit(parameters, diagnostics, pd.concat(compared, ignore_index=True))


def _fit(
    seen: Observations, terms: Sequence[str], prior: tuple[Array, Array] | None, seed: int
) -> CensoredFit:
    residual, bounded = seen.log - seen.model.base, seen.outcomes == LOWER_BOUND
    try:
        fit = fit_censored(seen.matrix(terms), residual, bounded, prior, seed)
    except InputError as error:
        raise InputError(f"{seen.place}: {error}") from None
    if not fit.diagnostics.converged:
        message = f"{seen.place}: the MCMC has not converged; do not use its numbers"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return fit


def _terms(mode: str, names: Sequence[str]) -> tuple[str, ...]:
    if unknown := [name for name in names if name not in TERMS[mode]]:
        raise InputError(f"terms: '{unknown[0]}' is unknown; {suggest(unknown[0], TERMS[mode])}")
    if not names:
        raise InputError(f"terms: give at least one for {mode}")
    return tuple(term for term in TERMS[mode] if term in names)


def _ranges(
    mode: str, model: Regressors, prior: CapacityParameters | None
) -> dict[str, tuple[float, float]]:
    """An update widens the ranges of its prior, and can give none that the prior lacks."""
    seen = {f"{mode}_{term}": values for term, values in model.terms.items() if term != "constant"}
    if prior:
        seen = {
            name: np.append(x, prior.ranges[name])
            for name, x in seen.items()
            if name in prior.ranges
        }
    return {name: (float(values.min()), float(values.max())) for name, values in seen.items()}
