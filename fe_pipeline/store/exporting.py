"""A study's table as a file to publish."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.files import write_text
from fe_pipeline.store.dataset import describe, load
from fe_pipeline.store.snapshot import inspect
from fe_pipeline.tables.writing import check_suffix, write_table


def export(directory: str | Path, path: str | Path, *, documented: bool = False) -> int:
    """Write the table as .csv or .parquet, and return its number of rows.

    With `documented`, NAME.dictionary.csv and NAME.provenance.json go beside it.
    """
    path = Path(path)
    check_suffix(path)
    table = pd.DataFrame(load(directory))
    write_table(table, path)
    if documented:
        manifest = inspect(directory, lambda snapshot: snapshot.results.manifest)
        lines = [(name, field.unit, field.description) for name, field in manifest.columns.items()]
        dictionary = pd.DataFrame(lines, columns=["column", "unit", "description"])
        write_table(dictionary, path.with_suffix(".dictionary.csv"))
        about = _provenance(directory, table) | {"planned": len(manifest.planned)}
        write_text(path.with_suffix(".provenance.json"), json.dumps(about, indent=1) + "\n")
    return len(table)


def _provenance(directory: str | Path, table: pd.DataFrame) -> dict[str, Any]:
    return describe(directory) | {"by_status": table["status"].value_counts().to_dict()}
