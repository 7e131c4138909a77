"""Why a run cannot reuse the results in its folder, where the study's text may not show it."""

from pathlib import Path
from typing import Any

from fe_pipeline.store.format import RESULTS
from fe_pipeline.store.snapshot import Snapshot, inspect
from fe_pipeline.study.plan import Plan
from fe_pipeline.study.rebuilding import protocol_in

# The first that differs is told.
CAUSES = {
    "engine": "the engine {then}, and this run has {now}; to go on with them, give --engine {then}",
    "model_version": "version {then} of the model, and this release has version {now}",
    "engine_version": "version {then} of the engine, and this is {now}",
}


def software_changes(directory: Path, plan: Plan) -> list[str]:
    if not (directory / RESULTS).exists() or not plan.experiments:
        return []
    then = inspect(directory, lambda snapshot: _protocol_of_lost(snapshot, plan))
    now = protocol_in(plan.inputs[key] for key in plan.experiments[0].inputs)
    if then is None or then["kind"] != now["kind"]:
        return []
    return [
        f"{directory}: its results are kept but not reused, as they are of "
        + cause.format(then=then[name], now=now[name])
        for name, cause in CAUSES.items()
        if then[name] != now[name]
    ][:1]


def _protocol_of_lost(snapshot: Snapshot, plan: Plan) -> dict[str, Any] | None:
    """Of a result that the folder's study plans and `plan` does not."""
    results, wanted = snapshot.results, {experiment.id for experiment in plan.experiments}
    for key in results.manifest.planned:
        if key not in wanted and key in snapshot.places:
            inputs = snapshot.places[key].read().details["inputs"].split()
            return protocol_in(results.inputs[each] for each in inputs)
    return None
