"""The report of a bridge study."""

from functools import partial
from pathlib import Path

from fe_pipeline.regression import DegradationFit
from fe_pipeline.report.bridge.ageing import compare_ages
from fe_pipeline.report.bridge.better import view_better
from fe_pipeline.report.bridge.comparison import compare_with_paper
from fe_pipeline.report.bridge.drawing import draw_bridge, draw_section
from fe_pipeline.report.bridge.example import Example, choose_example
from fe_pipeline.report.bridge.models import fitted_to_other_rows, symbol, view_models
from fe_pipeline.report.bridge.response import draw_loop, draw_pushovers
from fe_pipeline.report.bridge.trends import MEASURES, Trend
from fe_pipeline.report.figures import Image, panel
from fe_pipeline.report.outcome import read_outcome
from fe_pipeline.report.page import write_page

NO_MARGINS = (0.0, 0.0, 1.0, 1.0)


def write_bridge_report(directory: str | Path, fit: DegradationFit) -> Path:
    table, outcome = read_outcome(directory, labels=("bridge_id", "motion_id", "scale"))
    example = choose_example(table, outcome.settings)
    trends = [Trend.of(table, column) for column in MEASURES]
    return write_page(
        directory,
        "bridge.html",
        outcome=outcome,
        bridges=table["bridge_id"].nunique(),
        motions=table["motion_id"].nunique(),
        example=example,
        images=_example_images(example) if example else {},
        trends=[(trend, _trend_image(trend)) for trend in trends],
        ageing=compare_ages(table),
        fit=fit,
        stale=fitted_to_other_rows(fit, table),
        models=view_models(fit, table),
        better=view_better(table),
        comparison=compare_with_paper(fit, table),
        symbol=symbol,
    )


def _example_images(example: Example) -> dict[str, Image]:
    bridge, section = (
        partial(draw, bridge=example.bridge, model=example.model)
        for draw in (draw_bridge, draw_section)
    )
    images = {
        "bridge": panel("Elevation and plan of the bridge", bridge, (6.2, 4.2), NO_MARGINS),
        "section": panel("Fibre section of the column", section, (3.3, 3.4), NO_MARGINS),
    }
    if "shear_y_kn" in example.series:
        images["loop"] = panel("Hysteresis loop", partial(draw_loop, example=example))
    if "before_force_kn" in example.series:
        images["pushovers"] = panel("Pushovers and fits", partial(draw_pushovers, example=example))
    return images


def _trend_image(trend: Trend) -> Image | None:
    return panel(f"{trend.name} against ductility", trend.draw) if len(trend.values) else None
