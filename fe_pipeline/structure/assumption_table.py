"""The [assumptions] table of a file, made from the fields of `Assumptions`."""

import dataclasses
from typing import Any

from pydantic import Field, create_model

from fe_pipeline.settings import Settings
from fe_pipeline.structure.assumptions import Assumptions


def _bounded(field: dataclasses.Field[Any]) -> Any:
    bounds = Field(field.default, ge=field.metadata.get("low"), le=field.metadata.get("high"))
    return field.type, bounds


AssumptionSettings: Any = create_model(
    "AssumptionSettings",
    __base__=Settings,
    **{field.name: _bounded(field) for field in dataclasses.fields(Assumptions)},
)
