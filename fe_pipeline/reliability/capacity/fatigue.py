"""The share of its ultimate curvature that a column keeps after low-cycle fatigue."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.files import expanded
from fe_pipeline.regression import CapacityModel, load_capacity_model
from fe_pipeline.regression.capacity.form import capacity_ratio
from fe_pipeline.reliability.capacity.columns import Columns
from fe_pipeline.reliability.capacity.section import curvature_ductility
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import MPA, Array

REFIT = "kumar-2012-columns"
STUDY_MODELS = "models.json"


@dataclass(frozen=True, eq=False)
class FatigueModel:
    """φ'u / φu = ((1 - DI) / (1 - DItr))^η + σ ε once DI passes DItr = Σ θ term, and 1 before
    (Kumar 2012, Eq. 2-18 and 2-19).

    `parameters` has fatigue_<term> for each of `terms`, fatigue_eta and fatigue_sigma.
    """

    source: str
    terms: tuple[str, ...]
    parameters: Variables
    ranges: Mapping[str, tuple[float, float]]

    @classmethod
    def fitted(cls, model: CapacityModel, source: str) -> Self:
        names = [f"fatigue_{name}" for name in model.parameters]
        parameters = Variables.multinormal(names, model.mean, model.posterior.covariance)
        sigma = Variable("lognormal", model.sigma, model.posterior.sigma_sd)
        ranges = {name: model.ranges[name] for name in model.inputs}
        return cls(source, model.terms, parameters | Variables({"fatigue_sigma": sigma}), ranges)

    @classmethod
    def published(cls, transition: float) -> Self:
        """η and σ of Kumar's Table 2-4 with a given DItr, as its coefficients cannot be used."""
        if not 0 <= transition <= 1:
            raise InputError(f"the transition is a damage index from 0 to 1, not {transition:g}")
        given: dict[str, Variable | float] = {
            "fatigue_1": transition,
            "fatigue_eta": Variable("normal", 0.266, 0.021),
            "fatigue_sigma": Variable("lognormal", 0.168, 0.010),
        }
        parameters = Variables(given, {("fatigue_eta", "fatigue_sigma"): -0.2})
        return cls(f"Kumar (2012), Table 2-4, with DItr = {transition:g}", ("1",), parameters, {})

    def transition(self, columns: Columns, values: Mapping[str, Array]) -> Array:
        """DItr of the intact columns, held to 0 to 1."""
        inputs = fatigue_inputs(columns) if self.ranges else {}
        inputs["1"] = np.ones_like(columns.fc)
        terms = (
            values[f"fatigue_{term}"] * math.prod(inputs[name] for name in term.split("*"))
            for term in self.terms
        )
        return np.clip(sum(terms), 0.0, 1.0)


def curvature_ratio(damage: Array, transition: Array, values: Mapping[str, Array]) -> Array:
    """Eq. 2-18, but never below 0, and 0 once a bar has broken. Its error can take it above 1."""
    ratio = capacity_ratio(damage, transition, np.abs(values["fatigue_eta"]))
    worn = np.maximum(ratio + values["fatigue_sigma"] * values["fatigue_error"], 0.0)
    return np.where(damage >= 1, 0.0, np.where(damage > transition, worn, 1.0))


def fatigue_inputs(columns: Columns) -> dict[str, Array]:
    """`structure.column_design.capacity_inputs`, for arrays."""
    (ductility, strain), height = curvature_ductility(columns), columns.height
    penetration = 0.022 * columns.fy / MPA * columns.bar_diameter
    hinge, elastic = 0.08 * height + penetration, (height + penetration) ** 2 / 3
    return {
        "eps_cu": strain,
        "ductility_capacity": 1 + (ductility - 1) * hinge * (height - hinge) / elastic,
        "slenderness": height / columns.diameter,
        "rho_l": columns.rho_l,
        "fy_over_fc": columns.fy / columns.fc,
        "curvature_ductility": ductility,
    }


def load_fatigue(name: str | Path = REFIT, folder: Path = Path()) -> FatigueModel:
    """By name, or from a column study's folder or a saved fit, relative to `folder`."""
    own = folder / expanded(name)
    if name == REFIT and not own.is_file():
        return FatigueModel.fitted(load_capacity_model(), f"the shipped study {REFIT}")
    if own.is_dir() and not (own := own / STUDY_MODELS).is_file():
        raise InputError(f"{own.parent}: has no {STUDY_MODELS}; is it a finished column study?")
    if not own.is_file():
        raise InputError(f"{own}: no such file or folder; the shipped model is '{REFIT}'")
    return FatigueModel.fitted(load_capacity_model(own), str(name))
