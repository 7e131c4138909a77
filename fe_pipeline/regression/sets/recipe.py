"""What to fit: responses and terms as formulas, from a TOML file or a mapping."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fe_pipeline.errors import InputError
from fe_pipeline.regression.forms import FORMS
from fe_pipeline.regression.formula import CONSTANTS, parse
from fe_pipeline.settings import Settings, check_settings, read_toml

SHIPPED = "better"
SHIPPED_FILE = Path(__file__).with_name(f"{SHIPPED}.toml")
MOST_TERMS, MOST_MODELS = 60, 40
# The columns of a bridge study that nobody knows before the earthquake.
MEASURED = (
    *("pga_g", "pgv_m_s", "sa_g", "arias_m_s", "cav_m_s", "duration_s", "magnitude", "distance_km"),
    *("peak_drift", "peak_drift_longitudinal", "peak_drift_resultant", "residual_drift"),
    *("ductility", "peak_shear_kn", "equivalent_cycles", "worst_bar_level_m", "pushover_direction"),
    *("stiffness_ratio", "yield_displacement_ratio", "strength_ratio", "damage_index", "status"),
)

Text = Annotated[str, AfterValidator(lambda text: parse(text).text)]
Terms = Annotated[tuple[Text, ...], Field(max_length=MOST_TERMS)]


class Recipe(Settings):
    """response = offset + Σ θ term + scatter (σb u + σw ε), for the rows `where` holds."""

    response: Text
    terms: Annotated[Terms, Field(min_length=1)] = ("1",)
    candidates: Terms = ()
    offset: Text = "0"
    scatter: Text = "1"
    where: Text = "1"
    negligible: float | None = None
    given: tuple[str, ...] | None = None
    paper: Literal["stiffness", "yield_displacement", "damage_index"] | None = None

    @property
    def is_probability(self) -> bool:
        return parse(self.response).is_test

    @property
    def is_logarithm(self) -> bool:
        return parse(self.response).argument is not None

    def predictors(self, terms: Iterable[str]) -> tuple[str, ...]:
        """The formulas that a prediction with these terms evaluates."""
        return (*terms, self.offset, self.scatter)

    def formulas(self, terms: Iterable[str]) -> tuple[str, ...]:
        """Those that a fit evaluates."""
        return (self.response, self.where, *self.predictors(terms))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        terms = self.terms + self.candidates
        if twice := [term for term in terms if terms.count(term) > 1]:
            raise ValueError(f"the term {twice[0]} is listed twice")
        if not parse(self.response).names:
            raise ValueError("the response names no column")
        plain = (self.offset, self.scatter, self.negligible) == ("0", "1", None)
        if self.is_probability and not plain:
            raise ValueError("a probability takes no offset, scatter or negligible")
        if self.is_logarithm and self.negligible is not None and self.negligible <= 0:
            raise ValueError("negligible is a value of the quantity, not of its logarithm")
        if self.paper and self.response != (wanted := f"ln({FORMS[self.paper].response})"):
            raise ValueError(f"to compare with the paper's model, the response must be {wanted}")
        return self


class Recipes(Settings):
    """`group` and `record` name columns; "" says that there is none."""

    models: Annotated[dict[str, Recipe], Field(min_length=1, max_length=MOST_MODELS)]
    define: dict[str, Text] = Field(default_factory=dict, max_length=MOST_TERMS)
    group: str = "bridge_id"
    record: str = "motion_id"
    measured: tuple[str, ...] = MEASURED
    skip_missing_columns: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        later = set(self.define)
        for name, text in self.define.items():
            if not name.isidentifier() or name in CONSTANTS:
                raise ValueError(f"define: '{name}' cannot be a name in a formula")
            if early := later & set(parse(text).names):
                raise ValueError(f"define: {name} uses {min(early)} before it is defined")
            later.remove(name)
        for name, recipe in self.models.items():
            used = names_in(recipe.predictors(recipe.terms + recipe.candidates), self.define)
            response = parse(recipe.response)
            if response.text in self.define and parse(self.define[response.text]).is_test:
                test = self.define[response.text]
                raise ValueError(f"{name}: for a probability, give the test {test} as the response")
            if (own := (response.argument or response).text) in used:
                raise ValueError(f"{name} uses {own}, which is the response")
            allowed = self.measured if recipe.given is None else recipe.given
            if early := {each for each in used if each in self.measured and each not in allowed}:
                raise ValueError(
                    f"{name} uses {', '.join(sorted(early))}, which is measured in the "
                    "earthquake and is not in its list `given`"
                )
        return self


def names_in(formulas: Iterable[str], definitions: Mapping[str, str]) -> list[str]:
    """The columns and defined names that the formulas use, directly or not."""
    names = dict.fromkeys(name for text in formulas for name in parse(text).names)
    for name in reversed(list(definitions)):
        if name in names:
            names |= dict.fromkeys(parse(definitions[name]).names)
    return list(names)


def read_recipes(source: str | Path | Mapping[str, Any]) -> Recipes:
    """From a TOML file, a mapping with the same keys, or the name of the shipped ones."""
    if source == SHIPPED:
        source = SHIPPED_FILE
    if isinstance(source, Mapping):
        data, place = dict(source), "formulas"
    elif isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml":
        data, place = read_toml(source), str(source)
    else:
        raise InputError(f"models: {source} is neither a .toml file nor '{SHIPPED}'")
    if (base := data.pop("extends", None)) not in (None, SHIPPED):
        raise InputError(f"{place}: extends: must be '{SHIPPED}', not {base!r}")
    return check_settings(_merged(read_toml(SHIPPED_FILE), data) if base else data, Recipes, place)


def _merged(base: Any, more: Any) -> Any:
    """Tables gain keys, lists gain items, and single values are replaced."""
    if isinstance(base, Mapping) and isinstance(more, Mapping):
        return {**base, **{key: _merged(base.get(key), value) for key, value in more.items()}}
    return [*base, *more] if isinstance(base, list) and isinstance(more, list | tuple) else more
