"""`fe-pipeline status`, `export`, `merge`, `verify`, `repair`, `replay` and `audit`."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from fe_pipeline.cli.options import AsJson, Folder, Source, Where

PROBLEMS_SHOWN = 50


def status(directory: Folder, as_json: AsJson = False) -> None:
    """Count the finished experiments, also during a run."""
    from fe_pipeline import store

    now = store.status(directory)
    print(json.dumps(dataclasses.asdict(now)) if as_json else now)


def export(
    directory: Source,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", help="A .csv or .parquet table, or .nc with the histories."),
    ],
    documented: Annotated[
        bool, typer.Option("--documented", help="Add a data dictionary, the study and versions.")
    ] = False,
    where: Where = None,
    variables: Annotated[
        list[str] | None,
        typer.Option("--variable", metavar="NAME", help="A column, series or role. Repeat it."),
    ] = None,
    time_step: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Of a .nc file (default: the shortest).")
    ] = None,
    float32: Annotated[
        bool, typer.Option("--float32", help="Keep seven digits of the series or the responses.")
    ] = False,
    folds: Annotated[
        int | None, typer.Option(help="Add this many folds of the bridges and of the records.")
    ] = None,
) -> None:
    """Write the table, one row an experiment, or netCDF arrays with the histories."""
    from fe_pipeline import store

    table: Any = directory
    if where is not None:
        from fe_pipeline.regression.rows import rows_where

        table = rows_where(store.load(directory), where)
    count = store.export(
        table,
        output,
        documented=documented,
        variables=variables,
        time_step_s=time_step,
        float32=float32,
        folds=folds,
    )
    print(f"Wrote {count} rows to {output}")


def merge(
    directories: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The shards.")],
    out: Annotated[Path, typer.Option(help="The folder for the whole study.")],
) -> None:
    """Join the folders of a study's shards; fit and report if the study is then complete."""
    from fe_pipeline import store, study
    from fe_pipeline.store.audit import lacks_audit

    now = store.merge(directories, out)
    print(now)
    if now.done == now.total:
        print(f"Report: {study.report(out)}")
        if lacks_audit(out):
            print(f"Shards are not audited on OpenSees; `fe-pipeline audit {out}` does that.")
    else:
        print(f"Some shards are missing or unfinished; `run` with --out {out} does the rest.")


def verify(directory: Folder) -> None:
    """Check every checksum, and that no experiment is missing. Exits with 1 if either fails."""
    from fe_pipeline import store

    verification = store.verify(directory)
    for problem in verification.problems[:PROBLEMS_SHOWN]:
        print(f"error: {problem}", file=sys.stderr)
    print(f"{verification.checked} results checked, {len(verification.problems)} problems")
    raise typer.Exit(0 if verification.passed else 1)


def repair(directory: Folder) -> None:
    """Save every sound result of a damaged study, and set the damaged files aside."""
    from fe_pipeline import store

    print(store.repair(directory))


def replay(
    directory: Folder,
    experiment_id: Annotated[str, typer.Argument(metavar="ID", help="An id, or its start.")],
    script: Annotated[
        Path | None, typer.Option(help="Write a stand-alone OpenSeesPy script instead.")
    ] = None,
) -> None:
    """Run one experiment again and compare. Exits with 1 if it differs."""
    from fe_pipeline import study

    if script is not None:
        print(f"Wrote {study.write_script(directory, experiment_id, script)}")
        return
    again = study.replay(directory, experiment_id)
    print(again)
    raise typer.Exit(0 if again.agrees else 1)


def audit(
    directory: Folder,
    size: Annotated[
        int | None, typer.Option("--size", "-n", help="How many (default: as the study says).")
    ] = None,
    jobs: Annotated[int | None, typer.Option(help="Workers (default: one a core).")] = None,
) -> None:
    """Run a sample of a native study again on OpenSees, compare, and renew the report."""
    from fe_pipeline import study

    print(study.audit(directory, size, jobs=jobs))
    print(f"Report: {study.report(directory)}")
