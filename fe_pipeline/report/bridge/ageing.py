"""The effect of age: each corroded bridge beside itself uncorroded, under the same record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.design.bridges import AGEING, AREA_LOSSES, BRIDGE_PARAMETERS
from fe_pipeline.report.charts import Drawing, Line, chart
from fe_pipeline.report.figures import GREY

COMPARED = {
    "yield_shear_kn": "Yield force Vy",
    "stiffness_kn_m": "Stiffness K",
    "peak_drift": "Peak drift δ",
    "stiffness_ratio": "K′/K",
    "strength_ratio": "V′y/Vy",
    "damage_index": "Damage index DI",
}
DRAWN = ("yield_shear_kn", "peak_drift", "stiffness_ratio", "damage_index")
_AS_BUILT = [each.name for each in BRIDGE_PARAMETERS if each.name not in (*AGEING, *AREA_LOSSES)]


@dataclass(frozen=True)
class Group:
    """The pairs of one exposure and age. `ratios` has the least, the median and the greatest."""

    exposure: str
    age_years: float
    losses: tuple[float, ...]
    pairs: int
    collapses: tuple[int, int]
    ratios: dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class Ageing:
    groups: list[Group]
    drawings: list[Drawing]
    unpaired: int
    names = COMPARED


def compare_ages(table: pd.DataFrame) -> Ageing | None:
    """None unless age varies. A row that gives no age counts as new if it has lost no steel."""
    if "age_years" not in table:
        return None
    whole = table[list(AREA_LOSSES)].fillna(0).sum(axis=1) == 0
    ages = table["age_years"].mask(whole & table["age_years"].isna(), 0)
    if ages.nunique() < 2:
        return None
    # A record scaled to a target is the same hazard, though its factor may follow the period.
    rows = pd.DataFrame(table).assign(scale=table["scale"].where(table["target_g"].isna()))
    same = [*_AS_BUILT, "motion_id", "scale", "target_g"]
    aged, new = rows[ages > 0], rows[whole].loc[ages[whole].sort_values(kind="stable").index]
    pairs = aged.merge(new.drop_duplicates(same), on=same, suffixes=("", "_new"))
    pairs = pairs[pairs["experiment_id"] != pairs["experiment_id_new"]].copy()
    both_ok = (pairs["status"] == "ok") & (pairs["status_new"] == "ok")
    for name in COMPARED:
        pairs[name] = (pairs[name] / pairs[f"{name}_new"]).where(
            both_ok & (pairs[f"{name}_new"] > 0)
        )
    groups = [_group(each) for _, each in pairs.groupby(["exposure", "age_years"])]
    drawings = [_drawing(pairs, name) for name in DRAWN if pairs[name].notna().any()]
    return Ageing(groups, drawings, len(aged) - len(pairs))


def _group(pairs: pd.DataFrame) -> Group:
    old, new = (int((pairs[name] == "collapsed").sum()) for name in ("status", "status_new"))
    return Group(
        pairs["exposure"].iloc[0],
        pairs["age_years"].iloc[0],
        tuple(pairs[name].median() for name in AREA_LOSSES),
        len(pairs),
        (old, new),
        {name: tuple(pairs[name].quantile([0, 0.5, 1])) for name in COMPARED},
    )


def _drawing(pairs: pd.DataFrame, name: str) -> Drawing:
    lines = [Line(pairs["age_years"], pairs[name], style="o", colour=GREY)]
    for exposure, each in pairs.groupby("exposure"):
        medians = each.groupby("age_years")[name].median()
        label = f"median, {exposure}" if exposure else "median"
        lines.append(Line(np.r_[0, medians.index], np.r_[1, medians], label))
    title = f"{COMPARED[name]}, aged over new"
    return chart(title, "Age (years)", title, lines, log="y" * (name == "damage_index"))
