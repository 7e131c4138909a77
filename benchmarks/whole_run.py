"""`fe-pipeline run kumar-2012 --engine native`, from start to report, beside another installation.

    python benchmarks/whole_run.py OTHER/bin/python     needs an idle machine for some minutes

Each side first compiles its engine, which is not timed.
"""

import sys
import tempfile
from pathlib import Path

from machine import processor, usage_of

COMPILE = (
    "import numpy, fe_pipeline.engines.native as n, fe_pipeline.motions as m; n.warm_up(); "
    "x = numpy.ones((2, 9)); m.resample(x, 1.0, 2.0); m.intensity(m.Motion('m', 0.01, x), 1.0)"
)


def main(other: str) -> None:
    print(f"{processor()}\n{'':8}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'disk MB':>9}")
    found = []
    for side, python in (("other", Path(other).absolute()), ("this", Path(sys.executable))):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            usage_of(python, "-c", COMPILE, folder=folder)
            run = "run", "kumar-2012", "--engine", "native", "--out", "out"
            used = usage_of(python, "-m", "fe_pipeline", *run, folder=folder)
            disk = (folder / "out" / "results.h5").stat().st_size / 1e6
        found.append((used.wall_s, used.cpu_s, used.peak_mb, disk))
        print("{:8}{:8.1f}{:8.1f}{:9.0f}{:9.1f}".format(side, *found[-1]), flush=True)
    ratios = (theirs / ours for theirs, ours in zip(*found, strict=True))
    print("{:8}{:8.2f}{:8.2f}{:9.2f}{:9.2f}".format("ratio", *ratios))


if __name__ == "__main__":
    main(*sys.argv[1:])
