"""Figures and the HTML page."""

from fe_pipeline.report.bridge.page import write_report

__all__ = ["write_report"]
