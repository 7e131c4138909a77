"""From an experiment's stored inputs back to the experiment, on either engine."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fe_pipeline.experiments.version import SameSoftware, software_of
from fe_pipeline.store.entry import Record
from fe_pipeline.study.kinds import KINDS


def rebuild(inputs: Iterable[str], record: Callable[[str], Record], engine: str) -> SameSoftware:
    """`inputs` are JSON texts, and `record` finds samples by their checksum."""
    stages = list(_stages(inputs))
    planned = stages[0]["protocol"]
    protocol = planned | {"engine": engine} | software_of(engine, planned["kind"])
    kind = KINDS[protocol["kind"]]
    parts = (
        kind.rebuild(
            stage | {"protocol": protocol},
            record(stage["motion"]["checksum"]) if "motion" in stage else None,
        )
        for stage in stages
    )
    return SameSoftware(kind.join(tuple(parts)), protocol)


def protocol_in(inputs: Iterable[str]) -> dict[str, Any]:
    return next(_stages(inputs))["protocol"]


def _stages(inputs: Iterable[str]) -> Iterator[dict[str, Any]]:
    """The inputs by role. A further record begins a further stage, on the same structure."""
    by_role: dict[str, Any] = {}
    for values in map(json.loads, inputs):
        if (role := values.pop("role")) == "motion" and role in by_role:
            yield dict(by_role)
        by_role[role] = values
    yield by_role
