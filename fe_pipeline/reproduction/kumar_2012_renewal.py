"""Kumar (2012), section 5."""

import numpy as np
from scipy import stats

from fe_pipeline.assessment import assess
from fe_pipeline.assessment.toml_tables.deterioration import law_of
from fe_pipeline.lifecycle.discounting import present_value
from fe_pipeline.lifecycle.grid import year_grid
from fe_pipeline.lifecycle.renewal import life_cycle
from fe_pipeline.lifecycle.renewal.solver import over_all_cycles
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.reproduction.rows import Cause, Row, compare
from fe_pipeline.reproduction.shipped_settings import shipped_settings

EXAMPLE, SIMULATED = "kumar-2012-renewal", "kumar-2012-renewal-simulated"
YEARS = year_grid(150, 0.25)
NOT_GIVEN: tuple[Cause, str] = (
    "input missing",
    "the rate of earthquakes, the aftershock constants and the scatter of the damage are assumed",
)


def _figures() -> list[Row]:
    found = assess(EXAMPLE).tables
    last, by_year = found["policies"], found["by_year"]
    thresholds = np.array([float(name.split()[-1]) for name in last["policy"]])
    early = by_year.loc[by_year["years"] == 10, "in_use"].to_numpy()
    late = by_year.loc[by_year["years"] == 150, "in_use"].to_numpy()
    best = (
        ("5-3", "most likely to be in use at 10 years", 0.1, early),
        ("5-3", "most likely to be in use at 150 years", 0.001, late),
        ("5-4", "with the greatest availability over 150 years", 0.001, last["availability"]),
        ("5-7", "with the least total cost", 0.001, -last["total_cost"]),
        ("5-8", "with the greatest net benefit", 0.001, last["net_benefit"]),
    )
    cause = "read from a figure as about 12; even with no repair or failure it takes 12.8 years"
    return [
        *(
            compare(
                f"Kumar 2012, Figure {n}", f"threshold {what}", paper, thresholds[np.argmax(x)], 0
            )
            for n, what, paper, x in best
        ),
        compare(
            "Kumar 2012, Figure 5-8",
            "years to break even, at a threshold of 0.001",
            12,
            last["break_even_years"][0],
            0.5,
            otherwise=("differs", cause),
        ),
    ]


def _failure_loss() -> Row:
    """The printed equation renews the losses with Table 5-2's cycles that end in failure."""
    settings = shipped_settings(EXAMPLE)
    cycle, money = settings.policies[0].cycle(YEARS), settings.economics.build()
    failures = over_all_cycles(cycle.failure, stats.gamma(2.235, scale=12.350).cdf(YEARS))
    return compare(
        "Kumar 2012, Eq. 5-23",
        "failure losses over 150 years, at a threshold of 0.001",
        present_value(YEARS, money.failure_loss * failures, money.discount_rate)[-1],
        life_cycle(cycle, money).failure_loss[-1],
        1e-6,
        otherwise=("erratum", "losses recur after every cycle, not only after those that fail"),
        note="the paper's value is its printed equation, evaluated here",
    )


def _repair_cost() -> Row:
    """A repair that costs a share s closes the bridge for 0.25 + 2 s years (section 5.6.3)."""
    policy = shipped_settings(EXAMPLE).policies[0]
    closed = law_of(policy.renewal_years).mean() - law_of(policy.intervention_years).mean()
    cause = (
        "ours follows from the same table's mean closure, and the paper's value is its fitted cost "
        "curve, evaluated here; the table's two fits do not agree with each other"
    )
    return compare(
        "Kumar 2012, Table 5-1",
        "mean cost of a repair, at a threshold of 0.001",
        policy.cycle(year_grid(500, 0.5)).cost[-1],
        (closed - 0.25) / 2,
        0.01,
        otherwise=("differs", cause),
    )


def _from_earthquakes() -> list[Row]:
    process = shipped_settings(SIMULATED).process
    failure = law_of(process.shocks.demand).sf(1)
    rows = [
        compare(
            "Kumar 2012, section 5.6.1",
            "probability that an earthquake fails the new bridge",
            7.6716e-4,
            failure,
            5e-9,
            note="with the minus that Eq. 5-25 misprints as a plus, which would give 0",
        )
    ]
    sampled = process.model_copy(update={"thresholds": (0.001, 0.01, 0.1), "cycles": 3000})
    printed = (0.998, 0.983, 0.840)
    for paper, (name, cycles) in zip(printed, sampled.simulate(500, 1).items(), strict=True):
        repaired = Estimate.of_mean(~cycles.failed[np.isfinite(cycles.intervention_years)])
        quantity, error = f"share of cycles that end in repair ({name.lower()})", repaired.error
        case, tolerance = "Kumar 2012, Table 5-1", 5e-4 + 2 * float(error)
        rows.append(
            compare(case, quantity, paper, float(repaired.value), tolerance, otherwise=NOT_GIVEN)
        )
    return rows


def rows() -> list[Row]:
    return [*_from_earthquakes(), _repair_cost(), _failure_loss(), *_figures()]
