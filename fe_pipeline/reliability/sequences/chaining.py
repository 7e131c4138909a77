"""How far chained one-shock models miss a sequence, and how much of that is due to the chaining.

The models err in a first shock too. So the chain is run a second time, with each shock given the
error that the models made in a like first shock. That is what would be measured if chaining were
exact, and it splits the logarithmic error in two:

    measured − chained  =  (second run − chained)  +  (measured − second run)
          total                  one shock                    chaining
"""

from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.reliability.sequences.chain import (
    NEEDED,
    RESPONSES,
    Models,
    as_first_shocks,
    chain,
    predicted_logarithm,
)
from fe_pipeline.reliability.sequences.fragility import half_width
from fe_pipeline.reliability.sequences.shocks import FEWEST_CLUSTERS, accumulate, checked_shocks

DEMANDS = {
    "stiffness": "ductility",
    "yield_displacement": "ductility",
    "damage_index": "peak_drift",
}
SAME_RECORD_WITHIN = np.log(1.5)
COLUMNS = [
    *("quantity", "shock", "rows", "clusters", "total_bias", "total_scatter"),
    *("one_shock_bias", "one_shock_scatter", "chaining_bias", "chaining_low", "chaining_high"),
]


def chaining_error(table: pd.DataFrame, models: Models) -> pd.DataFrame:
    """Bias and scatter of ln(measured / chained) by shock number, and their two parts.

    `models` maps stiffness, yield_displacement and damage_index to their models. The rows are
    the `ok` ones of bridges that have yielded. `chaining_bias` has a 90 % interval, clustered by
    bridge, or by record if there are fewer than five bridges.
    """
    errors, found = shock_errors(table, models), []
    cluster = "bridge_id" if errors["bridge_id"].nunique() >= FEWEST_CLUSTERS else "motion_id"
    for quantity in RESPONSES.values():
        for shock, rows in errors[errors["quantity"] == quantity].groupby("shock"):
            found.append({"quantity": quantity, "shock": int(shock)} | _statistics(rows, cluster))
    return pd.DataFrame(found, columns=COLUMNS)


def shock_errors(table: pd.DataFrame, models: Models) -> pd.DataFrame:
    """A row for each shock and quantity, with the errors `total`, `one_shock` and `chaining`."""
    shocks = checked_shocks(table, [*NEEDED, "ductility"])
    shocks = shocks[(shocks["status"] == "ok") & (shocks["shock_drift"] > 0)]
    worst = accumulate(shocks, shocks["ductility"], np.maximum).dropna()
    shocks = shocks.loc[worst.index]
    plain = chain(shocks, models)
    exact = chain(shocks, models, _FirstShockErrors(shocks[shocks["shock"] == 1], models))
    labels = shocks[["experiment_id", "bridge_id", "motion_id", "shock"]]
    parts = [
        labels.assign(
            quantity=name,
            total=np.log(shocks[name] / plain[name]),
            one_shock=np.log(exact[name] / plain[name]),
            chaining=np.log(shocks[name] / exact[name]),
        )[worst > 1]
        for name in RESPONSES.values()
    ]
    return pd.concat(parts, ignore_index=True).dropna()


class _FirstShockErrors:
    """A shock's like is the same bridge's first shock of the nearest demand, and of the same record
    if one is within a factor of 1.5. The trend of all errors with demand bridges what gap is left.
    """

    def __init__(self, first: pd.DataFrame, models: Models) -> None:
        cases, self._errors = as_first_shocks(first, 1.0, 1.0), {}
        for name, response in RESPONSES.items() if len(first) else ():
            predicted = predicted_logarithm(models[name], cases)
            rows = _located(name, cases).assign(error=np.log(first[response]) - predicted)
            self._errors[name] = rows["error"], rows[predicted != 0].dropna()

    def __call__(self, name: str, cases: pd.DataFrame, predicted: pd.Series) -> pd.Series:
        own, likes = self._errors[name]
        if cases["shock"].iloc[0] == 1:
            return own
        trend = np.polyfit(likes["x"], likes["error"], 1)[0] if likes["x"].nunique() > 2 else 0.0
        likes = likes.assign(error=likes["error"] - trend * likes["x"])
        wanted = _located(name, cases).dropna()

        def nearest(by: list[str], tolerance: float | None) -> pd.Series:
            found = pd.merge_asof(
                wanted, likes, on="x", by=by, tolerance=tolerance, direction="nearest"
            )
            return found["error"].set_axis(wanted.index) + trend * wanted["x"]

        error = nearest(["bridge_id", "motion_id"], SAME_RECORD_WITHIN)
        error = error.fillna(nearest(["bridge_id"], None)).reindex(cases.index)
        return error.mask(predicted == 0, 0.0)  # below yield the paper's models change nothing


def _located(name: str, cases: pd.DataFrame) -> pd.DataFrame:
    return cases[["bridge_id", "motion_id"]].assign(x=np.log(cases[DEMANDS[name]])).sort_values("x")


def _statistics(rows: pd.DataFrame, cluster: str) -> dict[str, Any]:
    groups = rows.groupby(cluster)["chaining"]
    count, bias, margin = groups.ngroups, rows["chaining"].mean(), np.nan
    if count >= FEWEST_CLUSTERS:
        without = (rows["chaining"].sum() - groups.sum()) / (len(rows) - groups.size())
        margin = half_width(count) * np.sqrt((count - 1) * without.var(ddof=0))
    return {
        **{"rows": len(rows), "clusters": count},
        **{f"{part}_bias": rows[part].mean() for part in ("total", "one_shock")},
        **{f"{part}_scatter": rows[part].std() for part in ("total", "one_shock")},
        **{"chaining_bias": bias, "chaining_low": bias - margin, "chaining_high": bias + margin},
    }
