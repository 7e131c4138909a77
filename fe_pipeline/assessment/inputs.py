"""The files and folders that an assessment may read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fe_pipeline.assessment.kinds import AssessmentSettings
from fe_pipeline.errors import InputError
from fe_pipeline.files import expanded

PATH_KEYS = {"file", "table", "fragilities", "tests", "prior", "model", "fatigue", "study"}
PATH_KEYS |= {"demand", "shear_demand", "degradation"}


def named_paths(settings: AssessmentSettings, path: Path) -> list[Path]:
    """`path` is the file of the `settings`. A model's name counts too."""
    found = []
    for key, name in _texts(settings.model_dump(mode="json")):
        if key not in PATH_KEYS:
            continue
        if not name.strip() or "\0" in name:
            raise InputError(f"{path}: {key}: {name!r} is not a name or a path")
        found.append(path.parent / expanded(name))
    return found


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _texts(inner, name)
    elif isinstance(value, list):
        for inner in value:
            yield from _texts(inner)
    elif isinstance(value, str):
        yield key, value
