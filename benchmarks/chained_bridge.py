"""The reference chain beside the shipped study `sequences`, whose folder is the one argument."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline import load
from fe_pipeline.assessment.toml_tables.bridge import BridgeSettings
from fe_pipeline.assessment.toml_tables.bridge_reading import assessed_bridge
from fe_pipeline.reliability.bridge import State, bridge_fragility
from fe_pipeline.reliability.demand import CHAINING

SA_G, SHOCKS = 1.3, 4


def chained(folder, chaining, levels):
    """The medians of the models alone, after 1 to 4 shocks: no sample is left out for failing."""
    tables = {"bridge": {"study": folder, "bridge_id": "example"}, "models": {"chaining": chaining}}
    bridge = assessed_bridge(BridgeSettings(kind="", **tables), Path())
    states = [State(past_sa_g=(SA_G,) * count) for count in range(1, SHOCKS + 1)]
    return bridge_fragility(bridge, levels, states, given_survival=False, samples=5000)


def line(name, values):
    print(f"| {name} | {' | '.join(values)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = pd.DataFrame(load(sys.argv[1])).set_index("experiment_id")
    rows = rows[rows["status"] == "ok"]
    levels = np.unique(rows["target_g"])
    found = {chaining: chained(sys.argv[1], chaining, levels) for chaining in CHAINING}

    print(f"| Median after this many shocks of {SA_G} g | 1 | 2 | 3 | 4 |\n|---|---|---|---|---|")
    shocks = [rows[rows["shock"] == SHOCKS]]
    while len(shocks) < SHOCKS:
        shocks.insert(0, rows.loc[shocks[0]["previous_id"]])
    for column, name in (("stiffness_ratio", "K'/K"), ("damage_index", "DI")):
        line(f"{name}, analysed", (f"{each[column].median():.2f}" for each in shocks))
        for chaining, each in found.items():
            line(f"{name}, `{chaining}`", (f"{x:.2f}" for x in each.states[column][1:]))

    print(f"\n| Sa (g) | {' | '.join(map(str, levels))} |\n|{'---|' * (len(levels) + 1)}")
    drift = np.log(rows.set_index(["target_g", "motion_id"])["peak_drift"])
    after = rows["previous_id"].map(rows["target_g"]).eq(SA_G) & rows["shock"].eq(2)
    first, second = drift[rows["shock"].eq(1).to_numpy()], drift[after.to_numpy()]
    change = (second - first).dropna().groupby("target_g").agg(["mean", "sem"])
    medians = found["largest"].curves["median_drift"].to_numpy().reshape(-1, len(levels))
    intact = np.exp(first.groupby("target_g").mean())
    line("Intact drift, analysed over predicted", (f"{x:.2f}" for x in intact / medians[0]))
    ratios = (f"{np.exp(mean):.2f} ± {np.exp(mean) * sem:.2f}" for mean, sem in change.values)
    line(f"Drift after {SA_G} g over intact, analysed", ratios)
    line("The same, predicted", (f"{x:.2f}" for x in medians[1] / medians[0]))
