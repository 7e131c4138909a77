"""Reading the columns that recipes name, from a DataFrame, a file or a study's folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from fe_pipeline.errors import InputError, Problems, suggest
from fe_pipeline.regression.dataset import Source, naming, unchecked_columns
from fe_pipeline.regression.forms import FORMS
from fe_pipeline.regression.rows import first_shocks
from fe_pipeline.regression.sets import cautions
from fe_pipeline.regression.sets.columns import columns_in, refuse_text, typed, words_in
from fe_pipeline.regression.sets.headings import renaming, suggest_column
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.tables import Column, read_table

IDENTITY = "experiment_id"
MOST_ROWS = 250_000


def read_rows(source: Source, recipes: Recipes) -> tuple[pd.DataFrame, Recipes, list[str]]:
    """The typed table, the recipes as they apply to it, and notes on both."""
    later_shocks = bool(takers_of_later_shocks(recipes))
    table, clean, of_shocks = read_columns(source, recipes, later_shocks)
    formulas = _formulas(recipes)
    words, named = words_in(formulas, recipes.define), columns_in(formulas, recipes.define)
    with naming(source):
        _check_names(recipes, named, words, table, clean)
        recipes, notes = _without_absent_labels(recipes, table)
    if later_shocks and {"sequence_id", "shock"} <= set(table):
        recipes = _first_shocks_unless_named(recipes)
    notes += cautions.of_headings(table.columns, [*formulas, *recipes.define.values()])
    return clean, recipes, notes + of_shocks


def read_columns(
    source: Source, recipes: Recipes, later_shocks: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The whole table, its typed columns, and a note on a sequence's shocks that are left out."""
    formulas = _formulas(recipes)
    words, named = words_in(formulas, recipes.define), columns_in(formulas, recipes.define)
    forms = [FORMS[recipe.paper] for recipe in recipes.models.values() if recipe.paper]
    compared = [name for form in forms for name in form.needs(form.paper)]
    numbers = [name for name in dict.fromkeys(named + compared) if name not in words]
    texts = list(dict.fromkeys([*labels_of(recipes), *words]))
    if both := [name for name in texts if name in numbers]:
        raise InputError(f'{both[0]} labels the rows, so it is text; test it with == "..."')
    table = _read_naming_text(source, texts, numbers)
    with naming(source):
        table = table.rename(columns=renaming(table.columns, [*texts, *numbers]))
        table, notes = _shocks_that_ran(table) if later_shocks else first_shocks(table)
        refuse_text(table, numbers)
        return table, typed(table, numbers, texts), notes


def takers_of_later_shocks(recipes: Recipes) -> list[str]:
    return [
        name
        for name, recipe in recipes.models.items()
        if "shock" in columns_in(recipe.formulas(recipe.terms + recipe.candidates), recipes.define)
    ]


def labels_of(recipes: Recipes) -> list[str]:
    return list(dict.fromkeys(filter(None, [IDENTITY, "status", recipes.group, recipes.record])))


def fitted_columns(
    table: pd.DataFrame, recipes: Recipes, models: Iterable[FormulaModel]
) -> list[str]:
    """The labels, and the columns that the chosen terms need."""
    formulas = [text for model in models for text in model.recipe.formulas(model.terms)]
    wanted = [*labels_of(recipes), *columns_in(formulas, recipes.define)]
    return [name for name in dict.fromkeys(wanted) if name in table]


def read_source(source: Source, columns: Sequence[Column]) -> pd.DataFrame:
    """`columns` tell how to read a file."""
    if isinstance(source, pd.DataFrame):
        table = source
    elif not isinstance(source, str | Path):
        raise InputError("give a DataFrame, or the path of a table or of a study's folder")
    elif Path(source).is_dir():
        from fe_pipeline.store.dataset import load

        table = pd.DataFrame(load(source))
    else:
        table = read_table(source, columns, other_columns="keep")
    if len(table) > MOST_ROWS:
        raise InputError(f"the table has {len(table):,} rows; at most {MOST_ROWS:,} can be fitted")
    return table


def _formulas(recipes: Recipes) -> list[str]:
    return [t for r in recipes.models.values() for t in r.formulas(r.terms + r.candidates)]


def _read_naming_text(source: Source, texts: list[str], numbers: list[str]) -> pd.DataFrame:
    """Where a file fails because a formula computes with a column of words, say just that."""
    try:
        return read_source(source, unchecked_columns(texts, numbers))
    except InputError as error:
        try:
            table = read_source(source, unchecked_columns([*texts, *numbers], ()))
        except InputError:
            raise error from None
        with naming(source):
            refuse_text(table, numbers)
        raise


def _shocks_that_ran(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A shock after a collapse has the status `collapsed`, whatever its own strength."""
    if not {"shock", "collapsed_in_shock"} <= set(table):
        return table, []
    fell, shock = (
        pd.to_numeric(table[n], errors="coerce") for n in ("collapsed_in_shock", "shock")
    )
    if not (after := (fell < shock).to_numpy()).any():
        return table, []
    return table[~after], [f"{after.sum()} shocks after a collapse were not run, and are left out"]


def _first_shocks_unless_named(recipes: Recipes) -> Recipes:
    """One model that names the shock must not put later shocks into the others."""
    models, takers = dict(recipes.models), takers_of_later_shocks(recipes)
    for name, recipe in recipes.models.items():
        if name not in takers:
            where = "shock == 1" if recipe.where == "1" else f"({recipe.where}) and shock == 1"
            models[name] = recipe.model_copy(update={"where": where})
    return recipes.model_copy(update={"models": models})


def _check_names(
    recipes: Recipes,
    named: list[str],
    words: dict[str, set[str]],
    table: pd.DataFrame,
    clean: pd.DataFrame,
) -> None:
    """A misspelt column or word would otherwise pass for a term without effect."""
    if recipes.skip_missing_columns:
        responses = [columns_in([r.response], recipes.define) for r in recipes.models.values()]
        if not any(set(columns) <= set(table) for columns in responses):
            wanted = dict.fromkeys(name for columns in responses for name in columns)
            raise InputError(f"the table has none of the columns {', '.join(wanted)}")
        return
    problems = Problems()
    for name in named:
        if name not in table:
            hint = suggest_column(name, table.columns, recipes.define)
            problems.add(f"the table has no column {name}; {hint}")
        elif name in words and name != "status":
            found = set(clean[name]) - {""}
            for word in sorted(words[name] - found):
                hint = suggest(word, sorted(found)) if found else "the column is blank"
                problems.add(f"column {name}: no row has '{word}'; {hint}")
    problems.raise_if_any()


def _without_absent_labels(recipes: Recipes, table: pd.DataFrame) -> tuple[Recipes, list[str]]:
    notes = []
    for key in ("group", "record"):
        if (name := getattr(recipes, key)) and name not in table:
            if key in recipes.model_fields_set:
                hint = suggest(name, map(str, table.columns))
                raise InputError(f"{key}: the table has no column {name}; {hint}")
            recipes = recipes.model_copy(update={key: ""})
    if not recipes.group:
        notes.append(
            "no column groups the rows, so they are taken as independent; if several are of one "
            "specimen, the intervals and the cross-validation promise too much; see --group"
        )
    return recipes, notes
