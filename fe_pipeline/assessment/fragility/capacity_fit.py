"""The kind `capacity-fit`: the drift and shear capacity models, fitted to tests or updated."""

from dataclasses import asdict
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from fe_pipeline.assessment.findings import Findings, Section
from fe_pipeline.assessment.kinds import AssessmentSettings, Kind
from fe_pipeline.files import expanded
from fe_pipeline.reliability.capacity import CapacityParameters, fit_parameters, load_parameters
from fe_pipeline.reliability.capacity.fitting import ParameterFit
from fe_pipeline.reliability.capacity.observations import FAILURE, LOWER_BOUND
from fe_pipeline.report.charts import Drawing, Line, chart
from fe_pipeline.report.figures import BLUE, GREY, RED
from fe_pipeline.report.page import count

QUANTITIES = {"drift": "drift ratio", "shear": "shear over Ag ft"}


class CapacityFit(AssessmentSettings):
    """`prior` is a model's name or an earlier fit's folder; without it the tests stand alone."""

    tests: Path
    prior: str | None = None
    terms: dict[Literal["drift", "shear"], list[str]] | None = None


def assess(settings: CapacityFit, folder: Path) -> Findings:
    prior = None if settings.prior is None else load_parameters(settings.prior, folder)
    terms = {str(mode): names for mode, names in (settings.terms or {}).items()}
    fit = fit_parameters(
        folder / expanded(settings.tests), prior=prior, terms=terms, seed=settings.seed
    )
    earlier = prior or load_parameters()
    values = {
        "parameters": asdict(fit.parameters),
        "diagnostics": {mode: asdict(found) for mode, found in fit.diagnostics.items()},
    }
    said = (
        f"The earlier model is from {earlier.source}. To use the new one, give this "
        "report's folder as the model of a [capacity] table, or as the prior of another fit."
    )
    shown = (("parameters", "Posterior means and standard deviations."),)
    tests = (("predictions", "Each measured capacity, and its median by each model."),)
    drawings = tuple(
        _drawing(fit, mode, x) for mode in fit.diagnostics for x in ("earlier", "fitted")
    )
    return Findings(
        "Capacity models fitted to tests",
        " ".join(_summary(fit, earlier, mode, bool(prior)) for mode in fit.diagnostics),
        values,
        {"parameters": _side_by_side(fit.parameters, earlier), "predictions": fit.tests},
        (Section("Parameters", (said,), (), shown), Section("Tests", (), drawings, tests)),
    )


def _summary(fit: ParameterFit, earlier: CapacityParameters, mode: str, updated: bool) -> str:
    outcomes = fit.tests.loc[fit.tests["mode"] == mode, "outcome"]
    failures, bounds = (int((outcomes == kind).sum()) for kind in (FAILURE, LOWER_BOUND))
    new, old = (parameters.of_mode(mode)[1][-1] for parameters in (fit.parameters, earlier))
    return (
        f"{'Updated with' if updated else 'Fitted to'} {count(failures, 'failure')} and "
        f"{count(bounds, 'lower bound')}, the {mode} model has σ = {new:.3f}; the earlier one has "
        f"{old:.3f}."
    )


def _side_by_side(fitted: CapacityParameters, earlier: CapacityParameters) -> pd.DataFrame:
    new = pd.DataFrame({"parameter": fitted.names, "mean": fitted.mean, "sd": fitted.sd})
    old = pd.DataFrame({"earlier_mean": earlier.mean, "earlier_sd": earlier.sd}, earlier.names)
    return new.join(old, on="parameter")


def _drawing(fit: ParameterFit, mode: str, model: str) -> Drawing:
    rows = fit.tests[fit.tests["mode"] == mode]
    both = rows[["measured", model]].to_numpy()
    ends = np.array([0.8 * both.min(), 1.25 * both.max()])
    lines = [Line(ends, ends, colour=GREY)]
    for outcome, style, colour in ((FAILURE, "o", BLUE), (LOWER_BOUND, "^", RED)):
        if len(some := rows[rows["outcome"] == outcome]):
            lines.append(Line(some["measured"], some[model], outcome, style=style, colour=colour))
    caption = f"The {model} {mode} model. Lower bounds belong above the line."
    quantity = QUANTITIES[mode]
    return chart(caption, f"Measured {quantity}", f"Median {quantity}", lines, log="xy")


KIND = Kind(CapacityFit, assess)
