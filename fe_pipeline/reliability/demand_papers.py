"""The papers' demand and degradation models, written as formulas so that they chain like ours."""

import math
from collections.abc import Mapping

from fe_pipeline.regression import DegradationModel, FormulaModel
from fe_pipeline.regression.grouped import GroupedPosterior
from fe_pipeline.regression.linear import Posterior
from fe_pipeline.regression.sets.recipe import Recipe, names_in
from fe_pipeline.units import G

_DEFINITIONS = {
    "yield_drift": "yield_displacement_m / height_m",
    "slenderness": "height_m / diameter_m",
    "shear_ratio": "yield_shear_kn / (250 * pi * diameter_m**2 * fc_mpa)",
    "elastic_demand": f"sa_g * {G} * (period_s / (2 * pi))**2 / yield_displacement_m",
    "energy_ratio": "elastic_demand**2 / 2",
    "c": "period_s / (1 + period_s) + 0.42 / period_s",
    "estimate": "yield_drift * (min(elastic_demand, 1) + (max(elastic_demand, 1)**c - 1) / c)",
}


def published_drift_demand() -> FormulaModel:
    """Gardoni et al. (2003), as Kumar (2012) gives it in Eq. 6-22 and 6-23.

    ln drift = 0.61 + 3.90 θ + (1 + θ) ln(estimate) + σ ε, where the estimate is that of an
    elastic-perfectly-plastic oscillator. It is also Eq. 4-18 of Choe (2007).
    """
    terms = ("3.9 + ln(estimate)",)
    recipe = Recipe(response="ln(peak_drift)", offset="0.61 + ln(estimate)", terms=terms)
    posterior = Posterior((-0.153,), ((0.028**2,),), 0.216, 0.022, None)
    return formula_model("peak_drift", recipe, posterior, {})


def as_formulas(model: DegradationModel) -> FormulaModel:
    """A model of Kumar's form. Eq. 3-1 and 3-2 leave an elastic bridge as it was."""
    recipe = Recipe(
        response=f"ln({model.response})",
        terms=tuple(term.replace("(ductility)", "(max(ductility, 1))") for term in model.terms),
        scatter="1" if model.name == "damage_index" else "ductility > 1",
    )
    ranges = {name: (low or 0.0, high or math.inf) for name, (low, high) in model.ranges.items()}
    if "ductility" in ranges:
        ranges["ductility"] = 0.0, ranges["ductility"][1]
    return formula_model(model.name, recipe, model.posterior, ranges)


def formula_model(
    name: str, recipe: Recipe, posterior: Posterior, ranges: Mapping[str, tuple[float, float]]
) -> FormulaModel:
    """All of its scatter is from one earthquake to the next. An input without a range has any."""
    used = names_in(recipe.predictors(recipe.terms), _DEFINITIONS)
    split = {"between": 0.0, "between_sd": 0.0, "groups": 0}
    split |= {"within": posterior.sigma, "within_sd": posterior.sigma_sd}
    return FormulaModel(
        name=name,
        recipe=recipe,
        definitions={key: text for key, text in _DEFINITIONS.items() if key in used},
        terms=recipe.terms,
        posterior=GroupedPosterior(**vars(posterior), **split),  # type: ignore[arg-type]
        ranges={key: ranges.get(key, (-math.inf, math.inf)) for key in used},
        levels={},
        measured_inputs=(),
        left_out={},
        censored=0,
    )
