"""Fitting the curvature capacity model to a table of column experiments."""

import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression.capacity import form
from fe_pipeline.regression.capacity.deletion import Deleted, Terms, delete_terms, likelihood_of
from fe_pipeline.regression.capacity.form import DAMAGE, NAME, RESPONSE
from fe_pipeline.regression.capacity.model import CapacityModel
from fe_pipeline.regression.capacity.result import CapacityFit
from fe_pipeline.regression.degradation import check_options
from fe_pipeline.regression.linear import CannotFitError, redundant_columns
from fe_pipeline.regression.selection import FEWEST_ROWS, SPARE_ROWS, TermChoice
from fe_pipeline.regression.text import counts

CLEAR_LOSS = 0.85  # the paper's ratios scatter down to this before DItr
COLUMNS_A_TERM = 1.5
NOT_CONVERGED = "WARNING: the MCMC has not converged; do not use its numbers"


def fit_capacity(
    table: pd.DataFrame, *, seed: int = 0, terms: TermChoice = "stepwise"
) -> CapacityFit:
    """Fit Eq. 2-18 and 2-19 of Kumar (2012).

    `terms` chooses stepwise deletion from the second-order polynomial, the terms of Eq. 2-20, or
    the whole polynomial.
    """
    check_options(seed, terms)
    candidates = form.PAPER_TERMS if terms == "paper" else form.CANDIDATES
    if missing := [c for c in (RESPONSE, DAMAGE, *form.inputs_of(candidates)) if c not in table]:
        raise InputError(f"cannot fit {NAME}: the table has no column {', '.join(missing)}")
    taken, left_out = form.select(table, [name for name in form.INPUTS if name in table])
    notes: list[str] = []
    try:
        model = _fit(taken, left_out, candidates, terms == "stepwise", seed, notes)
    except CannotFitError as error:
        lost = f" (left out: {counts(left_out)})" if left_out else ""
        return CapacityFit(None, (f"{NAME} not fitted: {error}{lost}",), int(seed))
    return CapacityFit(model, (*notes, *_cautions(model, taken)), int(seed))


def _fit(
    taken: pd.DataFrame,
    left_out: dict[str, int],
    terms: Terms,
    stepwise: bool,
    seed: int,
    notes: list[str],
) -> CapacityModel:
    _check_rows(taken, 1 if stepwise else len(terms))
    columns = _columns(taken)
    steps: tuple[Deleted, ...] = ()
    if stepwise:
        terms = _worth_trying(terms, columns, notes)
        terms, mode, steps = delete_terms(terms, taken, len(columns))
    elif redundant := redundant_columns(form.term_values(terms, columns)):
        lost = ", ".join(terms[index] for index in redundant)
        raise CannotFitError(f"collinear terms: {len(columns)} columns cannot separate {lost}")
    else:
        mode = likelihood_of(terms, taken).mode()
    posterior, diagnostics = likelihood_of(terms, taken).sample(mode, seed)
    ranges = {c: (float(taken[c].min()), float(taken[c].max())) for c in form.inputs_of(terms)}
    ranges[DAMAGE] = 0.0, float(taken[DAMAGE].max())
    return CapacityModel(terms, posterior, diagnostics, len(columns), ranges, left_out, steps)


def _columns(taken: pd.DataFrame) -> pd.DataFrame:
    return taken[[name for name in form.INPUTS if name in taken]].drop_duplicates()


def _check_rows(taken: pd.DataFrame, terms: int) -> None:
    """Only rows past DItr say where it is."""
    needed, past = max(FEWEST_ROWS, terms + SPARE_ROWS), int((taken[RESPONSE] < CLEAR_LOSS).sum())
    if past < needed:
        raise CannotFitError(
            f"too few rows: {past} of the {len(taken)} usable ones have a {RESPONSE} under "
            f"{CLEAR_LOSS}, and at least {needed} are needed"
        )


def _worth_trying(terms: Terms, columns: pd.DataFrame, notes: list[str]) -> Terms:
    redundant = redundant_columns(form.term_values(terms, columns))
    distinct = [term for index, term in enumerate(terms) if index not in redundant]
    tried = tuple(distinct[: max(int(len(columns) / COLUMNS_A_TERM), 1)])
    if len(tried) < len(terms):
        notes.append(
            f"{len(columns)} different columns can carry only {len(tried)} of the polynomial's "
            f"{len(terms)} terms; these were tried: {', '.join(tried)}"
        )
    return tried


def _cautions(model: CapacityModel, taken: pd.DataFrame) -> list[str]:
    worn = len(_columns(taken[taken[RESPONSE] < CLEAR_LOSS]))
    return [
        *([] if model.diagnostics.converged else [NOT_CONVERGED]),
        f"{model.n} rows from {model.columns} columns, of which {worn} show a clear loss of "
        "capacity, are taken as independent, as in the paper, so each sd is too small",
    ]
