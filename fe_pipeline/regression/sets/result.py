"""A fitted set of models, and its JSON file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.files import write_text
from fe_pipeline.regression import text
from fe_pipeline.regression.saving import Format
from fe_pipeline.regression.sets.correlation import Part, residual_correlation
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.text import describe_model, describe_validation

CHAIN = ("peak_drift", "peak_shear", "collapse", "stiffness", "yield_displacement", "damage_index")
_LIST_OF_VALUES = re.compile(r'\[\n(?:\s*(?:"(?:[^"\\]|\\.)*"|[-\w.+]+),?\n)++\s*\]')


class MissingModelError(InputError, KeyError):
    """The set has no model of this name."""


@dataclass(frozen=True)
class ModelSet(Mapping[str, FormulaModel]):
    """The models by name, and why the others were not fitted.

    `labels` and `numbers` are the columns that were fitted, which updating needs.
    """

    models: dict[str, FormulaModel]
    not_fitted: dict[str, str]
    notes: tuple[str, ...]
    recipes: Recipes = field(repr=False)
    seed: int
    labels: dict[str, list[str]] = field(repr=False)
    numbers: dict[str, list[float | None]] = field(repr=False)

    def __post_init__(self) -> None:
        if any(name != m.name or name not in self.recipes.models for name, m in self.items()):
            raise ValueError("a model is listed under the name of another")
        columns: dict[str, list[Any]] = {**self.labels, **self.numbers}
        needed = {"status", *(name for model in self.values() for name in model.inputs)}
        if len(set(map(len, columns.values()))) != 1 or not needed <= columns.keys():
            raise ValueError("the fitted rows are incomplete")

    @classmethod
    def of(
        cls,
        models: dict[str, FormulaModel],
        not_fitted: dict[str, str],
        notes: Iterable[str],
        recipes: Recipes,
        rows: pd.DataFrame,
        seed: int,
    ) -> "ModelSet":
        numeric = rows.select_dtypes(float)
        labels = {name: rows[name].tolist() for name in rows if name not in numeric}
        numbers = numeric.astype(object).where(np.isfinite(numeric), None).to_dict("list")
        return cls(models, not_fitted, tuple(notes), recipes, seed, labels, numbers)

    def __getitem__(self, name: str) -> FormulaModel:
        if name in self.not_fitted:
            raise MissingModelError(f"the {name} model was not fitted: {self.not_fitted[name]}")
        if name not in self.models:
            raise MissingModelError(f"no model is named '{name}'; {suggest(str(name), self)}")
        return self.models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.models)

    def __len__(self) -> int:
        return len(self.models)

    @property
    def rows(self) -> pd.DataFrame:
        numbers = {name: np.array(values, dtype=float) for name, values in self.numbers.items()}
        return pd.DataFrame({**self.labels, **numbers})

    @property
    def messages(self) -> list[str]:
        """All that the user should read before quoting the numbers."""
        return text.gather_messages(self.not_fitted, self.models, self.notes)

    def correlation(self, names: Sequence[str] = CHAIN, part: Part = "within") -> pd.DataFrame:
        """Of the models' residuals: "within" a bridge, "between" bridges, or "total".

        A probability has no residual, and is taken as uncorrelated with the rest.
        """
        return residual_correlation([self[name] for name in names], self.rows, self.recipes, part)

    def summary(self) -> str:
        blocks = [describe_model(model, self.recipes) for model in self.values()]
        blocks += describe_validation(self.models)
        if self.messages:
            blocks.append(text.describe_messages(self.messages))
        return "\n\n".join(blocks)

    def coefficients(self) -> dict[str, dict[str, Any]]:
        """What `fe-pipeline fit --models ... --json` prints."""
        return {name: model.coefficients() for name, model in self.items()}

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load_model_set` reads. Each list of values takes one line."""
        write_text(Path(path), _LIST_OF_VALUES.sub(_one_line, FORMAT.text(self)))


def _one_line(found: re.Match[str]) -> str:
    return re.sub(r"\n\s*", "", found[0])


FORMAT = Format("fe-pipeline model set", 1, ModelSet)
