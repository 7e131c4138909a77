"""audit.json: OpenSees' rows for a sample of a study's native experiments."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.files import write_text
from fe_pipeline.store.dataset import describe
from fe_pipeline.store.snapshot import results_path

AUDIT = "audit.json"
FORMAT, VERSION = "fe-pipeline audit", 1

Rows = dict[str, dict[str, Any]]  # by the id of the native experiment


def read_audit(directory: str | Path) -> Rows:
    path = results_path(directory).with_name(AUDIT)
    if not path.exists():
        return {}
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if (content["format"], content["version"]) == (FORMAT, VERSION):
            return {key: row | {"status": row["status"]} for key, row in content["rows"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path}: damaged, or from a later release; delete it, and audit again")


def write_audit(directory: str | Path, rows: Mapping[str, Mapping[str, Any]]) -> None:
    content = {"format": FORMAT, "version": VERSION, "rows": rows}
    write_text(results_path(directory).with_name(AUDIT), json.dumps(content, indent=1) + "\n")


def lacks_audit(directory: str | Path) -> bool:
    """Whether a native study asks for an audit, and has none."""
    settings = describe(directory)["settings"]
    asks = settings["analysis"]["engine"] == "native" and settings["execution"]["audit"] > 0
    return asks and not read_audit(directory)


def audited(directory: str | Path, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the study's table that have been audited, and OpenSees' in the same order."""
    rows = read_audit(directory)
    ours = pd.DataFrame(table[table["experiment_id"].isin(rows)])
    return ours, pd.DataFrame([rows[key] for key in ours["experiment_id"]])
