"""Figures and the HTML page."""

from pathlib import Path

from fe_pipeline.regression import CapacityFit, DegradationFit
from fe_pipeline.report.bridge.page import write_bridge_report
from fe_pipeline.report.column.page import write_column_report
from fe_pipeline.report.sequence.page import write_sequence_report
from fe_pipeline.store.dataset import describe

__all__: list[str] = []  # `study.report` is the way in


def write_report(directory: str | Path, fit: DegradationFit | CapacityFit) -> Path:
    """Write report.html, one self-contained page, beside the study's results.h5."""
    if isinstance(fit, CapacityFit):
        return write_column_report(directory, fit)
    if describe(directory)["settings"].get("kind") == "sequence":
        return write_sequence_report(directory, fit)
    return write_bridge_report(directory, fit)
