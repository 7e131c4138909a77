"""The `design` command."""

from pathlib import Path
from typing import Annotated

import typer


def design(
    space: Annotated[
        str, typer.Argument(help="A design space: a TOML file, or a name such as overpasses.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="Table to write: .csv or .parquet.")],
    size: Annotated[int, typer.Option("--size", "-n", help="Number of runs.")] = 60,
    seed: Annotated[int, typer.Option(help="Seed of every random choice.")] = 1,
    method: Annotated[
        str | None,
        typer.Option(help="d-optimal, sobol or latin-hypercube; else the space's own."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(help="For d-optimal: linear, squares, interaction or quadratic."),
    ] = None,
    ridge: Annotated[
        float,
        typer.Option(help="Precision of a prior on each term; allows fewer runs than terms."),
    ] = 0.0,
) -> None:
    """Sample a design from a design space."""
    from fe_pipeline.design import load_space, sample_design
    from fe_pipeline.tables.writing import check_suffix, write_table

    check_suffix(out)
    sampled = sample_design(load_space(space), size, seed, model, ridge=ridge, method=method)
    write_table(sampled.table, out)
    print(f"Wrote {size} runs to {out}")
    if not sampled.terms:
        return
    note = "" if sampled.d_efficiency else " (these runs alone cannot estimate every term)"
    print(
        f"D-efficiency for the {sampled.model} model of {sampled.terms} terms: "
        f"{sampled.d_efficiency:.1%}{note}"
    )
