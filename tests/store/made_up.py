"""Real plans and real storage, with results made up in an instant from each experiment's id."""

import numpy as np

from fe_pipeline.execution.isolation import Outcome
from fe_pipeline.experiments.result import Result
from fe_pipeline.store.consolidation import consolidate
from fe_pipeline.store.samples import rounded
from fe_pipeline.study.executing import entry_of
from fe_pipeline.study.opening import open_study
from tests.execution import harness


def outcome(key):
    draw = np.random.default_rng(int(key[1:], 16))
    values = {"peak_drift": draw.random(), "time_step_s": 0.01}
    names = "displacement_y_m", "before_displacement_m", "before_force_kn"
    series = dict(zip(names, rounded(draw.random((3, draw.integers(5, 50)))), strict=True))
    return Outcome("returned", Result(values=values, series=series), 1.0, f"log of {key}")


def run(study, out, **options):
    """Returns the ids that were run, in order."""
    started = []

    def backend(work):
        for key, _ in work.tasks:
            started.append(key)
            yield key, outcome(key)

    harness.run(study, out, workers=backend, **options)
    return started


def begin(study, out):
    """Start a folder, and return its manifest and the entries that a run would store."""
    opened = open_study(study)
    manifest = opened.manifest(opened.plan.experiments)
    consolidate(out, manifest)
    return manifest, [entry_of(e, outcome(e.id)) for e in opened.plan.experiments]
