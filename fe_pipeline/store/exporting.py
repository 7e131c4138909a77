"""A study as a file to publish: a table, or labelled arrays with the histories."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.files import explaining_full_disk, write_text
from fe_pipeline.store.dataset import Dataset, describe, fields_of, load
from fe_pipeline.store.dictionary import BOOKKEEPING, RESPONSE, chosen, dictionary_path
from fe_pipeline.store.entry import Field, input_key
from fe_pipeline.store.folder import inspect
from fe_pipeline.tables.writing import write_table
from fe_pipeline.text import read_text

NETCDF = ".nc"
SUFFIXES = (".csv", ".parquet", NETCDF)
FOLDS = {"bridge_id": "bridge_fold", "column_id": "column_fold", "motion_id": "record_fold"}
MOST_PROVENANCE_BYTES = 50_000_000


def export(
    directory: str | Path | Dataset,
    path: str | Path,
    *,
    documented: bool = False,
    variables: Sequence[str] | None = None,
    time_step_s: float | None = None,
    float32: bool = False,
    folds: int | None = None,
) -> int:
    """Write a study's table, or its table and histories, as a file to publish.

    Parameters
    ----------
    directory : str, Path or Dataset
        Whatever `load` takes. To choose rows, give a loaded table that you have filtered.
    path : str or Path
        The file to write. A .csv or .parquet file has the table. A .nc file (netCDF) has the
        arrays of `Dataset.to_xarray`, and is written one experiment at a time.
    documented : bool
        Also write NAME.dictionary.csv, with each column's unit, meaning and role, and
        NAME.provenance.json, with the study, its defaults and the package versions.
    variables : sequence of str, optional
        The columns and series to keep, or their roles, such as "design".
    time_step_s : float, optional
        The time step of a .nc file, in s. By default the shortest of the experiments.
    float32 : bool
        Keep single precision, about seven digits: of the series in a .nc file, and of the
        responses in a .parquet file.
    folds : int, optional
        Add ``bridge_fold`` and ``record_fold``, which deal the bridges and the records into this
        many folds of equal size, numbered from 1, by a hash of their names.

    Returns
    -------
    int
        The number of rows.
    """
    path = Path(path)
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: the name must end in .csv or .parquet, or in .nc for histories")
    if time_step_s is not None and suffix != NETCDF:
        raise InputError(f"{path}: a time step is for histories, which need a name ending in .nc")
    if float32 and suffix == ".csv":
        raise InputError(f"{path}: float32 is for .parquet and .nc files")
    if isinstance(directory, pd.DataFrame):
        table = directory if isinstance(directory, Dataset) else Dataset(directory)
    else:
        table = load(directory)
    if table._file == path.resolve():
        raise InputError(f"{path}: is the table that is being exported; choose another name")
    about = _provenance(table) if documented else {}
    table = table if folds is None else _with_folds(table, folds)
    with explaining_full_disk(path.parent):
        if suffix == NETCDF:
            from fe_pipeline.store.arrays import Choice, write_netcdf

            choice = Choice(variables, time_step_s, float32)
            write_netcdf(pd.DataFrame(table), fields_of(table), table._results, choice, path)
        else:
            table = table[chosen(fields_of(table), variables)]
            write_table(_single(table) if float32 else pd.DataFrame(table), path)
        if documented:
            write_table(table.dictionary().reset_index(), dictionary_path(path))
            write_text(_provenance_path(path), json.dumps(about, indent=1) + "\n")
    return len(table)


def _single(table: Dataset) -> pd.DataFrame:
    """Inputs keep every digit, so that a row can still be run again."""
    fields = fields_of(table)
    names = [name for name in table.select_dtypes(float) if fields[name].role == RESPONSE]
    return pd.DataFrame(table).astype(dict.fromkeys(names, "float32"))


def _with_folds(table: Dataset, count: int) -> Dataset:
    if not (present := [name for name in FOLDS if name in table]):
        raise InputError(f"folds: the table has none of the columns {', '.join(FOLDS)}")
    table = table.copy()
    for name in present:
        names = sorted(table[name].unique(), key=lambda each: input_key(str(each)))
        if not isinstance(count, int) or not 2 <= count <= len(names):
            raise InputError(
                f"folds: give from 2 up to the {len(names)} values of {name}; not {count}"
            )
        table[FOLDS[name]] = table[name].map({x: n % count + 1 for n, x in enumerate(names)})
        about = Field("1", f"fold of {name}, from 1 to {count}, to leave out", BOOKKEEPING)
        table._dictionary += ((FOLDS[name], about),)
    return table


def _provenance_path(table: Path) -> Path:
    return table.with_suffix(".provenance.json")


def _provenance(table: Dataset) -> dict[str, Any]:
    counts = {"by_status": table["status"].value_counts().to_dict()} if "status" in table else {}
    if table._file and (path := _provenance_path(table._file)).is_file():
        try:
            return dict(json.loads(read_text(path, MOST_PROVENANCE_BYTES))) | counts
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{path}: is not the provenance of a table") from None
    if len(table._results) != 1:
        raise InputError("documented: needs the rows of one study, or a table with its provenance")
    planned = inspect(table._results[0], lambda snapshot: len(snapshot.results.manifest.planned))
    return describe(table._results[0]) | counts | {"planned": planned}
