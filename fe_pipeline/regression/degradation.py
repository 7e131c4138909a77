"""Fitting the degradation models of Kumar (2012, section 3.3) to a dataset."""

from typing import get_args

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.regression import rows
from fe_pipeline.regression.forms import FORMS, log_values, term_values
from fe_pipeline.regression.joint import JointPosterior, fit_joint
from fe_pipeline.regression.linear import CannotFitError
from fe_pipeline.regression.model import DegradationModel
from fe_pipeline.regression.result import DegradationFit
from fe_pipeline.regression.selection import FEWEST_ROWS, TermChoice, fit_model, required_terms

NOT_CONVERGED = "WARNING: the joint model's MCMC has not converged; do not use its numbers"


def fit_degradation(
    table: pd.DataFrame, *, seed: int = 0, terms: TermChoice = "stepwise"
) -> DegradationFit:
    """Fit each of Eq. 3-1, 3-2 and 3-4 whose columns the table has, and the first two jointly.

    `terms` chooses stepwise deletion, the terms that the paper retained, or all its candidates.
    `seed` affects the joint model only.
    """
    check_options(seed, terms)
    table, of_shocks = rows.first_shocks(table)
    clean = rows.checked(table, rows.LIMITS)
    not_fitted = _lacking_columns(clean, terms)
    models = {}
    for name in [name for name in FORMS if name not in not_fitted]:
        try:
            models[name] = fit_model(name, clean, terms)
        except CannotFitError as error:
            not_fitted[name] = str(error)
    joint, notes = _joint(clean, models, seed)
    if models:
        notes += _notes_on_repeats(table[(clean["status"] == "ok").to_numpy()])
    return DegradationFit(models, not_fitted, joint, (*notes, *of_shocks), int(seed))


def check_options(seed: int, terms: str) -> None:
    if terms not in get_args(TermChoice):
        raise InputError(f"terms: '{terms}' is unknown; {suggest(terms, get_args(TermChoice))}")
    check_seed(seed)


def check_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: {seed!r} is not a whole number of 0 or more")


def _lacking_columns(table: pd.DataFrame, choice: TermChoice) -> dict[str, str]:
    lacking = {}
    for name, form in FORMS.items():
        if missing := [c for c in form.needs(required_terms(form, choice)) if c not in table]:
            lacking[name] = f"the table has no column {', '.join(missing)}"
    if len(lacking) == len(FORMS):
        raise InputError(*(f"cannot fit {name}: {cause}" for name, cause in lacking.items()))
    return lacking


def _joint(
    table: pd.DataFrame, models: dict[str, DegradationModel], seed: int
) -> tuple[JointPosterior | None, list[str]]:
    """The joint posterior, on the rows that both models took, and notes about it."""
    if not {"stiffness", "yield_displacement"} <= models.keys():
        return None, []
    first, second = models["stiffness"], models["yield_displacement"]
    for model in (first, second):
        table, _ = rows.select(table, FORMS[model.name], model.terms)
    if len(table) < FEWEST_ROWS:
        return None, [f"joint model not fitted: too few rows have both ratios ({len(table)})"]
    responses = log_values(first.response, table), log_values(second.response, table)
    try:
        x = term_values(first.terms, table)
        joint = fit_joint(x, *responses, first.terms + second.terms, seed)
    except CannotFitError as error:
        return None, [f"joint model not fitted: {error}"]
    return joint, [] if joint.diagnostics.converged else [NOT_CONVERGED]


def repeated_experiments(table: pd.DataFrame) -> list[str]:
    ids = table["experiment_id"].dropna() if "experiment_id" in table else pd.Series()
    if not (repeats := ids[ids != ""].duplicated().sum()):
        return []
    return [
        f"WARNING: {repeats} rows repeat an earlier experiment_id and were fitted as new "
        "experiments, which makes every sd too small"
    ]


def _notes_on_repeats(ok: pd.DataFrame) -> list[str]:
    notes = repeated_experiments(ok)
    if "bridge_id" in ok and ok["bridge_id"].dropna().duplicated().any():
        notes.append(
            f"{len(ok)} ok rows from {ok['bridge_id'].nunique()} bridges are taken as "
            "independent, as in the paper, so the coefficients' sd may be too small"
        )
    return notes
