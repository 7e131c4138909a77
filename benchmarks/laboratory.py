"""The model `validated` against the circular and rectangular tests of the PEER database.

python benchmarks/laboratory.py DATA

DATA holds the folders columns and rectangular-columns. It prints figures of docs/validation.md.
"""

import sys
from pathlib import Path

import pandas as pd

from fe_pipeline.validation import validate


def report(title: str, tests: pd.DataFrame, histories: Path) -> None:
    done = validate(tests, histories, engine="native")
    print(f"\n{title}: {done}")
    for mode, table in done.table.groupby("failure_mode"):
        failed = table[table.capacity_reached_by.isin(["test", "both"])]
        ratio = failed.drift_capacity / failed.measured_drift_capacity
        onset = table.shear_failure_drift / table.measured_peak_force_drift
        print(
            f"{mode}: drift capacity {ratio.median():.2f} ({ratio.std() / ratio.mean():.0%}), "
            f"reached by {table.capacity_reached_by.value_counts().to_dict()}; {onset.count()} of "
            f"{len(table)} fail in shear, at {onset.median():.2f} of the peak force's drift"
        )


if __name__ == "__main__":
    circles, rectangles = (Path(sys.argv[1]) / each for each in ("columns", "rectangular-columns"))
    plain = "flags != flags"
    report("circular", pd.read_csv(circles / "specimens.csv").query(plain), circles / "histories")
    tests = pd.read_csv(rectangles / "specimens.csv").query(plain)
    of_bridges = (tests.axial_ratio <= 0.35) & (tests.fc_mpa <= 60)
    report("rectangular, like bridge columns", tests[of_bridges], rectangles / "histories")
    report("rectangular, the others", tests[~of_bridges], rectangles / "histories")
