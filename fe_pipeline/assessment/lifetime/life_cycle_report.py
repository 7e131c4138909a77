"""The words and the charts of a `life-cycle` report."""

from dataclasses import replace

import numpy as np

from fe_pipeline.assessment.findings import Section
from fe_pipeline.assessment.fragility.bridge_report import BAND, sa_label
from fe_pipeline.assessment.lifetime.life_cycle_words import named
from fe_pipeline.assessment.toml_tables.hazard import hazard_section
from fe_pipeline.lifecycle.chain import BridgeLifeCycle, RepairCosts, Service
from fe_pipeline.lifecycle.chain.service import NEVER
from fe_pipeline.reliability.bridge import AssessedBridge
from fe_pipeline.report.charts import Drawing, Line, chart

TERMS = (
    "“Failure” means that an earthquake takes the column past its capacity in sway or in shear, "
    "so that the bridge must be rebuilt; it need not fall. The results are averages over many "
    f"simulated lives of the bridge. A {BAND} shows how far a result could move because the "
    "models were fitted to limited data; it leaves out the uncertainty of the hazard curve and of "
    "the costs, which is usually larger. A ± is only the noise of the simulation."
)
COST = "Cost (% of construction cost)"
THRESHOLD = "Repair threshold (% of stiffness lost; 100 is never)"


def sections(
    bridge: AssessedBridge, found: BridgeLifeCycle, service: Service, costs: RepairCosts
) -> tuple[Section, ...]:
    return (
        _risk(found, service),
        _repairs(found, service, costs),
        _cost(found, costs),
        _site(bridge, found),
    )


def _repairs(found: BridgeLifeCycle, service: Service, costs: RepairCosts) -> Section:
    table = found.thresholds
    x = 100 * table["threshold"]
    band = 100 * table["saving_lower"], 100 * table["saving_upper"]
    saving = [Line(x, 100 * table["saving"], band=band, style="o-")]
    parts = {"cost": "total", "failure_cost": "failures", "broken_bar_cost": "broken bars"}
    parts["repair_cost"] = "repairs"
    lines = [Line(x, 100 * table[column], name, style="o-") for column, name in parts.items()]
    said = (
        "An earthquake cracks and yields the column, and leaves the bridge softer: a loss of 20 % "
        "of its stiffness lengthens its period by 12 %, which can be measured. After each "
        "earthquake the bridge is repaired if its loss has reached the threshold. A repair "
        "restores its stiffness and its bars' fatigue life, but no corroded steel. Under any "
        "threshold, a bridge that fails or breaks a bar is rebuilt.",
        f"Money is in percent of the construction cost. A repair costs "
        f"{100 * costs.repair_fixed:g} %, and {costs.repair_per_stiffness_loss:g} % more for each "
        "percent of stiffness lost. Rebuilding costs 100 %, and a failure "
        f"{100 * costs.failure_loss:,g} % on top of that. Future costs are discounted at "
        f"{100 * costs.discount_rate:g} % a year.",
    )
    drawings = (
        chart(
            f"The saving against never repairing, with its {BAND}.",
            THRESHOLD,
            COST.replace("Cost", "Saving"),
            saving,
        ),
        chart("What the expected cost is made of.", THRESHOLD, COST, lines),
    )
    caption = (
        f"The policies over {service.years} years: the cost, the saving against never repairing, "
        "the chance of a failure, and the average number of repairs. The last column is the "
        "chance that each is the cheapest, given the uncertainty of the models."
    )
    return Section("When to repair", said, drawings, (("comparison", caption),))


def _by_year(found: BridgeLifeCycle, name: str, caption: str, y: str) -> Drawing:
    """Under the best threshold with its band, and under the two at the ends."""
    best, every, lines = found.best["threshold"], found.thresholds["threshold"], []
    for threshold in dict.fromkeys([best, NEVER, every.iloc[0]]):
        rows = found.by_year[found.by_year["threshold"] == threshold]
        band = 100 * rows[f"{name}_lower"], 100 * rows[f"{name}_upper"]
        label = named(threshold)
        line = Line(rows["year"], 100 * rows[name], label, style="--")
        lines.append(replace(line, band=band, style="-") if threshold == best else line)
    return chart(f"{caption} Shaded: the {BAND}.", "Years from now", y, lines)


def _risk(found: BridgeLifeCycle, service: Service) -> Section:
    rows = found.by_year[found.by_year["threshold"] == found.best["threshold"]]
    first, last = (rows["failure_rate"].iloc[i] for i in (0, -1))
    said = (
        f"Under the cheapest policy the chance of failure in a year is {_odds(first)} at the "
        f"start, and {_odds(last)} in year {service.years}. Every year under every threshold is "
        "in by_year.csv."
    )
    drawings = (
        _by_year(
            found, "failure_probability", "The chance of a failure by each year.", "Probability (%)"
        ),
        _by_year(
            found, "failure_rate", "The chance of a failure within one year.", "Rate (% a year)"
        ),
    )
    return Section("Risk of failure", (TERMS, said), drawings)


def _odds(rate: float) -> str:
    return f"1 in {float(f'{1 / rate:.2g}'):,.0f}" if 1e-9 < rate < 0.5 else f"{rate:.1g}"


def _cost(found: BridgeLifeCycle, costs: RepairCosts) -> Section:
    said = (
        "The loss in a failure is the hardest cost to know, and it decides what a repair is worth. "
        f"The file gives {costs.failure_loss:g} times the construction cost; the table has others."
    )
    drawing = _by_year(found, "cost", "Expected cost so far, in today's money.", COST)
    caption = "The cheapest policy for each loss, given as a multiple of the construction cost."
    return Section("Cost", (said,), (drawing,), (("other_losses", caption),))


def _site(bridge: AssessedBridge, found: BridgeLifeCycle) -> Section:
    shaking, section = found.shaking, hazard_section(found.shaking.hazard)
    levels, shares = shaking.failure_shares()
    so_far = shares.cumsum()
    low, high, top = np.interp((0.1, 0.9, 0.99), so_far, levels)
    said = (
        "Shaking is measured by Sa, the spectral acceleration at 5 % damping. "
        f"The simulated earthquakes are those above {shaking.weakest_g:g} g, without aftershocks. "
        f"They come at random, {100 * shaking.rate_per_year:.3g} in a century on average. Four "
        f"fifths of the failures come from those of {low:.2g} to {high:.2g} g."
    )
    x = np.linspace(shaking.weakest_g, top, 100)
    lines = [
        Line(x, shaking.chance(x)),
        Line(x, np.interp(x, levels, so_far), style="--"),
    ]
    caption = (
        "Solid: the chance that one earthquake of this Sa makes the bridge fail. Dashed: the share "
        "of all its failures that come from weaker earthquakes than this."
    )
    drawing = chart(caption, sa_label(bridge), "Probability", lines)
    paragraphs, drawings = (*section.paragraphs, said), (*section.drawings, drawing)
    return replace(section, paragraphs=paragraphs, drawings=drawings)
