"""The example bridges of Choe (2007, chapter IV) and Kumar (2012, section 3.5).

Their results are figures, so the few numbers and the claims of the text are compared.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.assessment import assess
from fe_pipeline.assessment.toml_tables.bridge import PushoverTable
from fe_pipeline.assessment.toml_tables.bridge_reading import assessed_bridge
from fe_pipeline.reproduction.rows import Row, compare
from fe_pipeline.reproduction.shipped_settings import shipped_settings

EXAMPLE = "kumar-2012-bridge"
KUMAR, CHOE = "Kumar 2012, section 3.5.2", "Choe 2007, Figure 4-3"
LIKELY = 0.1  # the probability of failure from which the papers' figures can show a mode's share
SHEAR_CAUSE = "the coefficients of the shear demand are not printed, so ours stand in"


def rows() -> list[Row]:
    return [*_kumar(), *_choe()]


def _kumar() -> Iterator[Row]:
    found = assess(EXAMPLE)
    curves = found.tables["fragility"]
    as_built = curves[curves["state"] == "as built"]
    yield_drift = found.values["bridge"]["yield_drift"]
    yield compare(
        KUMAR,
        "Sa (g) up to which the column stays elastic",
        0.2,
        np.interp(yield_drift, as_built["median_drift"], as_built["sa_g"]),
        0.05,
        otherwise=("input missing", "the paper gives the period, but no yield force"),
        note="where the median demand reaches yield; the yield force is ours, on a fixed base",
    )
    computed = shipped_settings(EXAMPLE).model_copy(update={"pushover": PushoverTable()})
    yield compare(
        "Kumar 2012, section 3.5",
        "period (s) of the example bridge, by the finite-element model",
        0.84,
        assessed_bridge(computed, Path()).pushover.period_s,
        0.005,
        otherwise=("input missing", "the soil springs and the deck are not printed"),
        note="the example takes the paper's period",
    )
    yield _rises(KUMAR, curves, "the past Sa")
    yield _drift_leads(KUMAR, curves)


def _choe() -> Iterator[Row]:
    found = assess("choe-2007-bridge")
    curves, states = found.tables["fragility"], found.tables["states"]
    yield _rises(CHOE, curves, "age")
    yield _drift_leads(CHOE, curves)
    at = curves[curves["sa_g"] == 2.0]
    follows = "input missing", f"{SHEAR_CAUSE}; they follow the yield force, which falls"
    for name, values, sign, options in (
        ("drift demand", at["median_drift"], 1, {}),
        ("drift capacity", states["drift_capacity"], -1, {}),
        ("shear demand", at["median_shear_kn"], 1, {"otherwise": follows}),
        ("shear capacity", states["shear_capacity_kn"], -1, {}),
    ):
        change = values.iloc[-1] / values.iloc[0] - 1
        yield compare(
            "Choe 2007, Figure 4-2",
            f"sign of the change in {name} over 100 years, at 2 g",
            sign,
            np.sign(change),
            0,
            note=f"the median changes by {change:+.1%}",
            **options,  # type: ignore[arg-type]
        )


def _rises(case: str, curves: pd.DataFrame, along: str) -> Row:
    steps = curves.groupby("sa_g")["either"].diff().dropna()
    name = f"share of the points at which the fragility rises with {along}"
    return compare(case, name, 1, (steps > 0).mean(), 0)


def _drift_leads(case: str, curves: pd.DataFrame) -> Row:
    leads = curves["drift"] > curves["shear"]
    highest = curves["either"][~leads].max()
    return compare(
        case,
        f"share of the points with a fragility over {LIKELY:g} at which drift leads shear",
        1,
        leads[curves["either"] >= LIKELY].mean(),
        0,
        otherwise=("input missing", SHEAR_CAUSE),
        note="" if leads.all() else f"our shear leads at fragilities of up to {highest:.2g}",
    )
