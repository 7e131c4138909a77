"""The files of an assessment: assessment.json, a CSV file for each table, and report.html."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline._version import __version__
from fe_pipeline.assessment.findings import Findings
from fe_pipeline.assessment.kinds import AssessmentSettings
from fe_pipeline.errors import InputError
from fe_pipeline.files import make_folder, write_text
from fe_pipeline.report.page import REPORT, number, render
from fe_pipeline.settings import MAX_BYTES
from fe_pipeline.tables import read_text, write_table

RESULT = "assessment.json"
FORMAT, VERSION = "fe-pipeline assessment", 1
ROWS_SHOWN = 40


def check_folder(folder: Path) -> None:
    if (folder / "results.h5").exists():
        raise InputError(f"{folder}: holds a study, whose report would be lost; choose another")
    make_folder(folder)


def write_findings(found: Findings, settings: AssessmentSettings, path: Path, folder: Path) -> None:
    earlier = _earlier_tables(folder)
    for name in set(found.tables) - earlier:
        if (file := folder / f"{name}.csv").exists():
            raise InputError(f"{file}: would be replaced by a table; choose another folder")
    page = render(
        "assessment.html",
        found=found,
        shown={name: _shown(table) for name, table in found.tables.items()},
        source=read_text(path, MAX_BYTES),
        version=__version__,
    )
    for name in earlier - set(found.tables):
        (folder / f"{name}.csv").unlink(missing_ok=True)
    about = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    content = about | {"settings": settings.model_dump(mode="json")} | found.as_json()
    write_text(folder / RESULT, json.dumps(content, indent=1, allow_nan=False) + "\n")
    for name, table in found.tables.items():
        write_table(table, folder / f"{name}.csv")
    write_text(folder / REPORT, page)


def _earlier_tables(folder: Path) -> set[str]:
    """Those of the last assessment written here, which would pass for this one's."""
    try:
        earlier = json.loads((folder / RESULT).read_text(encoding="utf-8"))
        names = earlier["tables"] if earlier["format"] == FORMAT else ()
        return {name for name in names if re.fullmatch(r"[\w-]+", name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _shown(table: pd.DataFrame) -> dict[str, Any]:
    rows = [[_cell(value) for value in row] for row in table.head(ROWS_SHOWN).itertuples(False)]
    return {"columns": list(table.columns), "rows": rows, "total": len(table)}


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e9:
        return f"{value:.0f}".replace("-", "−")
    return number(value, 4) if value is None or isinstance(value, float) else str(value)
