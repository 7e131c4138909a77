"""The error of chained one-shock models, by shock number."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fe_pipeline.errors import InputError
from fe_pipeline.regression import DegradationFit, load_model_set, published_models
from fe_pipeline.reliability.sequences.chain import Models
from fe_pipeline.reliability.sequences.chaining import COLUMNS, chaining_error, summed_damage
from fe_pipeline.report.charts import COLOURS, Drawing
from fe_pipeline.report.figures import INK, label

QUANTITIES = {"stiffness_ratio": "K′/K", "yield_displacement_ratio": "Δy′/Δy", "damage_index": "DI"}
SETS = {
    "reference": "fe-pipeline's reference models",
    "fitted": "the models fitted to this study's first shocks",
    "published": "the models of Kumar (2012)",
}
APART = 0.12  # of the bars of one shock, in shocks
STYLE: dict[str, Any] = {"markersize": 4, "capsize": 2.5, "linewidth": 1.1}

Bars = tuple[str, pd.DataFrame, pd.Series, pd.Series]


@dataclass(frozen=True)
class ChainingView:
    """`sets` has each set's description and rows. `sums` is the median, least and largest ratio."""

    table: pd.DataFrame
    sets: list[tuple[str, list[dict[str, Any]]]]
    verdicts: list[str]
    drawings: list[Drawing]
    sums: tuple[float, ...]
    notes: list[str]


def view_chaining(table: pd.DataFrame, fit: DegradationFit) -> ChainingView:
    sources: dict[str, Callable[[], Models]] = {
        "reference": load_model_set,
        "fitted": lambda: fit.models,
        "published": published_models,
    }
    found, notes = {}, []
    for name, models in sources.items():
        try:
            errors = chaining_error(table, models())
        except InputError as error:
            notes.append(
                f"{SETS[name]} were not chained: {error.problems[0].removeprefix('models: ')}"
            )
            continue
        if (errors["shock"] > 1).any():
            found[name] = errors
    rows = [{"models": n} | row for n, errors in found.items() for row in errors.to_dict("records")]
    sums = summed_damage(table)
    return ChainingView(
        pd.DataFrame(rows, columns=["models", *COLUMNS]),
        [
            (SETS[n], e.replace({"quantity": QUANTITIES}).to_dict("records"))
            for n, e in found.items()
        ],
        list(_verdicts(next(iter(found.values())))) if found else [],
        list(_drawings(found)) if found else [],
        tuple(np.percentile(sums, [50, 0, 100])) if len(sums) else (),
        notes,
    )


def _verdicts(errors: pd.DataFrame) -> Iterator[str]:
    """At the last shock that has an interval."""
    judged = errors[errors["shock"] > 1].dropna(subset="chaining_low")
    for row in judged.drop_duplicates("quantity", keep="last").to_dict("records"):
        change = np.expm1(-row["chaining_bias"])
        size = f"{100 * abs(change):.0f}\N{NO-BREAK SPACE}% too {'high' if change > 0 else 'low'}"
        clear = not row["chaining_low"] <= 0 <= row["chaining_high"]
        verdict = size if clear else "not clearly biased"
        yield f"{QUANTITIES[row['quantity']]} after shock {row['shock']} is {verdict}"


def _drawings(found: dict[str, pd.DataFrame]) -> Iterator[Drawing]:
    for quantity, symbol in QUANTITIES.items():
        sets = {name: errors[errors["quantity"] == quantity] for name, errors in found.items()}
        name, rows = next(iter(sets.items()))
        parts = [
            (title, rows, rows[f"{part}_bias"], rows[f"{part}_scatter"])
            for part, title in (("total", "total"), ("one_shock", "if chaining were exact"))
        ]
        yield Drawing(
            f"{symbol} by {SETS[name]}: bias, and one standard deviation to each side.",
            partial(_draw, bars=parts, what=f"ln(measured / chained {symbol})"),
        )
        chaining = [
            (name, rows, rows["chaining_bias"], rows["chaining_high"] - rows["chaining_bias"])
            for name, rows in sets.items()
        ]
        yield Drawing(
            f"The bias of {symbol} that is due to chaining, with its 90 % interval.",
            partial(_draw, bars=chaining, what=f"Chaining's bias of ln({symbol})"),
        )


def _draw(axes: Axes, bars: list[Bars], what: str) -> None:
    axes.axhline(0, color=INK, linewidth=0.8)
    for number, (name, rows, centre, margin) in enumerate(bars):
        shock = rows["shock"] + APART * (number - (len(bars) - 1) / 2)
        axes.errorbar(
            shock, centre, margin.fillna(0), fmt="o-", color=COLOURS[number], label=name, **STYLE
        )
    label(axes, "Shock", what)
    axes.set_xticks(sorted({shock for _, rows, *_ in bars for shock in rows["shock"]}))
    axes.legend(frameon=False, fontsize=8)
