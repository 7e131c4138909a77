"""The kinds of study, and the way from stored inputs back to an experiment of any kind."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

from fe_pipeline.experiments.bridge import SequenceExperiment
from fe_pipeline.experiments.custom import CUSTOM
from fe_pipeline.experiments.version import SameSoftware, software_of
from fe_pipeline.store.entry import Field, Record
from fe_pipeline.study import custom, fields
from fe_pipeline.study.bridges import plan_bridges, rebuild_bridge
from fe_pipeline.study.columns import plan_columns, rebuild_column
from fe_pipeline.study.plan import Plan
from fe_pipeline.study.sequences import plan_sequences
from fe_pipeline.study.settings import (
    BridgeStudySettings,
    ColumnStudySettings,
    SequenceStudySettings,
    StudySettings,
)


@dataclass(frozen=True)
class Kind:
    """`rebuild` makes one stage of an experiment from stored inputs, and `join` the whole."""

    settings: type[StudySettings]
    plan: Callable[[Any, Path], Plan]
    rebuild: Callable[[Mapping[str, Any], Record | None], Any]
    columns: dict[str, Field]
    series: dict[str, Field]
    join: Callable[[tuple[Any, ...]], Any] = itemgetter(0)
    own_series: Callable[[Any], dict[str, Field]] = lambda settings: {}

    def columns_of(self, plan: Plan) -> dict[str, Field]:
        """With one for each further parameter that the study states."""
        stated = {name: fields.parameter_field(name) for name in plan.parameters}
        stated |= plan.fields
        return self.columns | {
            name: each for name, each in stated.items() if name not in self.columns
        }


KINDS = {
    "bridge": Kind(
        BridgeStudySettings,
        plan_bridges,
        rebuild_bridge,
        fields.BRIDGE_COLUMNS,
        fields.BRIDGE_SERIES,
    ),
    "column": Kind(
        ColumnStudySettings,
        plan_columns,
        rebuild_column,
        fields.COLUMN_COLUMNS,
        fields.COLUMN_SERIES,
    ),
    "sequence": Kind(
        SequenceStudySettings,
        plan_sequences,
        rebuild_bridge,
        fields.SEQUENCE_COLUMNS,
        fields.BRIDGE_SERIES,
        SequenceExperiment,
    ),
    CUSTOM: Kind(
        custom.CustomStudySettings,
        custom.plan_custom,
        custom.refuse_to_rebuild,
        custom.COLUMNS,
        {},
        own_series=custom.series_of,
    ),
}


def rebuild(inputs: Iterable[str], record: Callable[[str], Record], engine: str) -> SameSoftware:
    """`inputs` are JSON texts, and `record` finds samples by their checksum."""
    stages = list(_stages(inputs))
    planned = stages[0]["protocol"]
    protocol = planned | {"engine": engine} | software_of(engine, planned["kind"], planned["model"])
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
