"""Choe (2007), chapter III. Its results are figures, so its inputs and its claims are compared."""

from collections.abc import Iterator

from fe_pipeline.assessment import assess
from fe_pipeline.reliability import corrosion
from fe_pipeline.reliability.corrosion.values import MM
from fe_pipeline.reproduction.rows import Row, compare

BAR_MM, COVER_MM = 35.8, 59.0


def rows() -> list[Row]:
    return [*_environments(), *_rate(), *_claims()]


def _environments() -> Iterator[Row]:
    submerged, splash = (
        corrosion.exposure_variables(zone, COVER_MM * MM).marginals
        for zone in ("submerged", "splash")
    )
    factor, name = submerged["environment_factor"].mean, "environment factor, submerged"
    cause = "Table 3-3 has 1.33; 0.325 would delay corrosion from 7 years to 62"
    yield compare("Choe 2007, appendix", name, 0.325, factor, 5e-4, otherwise=("erratum", cause))
    yield compare(
        "Choe 2007, Table 3-3",
        "sd of the critical chloride content",
        0.1,
        submerged["critical_chloride"].sd,
        5e-4,
        otherwise=("erratum", "the appendix has 0.2, our default; the examples set 0.1"),
    )
    yield compare(
        "Choe 2007, Table 4-2",
        "environment factor of the splash zone, which the text names",
        0.924,
        splash["environment_factor"].mean,
        5e-4,
        otherwise=("erratum", "the table's value is the appendix's for the tidal zone"),
    )


def _rate() -> Iterator[Row]:
    means = corrosion.exposure_variables("submerged", COVER_MM * MM).means
    mix = 0.5**-1.64 / COVER_MM
    yield compare(
        "Choe 2007, Eq. 3-6",
        "coefficient of the corrosion current",
        37.5,
        float(corrosion.loss_after(means, 1)) / MM / 0.0278 / mix,
        0.05,
        otherwise=("erratum", "the 1.0508 of Eq. 3-9 is 0.0278 times 37.8"),
    )
    gone = corrosion.time_to_lose(means, BAR_MM * MM) - corrosion.time_to_corrosion(means)
    yield compare(
        "Choe 2007, Eq. 3-9",
        f"years of corrosion that consume a {BAR_MM} mm bar, by the printed formula",
        round(BAR_MM * (1.0508 * mix) ** (-1 / 0.71)),
        float(gone),
        0.5,
        otherwise=("erratum", "the bar's diameter belongs inside the power 1 / 0.71"),
    )


def _claims() -> Iterator[Row]:
    tables = assess("choe-2007-corrosion-sensitivity").tables
    medians = tables["capacity"].pivot(index="age_years", columns="capacity", values="median")
    lost = 1 - medians.loc[100] / medians.loc[0]
    yield compare(
        "Choe 2007, Figure 3-1",
        "rank of shear among the two capacities, by their loss in 100 years",
        1,
        lost.rank(ascending=False)["normalised_shear"],
        0,
        note="the medians lose {normalised_shear:.1%} in shear, {drift:.1%} in drift".format(
            **lost
        ),
    )
    gamma = tables["sensitivity"].pivot(index="variable", columns="age_years", values="importance")
    ranks = gamma.abs().rank(ascending=False)
    name = "worst rank of the model's error in importance, from 0 to 100 years"
    yield compare("Choe 2007, Figure 3-11", name, 1, ranks.loc["drift_error"].max(), 0)
    cause = (
        "its c.o.v. in Table 3-3 is 6 %, against 68 % for the ageing exponent and 30 % for the "
        "cover, which lead the corrosion variables here; the paper prints no demand"
    )
    yield compare(
        "Choe 2007, Figure 3-10",
        "rank of the critical chloride content in importance, soon after corrosion starts",
        2,
        ranks.loc["critical_chloride", 8],
        0,
        otherwise=("differs", cause),
    )
