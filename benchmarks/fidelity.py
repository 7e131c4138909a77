"""`standard` against `reference`: CPU time and agreement, each bridge side by side on one core.

python benchmarks/fidelity.py [SEED]     about 20 CPU-minutes
"""

import sys
import time
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from fe_pipeline.design import load_space, sample_design
from fe_pipeline.engines.opensees.library import import_opensees
from fe_pipeline.experiments.bridge import BridgeExperiment, Specimen
from fe_pipeline.motions import Motion, MotionSettings, Scaling, assign, intensity, load_motions
from fe_pipeline.structure import Bridge

TOLERANCES = {"peak_drift": 0.03, "stiffness_ratio": 0.03, "damage_index": 0.10}
NEGLIGIBLE_DAMAGE = 0.01


def compare(bridge: Bridge, motion: Motion) -> dict[str, object]:
    row: dict[str, object] = {"soil": bridge.soil, "abutment": bridge.abutment, "motion": motion.id}
    results = {}
    import_opensees()
    intensity(motion, 1.0)  # loads the compiled code
    for fidelity in ("standard", "reference"):
        started = time.process_time()
        results[fidelity] = BridgeExperiment(
            Specimen(bridge, fidelity), motion, Scaling(target=2)
        )()
        row[f"{fidelity}_s"] = time.process_time() - started
    standard, reference = results.values()
    row |= {name: reference.values.get(name) for name in ("period_s", "ductility", "damage_index")}
    row["status"] = "/".join(dict.fromkeys([standard.status, reference.status]))
    agrees = row["status"] in ("ok", "collapsed")
    for name, tolerance in TOLERANCES.items():
        if name in standard.values and name in reference.values:
            row[f"{name}_error"] = error = standard.values[name] / reference.values[name] - 1
            negligible = name == "damage_index" and reference.values[name] <= NEGLIGIBLE_DAMAGE
            agrees &= bool(negligible or abs(error) <= tolerance)
    return row | {"agrees": agrees}


def main(seed: int = 2) -> None:
    design = sample_design(load_space("kumar-2012-bridges"), 20, seed, model="linear").table
    motions = load_motions(MotionSettings(), Path()).motions
    cases = [
        delayed(compare)(Bridge.from_row(row), assign(row["bridge_id"], motions, 1, seed)[0])
        for row in design.to_dict("records")
    ]
    table = pd.DataFrame(Parallel(n_jobs=-1, batch_size=1)(cases))
    print(table.round(3).to_string())
    ratios = table.reference_s / table.standard_s
    total = table.reference_s.sum() / table.standard_s.sum()
    print(f"reference / standard, total CPU time: {total:.1f}")
    print(f"by case: {ratios.min():.1f} to {ratios.max():.1f}, median {ratios.median():.1f}")
    print(f"within every tolerance: {table.agrees.sum()} of {len(table)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
