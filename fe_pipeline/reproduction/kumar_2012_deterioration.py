"""Kumar (2012), section 4. Its results are figures, so the rows test what its text says of them."""

import numpy as np

from fe_pipeline.assessment import assess
from fe_pipeline.lifecycle.deterioration import (
    DeterioratingSystem,
    approximate_time_to_failure,
    time_to_failure,
)
from fe_pipeline.lifecycle.deterioration.lattice import Lattice
from fe_pipeline.reproduction.rows import Cause, Row, compare
from fe_pipeline.reproduction.shipped_settings import shipped_settings

ORDER: tuple[Cause, str] = (
    "differs",
    "the printed gradual loss takes all capacity in 10 or 7 years, about two shocks, so it "
    "outweighs them: the order is I, II, III, IV",
)


def _system(number: int) -> DeterioratingSystem:
    settings = shipped_settings(f"kumar-2012-deterioration-{number}")
    return settings.shocks.build(settings.cases[0])


def _conditional_demand() -> Row:
    exceedance = Lattice.of(_system(1), 200).exceedance_given_damage()
    return compare(
        "Kumar 2012, Eq. 4-27",
        "P(demand ≤ 0.5), given a damage of 0.2",
        1 - (0.05 / 0.5) ** 2.33,
        1 - exceedance[100, 40],
        0.001,
        otherwise=("erratum", "the numerator is the greater of the least demand and the damage"),
        note="the paper's value is its printed equation, evaluated here",
    )


def _approximation(number: int) -> list[Row]:
    system, case = _system(number), f"Kumar 2012, section 4.4.{number}"
    exact, rough = time_to_failure(system, 75), approximate_time_to_failure(system, 75)
    below = rough.probability < exact.probability - exact.error - rough.error
    rows = [
        compare(
            case, "years in which the approximate survival is no lower bound", 0, below.sum(), 0
        )
    ]
    if number == 1:
        ratio = (1 - rough.probability[20]) / (1 - exact.probability[20])
        cause = (
            "called accurate before 20 years (taken as within 5%), but failure by then has a "
            f"probability of {rough.probability[20]:.2f} against {exact.probability[20]:.2f}"
        )
        quantity = "approximate over semi-analytical survival at 20 years"
        rows.append(compare(case, quantity, 1, ratio, 0.05, otherwise=("differs", cause)))
    return rows


def _case_study() -> list[Row]:
    lives = assess("kumar-2012-deterioration-cases").tables["cases"]["median_life_years"]
    ranks = np.argsort(np.argsort(-lives.to_numpy())) + 1
    printed = {"I": 1, "II": 3, "III": 2, "IV": 4}
    quantity = "place of case {}, from the slowest deterioration"
    return [
        compare("Kumar 2012, section 4.5", quantity.format(name), paper, ours, 0, otherwise=ORDER)
        for (name, paper), ours in zip(printed.items(), ranks, strict=True)
    ]


def rows() -> list[Row]:
    return [_conditional_demand(), *_approximation(1), *_approximation(2), *_case_study()]
