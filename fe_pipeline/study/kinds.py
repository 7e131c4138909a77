"""The table of kinds of study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fe_pipeline.store.entry import Field, Record
from fe_pipeline.study import bridge_fields
from fe_pipeline.study.bridges import plan_bridges, rebuild_bridge
from fe_pipeline.study.plan import Plan
from fe_pipeline.study.settings import BridgeStudySettings, StudySettings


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
}
