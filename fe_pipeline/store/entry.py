"""What is stored: one Entry for each experiment, and one Manifest for the study."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fe_pipeline.store.samples import rounded
from fe_pipeline.units import Array

TEXT = "text"
ANSWERED = ("ok", "collapsed")
CURVES = ("before_", "after_")  # how the names of pushovers begin; other series are histories
DETAILS = ("inputs", "retries", "log", "software", "finished", "checksum")


@dataclass(frozen=True)
class Entry:
    """`row` leaves out what was not obtained. `details` holds the texts named in DETAILS."""

    row: dict[str, float | str]
    series: dict[str, Array]
    details: dict[str, str]

    @classmethod
    def sealed(
        cls, row: Mapping[str, Any], series: Mapping[str, Array], details: Mapping[str, str]
    ) -> "Entry":
        """With its values in the form in which they will be read back, and their checksum."""
        arrays = {name: np.asarray(x, dtype="<f8") for name, x in series.items() if len(x)}
        arrays = {name: x if name.startswith(CURVES) else rounded(x) for name, x in arrays.items()}
        values = {n: _storable(v) if isinstance(v, str) else v for n, v in row.items()}
        entry = cls(obtained(values), arrays, {n: _storable(t) for n, t in details.items()})
        entry.details["checksum"] = entry.checksum()
        return entry

    @property
    def id(self) -> str:
        return str(self.row["experiment_id"])

    @property
    def status(self) -> str:
        return str(self.row["status"])

    def is_sound(self) -> bool:
        return self.checksum() == self.details["checksum"]

    def checksum(self) -> str:
        texts = {name: text for name, text in self.details.items() if name != "checksum"}
        lengths = {name: len(values) for name, values in self.series.items()}
        digest = hashlib.sha256(canonical([self.row, texts, lengths]).encode())
        for name in sorted(self.series):
            digest.update(np.ascontiguousarray(self.series[name], "<f8").data)
        return digest.hexdigest()


@dataclass(frozen=True)
class Field:
    """A column or a series. The unit of text is TEXT, and that of a pure number "1".

    A column of a user's own states its `role`, one of `store.dictionary.ROLES`; ours are known by
    name. A `derived` column follows from the rest of the design.
    """

    unit: str
    description: str
    role: str = field(default="", compare=False)
    derived: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Record:
    """Ground acceleration in m/s², shape (2, n), and a note of where it came from."""

    dt: float
    acceleration: Array
    origin: str


@dataclass(frozen=True)
class Manifest:
    """The study that a folder holds.

    `planned` lists its experiments in table order; `assigned` is those that this folder is to run,
    which are fewer in a shard. `inputs` maps a key to the JSON that it is the hash of. `versions`
    is JSON too, and is left empty for the software that is running.
    """

    study: str
    settings: str
    planned: list[str]
    assigned: set[str]
    columns: dict[str, Field]
    series: dict[str, Field]
    inputs: dict[str, str] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    versions: str = ""

    def checksum(self) -> str:
        """Of its texts, which HDF5 stores without one."""
        fields = [
            {n: (f.unit, f.description) for n, f in group.items()}
            for group in (self.columns, self.series)
        ]
        text = canonical([self.study, self.settings, self.versions, fields])
        return hashlib.sha256(text.encode()).hexdigest()


def obtained(row: Mapping[str, Any]) -> dict[str, float | str]:
    """Without the blanks: None, NaN and empty text."""
    kept = {name: v for name, v in row.items() if v is not None and v == v and v != ""}
    return {name: v if isinstance(v, str) else float(v) for name, v in kept.items()}


def _storable(text: str) -> str:
    """HDF5 holds no NUL, and no undecodable byte of a file's name."""
    return text.encode(errors="replace").decode().replace("\0", "")


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def input_key(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def experiment_id(input_keys: Iterable[str]) -> str:
    """The letter in front keeps spreadsheets from reading an id as a number."""
    return "e" + input_key(" ".join(input_keys))


def rank(status: str, finished: str) -> tuple[bool, str]:
    """Of two results of one experiment, an answer beats a failure, and then the later one wins."""
    return status in ANSWERED, finished
