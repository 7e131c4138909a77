"""Our coefficients beside Tables 3-2 and 3-3 of Kumar (2012), term for term."""

from dataclasses import dataclass

import pandas as pd

from fe_pipeline.regression import (
    DegradationFit,
    DegradationModel,
    fit_degradation,
    published_models,
)
from fe_pipeline.regression.forms import FORMS

PUBLISHED_RHO = (-0.070, 0.066)
RATIO_MODELS = ("stiffness", "yield_displacement")

Estimates = dict[str, tuple[float, float]]  # mean and sd, by parameter


@dataclass(frozen=True)
class Comparison:
    """Each table maps a column's heading to its estimates; the paper's column comes first."""

    fit: DegradationFit
    ratios: dict[str, Estimates]
    fatigue: dict[str, Estimates]


def compare_with_paper(fit: DegradationFit, table: pd.DataFrame) -> Comparison:
    """A coefficient depends on the terms beside it, so the rows are refitted with the paper's."""
    if any(name not in fit.models or fit.models[name].terms != FORMS[name].paper for name in FORMS):
        fit = fit_degradation(table, seed=fit.seed, terms="paper")
    paper, joint = published_models(), fit.joint
    sampled = {}
    if joint and joint.diagnostics.converged:
        sampled = dict(zip(joint.parameters, zip(joint.mean, joint.sd, strict=True), strict=True))
    ratios = {
        "Kumar (2012)": _ratios(paper) | {"rho": PUBLISHED_RHO},
        "This study, joint": sampled,
        "This study, each alone": _ratios(fit.models),
    }
    fatigue = {
        "Kumar (2012)": _estimates(paper["damage_index"], "sigma"),
        "This study": _estimates(fit.models.get("damage_index"), "sigma"),
    }
    return Comparison(fit, ratios, fatigue)


def _ratios(models: dict[str, DegradationModel]) -> Estimates:
    first, second = (_estimates(models.get(name), f"sigma_{name}") for name in RATIO_MODELS)
    return first | second


def _estimates(model: DegradationModel | None, sigma_name: str) -> Estimates:
    if model is None:
        return {}
    coefficients = dict(zip(model.terms, zip(model.mean, model.sd, strict=True), strict=True))
    return coefficients | {sigma_name: (model.sigma, model.posterior.sigma_sd)}
