"""A virtual laboratory for the seismic degradation of reinforced-concrete bridges."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError, RunError

if TYPE_CHECKING:
    from fe_pipeline.assessment import assess
    from fe_pipeline.experiments import fit_elastoplastic
    from fe_pipeline.experiments.custom import damage_index
    from fe_pipeline.laboratory import Bridge, Column
    from fe_pipeline.motions import load_motions
    from fe_pipeline.regression import fit
    from fe_pipeline.store import load
    from fe_pipeline.study import run

__all__ = [
    "Bridge",
    "Column",
    "InputError",
    "RunError",
    "__version__",
    "assess",
    "damage_index",
    "fit",
    "fit_elastoplastic",
    "load",
    "load_motions",
    "run",
]

# Imported on first use, so that `--help` and the workers start quickly.
_LATE = {
    "Bridge": "laboratory",
    "Column": "laboratory",
    "assess": "assessment",
    "damage_index": "experiments.custom",
    "fit": "regression",
    "fit_elastoplastic": "experiments",
    "load": "store",
    "load_motions": "motions",
    "run": "study",
}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module 'fe_pipeline' has no attribute '{name}'")
    return getattr(import_module(f"fe_pipeline.{_LATE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LATE})
