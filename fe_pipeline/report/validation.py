"""The page of a laboratory validation: measured and computed loops, one over the other."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from fe_pipeline.experiments.result import Result
from fe_pipeline.files import write_text
from fe_pipeline.report.figures import GREY, RED, label, panel
from fe_pipeline.report.page import render
from fe_pipeline.units import KN

LOOPS_SHOWN = 300


def write_loops(
    path: Path,
    table: pd.DataFrame,
    summary: pd.DataFrame,
    specimens: Sequence[Any],
    results: Sequence[Result],
) -> Path:
    """A specimen has its `row`, and the measured `displacement` and `force`."""
    rows = table.head(LOOPS_SHOWN).to_dict("records")
    loops = [
        (row, specimen.row.get("reference"), panel("Loops", partial(_draw, specimen, result)))
        for row, specimen, result in zip(rows, specimens, results, strict=False)
    ]
    content = {"summary": summary.to_dict("records"), "total": len(table), "loops": loops}
    write_text(path, render("validation.html", **content))
    return path


def _draw(specimen: Any, result: Result, axes: Axes) -> None:
    axes.plot(specimen.displacement * 1e3, specimen.force / KN, color=GREY, linewidth=1.0)
    if series := result.series:
        axes.plot(series["displacement_m"] * 1e3, series["force_kn"], color=RED, linewidth=0.5)
    label(axes, "Displacement (mm)", "Force (kN)")
