"""The tables and report of a `renewal` assessment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.assessment.findings import Findings, Section
from fe_pipeline.lifecycle.renewal import LifeCycle
from fe_pipeline.report.charts import Drawing, Line, chart
from fe_pipeline.report.page import number
from fe_pipeline.units import Array

LARGE_ERROR = 0.01
MONEY = "Multiple of the construction cost"
OVERVIEW = ("availability", "interventions", "failures", "total_cost", "net_benefit")


@dataclass(frozen=True)
class Outcome:
    life: LifeCycle
    discretisation: LifeCycle
    sampling: LifeCycle | None

    def error(self, name: str) -> Array:
        sampled = getattr(self.sampling, name) if self.sampling else 0.0
        return np.hypot(getattr(self.discretisation, name), sampled)

    def table(self, policy: str) -> pd.DataFrame:
        values = vars(self.life)
        errors = {f"{name}_error": self.error(name) for name in values if name != "years"}
        return pd.DataFrame({"policy": policy} | values | errors)


def findings(outcomes: dict[str, Outcome], cycles: int | None) -> Findings:
    by_year = pd.concat([each.table(name) for name, each in outcomes.items()], ignore_index=True)
    overview = by_year.groupby("policy", sort=False).tail(1).reset_index(drop=True)
    years = overview["years"][0]
    overview = overview[["policy", *OVERVIEW, "net_benefit_error"]].assign(
        break_even_years=np.array([x.life.break_even_years for x in outcomes.values()], float)
    )
    best = overview.loc[overview["net_benefit"].idxmax()]
    margin = 2 * np.hypot(overview["net_benefit_error"], best["net_benefit_error"])
    close = overview["policy"][best["net_benefit"] - overview["net_benefit"] <= margin]
    rivals = [name for name in close if name != best["policy"]]
    return Findings(
        "Life-cycle analysis by renewal theory",
        _summary(best, rivals, len(outcomes), years),
        {"years": years, "best_policy": best["policy"], "as_good_within_error": rivals},
        {"policies": overview, "by_year": by_year},
        _sections(outcomes, cycles, years),
        tuple(_warnings(outcomes)),
    )


def _summary(best: pd.Series, rivals: list[str], policies: int, years: float) -> str:
    rank = f"the greatest of the {policies} policies" if policies > 1 else "after all costs"
    paid = best["break_even_years"]
    said = (
        f"Over {years:g} years, “{best['policy']}” has an expected net benefit of "
        f"{number(best['net_benefit'])} times the construction cost, {rank}. The structure is "
        f"open {best['availability']:.1%} of the time; repairs and failures cost "
        f"{number(best['total_cost'])} times its construction, in today's money. "
    )
    said += (
        "It does not break even." if np.isnan(paid) else f"It breaks even after {paid:.1f} years."
    )
    return said + (f" Within the error, these are as good: {', '.join(rivals)}." if rivals else "")


def _warnings(outcomes: dict[str, Outcome]) -> list[str]:
    found = []
    for name, each in outcomes.items():
        if each.discretisation.interventions[-1] > LARGE_ERROR * each.life.interventions[-1]:
            found.append(f"{name}: the step is long beside a cycle; shorten step_years.")
        if each.sampling and each.sampling.failures[-1] >= 0.25 * each.life.failures[-1]:
            found.append(f"{name}: too few cycles failed to give the losses; raise cycles.")
    return found


def _sections(
    outcomes: dict[str, Outcome], cycles: int | None, years: float
) -> tuple[Section, ...]:
    def drawing(name: str, axis: str, caption: str, legend: bool = True) -> Drawing:
        lines = []
        for policy, each in outcomes.items():
            values, error = getattr(each.life, name), 2 * each.error(name)
            band = values - error, values + error
            lines.append(Line(each.life.years, values, policy * legend, band))
        return chart(caption, "Years", axis, lines)

    method = (
        "The structure is closed when it fails or is due for repair, and reopens as new. Renewal "
        "theory gives the expected course of its whole life from one such cycle (Kumar 2012, "
        "section 5). Money is discounted to today. An error is the change when the step is doubled"
    )
    method += (
        f", joined with the standard error of {cycles:,} simulated cycles. “Repair at” names the "
        "probability of failure in one more shock at which the structure is closed for repair."
        if cycles
        else "; it leaves out any error of the given distributions."
    )
    money = (
        drawing("net_benefit", MONEY, "Benefit less construction, repairs and failure losses."),
        drawing("total_cost", MONEY, "Total cost: repairs, rebuilding and failure losses."),
    )
    use = (
        drawing("in_use", "Probability", "The probability of being open."),
        drawing("availability", "Share of the time", "Availability: the share of the years open."),
        drawing("age_years", "Age (years)", "The expected time since the last renewal."),
        drawing("failures", "Failures so far", "The expected number of failures.")
        if cycles
        else drawing("failure_rate_per_year", "Failures a year", "The rate of failure.", False),
    )
    about = f"Expected values over {years:g} years; money is a multiple of the construction cost."
    return (
        Section("Cost and benefit", (method,), money, (("policies", about),)),
        Section("Use and condition", (), use),
    )
