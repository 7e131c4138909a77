"""`fe-pipeline validate`."""

from pathlib import Path
from typing import Annotated

import typer


def validate(
    specimens: Annotated[Path, typer.Argument(help="A table with one row a laboratory test.")],
    histories: Annotated[Path, typer.Option(help="The folder of their measured histories.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv or .parquet file.")],
    model: Annotated[str, typer.Option(help="validated or kumar-2012.")] = "validated",
    jobs: Annotated[int | None, typer.Option(help="Workers (default: one a core).")] = None,
) -> None:
    """Repeat laboratory tests of columns on the model, and compare. Also writes OUTPUT.html."""
    from fe_pipeline import validation

    done = validation.validate(specimens, histories, output, model=model, jobs=jobs)
    print(f"{done}\n\nTable: {output}\nLoops: {done.page}")
