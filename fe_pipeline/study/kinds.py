"""The table of kinds of study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fe_pipeline.store.entry import Field, Record
from fe_pipeline.study import bridge_fields, column_fields
from fe_pipeline.study.bridges import plan_bridges, rebuild_bridge
from fe_pipeline.study.columns import plan_columns, rebuild_column
from fe_pipeline.study.plan import Plan
from fe_pipeline.study.settings import BridgeStudySettings, ColumnStudySettings, StudySettings


@dataclass(frozen=True)
class Kind:
    settings: type[StudySettings]
    plan: Callable[[Any, Path], Plan]
    rebuild: Callable[[Mapping[str, Any], Record | None], Any]
    columns: dict[str, Field]
    series: dict[str, Field]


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
}
