"""The report of a column study."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.regression import CapacityFit, CapacityModel
from fe_pipeline.report.column import plots
from fe_pipeline.report.figures import Image, panel
from fe_pipeline.report.outcome import MEANINGS, read_outcome
from fe_pipeline.report.page import write_page
from fe_pipeline.store import Dataset
from fe_pipeline.structure import Assumptions
from fe_pipeline.structure.column_design import column_from_row
from fe_pipeline.structure.curvature import moment_curvature

COLLAPSED = "the base section failed before the pushover"
SYMBOLS = {
    "1": "constant",
    "eps_cu": "εcu",
    "ductility_capacity": "μc",
    "slenderness": "(H/D)",
    "rho_l": "ρl",
    "fy_over_fc": "(fy/f′c)",
    "curvature_ductility": "(φu/φy)",
    "eta": "η",
}


def write_column_report(directory: str | Path, fit: CapacityFit) -> Path:
    labels = ("column_id", "target_ductility", "cycles_analysed")
    table, outcome = read_outcome(directory, labels, MEANINGS | {"collapsed": COLLAPSED})
    ok, model = table[table["curvature_ratio"].notna()], fit.model
    example = _choose_example(table)
    return write_page(
        directory,
        "column.html",
        outcome=outcome,
        columns=table["column_id"].nunique(),
        sheared=table[table["failure_mode"].str.contains("shear")]["failure_mode"].value_counts(),
        example=example,
        images=_example_images(example, table, outcome.settings) if example else {},
        endings=ok["ended_by"].value_counts().to_dict(),
        counted=int((ok["cycles"] > ok["cycles_analysed"]).sum()),
        trends=_trend_images(ok) if len(ok) else [],
        fit=fit,
        stale=model is not None and (model.n or 0) + sum(model.left_out.values()) != len(table),
        checks=_model_images(model, table) if model else [],
        symbol=_symbol,
    )


def _symbol(term: str) -> str:
    first, *second = (SYMBOLS[name] for name in term.split("*"))
    return f"{first}²" if second == [first] else " ".join([first, *second])


def _choose_example(table: pd.DataFrame) -> dict[str, Any] | None:
    """A whole test, with every cycle analysed, in which a bar clearly ended the pushover."""
    described = table[table["amplitude_m"].notna()]
    ranks = pd.DataFrame(
        {
            "not ok": described["status"] != "ok",
            "concrete": described["ended_by"] != "steel",
            "counted": described["cycles"] != described["cycles_analysed"],
            "unclear": (described["curvature_ratio"] - 0.7).abs(),
        }
    )
    order = ranks.sort_values(list(ranks)).index
    return described.loc[order[0]].to_dict() if len(order) else None


def _example_images(
    row: Mapping[str, Any], table: Dataset, settings: Mapping[str, Any]
) -> dict[str, Image]:
    column = column_from_row(row, Assumptions(**settings["assumptions"]))
    bending = moment_curvature(column.section, column.axial_load, row["fidelity"])
    series = table.series(row["experiment_id"])
    return {
        "loops": panel("Cycles and pushovers", partial(plots.draw_loops, series=series, row=row)),
        "bending": panel("Moment-curvature", partial(plots.draw_bending, bending=bending, row=row)),
    }


def _trend_images(ok: pd.DataFrame) -> list[Image]:
    return [
        panel(f"Curvature capacity against {x}", partial(plots.draw_capacity, ok=ok, reserve=log))
        for x, log in (("the damage index", False), ("the fatigue life left", True))
    ]


def _model_images(model: CapacityModel, table: pd.DataFrame) -> list[Image]:
    given = {"compared": model.compare(table), "sigma": model.sigma}
    return [
        panel("Predicted against measured", partial(plots.draw_agreement, **given)),
        panel("Residuals", partial(plots.draw_residuals, damage=table["damage_index"], **given)),
    ]
