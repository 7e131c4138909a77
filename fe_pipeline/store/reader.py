"""Reads results.h5."""

import json
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from fe_pipeline.store.entry import DETAILS, Entry, Field, Manifest, Record, obtained
from fe_pipeline.store.format import reading

DETAILS_AT_ONCE = 64


class Shelf:
    """One group of experiments in the file: the current ones, or the superseded."""

    def __init__(self, group: h5py.Group, path: Path) -> None:
        self._group, self._path = group, path
        self._held: tuple[int, dict[str, list[bytes]]] = -1, {}

    def column(self, name: str) -> Any:
        with reading(self._path):
            return _read(self._group[name])

    @cached_property
    def columns(self) -> dict[str, Any]:
        with reading(self._path):
            return {name: _read(dataset) for name, dataset in self._group["table"].items()}

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns, copy=False)

    def entry(self, index: int) -> Entry:
        with reading(self._path):
            row = obtained({name: values[index] for name, values in self.columns.items()})
            details = self._details_of(index)
            series = {
                name: values[offsets[index] : offsets[index + 1]]
                for name, (values, offsets) in self._series.items()
                if offsets[index] < offsets[index + 1]
            }
        return Entry(row, series, details)

    def _details_of(self, index: int) -> dict[str, str]:
        """Rows are mostly read in order, and HDF5 reads many texts as quickly as one."""
        start = index - index % DETAILS_AT_ONCE
        if self._held[0] != start:
            rows = slice(start, start + DETAILS_AT_ONCE)
            self._held = start, {name: texts[rows] for name, texts in self._details.items()}
        return {name: texts[index - start].decode() for name, texts in self._held[1].items()}

    @cached_property
    def _details(self) -> dict[str, h5py.Dataset]:
        return {name: self._group["details"][name] for name in DETAILS}

    @cached_property
    def _series(self) -> dict[str, tuple[h5py.Dataset, Any]]:
        groups = self._group["series"].items()
        return {name: (group["values"], group["offsets"][()]) for name, group in groups}


class ResultsFile:
    def __init__(self, file: h5py.File, path: Path) -> None:
        self._file, self.path = file, path
        with reading(path):
            self.token = str(file.attrs["token"])
            self.current, self.superseded = Shelf(file, path), Shelf(file["superseded"], path)

    @cached_property
    def manifest(self) -> Manifest:
        """Without the inputs and the records, which few readers need."""
        file = self._file
        with reading(self.path):
            planned = _read(file["plan/experiment_id"])
            return Manifest(
                study=file.attrs["study"],
                settings=file.attrs["settings"],
                planned=planned.tolist(),
                assigned=set(planned[file["plan/assigned"][()].astype(bool)]),
                columns={name: _field(values) for name, values in file["table"].items()},
                series={name: _field(group["values"]) for name, group in file["series"].items()},
            )

    def fields(self) -> tuple[dict[str, Field], dict[str, Field]]:
        """Of the superseded rows, which may come from a study of another kind."""
        with reading(self.path):
            group = self._file["superseded"]
            columns = {name: _field(values) for name, values in group["table"].items()}
            return columns, {name: _field(g["values"]) for name, g in group["series"].items()}

    @cached_property
    def inputs(self) -> dict[str, str]:
        with reading(self.path):
            group = self._file["inputs"]
            return dict(zip(_read(group["key"]), _read(group["json"]), strict=True))

    @property
    def versions(self) -> dict[str, str]:
        with reading(self.path):
            return json.loads(self._file.attrs["versions"])

    @property
    def record_checksums(self) -> list[str]:
        with reading(self.path):
            return list(self._file["records"])

    def record(self, checksum: str) -> Record:
        with reading(self.path):
            samples = self._file["records"][checksum]
            return Record(float(samples.attrs["dt_s"]), samples[()], samples.attrs["origin"])


def _read(dataset: h5py.Dataset) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        decode = cache(bytes.decode)  # equal texts then share their memory
        return np.array([decode(text) for text in dataset[()].tolist()], dtype=object)
    return dataset[()]


def _field(dataset: h5py.Dataset) -> Field:
    return Field(dataset.attrs["units"], dataset.attrs["description"])
