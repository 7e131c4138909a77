"""Run kumar-2012-large, and watch the memory of the run and of its workers.

python benchmarks/large_study.py results/kumar-2012-large     about half a CPU-hour
"""

import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from fe_pipeline.store.parts import list_parts

TOTAL = 12_000


def watch(out: Path) -> pd.DataFrame:
    command = sys.executable, "-m", "fe_pipeline", "run", "kumar-2012-large", "--out", str(out)
    rows, done = [], 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                main, parts = psutil.Process(run.pid), len(list_parts(out))
                done = TOTAL if parts < done else parts
                workers = [child.memory_info().rss for child in main.children()]
                rows.append((done, main.memory_info().rss / 1e6, max(workers, default=0) / 1e6))
            time.sleep(2)
    return pd.DataFrame(rows, columns=["done", "run_mb", "largest_worker_mb"])


if __name__ == "__main__":
    started, seen = time.monotonic(), watch(Path(sys.argv[1]))
    print("Largest resident memory, by experiments done; the last row is after them all")
    print(seen.groupby(seen.pop("done") // 2000 * 2000).max().round())
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    minutes = (time.monotonic() - started) / 60, (used.ru_utime + used.ru_stime) / 60
    print("{:.1f} min elapsed, {:.1f} min of CPU".format(*minutes))
    print(f"peak of any process: {used.ru_maxrss * 1024 / 1e6:.0f} MB")
