"""The last stages of a study: its fitted models and its report."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fe_pipeline.store import load
from fe_pipeline.store.dataset import describe
from fe_pipeline.store.folder import MODELS, check_outputs, results_path
from fe_pipeline.study.custom import CUSTOM, fit_responses

if TYPE_CHECKING:
    from fe_pipeline.regression import RegressionFit


def fit(
    directory: str | Path, *, terms: Literal["stepwise", "paper", "all"] = "stepwise"
) -> "RegressionFit":
    """Fit the models to a study's table.

    Parameters
    ----------
    directory : str or Path
        A study's folder, or its results.h5.
    terms : {"stepwise", "paper", "all"}
        How the terms are chosen. The stepwise models are saved in the folder as models.json.

    Returns
    -------
    RegressionFit
        The degradation models; a column study's capacity model; or a custom study's first fit.
    """
    from fe_pipeline.regression import fit_capacity, fit_degradation

    settings, folder = describe(directory)["settings"], results_path(directory).parent
    if terms == "stepwise":
        check_outputs(folder, MODELS)
    fits: dict[str, Any] = {"column": fit_capacity, CUSTOM: fit_responses}
    fit_table = fits.get(settings["kind"], fit_degradation)
    fitted = fit_table(load(directory), seed=settings["seed"], terms=terms)
    if terms == "stepwise":
        fitted.save(folder / MODELS)
    return fitted


def report(directory: str | Path) -> Path:
    """Fit the models afresh, so that they cannot be stale, and write report.html.

    Parameters
    ----------
    directory : str or Path
        A study's folder, or its results.h5.

    Returns
    -------
    Path
        The report.
    """
    return conclude(directory)[1]


def conclude(
    directory: str | Path, audit: Callable[[], object] = lambda: None
) -> tuple["RegressionFit", Path]:
    """`audit` completes the audit, which only the last part of the report has to wait for."""
    from fe_pipeline.report import write_report
    from fe_pipeline.report.custom import write_custom_report
    from fe_pipeline.report.study import audit_under_way

    check_outputs(results_path(directory).parent)
    fitted, is_custom = fit(directory), describe(directory)["settings"]["kind"] == CUSTOM
    with audit_under_way(audit):
        return fitted, (write_custom_report if is_custom else write_report)(directory, fitted)
