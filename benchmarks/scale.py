"""How planning, storing, resuming, status and export grow with the number of experiments.

    python benchmarks/scale.py 12000 120000     real plans with made-up results
    python benchmarks/scale.py --real 1200 12000    whole native runs, under records cut to 2 s
    python benchmarks/scale.py --share DIR      scheduling and storing, as a share of a real study

Each stage runs in a process of its own, so its figures include starting Python.
"""

import argparse
import os
import pickle
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from machine import processor, usage_of

PER_BRIDGE, SAMPLES, CUT_TO_S = 20, 20, 2.0
STUDY = f'[design]\ntable = "design.csv"\n[motions]\nper_bridge = {PER_BRIDGE}\n'


def write_study(folder: Path, count: int) -> None:
    from fe_pipeline import shipped

    header, *rows = (shipped.ROOT / "designs" / "quickstart.csv").read_text().splitlines()
    lines = [header]
    for number in range(count // PER_BRIDGE):
        cells = rows[number % len(rows)].split(",")
        cells[0], cells[1] = f"B{number}", f"{number * 30 * PER_BRIDGE / count:.4f}"
        lines.append(",".join(cells))
    (folder / "design.csv").write_text("\n".join(lines))
    (folder / "study.toml").write_text(STUDY)


def plan(folder: Path) -> None:
    """With results in the folder this is all that a resumed run does before it executes."""
    from fe_pipeline.study import estimate

    estimate(folder, folder / "out")


def store(folder: Path) -> None:
    import numpy as np

    from fe_pipeline.execution.isolation import Outcome
    from fe_pipeline.experiments.result import Result
    from fe_pipeline.store.parts import write_part
    from fe_pipeline.study.executing import entry_of
    from fe_pipeline.study.fields import BRIDGE_COLUMNS, BRIDGE_SERIES

    random = np.random.default_rng(1)
    numbers = [name for name, field in BRIDGE_COLUMNS.items() if field.unit != "text"]
    for planned in consolidate(folder):
        values = dict(zip(numbers, random.random(len(numbers)).tolist(), strict=True))
        series = dict(zip(BRIDGE_SERIES, random.random((len(BRIDGE_SERIES), SAMPLES)), strict=True))
        outcome = Outcome("returned", Result(values=values, series=series), 1.0, "")
        write_part(folder / "out", entry_of(planned, outcome))


def consolidate(folder: Path) -> list:
    from fe_pipeline.store import consolidation
    from fe_pipeline.study.opening import open_study

    study = open_study(folder)
    consolidation.consolidate(folder / "out", study.manifest(study.plan.experiments))
    return study.plan.experiments


def status(folder: Path) -> None:
    from fe_pipeline import store

    now = store.status(folder / "out")
    assert now.done == now.total


def export(folder: Path) -> None:
    from fe_pipeline import store

    store.export(folder / "out", folder / "table.csv")


STAGES: dict[str, Callable[[Path], object]] = {
    "plan": plan,
    "plan, write every part": store,
    "status, all in parts": status,
    "plan, consolidate every part": consolidate,
    "resume": plan,
    "status": status,
    "export": export,
}


def measure(count: int) -> None:
    print(f"\n{count:,} experiments\n{'':30}{'CPU s':>8}{'peak MB':>9}{'fullest folder':>16}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_study(folder, count)
        for stage in STAGES:
            _, cpu, peak = usage_of(sys.executable, __file__, "--stage", stage, scratch)
            files = max((len(names) for *_, names in os.walk(folder / "out")), default=0)
            print(f"{stage:30}{cpu:8.1f}{peak:9.0f}{files:16}", flush=True)


def run_real(count: int, out: str) -> None:
    """The bridges of kumar-2012 on fixed bases, at as many scales as make up the count."""
    import numpy as np

    import fe_pipeline as fe
    from fe_pipeline import shipped

    def around_the_peak(motion):
        half = round(CUT_TO_S / motion.dt / 2)
        start = max(np.abs(motion.acceleration[1]).argmax() - half, 0)
        return replace(motion, acceleration=motion.acceleration[:, start : start + 2 * half])

    motions = {
        "source": [around_the_peak(motion) for motion in fe.load_motions("fema-p695")],
        "per_bridge": PER_BRIDGE,
        "scale": np.linspace(2.0, 1.9, count // (60 * PER_BRIDGE)).tolist(),
    }
    study = {
        "design": {"table": str(shipped.ROOT / "designs" / "kumar-2012-60.csv")},
        "motions": motions,
        "analysis": {"model": "kumar-2012"},
        "assumptions": {"fixed_base": True},
        "execution": {"audit": 0},
    }
    assert fe.run(study, out, engine="native").status.done == count


def measure_real(counts: list[int]) -> None:
    print(f"{'experiments':>11}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'disk MB':>9}")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            used = usage_of(sys.executable, __file__, str(count), "--run", scratch)
            disk = Path(scratch, "results.h5").stat().st_size / 1e6
        print("{:11,}{:8.1f}{:8.1f}{:9.0f}{:9.1f}".format(count, *used, disk), flush=True)


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def share(directory: Path) -> None:
    """Sends each stored experiment's record and result through a worker, and stores it again."""
    import json

    from fe_pipeline.execution.backends import run_locally
    from fe_pipeline.execution.work import ExecutionSettings, Work
    from fe_pipeline.store import consolidation
    from fe_pipeline.store.entry import Entry
    from fe_pipeline.store.folder import open_snapshot
    from fe_pipeline.store.parts import write_part
    from fe_pipeline.study.kinds import KINDS

    with open_snapshot(directory) as snapshot:
        results, manifest = snapshot.results, snapshot.results.manifest
        records = {checksum: results.record(checksum) for checksum in results.record_checksums}
        manifest = replace(manifest, inputs=results.inputs, records=records)
        entries = {key: place.read() for key, place in snapshot.places.items()}
        tasks = []
        for key, entry in entries.items():
            described = (json.loads(results.inputs[k]) for k in entry.details["inputs"].split())
            inputs = {values.pop("role"): values for values in described}
            record = records[inputs["motion"]["checksum"]]
            experiment = KINDS[inputs["protocol"]["kind"]].rebuild(inputs, record)
            tasks.append((key, experiment, entry.series))

    with tempfile.TemporaryDirectory() as scratch:
        out, cpu, wall = Path(scratch), cpu_seconds(), time.perf_counter()
        consolidation.consolidate(out, manifest)
        # dict.get takes the experiment in and gives the series back, with no analysis.
        echoes = (
            (key, partial(dict.get, {"experiment": experiment, "series": series}, "series"))
            for key, experiment, series in tasks
        )
        for key, outcome in run_locally(Work(echoes, len(tasks), 2, ExecutionSettings(), out)):
            write_part(out, Entry.sealed(entries[key].row, outcome.value, entries[key].details))
        consolidation.consolidate(out, manifest)
        cpu, wall = cpu_seconds() - cpu, time.perf_counter() - wall
    total = sum(float(entry.row["wall_s"]) for entry in entries.values())
    size = sum(len(pickle.dumps(task)) for task in tasks) / len(tasks) / 1e3
    print(f"{len(tasks)} experiments of {size:.0f} kB took {total:.0f} s")
    print(f"scheduling and storing: {cpu:.1f} s of CPU ({cpu / total:.1%}), {wall:.1f} s elapsed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[12_000, 120_000])
    parser.add_argument("--share", type=Path, metavar="DIR")
    parser.add_argument("--stage", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--real", action="store_true")
    parser.add_argument("--run", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.stage:
        STAGES[arguments.stage[0]](Path(arguments.stage[1]))
    elif arguments.run:
        run_real(arguments.counts[0], arguments.run)
    elif arguments.real:
        print(processor())
        measure_real(arguments.counts)
    elif arguments.share:
        share(arguments.share)
    else:
        for count in arguments.counts:
            measure(count)
