"""`fe-pipeline fit`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fe_pipeline.cli.options import AsJson
from fe_pipeline.errors import InputError

if TYPE_CHECKING:
    from fe_pipeline.regression import CapacityFit, DegradationFit, ModelSet


class Terms(StrEnum):
    stepwise = "stepwise"
    paper = "paper"
    all = "all"


class KnownNames(StrEnum):
    check = "check"
    same = "same"
    new = "new"


def _option(description: str, metavar: str | None = None) -> Any:
    return typer.Option(help=description, metavar=metavar)


# Each way to fit, by the option that chooses it, and the other options that it takes.
_GROUPING = ("group", "record", "no_validation", "seed")
_WAYS = {
    "update": ("known_names",),
    "models": _GROUPING,
    "response": ("term", "candidate", "negligible", *_GROUPING),
    "terms": ("seed",),
}


def fit(
    source: Annotated[
        Path, typer.Argument(help="A study's folder, or a table (CSV, Excel or Parquet).")
    ],
    terms: Annotated[
        Terms | None,
        typer.Option(help="Stepwise deletion (default), the paper's terms, or all of them."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the models to this .json file.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, help="Seed of a table's MCMC, or of the folds (default 0)."),
    ] = None,
    as_json: AsJson = False,
    models: Annotated[
        str | None, _option("'better', or a .toml file of your own models.", "NAME|FILE")
    ] = None,
    response: Annotated[
        str | None, _option("Fit one model of this, such as 'ln(damage_index)'.", "FORMULA")
    ] = None,
    term: Annotated[
        list[str] | None, _option("A term beside the constant. Repeat it for more.", "FORMULA")
    ] = None,
    candidate: Annotated[
        list[str] | None, _option("A term that the search may keep. Repeat it.", "FORMULA")
    ] = None,
    negligible: Annotated[
        float | None, _option("Values at or under this are censored.", "VALUE")
    ] = None,
    group: Annotated[
        str | None,
        _option("Its values get a random effect (default bridge_id; '' for none).", "COLUMN"),
    ] = None,
    record: Annotated[
        str | None, _option("Its values are left out too (default motion_id).", "COLUMN")
    ] = None,
    no_validation: Annotated[
        bool, typer.Option("--no-validation", help="Skip cross-validation.")
    ] = False,
    update: Annotated[
        str | None, _option("Add the rows to saved models, or to 'reference'.", "NAME|FILE")
    ] = None,
    known_names: Annotated[
        KnownNames | None, _option("Is a bridge_id that was fitted before the same bridge?")
    ] = None,
) -> None:
    """Fit the degradation models of bridges, the capacity model of columns, or your own."""
    if output is not None and output.suffix.lower() != ".json":
        raise InputError(f"{output}: the name must end in .json")
    options = {
        **{"terms": terms, "seed": seed, "update": update, "known_names": known_names},
        **{"models": models, "response": response, "term": term, "candidate": candidate},
        **{"negligible": negligible, "group": group, "record": record},
        "no_validation": no_validation or None,
    }
    result = _fit(source, {name: value for name, value in options.items() if value is not None})
    if output is not None:
        result.save(output)
    if as_json:
        print(json.dumps(result.coefficients(), indent=2))
        for message in result.messages:
            print(message, file=sys.stderr)
    else:
        print(result.summary())


def _fit(source: Path, given: dict[str, Any]) -> "DegradationFit | CapacityFit | ModelSet":
    way = _way(given)
    from fe_pipeline import regression

    if way == "update":
        known = str(given.get("known_names", "check"))
        return regression.update_models(given["update"], source, known_names=known)  # type: ignore[arg-type]
    seed, terms = given.get("seed", 0), given.get("terms", Terms.stepwise).value
    if way != "terms":
        labels = {key: given[key] for key in ("group", "record") if key in given}
        models = given["models"] if way == "models" else _one_model(given)
        validate = "no_validation" not in given
        return regression.fit_model_set(source, models, validate=validate, seed=seed, **labels)
    if not source.is_dir():
        return regression.fit_file(source, seed=seed, terms=terms)
    if "seed" in given:
        raise InputError(f"{source}: a study has its own seed; --seed is for tables")
    from fe_pipeline import study

    return study.fit(source, terms=terms)


def _way(given: dict[str, Any]) -> str:
    way = next((way for way in _WAYS if way in given), "terms")
    for name in given:
        if name != way and name not in _WAYS[way]:
            homes = " or ".join(f"--{way}" for way, takes in _WAYS.items() if name in takes)
            cause = f"does not go with --{way}" if way in given else f"needs {homes}"
            raise InputError(f"--{name.replace('_', '-')} {cause}")
    return way


def _one_model(given: dict[str, Any]) -> dict[str, Any]:
    from fe_pipeline.regression.formula import parse

    formulas = [("response", given["response"])]
    formulas += [(key, text) for key in ("term", "candidate") for text in given.get(key, [])]
    for option, text in formulas:
        try:
            parse(text)
        except InputError as error:
            raise InputError(f"--{option}: {error}") from None
    recipe = {
        "response": given["response"],
        "terms": list(dict.fromkeys(["1", *given.get("term", [])])),
        "candidates": given.get("candidate", []),
        "negligible": given.get("negligible"),
    }
    return {"models": {"model": recipe}}
