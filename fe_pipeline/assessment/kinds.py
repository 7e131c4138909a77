"""The table of kinds of assessment. Each module has a `KIND`, and is imported when it is used."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from fe_pipeline.settings import Settings

if TYPE_CHECKING:
    from fe_pipeline.assessment.findings import Findings

KINDS = {
    "column-fragility": "column_fragility",
    "capacity-fit": "capacity_fit",
    "corrosion": "corrosion",
    "fragility-increment": "fragility_increment",
    "bridge-fragility": "bridge_fragility",
    "damaging-earthquakes": "damaging_earthquakes",
    "annual-failure": "annual_failure",
    "markov-chain": "markov_chain",
    "ageing-resistance": "ageing_resistance",
    "deterioration": "deterioration",
    "renewal": "renewal",
    "design-cost": "design_cost",
    "life-cycle": "life_cycle",
}


class AssessmentSettings(Settings):
    """The keys that every kind has."""

    kind: str
    title: str | None = None
    seed: Annotated[int, Field(ge=0)] = 1


@dataclass(frozen=True)
class Kind:
    """`assess` takes the settings, and the folder that their paths are relative to."""

    settings: type[AssessmentSettings]
    assess: Callable[[Any, Path], "Findings"]


def kind_named(name: str) -> Kind:
    return import_module(f"fe_pipeline.assessment.{KINDS[name]}").KIND
