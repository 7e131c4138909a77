"""The words and charts of the kind "fragility-increment"."""

from typing import Any

import pandas as pd

from fe_pipeline.assessment.findings import Section
from fe_pipeline.report.charts import COLOURS, Drawing, Line, chart
from fe_pipeline.report.figures import BLUE, INK

DEMANDS = {"drift": "Drift", "shear": "Shear over Ag ft"}


def summary(values: dict[str, Any], increment: str, exposure: str) -> str:
    drift, shear = values["drift"], values["shear"]

    def both(name: str, form: str = ".1%") -> str:
        return f"{drift[name]:{form}} in drift and {shear[name]:{form}} in shear"

    return (
        f"BIC selects model {both('selected', '')}. Over the tabulated environments its mean error "
        f"in the fragility is {both('mape_refit')}. The paper's functions are off by "
        f"{both('mape_published')}, and ignoring corrosion by {both('mape_no_increment')}. For "
        f"this exposure ({exposure}), the probability by the "
        f"{'refit' if increment == 'refit' else 'published'} functions is within "
        f"{both('largest_gap', '.3f')} of a full analysis."
    )


def sections(values: dict[str, Any], tables: dict[str, pd.DataFrame]) -> tuple[Section, ...]:
    pristine = " and ".join(
        "s = {median:.3g}, n = {slope:.3g} in {mode}".format(mode=mode, **values[mode]["pristine"])
        for mode in DEMANDS
    )
    return (
        Section(
            "Fragility in this exposure",
            (
                "The fragility at an age is the pristine one times the increment G, and at most 1. "
                f"G takes the pristine curve as the logistic 1 / (1 + (s / D)^n), with {pristine}.",
            ),
            tuple(_curves(mode, rows) for mode, rows in tables["fragility"].groupby("mode")),
            (("fragility", "By the increment function, and by a full analysis (direct)."),),
        ),
        Section(
            "Model selection",
            (
                "Model A shifts the curve, flattens it, fits the age at which that starts and "
                "raises the ratio to a power. B has no power; C also starts at the time to "
                "corrosion of the mean values; D only shifts, and E only flattens. The rows are "
                "computed and their errors are not independent, so AIC, BIC and the standard "
                "deviations overstate what they know; the mean error (mape, a fraction) is the "
                "plainer guide.",
            ),
            tuple(_fit(mode, rows) for mode, rows in tables["increments"].groupby("mode")),
            (
                ("selection", "The candidates of Choe (2007), Table 5-2."),
                (
                    "parameters",
                    "The selected model: d, then θ1 to θ7. The paper's d is in cm for drift; the "
                    "others are in mm. An sd is 0 where the model holds the parameter, and missing "
                    "where the rows do not fix it.",
                ),
            ),
        ),
    )


def _curves(mode: Any, rows: pd.DataFrame) -> Drawing:
    first = rows[rows["age_years"] == rows["age_years"].min()]
    lines = [Line(first["demand"], first["pristine"], "pristine", style=":", colour=INK)]
    for i, (age, each) in enumerate(rows.groupby("age_years")):
        colour = COLOURS[i % len(COLOURS)]
        lines += [
            Line(each["demand"], each["by_increment"], f"{age:g} years", colour=colour),
            Line(each["demand"], each["direct"], style="o", colour=colour),
        ]
    caption = f"Failure in {mode}. Lines are by the increment function, points by a full analysis."
    return chart(caption, DEMANDS[mode], "Probability of failure", lines)


def _fit(mode: Any, rows: pd.DataFrame) -> Drawing:
    ends = [rows["increment"].min(), rows["increment"].max()]
    lines = [
        Line(rows["increment"], rows["refit"], style=".", colour=BLUE),
        Line(ends, ends, style="--", colour=INK),
    ]
    caption = (
        f"The selected model in {mode}, for each environment, age and demand (increments.csv)."
    )
    return chart(caption, "G by analysis", "G by the function", lines)
