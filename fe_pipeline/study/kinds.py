"""The table of kinds of study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

from fe_pipeline.experiments.sequence import SequenceExperiment
from fe_pipeline.store.entry import Field, Record
from fe_pipeline.study import bridge_fields, column_fields, sequence_fields
from fe_pipeline.study.bridges import plan_bridges, rebuild_bridge
from fe_pipeline.study.columns import plan_columns, rebuild_column
from fe_pipeline.study.plan import Plan
from fe_pipeline.study.sequence_settings import SequenceStudySettings
from fe_pipeline.study.sequences import plan_sequences
from fe_pipeline.study.settings import BridgeStudySettings, ColumnStudySettings, StudySettings


@dataclass(frozen=True)
class Kind:
    """`rebuild` makes one stage of an experiment from stored inputs, and `join` the whole."""

    settings: type[StudySettings]
    plan: Callable[[Any, Path], Plan]
    rebuild: Callable[[Mapping[str, Any], Record | None], Any]
    columns: dict[str, Field]
    series: dict[str, Field]
    join: Callable[[tuple[Any, ...]], Any] = itemgetter(0)


KINDS = {
    "bridge": Kind(
        BridgeStudySettings,
        plan_bridges,
        rebuild_bridge,
        bridge_fields.COLUMNS,
        bridge_fields.SERIES,
    ),
    "column": Kind(
        ColumnStudySettings,
        plan_columns,
        rebuild_column,
        column_fields.COLUMNS,
        column_fields.SERIES,
    ),
    "sequence": Kind(
        SequenceStudySettings,
        plan_sequences,
        rebuild_bridge,
        sequence_fields.COLUMNS,
        sequence_fields.SERIES,
        SequenceExperiment,
    ),
}
