"""Assessment files: fragility and life-cycle calculations, with their tables and report."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fe_pipeline.assessment.findings import Findings
    from fe_pipeline.assessment.running import assess

__all__ = ["Findings", "assess"]

# Imported on first use: a study reads the table of kinds, and needs no plotting library for that.
_LATE = {"Findings": "findings", "assess": "running"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_LATE[name]}"), name)
