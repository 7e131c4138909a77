"""Choe (2007), chapter V: the choice among increment functions, and the printed ones."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from fe_pipeline.assessment import assess
from fe_pipeline.reliability.increment import LogisticFragility, published_increment
from fe_pipeline.reliability.increment_fit import mape
from fe_pipeline.reproduction.rows import Row, compare

CASE = "Choe 2007, Table 5-3"
MAPE = {
    "drift": {"A": 0.0130, "B": 0.0144, "C": 0.0146, "D": 0.0631, "E": 0.0868},
    "shear": {"A": 0.0320, "B": 0.0353, "C": 0.0578},
}
# The table, the cover's unit that we take, and the cover in the other unit.
PRINTED = {"drift": ("5-4", "cm", "mm", 59.0), "shear": ("5-5", "mm", "cm", 5.9)}
OTHER_ROWS = "the paper's 581 rows and its bar sizes are not printed; ours are 960 simulated rows"


def rows() -> list[Row]:
    found, collected = assess("choe-2007-increments"), []
    for mode in MAPE:
        selection, data = (
            table[table["mode"] == mode]
            for table in (found.tables["selection"], found.tables["increments"])
        )
        pristine = LogisticFragility(**found.values[mode]["pristine"])
        collected += [
            *_selection(mode, selection.set_index("model")),
            _printed(mode, pristine, data),
        ]
    return collected


def _selection(mode: str, table: pd.DataFrame) -> Iterator[Row]:
    for name in ("aic", "bic", "mape"):
        quantity = f"{mode}: rank of model A by {name.upper()}"
        yield compare(CASE, quantity, 1, table[name].rank()["A"], 0)
    for model, paper in MAPE[mode].items():
        quantity, ours = f"{mode}: MAPE of model {model}", table["mape"][model]
        yield compare(CASE, quantity, paper, ours, 5e-5, otherwise=("input missing", OTHER_ROWS))


def _printed(mode: str, pristine: LogisticFragility, data: pd.DataFrame) -> Row:
    (table, unit, other, cover), function = PRINTED[mode], published_increment(mode)
    wrong = mape(replace(function, cover=cover), pristine, data)
    cause = f"the paper gives no unit for the cover; in {other} ours is {wrong:.3g}"
    return compare(
        f"Choe 2007, Table {table}",
        f"{mode}: MAPE of the printed function, with the cover in {unit}",
        MAPE[mode]["A"],
        mape(function, pristine, data),
        5e-5,
        otherwise=("input missing", OTHER_ROWS),
        note=cause,
    )
