"""The table of commands, and the translation of errors into exit statuses."""

import io
import sys
import warnings
from typing import Annotated, Any

import typer

from fe_pipeline._version import __version__
from fe_pipeline.cli import (
    assess,
    bridge,
    design,
    fit,
    motions,
    results,
    run,
    sensitivity,
    validate,
)
from fe_pipeline.cli.signals import Stopped, stop_on_signals
from fe_pipeline.errors import InputError, RunError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run.init,
    bridge.bridge,
    run.run,
    results.status,
    results.export,
    fit.fit,
    sensitivity.sensitivity,
    run.report,
    design.design,
    run.job_script,
    results.merge,
    results.replay,
    results.verify,
    results.repair,
    results.audit,
    validate.validate,
    assess.assess,
    assess.reproduce,
):
    app.command()(command)
app.add_typer(motions.app, name="motions")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fe-pipeline {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A virtual laboratory for the seismic degradation of reinforced-concrete bridges."""


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    """Exit with 0 when done, 2 for bad input and 1 for anything else."""
    stop_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has no Greek letters
    warnings.showwarning = _show_warning
    try:
        app(prog_name="fe-pipeline")
    except Stopped:
        print("stopped; what was finished is kept, and the same command resumes", file=sys.stderr)
        sys.exit(1)
    except InputError as error:
        for problem in error.problems:
            print(f"error: {problem}", file=sys.stderr)
        sys.exit(2)
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
