"""The fitted models in the paper's notation, with the figures that check them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fe_pipeline.regression import DegradationFit, DegradationModel
from fe_pipeline.regression.forms import FORMS
from fe_pipeline.report.figures import INK, Image, cloud, label, panel

TITLES = {
    "stiffness": "Stiffness",
    "yield_displacement": "Yield displacement",
    "damage_index": "Low-cycle fatigue",
}
RESPONSES = {"stiffness": "ln(K′/K)", "yield_displacement": "ln(Δ′y/Δy)", "damage_index": "ln(DI)"}
_SYMBOLS = {
    "ln(ductility)": "ln(μ)",
    "axial_ratio*ln(ductility)": "P/(f′c Ag) ln(μ)",
    "period_s*ln(ductility)": "Tn ln(μ)",
    "slenderness*ln(ductility)": "H/D ln(μ)",
    "yield_drift*ln(ductility)": "Δy/H ln(μ)",
    "shear_ratio*ln(ductility)": "Vy/(f′c Ag) ln(μ)",
    "ln(stiffness_ratio)": "ln(K′/K)",
    "1": "constant",
    "ln(peak_drift)": "ln(δ)",
    "ln(period_s)": "ln(Tn)",
    "ln(sa_g)": "ln(Sa)",
    "ln(pgv/pga)": "ln(PGV/PGA)",
    "ln(energy_ratio)": "ln(EH/(Vy Δy))",
    "ln(equivalent_cycles)": "ln(Ne)",
    "sigma": "σ",
    "sigma_stiffness": "σ of Eq. 3-1",
    "sigma_yield_displacement": "σ of Eq. 3-2",
    "rho": "ρ",
}


@dataclass(frozen=True)
class ModelView:
    """A model with its figures, or the `cause` of there being none."""

    name: str
    title: str
    response: str
    model: DegradationModel | None
    cause: str
    figures: tuple[Image, ...] = ()
    worst: tuple[str, float] | None = None  # the id of the largest residual, and its value


def symbol(term: str) -> str:
    return _SYMBOLS.get(term, term)


def view_models(fit: DegradationFit, table: pd.DataFrame) -> list[ModelView]:
    return [_view(name, fit, table) for name in FORMS]


def fitted_to_other_rows(fit: DegradationFit, table: pd.DataFrame) -> bool:
    """As when experiments finish between the fit and the report."""
    seen = ((model.n or 0) + sum(model.left_out.values()) for model in fit.models.values())
    return any(rows != len(table) for rows in seen)


def draw_agreement(axes: Axes, model: DegradationModel, logs: pd.DataFrame) -> None:
    draw_predictions(axes, RESPONSES[model.name], model.sigma, logs)


def draw_predictions(
    axes: Axes, response: str, sigma: float, logs: pd.DataFrame, span: ArrayLike = ()
) -> None:
    """Both axes reach at least over the values in `span`."""
    cloud(axes, logs["measured"], logs["predicted"])
    low, high = np.percentile(np.hstack([axes.get_xlim(), axes.get_ylim(), span]), [0, 100])
    _band(axes, sigma, np.array([low, high]), slope=1)
    axes.set(xlim=(low, high), ylim=(low, high))
    label(axes, f"Measured {response}", f"Predicted {response}")


def draw_residuals(axes: Axes, model: DegradationModel, logs: pd.DataFrame) -> None:
    cloud(axes, logs["predicted"], logs["residual"])
    limits, reach = axes.get_xlim(), 1.08 * max(logs["residual"].abs().max(), 2 * model.sigma)
    _band(axes, model.sigma, np.array(limits), slope=0)
    axes.set(xlim=limits, ylim=(-reach, reach))
    label(axes, f"Predicted {RESPONSES[model.name]}", "Measured − predicted")


def _view(name: str, fit: DegradationFit, table: pd.DataFrame) -> ModelView:
    title, model = f"{TITLES[name]} (Eq. {FORMS[name].equation})", fit.models.get(name)
    view = ModelView(name, title, RESPONSES[name], model, fit.not_fitted.get(name, ""))
    if model is None or (logs := model.compare(table)).empty:
        return view
    row = logs["residual"].abs().idxmax()
    worst = table.at[row, "experiment_id"], logs.at[row, "residual"]
    return replace(view, figures=_figures(model, logs), worst=worst)


def _figures(model: DegradationModel, logs: pd.DataFrame) -> tuple[Image, ...]:
    response = RESPONSES[model.name]
    drawings = {"Predicted against measured": draw_agreement, "Residuals of": draw_residuals}
    return tuple(
        panel(f"{title} {response}", partial(draw, model=model, logs=logs))
        for title, draw in drawings.items()
    )


def _band(axes: Axes, sigma: float, ends: np.ndarray, slope: float) -> None:
    for offset, style in ((0.0, "-"), (sigma, "--"), (-sigma, "--")):
        axes.plot(ends, slope * ends + offset, style, color=INK, linewidth=0.7)
