"""The words and the charts of a `column-fragility` report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fe_pipeline.assessment.findings import Section
from fe_pipeline.reliability.capacity.mechanics import MODES
from fe_pipeline.reliability.fragility import AssessedColumn
from fe_pipeline.report.charts import COLOURS, Drawing, Line, chart
from fe_pipeline.report.figures import BLUE, label

Tables = Mapping[str, pd.DataFrame]
STATE = ["age_years", "damage_index"]
LABELS = {
    "drift": "Drift ratio",
    "normalised_shear": "Shear over Ag ft",
    "shear_kn": "Shear (kN)",
    "age_years": "Age (years)",
    "damage_index": "Damage index",
}
FAILURE = "Probability of failure"
BARS = 9


def summary(column: AssessedColumn, tables: Tables) -> str:
    capacity, said = tables["capacity"], []
    states = list(capacity.groupby(STATE))
    for state, rows in [states[0], *states[1:][-1:]]:
        drift, shear = rows["median"]
        unit = f"{shear:,.0f} kN" if column.shear_in_kn else f"{shear:.3g} Ag ft"
        named = _named(state)
        said.append(
            f"{named[0].upper()}{named[1:]}, the column has a median drift capacity of "
            f"{100 * drift:.2f} % and a median shear capacity of {unit}."
        )
    return " ".join(said)


def sections(
    column: AssessedColumn, tables: Tables, values: Mapping[str, Any], exposure: str
) -> tuple[Section, ...]:
    names = {mode: column.demand_name(mode) for mode in MODES}
    return (
        _capacity(column, tables["capacity"], values, exposure),
        *(
            _curves(mode, names[mode], tables[mode], values["closed_form_gap"][mode])
            for mode in MODES
        ),
        _either(tables["either"], *names.values()),
        *([_sensitivity(tables)] if "form" in tables else []),
    )


def _named(state: Any) -> str:
    age, damage = state
    parts = [f"at {age:g} years"] * bool(age) + [f"with DI {damage:g}"] * bool(damage)
    return " ".join(parts) or "intact"


def _spaced(groups: Any) -> list[Any]:
    """As many as there are colours, with the first and the last."""
    every = list(groups)
    return [
        every[i]
        for i in np.unique(np.linspace(0, len(every) - 1, len(COLOURS)).round().astype(int))
    ]


def _capacity(
    column: AssessedColumn, table: pd.DataFrame, values: Mapping[str, Any], exposure: str
) -> Section:
    said = [
        f"The capacity models are from {values['capacity_model']}. Intact and at its mean "
        f"properties, the column yields at a drift of {100 * values['yield_drift']:.3g} % and a "
        f"shear of {values['yield_shear_kn']:,.0f} kN. Its shear capacity is "
        f"{values['shear_capacity_kn']:,.0f} kN, and Ag ft is {values['unit_shear_kn']:,.0f} kN: "
        "the gross area times the concrete's tensile strength."
    ]
    if exposure:
        said.append(f"Bars and spiral corrode: {exposure}.")
    if (transition := values.get("transition")) is not None:
        when = f"once DI passes {transition:.2f}" if transition < 1 else "only when a bar breaks"
        said.append(f"By {values['fatigue_model']}, fatigue costs it drift capacity {when}.")
    if column.model.as_published:
        said.append("The models are as published, so a loss of steel can raise a capacity.")
    drawings = [
        _trend(str(name), rows, along, other)
        for along, other in (STATE, STATE[::-1])
        for name, rows in table.groupby("capacity", sort=False)
        if rows[along].nunique() > 1 and (along == "age_years" or name == "drift")
    ]
    caption = "Capacities: with every variable at its mean, and their predictive statistics."
    return Section("Capacity", tuple(said), tuple(drawings), (("capacity", caption),))


def _trend(name: str, rows: pd.DataFrame, along: str, other: str) -> Drawing:
    first = rows[rows[other] == rows[other].min()]
    x, mean, sd = first[along], first["mean"], first["sd"]
    lines = [
        Line(x, mean, "mean ± 1 sd", band=((mean - sd).clip(0), mean + sd)),
        Line(x, first["at_means"], "at the means", style="--"),
    ]
    held = f" {LABELS[other]}: {first[other].iloc[0]:g}." if rows[other].any() else ""
    return chart(f"The capacity that is left.{held}", LABELS[along], LABELS[name], lines)


def _curves(mode: str, name: str, table: pd.DataFrame, gap: float) -> Section:
    states = _spaced(table.groupby(STATE))
    state, first = states[0]
    x, style = first[name], "-" if len(first) > 1 else "o"
    lines = [
        Line(x, first["predictive"], "predictive", (first["lower"], first["upper"]), style),
        Line(x, first["point"], "point", style="--"),
        Line(x, first["closed_form"], "closed form", style=":"),
    ]
    caption = f"The column {_named(state)}, with bounds of about 15 and 85 %."
    drawings = [chart(caption, LABELS[name], FAILURE, lines)]
    if len(states) > 1:
        lines = [Line(x, rows["predictive"], _named(each), style=style) for each, rows in states]
        drawings.append(chart("Predictive fragility in each state.", LABELS[name], FAILURE, lines))
    said = (
        f"The standard error of sampling is at most {table['predictive_error'].max():.2g}. The "
        f"closed form, in which only the model's error is random, is within {gap:.2g} of the "
        "predictive fragility. Quote the predictive one: unlike the point estimate, it allows for "
        "the uncertainty of the model's coefficients."
    )
    shown = ((mode, f"Probability of failure in {mode}."),)
    return Section(f"Failure in {mode}", (said,), tuple(drawings), shown)


def _either(table: pd.DataFrame, drift: str, shear: str) -> Section:
    def contours(state: Any, rows: pd.DataFrame) -> Drawing:
        def draw(axes: Axes) -> None:
            for estimate, style in (("closed_form", "dotted"), ("predictive", "solid")):
                grid = rows.pivot(index=shear, columns=drift, values=estimate)
                levels = (0.1, 0.3, 0.5, 0.7, 0.9)
                lines = axes.contour(
                    grid.columns,
                    grid.index,
                    grid,
                    levels,
                    colors=BLUE,
                    linestyles=style,
                    linewidths=1,
                )
            axes.clabel(lines, fontsize=8)
            label(axes, LABELS[drift], LABELS[shear])

        return Drawing(f"The column {_named(state)}: predictive, and closed form (dotted).", draw)

    states = list(table.groupby(STATE))
    drawn = [states[0], *states[1:][-1:]] if min(table[[drift, shear]].nunique()) > 1 else []
    said = "The probability of failure in either mode, for each pair of demands, is in either.csv."
    return Section("Failure in either", (said,), tuple(contours(*state) for state in drawn))


def _sensitivity(tables: Tables) -> Section:
    def bars(mode: str, rows: pd.DataFrame) -> Drawing:
        last = rows.dropna(subset="importance").groupby(STATE)
        state, rows = list(last)[-1]
        largest = rows.sort_values("importance", key=abs).tail(BARS)

        def draw(axes: Axes) -> None:
            axes.set_position((0.42, 0.145, 0.545, 0.835))
            label(axes, "Importance γ", "")
            axes.barh(
                [name[:26] for name in largest["variable"]], largest["importance"], color=BLUE
            )
            axes.tick_params(axis="y", labelsize=8)

        at = f"{LABELS[mode]} of {rows['demand'].iloc[0]:g}"
        return Drawing(f"{at}, {_named(state)}. A negative γ adds capacity.", draw)

    by_mode = tables["sensitivity"].groupby("mode", sort=False)
    drawings = [bars(str(mode), rows) for mode, rows in by_mode if rows["importance"].notna().any()]
    shown = (
        ("form", "FORM's reliability index and probability, beside the simulation."),
        ("sensitivity", "Importance of each random variable, and change of β with each mean."),
    )
    return Section("Sensitivity", (), tuple(drawings), shown)
