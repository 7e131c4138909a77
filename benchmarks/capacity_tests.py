"""Fit the capacity models to laboratory tests, and measure the paper's models against them.

    python benchmarks/capacity_tests.py SPECIMENS.csv HISTORIES [FOLDER]

With FOLDER, write peer-columns.json and peer-columns-any-mode.json there, as in results/reference.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.reliability.capacity import fit_parameters
from fe_pipeline.validation.capacities import measured_capacities

CREDIT = (
    "of the PEER Structural Performance Database, compiled by Berry, Parrish and Eberhard (2004) "
    "from the work of the experimenters that it names"
)


def main(specimens, histories, folder=None):
    modes = pd.read_csv(specimens, index_col="specimen_id")["failure_mode"]
    for name, any_mode in (("peer-columns", False), ("peer-columns-any-mode", True)):
        tests, left_out = measured_capacities(specimens, histories, any_mode=any_mode)
        fit = fit_parameters(tests)
        found = fit.parameters
        print(f"\n{name}: {len(left_out)} left out", fit.tests.value_counts(["mode", "outcome"]))
        print(pd.DataFrame({"mean": found.mean, "sd": found.sd}, found.names).round(3))
        if folder:
            source = f"a fit to {len(tests)} tests {CREDIT}"
            replace(found, source=source).save(Path(folder, f"{name}.json"))
    failures = fit.tests[fit.tests["outcome"] == "failure"]
    ratio = np.log(failures["measured"] / failures["earlier"])
    groups = ratio.groupby([failures["mode"], failures["specimen_id"].map(modes)])
    print("\nFailures over the medians of Choe (2007)")
    print(pd.DataFrame({"n": groups.size(), "ratio": np.exp(groups.mean()), "ln sd": groups.std()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
