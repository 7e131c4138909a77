"""Bayesian updating of saved models with new rows."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression import result, rows
from fe_pipeline.regression.dataset import COLUMNS, Source, naming
from fe_pipeline.regression.fitted import require
from fe_pipeline.regression.forms import FORMS, log_values, term_values
from fe_pipeline.regression.linear import update_linear
from fe_pipeline.regression.model import DegradationModel
from fe_pipeline.regression.result import DegradationFit
from fe_pipeline.regression.sets.fitting import load_model_set
from fe_pipeline.regression.sets.result import ModelSet
from fe_pipeline.regression.sets.source import read_source
from fe_pipeline.regression.sets.updating import KnownNames, update_set

UNCHECKED = (
    "updated: a file of the paper's forms does not list its rows, so make sure that none of the "
    "new ones was fitted before; the joint model is not updated"
)


def update_models(
    saved: ModelSet | DegradationFit | str | Path,
    source: Source,
    *,
    known_names: KnownNames = "check",
) -> ModelSet | DegradationFit:
    """The posterior after the rows of `source` too: that of the same terms fitted to all rows.

    `saved` is a fit, its file, or "reference". `known_names` says whether a bridge_id seen before
    is the "same" bridge or a "new" one; "check" takes it as the same if its properties agree.
    """
    if isinstance(saved, str | Path):
        of_paper = Path(saved).is_file() and result.FORMAT.is_of(saved)
        saved = result.load_models(saved) if of_paper else load_model_set(saved)
    if isinstance(saved, ModelSet):
        return update_set(saved, source, known_names)
    if not isinstance(saved, DegradationFit) or not saved.models:
        raise InputError("there is nothing to update: give a fit that holds bridge models")
    table, of_shocks = rows.first_shocks(read_source(source, COLUMNS))
    with naming(source):
        models = {name: _update(model, table) for name, model in saved.models.items()}
    return DegradationFit(models, saved.not_fitted, None, (UNCHECKED, *of_shocks), saved.seed)


def _update(model: DegradationModel, table: pd.DataFrame) -> DegradationModel:
    form = FORMS[model.name]
    require(model.name, needed := form.needs(model.terms), table)
    taken, lost = rows.select(rows.checked(table, needed), form, model.terms)
    x, y = term_values(model.terms, taken), log_values(form.response, taken)
    posterior = update_linear(model.posterior, x, y)
    if len(taken) == model.n and np.allclose(posterior.mean, model.mean, rtol=1e-6, atol=0):
        raise InputError(f"these are the rows that the {model.name} model was fitted to")
    ranges = {}
    for name, bounds in model.ranges.items():
        values = pd.Series([*bounds, *taken[name]], dtype=float)
        ranges[name] = float(values.min()), float(values.max())
    left_out = {why: model.left_out.get(why, 0) + lost.get(why, 0) for why in model.left_out | lost}
    return replace(model, posterior=posterior, ranges=ranges, left_out=left_out, notes=())  # type: ignore[arg-type]
