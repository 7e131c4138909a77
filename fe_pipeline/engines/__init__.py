"""Finite-element engines behind one small protocol."""

from collections.abc import Callable

from fe_pipeline.engines.opensees import start as _start_opensees
from fe_pipeline.engines.protocol import Engine, Tolerances
from fe_pipeline.structure.model import Model

__all__: list[str] = []

ENGINES: dict[str, Callable[[Model, Tolerances, int], Engine]] = {"opensees": _start_opensees}
