"""Fitting a set of models to a table, a table's file or a study's folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fe_pipeline.errors import InputError
from fe_pipeline.regression.dataset import Source
from fe_pipeline.regression.degradation import check_seed, repeated_experiments
from fe_pipeline.regression.linear import CannotFitError
from fe_pipeline.regression.saving import REFERENCE, locate
from fe_pipeline.regression.sets import cautions
from fe_pipeline.regression.sets.recipe import SHIPPED, read_recipes
from fe_pipeline.regression.sets.result import FORMAT, ModelSet
from fe_pipeline.regression.sets.selection import select_model
from fe_pipeline.regression.sets.source import fitted_columns, read_rows
from fe_pipeline.regression.sets.validation import FEWEST_LABELS


def fit_model_set(
    source: Source,
    models: str | Path | Mapping[str, Any] = SHIPPED,
    *,
    group: str | None = None,
    record: str | None = None,
    validate: bool = True,
    seed: int = 0,
) -> ModelSet:
    """Fit `models`: "better", a TOML file of formulas, or a mapping with that file's keys.

    `group` and `record` replace the columns that it names. `seed` deals their values into folds,
    and affects the cross-validation only.
    """
    check_seed(seed)
    labels = {"group": group, "record": record}
    given = {key: str(name) for key, name in labels.items() if name is not None}
    table, recipes, notes = read_rows(source, read_recipes(models).model_copy(update=given))
    columns = [recipes.group, *filter(None, [recipes.record])]
    leave_out = list(dict.fromkeys(columns)) if validate else []
    fitted, not_fitted = {}, {}
    for name in recipes.models:
        try:
            fitted[name] = select_model(name, table, recipes, leave_out, int(seed))
        except CannotFitError as error:
            not_fitted[name] = str(error)
    kept = table[fitted_columns(table, recipes, fitted.values())]
    notes += [*cautions.of_labels(table), *repeated_experiments(table)]
    if not_fitted and recipes.group and table[recipes.group].nunique() < FEWEST_LABELS:
        notes.append(
            f"{recipes.group} has few values to group the rows by; give another --group, or "
            '--group "" to take the rows as independent'
        )
    return ModelSet.of(fitted, not_fitted, notes, recipes, kept, int(seed))


def load_model_set(source: str | Path = REFERENCE, relative_to: Path = Path()) -> ModelSet:
    """By the name "reference", from a saved file, or fitted now to a study's folder.

    The models in `result.CHAIN` predict one from another, given a bridge and sa_g. To simulate:

        draws = models["stiffness"].draw(n, rng)            # n posterior parameter sets
        ratio = draws.simulate(cases, between, within)      # or log_median, scatter and the sigmas

    `between` and `within` are standard normal, correlated across models by `models.correlation`.
    """
    own = locate(source, "kumar-2012-models.json", relative_to)
    if own.is_dir():
        return fit_model_set(own, validate=False)
    if not own.exists():
        raise InputError(f"{own}: neither a file, a study's folder nor the name '{REFERENCE}'")
    return FORMAT.read(own)
