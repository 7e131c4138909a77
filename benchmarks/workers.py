"""One worker against two on the same study: time, peak memory and results. Needs two idle cores.

python benchmarks/workers.py [STUDY]     the quickstart, in about five minutes, by default
"""

import resource
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import pandas as pd

import fe_pipeline


def timed(study: str, out: Path, jobs: int) -> float:
    """Planning, starting the workers, executing and storing; not the fit and the report."""
    with mock.patch("fe_pipeline.study.running.conclude", return_value=(None, None)):
        started = time.perf_counter()
        fe_pipeline.run(study, out, jobs=jobs)
        return time.perf_counter() - started


def main(study: str = "quickstart") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folders = {jobs: Path(scratch, str(jobs)) for jobs in (1, 2)}
        seconds = {jobs: timed(study, folder, jobs) for jobs, folder in folders.items()}
        tables = [fe_pipeline.load(folder) for folder in folders.values()]
    for (jobs, taken), table in zip(seconds.items(), tables, strict=True):
        print(
            f"{jobs} workers: {taken:.1f} s; the experiments add up to {table.wall_s.sum():.1f} s"
        )
    print(f"speed-up: {seconds[1] / seconds[2]:.2f}")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"largest worker: {peak / (1e6 if sys.platform == 'darwin' else 1e6 / 1024):.0f} MB")
    pd.testing.assert_frame_equal(*(t.drop(columns="wall_s") for t in tables), check_exact=True)
    print(f"the {len(tables[0])} rows are identical")


if __name__ == "__main__":
    main(*sys.argv[1:])
