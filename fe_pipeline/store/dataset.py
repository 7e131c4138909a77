"""A study's results as a table, with curves and histories on demand, and as a file to publish."""

import json
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.files import write_text
from fe_pipeline.store.dictionary import as_table, dictionary_path, joined, stored_fields
from fe_pipeline.store.entry import TEXT, Entry, Field
from fe_pipeline.store.folder import (
    Place,
    Snapshot,
    despite_other_runs,
    inspect,
    keep_better,
    open_snapshot,
    results_path,
)
from fe_pipeline.store.parts import Part
from fe_pipeline.tables.writing import check_suffix, write_table
from fe_pipeline.units import Array


class IncompleteWarning(UserWarning):
    """The table lacks experiments that its study plans."""


class Dataset(pd.DataFrame):
    """A study's table: a DataFrame with one row an experiment, as `load` returns it.

    A column's name ends in its unit, ratios are fractions, and a value that was not obtained is
    NaN. The methods read curves and histories from the study's folder when they are called.

    Parameters
    ----------
    data, index, columns, dtype, copy
        As for a DataFrame. A table that is made so belongs to no study; use `load`.
    """

    _metadata: ClassVar[list[str]] = ["_results", "_dictionary"]
    _results: tuple[Path, ...] = ()  # the files that its rows came from
    _dictionary: tuple[tuple[str, Field], ...] = ()

    @property
    def _constructor(self) -> type["Dataset"]:
        return Dataset

    def __finalize__(self, other: Any, method: str | None = None, **options: Any) -> "Dataset":
        """pandas hands `_metadata` on from one table, but not from the several of a join."""
        result = super().__finalize__(other, method, **options)
        if not isinstance(other, pd.DataFrame | pd.Series):
            sides = [getattr(other, side, None) for side in ("left", "right")]
            tables = [*getattr(other, "input_objs", getattr(other, "objs", ())), *sides]
            ours = [table for table in tables if isinstance(table, Dataset)]
            result._results = tuple(dict.fromkeys(path for t in ours for path in t._results))
            result._dictionary = tuple(joined(table._dictionary for table in ours).items())
        return result

    def dictionary(self) -> pd.DataFrame:
        """Each column's unit, meaning and role.

        Returns
        -------
        DataFrame
            Indexed by column: ``unit``, ``description``, ``role`` and ``derived``. The role is
            "design" or "motion" for what is known before the shaking, "response" for what is not,
            and "bookkeeping" for names and settings. It is blank for a column that you added.
            ``derived`` marks the properties that follow from the rest of the design, such as the
            period.
        """
        known = dict(self._dictionary)
        fields = {name: known.get(name, Field("", "")) for name in self.columns}
        return as_table(fields).set_index("column")

    def series(self, experiment_id: str) -> dict[str, Array]:
        """Every curve and history of an experiment.

        Parameters
        ----------
        experiment_id : str
            The experiment's id, or a start of it that no other has.

        Returns
        -------
        dict of str to ndarray
            The samples by name. A name ends in its unit, such as ``displacement_y_m``.
        """
        return self._entry(experiment_id).series

    def history(self, experiment_id: str) -> pd.DataFrame:
        """The response history of an experiment.

        Parameters
        ----------
        experiment_id : str
            The experiment's id, or a start of it that no other has.

        Returns
        -------
        DataFrame
            One row a step: ``time_s``, displacements in m, shears in kN and strains. It has no
            rows if the experiment never got that far.
        """
        return history_of(self._entry(experiment_id))

    def pushover(self, experiment_id: str, when: str = "before") -> pd.DataFrame:
        """A pushover curve of an experiment, measured from where the push began.

        Parameters
        ----------
        experiment_id : str
            The experiment's id, or a start of it that no other has.
        when : {"before", "after"}
            The push of the intact structure, or that of the damaged one.

        Returns
        -------
        DataFrame
            ``displacement_m`` and ``force_kn``.
        """
        return pushover_of(self.series(experiment_id), when)

    def retries(self, experiment_id: str) -> pd.DataFrame:
        """The steps of an experiment that converged only with another solver strategy.

        Parameters
        ----------
        experiment_id : str
            The experiment's id, or a start of it that no other has.

        Returns
        -------
        DataFrame
            ``stage``, ``step`` and ``strategy``.
        """
        rows = json.loads(self._entry(experiment_id).details["retries"])
        return pd.DataFrame(rows, columns=["stage", "step", "strategy"])

    def log(self, experiment_id: str) -> str:
        """What the engine printed during an experiment.

        Parameters
        ----------
        experiment_id : str
            The experiment's id, or a start of it that no other has.

        Returns
        -------
        str
            The last 4,000 bytes.
        """
        return self._entry(experiment_id).details["log"]

    def _entry(self, experiment_id: str) -> Entry:
        if not self._results:
            raise InputError(
                "this table no longer knows which study it came from; for curves, histories and "
                "logs, use the table that `fe_pipeline.load` returned"
            )
        if not isinstance(experiment_id, str):
            raise InputError(
                f"experiment_id: expected one id as text, not a {type(experiment_id).__name__}; "
                "take it with table.experiment_id.iloc[ROW]"
            )

        def attempt() -> Entry:
            found: dict[str, Place] = {}
            with ExitStack() as stack:
                for path in self._results:
                    snapshot = stack.enter_context(open_snapshot(path))
                    for key, place in _matching(snapshot, experiment_id).items():
                        keep_better(found, key, place)
                return _only(found, experiment_id, ", ".join(map(str, self._results)))

        return despite_other_runs(attempt)


def history_of(entry: Entry) -> pd.DataFrame:
    curves = ("before_", "after_")
    frame = pd.DataFrame({n: x for n, x in entry.series.items() if not n.startswith(curves)})
    if "time_step_s" in entry.row:
        frame.insert(0, "time_s", np.arange(len(frame)) * float(entry.row["time_step_s"]))
    return frame


def pushover_of(series: dict[str, Array], when: str) -> pd.DataFrame:
    if when not in ("before", "after"):
        raise InputError(f"when: expected 'before' or 'after', not {when!r}")
    prefix, named = f"{when}_", series.items()
    return pd.DataFrame({n.removeprefix(prefix): x for n, x in named if n.startswith(prefix)})


def load(directory: str | Path, *, superseded: bool = False) -> Dataset:
    """The finished experiments of a study, in the order of its plan.

    It works during a run, and warns if experiments are missing.

    Parameters
    ----------
    directory : str or Path
        A study's folder, or its results.h5.
    superseded : bool
        Give the results that earlier versions of the study left in the folder instead.

    Returns
    -------
    Dataset
        One row an experiment.
    """
    table, fields, missing = inspect(directory, lambda snapshot: _table(snapshot, superseded))
    if missing and not superseded:
        message = f"{directory}: {missing} of the study's {missing + len(table)} experiments"
        warnings.warn(f"{message} are not in the table yet", IncompleteWarning, stacklevel=2)
    dataset = Dataset(table)
    dataset._results = (results_path(directory).resolve(),)
    dataset._dictionary = tuple(fields.items())
    return dataset


def describe(directory: str | Path) -> dict[str, Any]:
    """The study's text, its settings with every default filled in, and the package versions."""

    def look(snapshot: Snapshot) -> dict[str, Any]:
        manifest = snapshot.results.manifest
        settings, versions = json.loads(manifest.settings), snapshot.results.versions
        return {"study": manifest.study, "settings": settings, "versions": versions}

    return inspect(directory, look)


def find_entry(snapshot: Snapshot, wanted: str) -> Entry:
    return _only(_matching(snapshot, wanted), wanted, str(snapshot.results.path))


def _matching(snapshot: Snapshot, wanted: str) -> dict[str, Place]:
    start = wanted.strip().lower()
    snapshot.parts = [part for part in snapshot.parts if part.id.startswith(start)]
    return {key: place for key, place in snapshot.places.items() if key.startswith(start)}


def _only(found: dict[str, Place], wanted: str, where: str) -> Entry:
    if len(found) != 1:
        how_many = f"{len(found)} experiments have" if found else "no finished experiment has"
        raise InputError(f"{where}: {how_many} an id that starts with '{wanted}'")
    return next(iter(found.values())).read()


def _table(snapshot: Snapshot, superseded: bool) -> tuple[pd.DataFrame, dict[str, Field], int]:
    results = snapshot.results
    manifest = results.manifest
    group = results.superseded if superseded else results.current
    fields = results.fields()[0] if superseded else manifest.columns
    table = group.table()
    if snapshot.parts:
        planned = {key: order for order, key in enumerate(manifest.planned)}
        rows = (
            place.read().row
            for key, place in snapshot.places.items()
            if isinstance(place.source, Part) and (key in planned) != superseded
        )
        fresh = pd.DataFrame(
            [[row.get(name) for name in fields] for row in rows], columns=[*fields]
        )
        table = pd.concat([_typed(table, fields), _typed(fresh, fields)])
        table = table.drop_duplicates("experiment_id", keep="last")
        table = table.sort_values("experiment_id", key=lambda ids: ids.map(planned), kind="stable")
    table = _typed(table, fields).reset_index(drop=True)
    if not superseded:  # a parameter is stored only where it is not at its model's default
        for name, default in json.loads(manifest.settings).get("defaults", {}).items():
            table[name] = table[name].mask(table[name].isna() | (table[name] == ""), default)
    return table, stored_fields(manifest, fields), len(manifest.planned) - len(table)


def _typed(table: pd.DataFrame, fields: dict[str, Field]) -> pd.DataFrame:
    types = {name: str if field.unit == TEXT else float for name, field in fields.items()}
    return table.fillna({name: "" for name in types if types[name] is str}).astype(types)


def export(directory: str | Path, path: str | Path, *, documented: bool = False) -> int:
    """Write a study's table as a file to publish.

    Parameters
    ----------
    directory : str or Path
        A study's folder, or its results.h5.
    path : str or Path
        The file to write, ending in .csv or .parquet.
    documented : bool
        Also write NAME.dictionary.csv, with each column's unit, meaning and role, and
        NAME.provenance.json, with the study, its defaults and the package versions.

    Returns
    -------
    int
        The number of rows.
    """
    path = Path(path)
    check_suffix(path)
    table = load(directory)
    write_table(pd.DataFrame(table), path)
    if documented:
        manifest = inspect(directory, lambda snapshot: snapshot.results.manifest)
        write_table(table.dictionary().reset_index(), dictionary_path(path))
        about = _provenance(directory, table) | {"planned": len(manifest.planned)}
        write_text(path.with_suffix(".provenance.json"), json.dumps(about, indent=1) + "\n")
    return len(table)


def _provenance(directory: str | Path, table: pd.DataFrame) -> dict[str, Any]:
    return describe(directory) | {"by_status": table["status"].value_counts().to_dict()}
