"""A study's results as a table, with curves and histories on demand."""

import json
import warnings
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.store.entry import TEXT, Entry, Field
from fe_pipeline.store.parts import Part
from fe_pipeline.store.snapshot import Snapshot, inspect, results_path
from fe_pipeline.units import Array


class IncompleteWarning(UserWarning):
    """The table lacks experiments that its study plans."""


class Dataset(pd.DataFrame):
    """One row an experiment. Its methods take an `experiment_id`, or a unique start of one."""

    _metadata: ClassVar[list[str]] = ["_results"]
    _results: Path

    @property
    def _constructor(self) -> type["Dataset"]:
        return Dataset

    def series(self, experiment_id: str) -> dict[str, Array]:
        """Every curve and history of an experiment, by name."""
        return self._entry(experiment_id).series

    def history(self, experiment_id: str) -> pd.DataFrame:
        """One row a step; it has no rows if the experiment never got that far."""
        entry = self._entry(experiment_id)
        curves = ("before_", "after_")
        frame = pd.DataFrame({n: x for n, x in entry.series.items() if not n.startswith(curves)})
        if "time_step_s" in entry.row:
            frame.insert(0, "time_s", np.arange(len(frame)) * float(entry.row["time_step_s"]))
        return frame

    def pushover(self, experiment_id: str, when: str = "before") -> pd.DataFrame:
        """The pushover "before" or "after", measured from where it began."""
        if when not in ("before", "after"):
            raise InputError(f"when: expected 'before' or 'after', not {when!r}")
        series, prefix = self.series(experiment_id).items(), f"{when}_"
        return pd.DataFrame({n.removeprefix(prefix): x for n, x in series if n.startswith(prefix)})

    def retries(self, experiment_id: str) -> pd.DataFrame:
        rows = json.loads(self._entry(experiment_id).details["retries"])
        return pd.DataFrame(rows, columns=["stage", "step", "strategy"])

    def log(self, experiment_id: str) -> str:
        return self._entry(experiment_id).details["log"]

    def _entry(self, experiment_id: str) -> Entry:
        return inspect(self._results, lambda snapshot: find_entry(snapshot, experiment_id))


def load(directory: str | Path, *, superseded: bool = False) -> Dataset:
    """The finished experiments of a study, in the order of its plan. Works during a run.

    With `superseded`, the results that earlier versions of the study left in the folder instead.
    """
    table, missing = inspect(directory, lambda snapshot: _table(snapshot, superseded))
    if missing and not superseded:
        message = f"{directory}: {missing} of the study's {missing + len(table)} experiments"
        warnings.warn(f"{message} are not in the table yet", IncompleteWarning, stacklevel=2)
    dataset = Dataset(table)
    dataset._results = results_path(directory).resolve()
    return dataset


def describe(directory: str | Path) -> dict[str, Any]:
    """The study's text, its settings with every default filled in, and the package versions."""

    def look(snapshot: Snapshot) -> dict[str, Any]:
        manifest = snapshot.results.manifest
        settings, versions = json.loads(manifest.settings), snapshot.results.versions
        return {"study": manifest.study, "settings": settings, "versions": versions}

    return inspect(directory, look)


def find_entry(snapshot: Snapshot, wanted: str) -> Entry:
    start = wanted.strip().lower()
    snapshot.parts = [part for part in snapshot.parts if part.id.startswith(start)]
    found = [key for key in snapshot.places if key.startswith(start)]
    if len(found) != 1:
        how_many = f"{len(found)} experiments have" if found else "no finished experiment has"
        raise InputError(f"{snapshot.results.path}: {how_many} an id that starts with '{wanted}'")
    return snapshot.places[found[0]].read()


def _table(snapshot: Snapshot, superseded: bool) -> tuple[pd.DataFrame, int]:
    results = snapshot.results
    manifest = results.manifest
    shelf = results.superseded if superseded else results.current
    fields = results.fields()[0] if superseded else manifest.columns
    table = shelf.table()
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
    return _typed(table, fields).reset_index(drop=True), len(manifest.planned) - len(table)


def _typed(table: pd.DataFrame, fields: dict[str, Field]) -> pd.DataFrame:
    types = {name: str if field.unit == TEXT else float for name, field in fields.items()}
    return table.fillna({name: "" for name in types if types[name] is str}).astype(types)
