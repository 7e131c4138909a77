"""The better models of a study, and how they and the paper's forms predict other bridges."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression import ModelSet, fit_model_set
from fe_pipeline.regression.sets.scores import Validation
from fe_pipeline.regression.sets.selection import with_candidates
from fe_pipeline.regression.sets.source import read_rows
from fe_pipeline.regression.sets.text import by_column, equation
from fe_pipeline.regression.sets.validation import Folds, rival_of
from fe_pipeline.report.bridge.models import RESPONSES, draw_predictions
from fe_pipeline.report.figures import Image, panel

FEWEST_BRIDGES, FEWEST_ROWS = 20, 100
MOST_BRIDGES, MOST_ROWS = 150, 1500
DRAWN = ("stiffness", "damage_index_measured")
SYMBOLS = {"sigma_between": "σb", "sigma_within": "σw", "1": "constant"}


@dataclass(frozen=True)
class BetterView:
    """`rows` were fitted, of the study's `of_rows`."""

    models: ModelSet
    rows: int
    of_rows: int
    figures: list[tuple[str, Image]]

    @property
    def validations(self) -> dict[str, dict[str, Validation]]:
        return by_column(self.models)

    @property
    def definitions(self) -> dict[str, str]:
        used = {name for model in self.models.values() for name in model.definitions}
        return {name: text for name, text in self.models.recipes.define.items() if name in used}

    def equation(self, name: str) -> str:
        text = equation(self.models[name]).replace("Phi(", "Φ(").replace("terms", "Σ θ term")
        return text.replace("sigma_between", "σb").replace("sigma_within e", "σw ε")

    @staticmethod
    def symbol(term: str) -> str:
        return SYMBOLS.get(term, term)


def view_better(table: pd.DataFrame) -> BetterView | str:
    """Or else why there is none."""
    ok = table[table["status"] == "ok"]
    if len(ok) < FEWEST_ROWS or ok["bridge_id"].nunique() < FEWEST_BRIDGES:
        return f"It takes {FEWEST_ROWS} ok rows from {FEWEST_BRIDGES} bridges"
    taken = _sample(pd.DataFrame(table))
    try:
        models = fit_model_set(taken)
    except InputError as error:
        return f"The table was refused: {error.problems[0]}"
    figures = [
        figure for name in DRAWN if name in models for figure in _figures(name, models, taken)
    ]
    return BetterView(models, len(taken), len(table), figures)


def _sample(table: pd.DataFrame) -> pd.DataFrame:
    """Few enough rows to cross-validate in seconds, with several from each bridge."""
    if len(table) <= MOST_ROWS:
        return table
    rng, rows_of = np.random.default_rng(0), table["bridge_id"].value_counts().sort_index()
    count = max(MOST_BRIDGES, int(MOST_ROWS / rows_of.mean()))
    table = table[table["bridge_id"].isin(rng.permutation(rows_of.index.to_numpy())[:count])]
    return table.iloc[np.sort(rng.permutation(len(table))[:MOST_ROWS])]


def _figures(name: str, models: ModelSet, rows: pd.DataFrame) -> list[tuple[str, Image]]:
    """The paper's form and ours, on the same rows and the same axes."""
    recipe, group = models[name].recipe, models.recipes.group
    if not any(each.column == group and each.comparison for each in models[name].validation):
        return []
    table, recipes, _ = read_rows(rows, models.recipes)
    _, sample, _ = with_candidates(table, recipes, recipe)
    folds, rival = Folds.of(table, group, sample, models.seed), rival_of(table, recipe, sample)
    assert rival and recipe.paper
    outcomes = {
        "The paper's form": folds.held_out(rival[2], recipe, search=False),
        f"The model {name}": folds.held_out(rival[1], recipe),
    }
    ends = np.concatenate([[*each.measured, *each.predicted] for each in outcomes.values()])
    response, figures = RESPONSES[recipe.paper], []
    for title, each in outcomes.items():
        logs = pd.DataFrame({"measured": each.measured, "predicted": each.predicted})
        draw = partial(
            draw_predictions, response=response, sigma=each.score.rmse, logs=logs, span=ends
        )
        figures.append((title, panel(f"{response} of bridges that were left out", draw)))
    return figures
