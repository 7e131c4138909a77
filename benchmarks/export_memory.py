"""The memory, time and size of exports to netCDF: of a tenth of a study, and of all of it.

    fe-pipeline run kumar-2012 --engine native --out results/kumar-2012
    python benchmarks/export_memory.py results/kumar-2012

Each export runs in a process of its own, so its figures include starting Python.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

EXPORT = """
import sys, fe_pipeline, fe_pipeline.store
table = fe_pipeline.load(sys.argv[1]).iloc[::{every}]
fe_pipeline.store.export(table, sys.argv[2], {options})
"""
CASES = (10, ""), (1, ""), (1, "time_step_s=0.02, float32=True")


def measure(folder: str, path: Path, every: int, options: str) -> tuple[float, float]:
    """Peak resident memory in MB, and seconds of CPU."""
    code = EXPORT.format(every=every, options=options)
    process = subprocess.Popen([sys.executable, "-c", code, folder, path])
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_maxrss * 1024 / 1e6, used.ru_utime + used.ru_stime


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{number}.nc") for number in range(len(CASES))]
        costs = [measure(sys.argv[1], path, *case) for path, case in zip(paths, CASES, strict=True)]
        import xarray  # only now, since a child's peak starts at its parent's size

        for path, (_, options), (memory, seconds) in zip(paths, CASES, costs, strict=True):
            with xarray.open_dataset(path) as arrays:
                peak = abs(arrays.displacement_y_m[:120]).max("time") / arrays.height_m[:120]
                worst = float(abs(peak / arrays.peak_drift[:120] - 1).max())
                print(
                    f"{dict(arrays.sizes)} {options}: {memory:.0f} MB of memory, {seconds:.0f} s, "
                    f"a file of {path.stat().st_size / 1e6:.0f} MB; the first 120 peaks are "
                    f"within {worst:.2%} of the table's"
                )
