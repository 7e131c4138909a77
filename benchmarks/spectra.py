"""Time response spectra against pyrotd, on one thread, and check both against PEER's values.

    python benchmarks/spectra.py [FOLDER]

FOLDER holds .AT2 pairs and peer_nga_west2.csv, with the columns rsn, component (h1, h2 or rotd50),
file, damping, period_s and psa_g. Without it, two FEMA P695 pairs are timed, and not checked.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyrotd

from fe_pipeline.motions import MotionSettings, load_motions, response_spectrum, rotd50
from fe_pipeline.units import G

pyrotd.processes = 1
REPEATS = 5


def ours(pair, dt, periods, component):
    if component == "rotd50":
        return rotd50(pair, dt, periods)
    return response_spectrum(pair[int(component[1]) - 1], dt, periods)


def theirs(pair, dt, periods, component, padding=0):
    """pyrotd works by FFT; zeros after the record keep long periods from wrapping around."""
    pair = np.pad(pair, ((0, 0), (0, padding * pair.shape[1])))
    if component == "rotd50":
        return pyrotd.calc_rotated_spec_accels(dt, *pair, 1 / periods, percentiles=[50]).spec_accel
    return pyrotd.calc_spec_accels(dt, pair[int(component[1]) - 1], 1 / periods).spec_accel


def published_cases(folder):
    table = pd.read_csv(folder / "peer_nga_west2.csv").query("damping == 0.05 and period_s >= 0.1")
    motions = {each.id: each for each in load_motions(MotionSettings(source=str(folder))).motions}
    for (rsn, component), rows in table.groupby(["rsn", "component"]):
        motion = motions[f"RSN{rsn}"]
        first = table.query("rsn == @rsn and component == 'h1'")["file"].iloc[0]
        pair = motion.acceleration[:: 1 if motion.source[0].endswith(first) else -1] / G
        yield (
            (pair, motion.dt, rows["period_s"].to_numpy(), component.lower()),
            rows["psa_g"].to_numpy(),
        )


def built_in_cases():
    for motion in load_motions(MotionSettings()).motions[12:14]:
        for component in ("h1", "h2", "rotd50"):
            yield (motion.acceleration / G, motion.dt, np.geomspace(0.1, 20, 70), component), np.nan


def measure(method, cases):
    """The least CPU time a spectrum over several runs, and the largest relative error."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        results = [method(*arguments) for arguments, _ in cases]
        times.append((time.process_time() - start) / len(cases))
    errors = [abs(result / case[1] - 1) for result, case in zip(results, cases, strict=True)]
    return min(times), np.max(errors)


def main():
    cases = list(published_cases(Path(sys.argv[1])) if sys.argv[1:] else built_in_cases())
    methods = {"fe-pipeline": ours, "pyrotd": theirs, "pyrotd, padded": partial(theirs, padding=2)}
    print(f"{'spectrum':<11}{'method':<16}{'ms':>8}{'times ours':>12}{'worst error':>13}")
    for kind, wanted in (("component", ("h1", "h2")), ("RotD50", ("rotd50",))):
        chosen = [case for case in cases if case[0][3] in wanted]
        found = {name: measure(method, chosen) for name, method in methods.items()}
        for name, (seconds, error) in found.items():
            ratio = seconds / found["fe-pipeline"][0]
            shown = "-" if np.isnan(error) else f"{error:.2%}"
            print(f"{kind:<11}{name:<16}{1000 * seconds:>8.1f}{ratio:>12.1f}{shown:>13}")


if __name__ == "__main__":
    main()
