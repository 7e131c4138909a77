"""Inputs that every kind of study has: its design table, and the protocol of its analyses."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.design import load_space, sample_design
from fe_pipeline.errors import InputError
from fe_pipeline.experiments.version import software_of
from fe_pipeline.files import expanded
from fe_pipeline.structure import Assumptions
from fe_pipeline.study.settings import StudySettings


def design_table(
    settings: StudySettings,
    folder: Path,
    read: Callable[[Path], pd.DataFrame],
    check: Callable[[pd.DataFrame, str], pd.DataFrame],
) -> tuple[pd.DataFrame, str]:
    """The checked table, and its name for messages."""
    design = settings.design
    if design.table is not None:
        path = folder / expanded(design.table.replace("\\", "/"))
        return read(path), str(path)
    space = load_space(str(design.space), folder)
    if space.kind != settings.kind:
        raise InputError(f"{space.source}: is of kind {space.kind}, not {settings.kind}")
    sampled = sample_design(space, design.size or 0, settings.seed, design.model)
    source = f"the design sampled from {design.space}"
    return check(sampled.table, source), source


def protocol_of(settings: StudySettings) -> dict[str, Any]:
    """Default assumptions are left out: they belong to the model's version."""
    given, defaults = settings.assumptions.model_dump(), Assumptions()
    return {
        "kind": settings.kind,
        **settings.analysis.model_dump(),
        **software_of(settings.analysis.engine, settings.kind),
        "assumptions": {name: v for name, v in given.items() if v != getattr(defaults, name)},
    }
