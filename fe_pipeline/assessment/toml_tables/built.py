"""Tables of a file that stand for a value of the library."""

from typing import Any, Self

from pydantic import model_validator

from fe_pipeline.settings import Settings


class Built(Settings):
    """The value is built as the file is read, so its own checks name the table."""

    def build(self) -> Any:
        raise NotImplementedError

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        self.build()
        return self
