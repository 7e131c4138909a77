"""Fitting one model: from its candidate terms to those that the rows can carry."""

from typing import Literal

import pandas as pd

from fe_pipeline.regression import rows
from fe_pipeline.regression.forms import FORMS, Form, columns_of, log_values, term_values
from fe_pipeline.regression.linear import CannotFitError, fit_linear, redundant_columns
from fe_pipeline.regression.model import DegradationModel
from fe_pipeline.regression.stepwise import Step, delete_stepwise
from fe_pipeline.regression.text import counts

TermChoice = Literal["stepwise", "paper", "all"]
Terms = tuple[str, ...]

FEWEST_ROWS = 10
SPARE_ROWS = 5  # beyond one for each term
LARGEST_LOSS = 0.1  # share of the rows that an optional term may cost
EXACT_SIGMA = 1e-6


def required_terms(form: Form, choice: TermChoice) -> Terms:
    return form.paper if choice == "paper" else form.base


def fit_model(name: str, table: pd.DataFrame, choice: TermChoice) -> DegradationModel:
    """Fit one model to a checked table that has its columns, or raise CannotFitError."""
    form = FORMS[name]
    notes: list[str] = []
    steps: tuple[Step, ...] = ()
    terms = required_terms(form, choice)
    _usable_rows(table, form, terms)
    if choice != "paper":
        terms = _available(table, form, notes)
    if choice == "stepwise":
        terms, steps = _stepwise(table, form, terms, notes)
    taken, left_out = _usable_rows(table, form, terms)
    posterior = fit_linear(term_values(terms, taken), log_values(form.response, taken))
    notes += _notes_on_faults(left_out)
    if posterior.sigma < EXACT_SIGMA:
        notes.append("the rows obey the equation exactly, so sigma is only rounding error")
    ranges: dict[str, tuple[float | None, float | None]] = {
        column: (float(taken[column].min()), float(taken[column].max()))
        for column in columns_of(terms)
    }
    return DegradationModel(name, terms, posterior, ranges, left_out, steps, tuple(notes))


def _usable_rows(
    table: pd.DataFrame, form: Form, terms: Terms
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows for these terms, provided that they determine every coefficient."""
    taken, left_out = rows.select(table, form, terms)
    needed = _rows_needed(terms)
    if len(taken) < needed:
        raise CannotFitError(
            f"too few rows: {len(taken)} usable, and at least {needed} are needed"
            + (f" (left out: {counts(left_out)})" if left_out else "")
        )
    if redundant := _redundant(taken, terms):
        raise CannotFitError(
            f"collinear terms: these {len(taken)} rows cannot separate the effect of "
            f"{', '.join(redundant)}"
        )
    return taken, left_out


def _available(table: pd.DataFrame, form: Form, notes: list[str]) -> Terms:
    """The candidates whose columns are present and nearly complete."""
    eligible, _ = rows.select(table, form, form.base)
    terms, absent = [], []
    for term in form.candidates:
        if missing := [name for name in columns_of([term]) if name not in table]:
            absent.append(f"{term} (no {', '.join(missing)})")
            continue
        _, lost = rows.select(eligible, form, [term])
        if sum(lost.values()) > LARGEST_LOSS * len(eligible):
            notes.append(f"{term} not tried: of {len(eligible)} rows, {counts(lost)}")
        else:
            terms.append(term)
    if absent:
        notes.append(f"not tried, for lack of columns: {'; '.join(absent)}")
    return tuple(terms)


def _stepwise(
    table: pd.DataFrame, form: Form, terms: Terms, notes: list[str]
) -> tuple[Terms, tuple[Step, ...]]:
    """Set aside, last first, the candidates that the rows cannot carry; then delete stepwise."""
    taken, _ = rows.select(table, form, terms)
    while unfit := _unfit_candidate(taken, form, terms):
        notes.append(f"{unfit[0]} not tried: {unfit[1]}")
        terms = tuple(term for term in terms if term != unfit[0])
        taken, _ = rows.select(table, form, terms)
    x, y = term_values(terms, taken), log_values(form.response, taken)
    deletion = delete_stepwise(x, y, terms, keep=form.base)
    if deletion.deferred:
        notes.append(
            f"{deletion.deferred} was tried last: deleting it in its turn leaves a worse model"
        )
    return deletion.terms, deletion.steps


def _unfit_candidate(taken: pd.DataFrame, form: Form, terms: Terms) -> tuple[str, str] | None:
    if terms == form.base:
        return None
    if len(taken) < _rows_needed(terms):
        return terms[-1], f"{len(taken)} rows are too few for {len(terms)} terms"
    if redundant := [term for term in _redundant(taken, terms) if term not in form.base]:
        return redundant[-1], "it is collinear with the terms before it, which absorb its effect"
    return None


def _rows_needed(terms: Terms) -> int:
    return max(FEWEST_ROWS, len(terms) + SPARE_ROWS)


def _redundant(taken: pd.DataFrame, terms: Terms) -> list[str]:
    return [terms[index] for index in redundant_columns(term_values(terms, taken))]


def _notes_on_faults(left_out: dict[str, int]) -> list[str]:
    """Rows lost to gaps and impossible values, which the user may be able to repair."""
    faulty = {why: count for why, count in left_out.items() if why.endswith(rows.FAULTS)}
    return [f"rows left out for their values: {counts(faulty)}"] if faulty else []
