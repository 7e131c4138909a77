"""A study's folder: results.h5, and the parts that are not in it yet. See docs/results.md."""

from fe_pipeline.store.consolidation import merge
from fe_pipeline.store.dataset import Dataset, load
from fe_pipeline.store.exporting import export
from fe_pipeline.store.folder import Status, status
from fe_pipeline.store.repairing import Repair, repair
from fe_pipeline.store.verification import Verification, verify

__all__ = [
    "Dataset",
    "Repair",
    "Status",
    "Verification",
    "export",
    "load",
    "merge",
    "repair",
    "status",
    "verify",
]
