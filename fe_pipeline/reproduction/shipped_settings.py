"""The inputs of a worked example, for rows that need more than its findings."""

from typing import Any

from fe_pipeline import shipped
from fe_pipeline.assessment.kinds import kind_named
from fe_pipeline.settings import load_settings, read_toml


def shipped_settings(name: str) -> Any:
    path = shipped.find(name, "workflows", ".toml")
    return load_settings(path, kind_named(read_toml(path)["kind"]).settings)
