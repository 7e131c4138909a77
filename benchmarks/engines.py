"""The native engine against OpenSees: whole experiments, side by side on one core.

python benchmarks/engines.py [PER_ABUTMENT [SEED [MODEL]]]     about 2 CPU-minutes at 2

The bridges and records are those of the workflow kumar-2012. Nothing is remembered from one
experiment to the next. The model, its modes and the intact pushovers are timed apart, because a
study does them once for all of a bridge's records.
"""

import contextlib
import io
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numba
import pandas as pd
from machine import processor
from threadpoolctl import threadpool_limits

from fe_pipeline.design import read_bridge_table
from fe_pipeline.engines.native import engine as native_engine
from fe_pipeline.engines.native import section
from fe_pipeline.engines.opensees.library import import_opensees
from fe_pipeline.experiments import bridge, shake_test
from fe_pipeline.experiments.agreement import compare_engines
from fe_pipeline.experiments.bridge import BridgeExperiment, Specimen
from fe_pipeline.motions import MotionSettings, Scaling, assign, load_motions, processing
from fe_pipeline.structure import Bridge, Parameters, curvature
from fe_pipeline.structure.parameters import NAMED_MODELS

DESIGN = Path(__file__).parent.parent / "designs" / "kumar-2012-60.csv"
RECORDS_A_BRIDGE = 20
TIMES = ["in a study", "on its own", "the bridge's share", "the rest"]
NATIVE_RUNS = 6  # half before OpenSees' run and half after, since a machine's speed drifts
PARTS = {
    "solving": [(native_engine, "march")],
    "resampling the record": [(bridge, "prepare_shaking")],
    "rainflow and demands": [(shake_test, "find_worst_bar"), (shake_test, "peak_demands")],
    "intensity measures": [(BridgeExperiment, "intensity")],
}


def sample(per_abutment: int, seed: int, model: str) -> Iterator[BridgeExperiment]:
    design = read_bridge_table(DESIGN).groupby("abutment").sample(per_abutment, random_state=seed)
    motions = load_motions(MotionSettings(), Path()).motions
    for row in design.to_dict("records"):
        structure = Bridge.from_row(row, Parameters(**NAMED_MODELS["bridge"][model]))
        (motion,) = assign(row["bridge_id"], motions, 1, seed)
        yield BridgeExperiment(Specimen(structure, engine="native"), motion, Scaling(target=2))


@contextlib.contextmanager
def profiled(spent: Counter[str]) -> Iterator[None]:
    def timed(part: str, function):
        def call(*arguments):
            started = time.process_time()
            result = function(*arguments)
            spent[part] += time.process_time() - started
            spent["steps"] += result if part == "solving" else 0
            return result

        return call

    with contextlib.ExitStack() as patches:
        for part, places in PARTS.items():
            for owner, name in places:
                stand_in = timed(part, getattr(owner, name))
                patches.enter_context(mock.patch.object(owner, name, stand_in))
        yield


def forget() -> None:
    for remembering in (*vars(bridge).values(), *vars(curvature).values()):
        if getattr(remembering, "cache_parameters", dict)().get("maxsize"):
            remembering.cache_clear()
    bridge._saved.clear()
    processing._remembered.clear()


def run(
    experiment: BridgeExperiment, engine: str, timers=contextlib.nullcontext
) -> dict[str, object]:
    specimen = replace(experiment.specimen, engine=engine)
    forget()
    with contextlib.redirect_stderr(io.StringIO()):
        started = time.process_time()
        _ = specimen.intact, specimen.main_periods, specimen.test_to_failure
        prepared = time.process_time()
        with timers():
            result = replace(experiment, specimen=specimen)()
        ended = time.process_time()
    name = f"{specimen.structure.abutment} {specimen.structure.soil} {experiment.motion.id}"
    once, each = prepared - started, ended - prepared
    times = {"the bridge's share": once / RECORDS_A_BRIDGE, "the rest": each}
    times |= {"in a study": each + once / RECORDS_A_BRIDGE, "on its own": each + once}
    return {"experiment_id": name, "status": result.status, **result.values, **times}


@numba.njit(error_model="numpy", fastmath={"contract"}, _nrt=False)
def try_sections(structure, times):
    for _ in range(times):
        for i in range(len(structure.sections)):
            section.trial(structure, structure.sections[i])


def fibre_seconds(experiment: BridgeExperiment, times: int = 1000) -> float:
    """To find and sum every fibre's stress and tangent once, halfway through the shaking."""
    engine, shaking = experiment.specimen.new_engine(), experiment.shaking()
    engine.apply_gravity()
    half = shaking.acceleration[:, : shaking.acceleration.shape[1] // 2]
    engine.shake(replace(shaking, acceleration=half), experiment.specimen.test.limit)
    before = engine._structure.sections["deformation"].copy()
    engine.shake(replace(shaking, acceleration=half[:, -2:]), math.inf)
    sections = engine._structure.sections
    sections["deformation"] += sections["deformation"] - before  # a step further
    try_sections(engine._structure, 1)
    started = time.process_time()
    try_sections(engine._structure, times)
    return (time.process_time() - started) / times


def measure(experiment: BridgeExperiment) -> tuple[dict[str, object], dict[str, object]]:
    """The native row, with its mean times, and OpenSees'."""
    rows = [run(experiment, "native") for _ in range(NATIVE_RUNS // 2)]
    reference = run(experiment, "opensees")
    rows += [run(experiment, "native") for _ in range(NATIVE_RUNS // 2)]
    ours, spent = rows[0] | pd.DataFrame(rows)[TIMES].mean().to_dict(), Counter[str]()
    total = run(experiment, "native", lambda: profiled(spent))["the rest"]
    ours |= {part: spent[part] / total * ours["the rest"] for part in PARTS}
    ours["other"] = ours["the rest"] - sum(ours[part] for part in PARTS)
    ours |= {"steps": spent["steps"], "fibres alone": spent["steps"] * fibre_seconds(experiment)}
    return ours, reference


def main(per_abutment: str = "2", seed: str = "1", model: str = "kumar-2012") -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import_opensees()
    experiments = list(sample(int(per_abutment), int(seed), model))
    experiments[0]()  # it loads the compiled code
    with threadpool_limits(1):
        ours, reference = map(pd.DataFrame, zip(*map(measure, experiments), strict=True))
    slow, fast = reference["in a study"], ours["in a study"]
    cases = ours[["experiment_id", "status", "steps"]]
    print(f"{model} on {processor()}")
    print(cases.assign(opensees_s=slow, native_s=fast, ratio=slow / fast).round(3))
    print(compare_engines(ours, reference))
    parts = 1000 * ours[[*PARTS, "other", "the bridge's share"]].mean()
    print(f"\nNative CPU ms an experiment, in a study\n{parts.round(1).to_string()}\n")
    for name in ("on its own", "in a study", "solving", "fibres alone"):
        theirs, mine = 1000 * reference.get(name, slow).mean(), 1000 * ours[name].mean()
        print(f"{name}: OpenSees {theirs:.0f} ms, native {mine:.1f} ms, {theirs / mine:.0f} times")


if __name__ == "__main__":
    main(*sys.argv[1:])
