"""`fe-pipeline fit`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fe_pipeline.cli.options import AsJson
from fe_pipeline.errors import InputError

if TYPE_CHECKING:
    from fe_pipeline.regression import CapacityFit, DegradationFit


class Terms(StrEnum):
    stepwise = "stepwise"
    paper = "paper"
    all = "all"


def fit(
    source: Annotated[
        Path, typer.Argument(help="A study's folder, or a table (CSV, Excel or Parquet).")
    ],
    terms: Annotated[
        Terms,
        typer.Option(help="Stepwise deletion, the terms that the paper retained, or all of them."),
    ] = Terms.stepwise,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the models to this .json file.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Seed of the MCMC for a table (default 0).")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit the degradation models of bridges, or the curvature capacity model of columns."""
    if output is not None and output.suffix.lower() != ".json":
        raise InputError(f"{output}: the name must end in .json")
    result = _fit(source, terms, seed)
    if as_json:
        print(json.dumps(result.coefficients(), indent=2))
        for message in result.messages:
            print(message, file=sys.stderr)
    else:
        print(result.summary())
    if output is not None:
        result.save(output)


def _fit(source: Path, terms: Terms, seed: int | None) -> "DegradationFit | CapacityFit":
    if not source.is_dir():
        from fe_pipeline.regression import fit_file

        return fit_file(source, seed=seed or 0, terms=terms.value)
    if seed is not None:
        raise InputError(f"{source}: a study has its own seed; --seed is for tables")
    from fe_pipeline import study

    return study.fit(source, terms=terms.value)
