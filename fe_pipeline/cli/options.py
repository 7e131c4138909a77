"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A study's folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
