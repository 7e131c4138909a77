"""Parts: one small immutable file for each experiment that is not in results.h5 yet."""

import io
import json
import re
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from fe_pipeline.files import atomic
from fe_pipeline.store.entry import Entry
from fe_pipeline.store.format import Damaged, open_checked, reading, stamp

PARTS = "parts"
# The name says enough for `status` to count a part, and to notice a cut one, without opening it.
_NAME = re.compile(r"(?P<id>e[0-9a-f]+)\.(?P<status>[a-z]+)\.(?P<size>\d+)\.[0-9a-f]+\.h5")


@dataclass(frozen=True, slots=True)
class Part:
    path: Path
    id: str
    status: str
    size: int

    def read(self) -> Entry:
        with open_checked(self.path) as file, reading(self.path):
            row, details, lengths = json.loads(file["entry"][()].tobytes())
            pieces = np.split(file["samples"][()], np.cumsum(list(lengths.values()), dtype=int))
            entry = Entry(row, dict(zip(lengths, pieces, strict=False)), details)
            if entry.checksum() != details["checksum"] or entry.id != self.id:
                raise Damaged(f"{self.path}: does not match its checksum")
        return entry


def write_part(directory: Path, entry: Entry) -> None:
    """Built in memory, because HDF5 does not fail cleanly when a disk fills under it."""
    lengths = {name: len(values) for name, values in entry.series.items()}
    text = json.dumps([entry.row, entry.details, lengths]).encode()
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        stamp(file)
        file["entry"] = np.frombuffer(text, dtype=np.uint8)
        file["samples"] = np.concatenate([np.empty(0), *entry.series.values()])
    content = image.getvalue()
    name = f"{entry.id}.{entry.status}.{len(content)}.{uuid.uuid4().hex[:8]}.h5"
    for attempts_left in (2, 1, 0):
        try:
            with atomic(directory / PARTS / entry.id[-2:] / name) as temporary:
                temporary.write_bytes(content)
            return
        except FileNotFoundError:  # another run has just tidied the folder
            if not attempts_left:
                raise


def list_parts(directory: Path) -> list[Part]:
    matches = ((path, _NAME.fullmatch(path.name)) for path in (directory / PARTS).glob("*/*.h5"))
    return [Part(path, m["id"], m["status"], int(m["size"])) for path, m in matches if m]


def tidy_parts(directory: Path) -> None:
    """Remove what killed runs half wrote, and empty folders. A live writer just tries again."""
    parts = directory / PARTS
    for leftover in list(parts.glob("*/.*.tmp")):
        leftover.unlink(missing_ok=True)
    for folder in [*parts.glob("*/"), parts]:
        with suppress(OSError):
            folder.rmdir()
