"""Finite-element engines behind one small protocol."""

from collections.abc import Callable

from fe_pipeline.engines import native, opensees
from fe_pipeline.engines.protocol import Engine, Tolerances
from fe_pipeline.structure.model import Model

__all__: list[str] = []

REFERENCE = "opensees"
ENGINES: dict[str, Callable[[Model, Tolerances, int], Engine]] = {
    "opensees": opensees.start,
    "native": native.start,
}
