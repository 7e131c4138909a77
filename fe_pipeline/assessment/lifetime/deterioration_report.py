"""The tables and report of a `deterioration` assessment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import pandas as pd

from fe_pipeline.assessment.findings import Findings, Section
from fe_pipeline.lifecycle.deterioration import FailureCurve
from fe_pipeline.report.charts import COLOURS, Line, chart
from fe_pipeline.report.page import number

LARGE_ERROR, LARGE_RELATIVE_ERROR, LARGE_STEP = 0.01, 0.1, 0.2
RESOLUTION = 1e-12
FAILED = "Probability of having failed"


@dataclass(frozen=True)
class Estimates:
    by_year: FailureCurve
    by_shock: FailureCurve
    approximate: FailureCurve | None
    by_limit: dict[float, FailureCurve]


def findings(cases: dict[str, Estimates], lives: int | None) -> Findings:
    overview = pd.DataFrame([_overview(name, found) for name, found in cases.items()])
    tables = {"cases": overview, **_curves(cases)}
    years = next(iter(cases.values())).by_year.after[-1]
    sections = [_time_section(cases, lives, years), _shock_section(cases)]
    if "by_loss_limit" in tables:
        sections.append(_limit_section(cases))
    error = max(table["error"].max() for name, table in tables.items() if name != "cases")
    return Findings(
        "Deterioration by shocks and age",
        " ".join(_sentence(row, years) for row in overview.to_dict("records")),
        {"years": years, "largest_error": error},
        tables,
        tuple(sections),
        tuple(_warnings(cases, error, "raise lives or cells" if lives else "raise cells")),
    )


def _warnings(cases: dict[str, Estimates], error: float, cure: str) -> Iterator[str]:
    if error > LARGE_ERROR:
        yield f"A probability is uncertain by {error:.2g}; {cure}."
    for name, found in cases.items():
        curve = found.by_year
        if curve.error[-1] > LARGE_RELATIVE_ERROR * curve.probability[-1] + RESOLUTION:
            yield f"{name}: the error is over a tenth of the probability of failure; {cure}."
        if np.diff(curve.probability).max() > LARGE_STEP:
            yield f"{name}: the steps are too long to give the median life; shorten step_years."


def _overview(name: str, found: Estimates) -> dict[str, object]:
    year, shock = found.by_year, found.by_shock
    half_year = np.interp(0.5, year.probability, year.after, right=np.nan)
    return {
        "case": name,
        "median_life_years": half_year,
        "median_shocks": next(iter(shock.after[shock.probability >= 0.5]), np.nan),
        "failure_probability": year.probability[-1],
        "error": year.error[-1],
    }


def _sentence(row: dict, years: float) -> str:
    chance = row["failure_probability"]
    shown = "above 0.999" if chance > 0.999 else number(chance)
    shown = f"below {RESOLUTION:g}" if chance < RESOLUTION else shown
    said = f"{row['case']}: the probability of failure within {years:g} years is {shown}"
    if np.isnan(half := row["median_life_years"]):
        return f"{said}."
    return f"{said}, and reaches one half after {number(half)} years."


def _curves(cases: dict[str, Estimates]) -> dict[str, pd.DataFrame]:
    def frame(after: str, curve: FailureCurve, **labels: object) -> pd.DataFrame:
        values = {"failure_probability": curve.probability, "error": curve.error}
        return pd.DataFrame(labels | {after: curve.after} | values)

    parts: dict[str, list[pd.DataFrame]] = {"by_year": [], "by_shock": [], "by_loss_limit": []}
    for name, found in cases.items():
        parts["by_year"].append(table := frame("years", found.by_year, case=name))
        if found.approximate is not None:
            table["approximate_probability"] = found.approximate.probability
            table["approximate_lattice_error"] = found.approximate.error
        parts["by_shock"].append(frame("shocks", found.by_shock, case=name).astype({"shocks": int}))
        standing = 1 - found.by_year.probability
        for limit, curve in found.by_limit.items():
            parts["by_loss_limit"].append(table := frame("years", curve, case=name, limit=limit))
            known = np.where(standing > np.maximum(10 * curve.error, 1e-9), standing, np.nan)
            table["below_limit_if_standing"] = ((1 - curve.probability) / known).clip(max=1)
    return {name: pd.concat(found, ignore_index=True) for name, found in parts.items() if found}


def _line(curve: FailureCurve, name: str, style: str = "-", colour: str | None = None) -> Line:
    low, high = ((curve.probability + side * 2 * curve.error).clip(0, 1) for side in (-1, 1))
    return Line(curve.after, curve.probability, name, (low, high), style, colour)


def _time_section(cases: dict[str, Estimates], lives: int | None, years: float) -> Section:
    lines = []
    for (name, found), colour in zip(cases.items(), cycle(COLOURS)):
        lines.append(_line(found.by_year, name, colour=colour))
        if found.approximate is not None:
            lines.append(_line(found.approximate, "", "--", colour))
    early = [replace(x, x=np.asarray(x.x)[1:], y=np.asarray(x.y)[1:], band=None) for x in lines]
    caption = "Failure by a shock that exceeds the remaining capacity."
    if len(lines) > len(cases):
        caption += " Dashed: the approximate estimate, which takes exceedances as independent."
    how = f"averaged over {lives:,} sampled lives" if lives else "evaluated without sampling"
    text = (
        "Each shock takes away some capacity, and so may age. The structure fails at the first "
        "shock whose demand exceeds what is left; nothing is repaired. The probabilities are the "
        f"semi-analytical estimates of Kumar (2012, section 4), {how}. The error is the change on "
        f"a lattice half as fine{', joined with the standard error' * bool(lives)}; a band of two "
        "errors is drawn about each curve, and may be too thin to see."
    )
    drawings = (
        chart(caption, "Years", FAILED, lines),
        chart("The same, with the small probabilities of early life.", "Years", FAILED, early, "y"),
    )
    about = f"Failure within {years:g} years. A dash means that the median was not reached."
    return Section("Time to failure", (text,), drawings, (("cases", about),))


def _shock_section(cases: dict[str, Estimates]) -> Section:
    lines = [_line(found.by_shock, name, "o-") for name, found in cases.items()]
    caption = "Failure at or before each shock, however long that takes."
    return Section("Shocks to failure", (), (chart(caption, "Shocks", FAILED, lines),))


def _limit_section(cases: dict[str, Estimates]) -> Section:
    text = (
        "A structure may also be given up when it has lost a set share of its capacity. These "
        "curves count whichever comes first: that limit, or failure in a shock."
    )
    drawings = []
    for name, found in cases.items():
        lines = [_line(curve, f"Limit {limit:g}") for limit, curve in found.by_limit.items()]
        lines.append(_line(found.by_year, "No limit", "--"))
        drawings.append(chart(f"{name}.", "Years", FAILED, lines))
    return Section("Limits on the loss", (text,), tuple(drawings))
