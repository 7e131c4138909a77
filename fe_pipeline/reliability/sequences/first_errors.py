"""The error that one-shock models would make in a later shock, if it were a first one."""

import numpy as np
import pandas as pd

from fe_pipeline.reliability.sequences.chain import (
    RESPONSES,
    Models,
    as_first_shocks,
    predicted_logarithm,
)

DEMANDS = {
    "stiffness": "ductility",
    "yield_displacement": "ductility",
    "damage_index": "peak_drift",
}
SAME_RECORD_WITHIN = np.log(1.5)


class FirstShockErrors:
    """A shock's like is the same bridge's first shock of the nearest demand, and of the same record
    if one is within a factor of 1.5. The trend of all errors with demand closes what gap is left.

    Rows of different `sample` know nothing of each other.
    """

    def __init__(self, first: pd.DataFrame, models: Models) -> None:
        cases, self._errors = as_first_shocks(first, 1.0, 1.0), {}
        for name, response in RESPONSES.items() if len(first) else ():
            predicted = predicted_logarithm(models[name], cases)
            rows = _located(name, cases).assign(error=np.log(first[response]) - predicted)
            self._errors[name] = rows["error"], rows.loc[predicted != 0].dropna()

    def __call__(self, name: str, cases: pd.DataFrame, predicted: pd.Series) -> pd.Series:
        own, likes = self._errors[name]
        if cases["shock"].iloc[0] == 1:
            return own
        trends = {sample: _trend(rows) for sample, rows in likes.groupby("sample")}
        likes = likes.assign(error=likes["error"] - likes["sample"].map(trends) * likes["x"])
        wanted = _located(name, cases).dropna()

        def nearest(by: list[str], tolerance: float | None) -> pd.Series:
            found = pd.merge_asof(
                wanted, likes, on="x", by=["sample", *by], tolerance=tolerance, direction="nearest"
            )
            return (
                found["error"].set_axis(wanted.index) + wanted["sample"].map(trends) * wanted["x"]
            )

        error = nearest(["bridge_id", "motion_id"], SAME_RECORD_WITHIN)
        error = error.fillna(nearest(["bridge_id"], None)).reindex(cases.index)
        return error.mask(predicted == 0, 0.0)  # below yield the paper's models change nothing


def _located(name: str, cases: pd.DataFrame) -> pd.DataFrame:
    located = cases[["sample", "bridge_id", "motion_id"]].assign(x=np.log(cases[DEMANDS[name]]))
    return located.sort_values("x", kind="stable")


def _trend(likes: pd.DataFrame) -> float:
    return np.polyfit(likes["x"], likes["error"], 1)[0] if likes["x"].nunique() > 2 else 0.0
