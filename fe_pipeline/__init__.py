"""A virtual laboratory for the seismic degradation of reinforced-concrete bridges."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError, RunError

if TYPE_CHECKING:
    from fe_pipeline.store import load
    from fe_pipeline.study import run

__all__ = ["InputError", "RunError", "__version__", "load", "run"]

# Imported on first use, so that `--help` and the workers start quickly.
_LATE = {"load": "fe_pipeline.store", "run": "fe_pipeline.study"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module 'fe_pipeline' has no attribute '{name}'")
    return getattr(import_module(_LATE[name]), name)
