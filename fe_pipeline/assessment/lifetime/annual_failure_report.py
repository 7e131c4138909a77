"""The findings of kind = "annual-failure"."""

import numpy as np
import pandas as pd

from fe_pipeline.assessment.findings import Findings, Section
from fe_pipeline.assessment.toml_tables.hazard import formula, hazard_section, hazard_table
from fe_pipeline.reliability.hazard import Hazard, LinearHazard, SecondOrderHazard
from fe_pipeline.report.charts import Drawing, Line, chart
from fe_pipeline.report.page import number

_FORMS = {"second_order_rate": "Second-order form", "linear_rate": "Linear form"}
_CLOSED_FORMS = (
    "The closed forms beside quadrature (the annual rate). The simplified rate holds only for a "
    "median well above the weakest events, and needs only how often that median is exceeded."
)


def findings(
    hazard: Hazard,
    second_order: SecondOrderHazard | None,
    linear: LinearHazard | None,
    dispersion: float,
    years: float,
    table: pd.DataFrame,
) -> Findings:
    forms = {key: form for key, form in zip(_FORMS, (second_order, linear), strict=True) if form}
    values: dict = {"measure": hazard.measure, "dispersion": dispersion, "years": years}
    if len(table) == 1:
        values |= table.iloc[0].to_dict()
    if second_order:
        values["second_order"] = {k: getattr(second_order, k) for k in ("a1", "a2", "s_min_g")}
    if linear:
        values["linear"] = {"k0": linear.k0, "k1": linear.k1}
    closed = [name for name in table if name in (*_FORMS, "simplified_rate")]
    tables = {
        "failure": table.drop(columns=["rate_of_median", *closed]),
        "closed-forms": table[[table.columns[0], "rate_of_median", "annual_rate", *closed]],
        "hazard": hazard_table(hazard),
    }
    shown = (
        ("failure", f"By quadrature over the hazard curve. The period is {years:g} years."),
        ("closed-forms", _CLOSED_FORMS),
    )
    method = (
        "The rate of failure adds up, over all intensities, how often each occurs times the "
        f"probability that it causes failure. That probability is lognormal in {hazard.measure}, "
        f"with a dispersion of {dispersion:.3g}. The structure does not age or gather damage."
    )
    compared = [_comparison(key, form, table) for key, form in forms.items() if form is not hazard]
    if hazard in forms.values():
        compared.insert(0, "The hazard curve is given as a formula, so its closed form is exact.")
    fitted = [(_FORMS[key], form) for key, form in forms.items() if form is not hazard]
    return Findings(
        "Annual probability of failure",
        _summary(table, years, hazard.measure),
        values,
        tables,
        (
            Section(
                "Rate of failure",
                (method, *compared),
                _drawings(table, list(forms), hazard.measure) if len(table) > 1 else (),
                shown,
            ),
            hazard_section(hazard, fitted),
        ),
    )


def _summary(table: pd.DataFrame, years: float, measure: str) -> str:
    first, last = table.iloc[0], table.iloc[-1]
    if len(table) == 1:
        return (
            f"The annual probability of failure is {number(first.annual_probability)}, and the "
            f"probability in {years:g} years is {number(first.probability_in_period)}."
        )
    return (
        f"As the median {measure} at failure rises from {number(first.median_g)} g to "
        f"{number(last.median_g)} g, the annual probability of failure falls from "
        f"{number(first.annual_probability)} to {number(last.annual_probability)}, and the "
        f"probability in {years:g} years from {number(first.probability_in_period)} to "
        f"{number(last.probability_in_period)}."
    )


def _comparison(key: str, form: LinearHazard | SecondOrderHazard, table: pd.DataFrame) -> str:
    ratios = _ratios(table, key).dropna()
    said = f"The {_FORMS[key].lower()} of the hazard curve is {formula(form)}."
    if ratios.empty:
        return said
    span = " to ".join(dict.fromkeys(number(ratio) for ratio in (ratios.min(), ratios.max())))
    return f"{said} Its closed form gives {span} times the rate by quadrature."


def _ratios(table: pd.DataFrame, key: str) -> pd.Series:
    return table[key] / table.annual_rate.replace(0.0, np.nan)


def _drawings(table: pd.DataFrame, keys: list[str], measure: str) -> tuple[Drawing, ...]:
    by_capacity = "median_capacity" in table
    x = table.median_capacity if by_capacity else table.median_g
    axis = "Median capacity" if by_capacity else f"Median {measure} at failure (g)"
    rates = [Line(x, table.annual_rate, "Quadrature", style="o")]
    rates += [Line(x, table[key], _FORMS[key]) for key in keys]
    ratios = [Line(x, np.ones(len(x)), style=":")]
    ratios += [Line(x, _ratios(table, key), _FORMS[key]) for key in keys]
    return (
        chart(
            "A stronger structure fails less often.", axis, "Annual rate of failure", rates, "xy"
        ),
        chart(
            "Above 1, a closed form overstates the risk.",
            axis,
            "Closed form / quadrature",
            ratios,
            "xy",
        ),
    )
