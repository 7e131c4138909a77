"""The [execution] table of a study file. Nothing in it changes a result."""

from typing import Annotated

from pydantic import Field

from fe_pipeline.settings import Settings


class ExecutionSettings(Settings):
    timeout_s: Annotated[float, Field(gt=0, le=1e6)] = 1800.0
