"""The last stages of a study: its fitted models and its report."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fe_pipeline.store import load
from fe_pipeline.store.dataset import describe
from fe_pipeline.store.folder import MODELS, check_outputs, results_path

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
        The capacity model for a column study, and else the degradation models.
    """
    from fe_pipeline.regression import fit_capacity, fit_degradation

    settings, folder = describe(directory)["settings"], results_path(directory).parent
    if terms == "stepwise":
        check_outputs(folder, MODELS)
    fit_table = fit_capacity if settings["kind"] == "column" else fit_degradation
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
    from fe_pipeline.report.study import audit_under_way

    check_outputs(results_path(directory).parent)
    fitted = fit(directory)
    with audit_under_way(audit):
        return fitted, write_report(directory, fitted)
