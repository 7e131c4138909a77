"""How often the intervals of `sensitivity_indices` hold the exact values, and its time.

python -m benchmarks.sensitivity [SAMPLES]
"""

import sys
import time

import numpy as np
import pandas as pd

from fe_pipeline.regression import sensitivity_indices
from verification.sensitivity_cases import bridges_and_records, ishigami

CASES = {
    "Ishigami, 100 rows": lambda seed: (*ishigami(100, seed), None),
    "Ishigami, 1,000 rows": lambda seed: (*ishigami(1000, seed), None),
    "60 bridges x 20 records": lambda seed: bridges_and_records(60, 20, 50, seed),
    "300 bridges x 5 records": lambda seed: bridges_and_records(300, 5, 50, seed),
}


def score(table: pd.DataFrame, exact: pd.DataFrame, share: float | None) -> dict[str, float]:
    started, found = time.process_time(), sensitivity_indices(table, "y")
    indices = found.indices.loc[exact.index]
    value, low, high = (indices[exact.columns + end].to_numpy() for end in ("", "_low", "_high"))
    acts = exact.to_numpy() > 0
    scores = {
        "covered": ((low <= exact) & (exact <= high)).to_numpy()[acts].mean(),
        "worst error": np.abs(value - exact.to_numpy()).max(),
        "width": (high - low)[acts].mean(),
        "unexplained": found.unexplained.value,
        "CPU s": time.process_time() - started,
    }
    if share and (estimate := found.record_to_record):
        scores |= {"records: covered": estimate.low <= share <= estimate.high}
        scores |= {"records: bias": estimate.value - share}
    return scores


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 50)
    means = {
        name: pd.DataFrame(score(*case(s)) for s in seeds).mean() for name, case in CASES.items()
    }
    means["24,000 rows, 21 inputs, once"] = score(*bridges_and_records(2000, 12, 50, 0, idle=16))
    print(pd.DataFrame(means).T.astype(float).round(3).to_string())
