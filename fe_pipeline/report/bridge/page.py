"""The report of a bridge study."""

from pathlib import Path

from fe_pipeline.regression import DegradationFit
from fe_pipeline.report.outcome import read_outcome
from fe_pipeline.report.page import write_page


def write_report(directory: str | Path, fit: DegradationFit) -> Path:
    """Write report.html, one self-contained page, beside the study's results.h5."""
    _, outcome = read_outcome(directory, labels=("bridge_id", "motion_id", "scale"))
    return write_page(directory, "bridge.html", outcome=outcome, fit=fit)
