"""Parts: one small immutable file for each experiment that is not in results.h5 yet."""

import io
import json
import os
import re
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.files import TEMPORARY_SUFFIX, atomic
from fe_pipeline.store.entry import Entry
from fe_pipeline.store.format import Damaged, create, open_checked, reading

PARTS = "parts"
ATTEMPTS = 10
# The name says enough for `status` to count a part, and to notice a cut one, without opening it.
_NAME = re.compile(r"(?P<id>e[0-9a-f]+)\.(?P<status>[a-z]+)\.(?P<size>\d+)\.[0-9a-f]+\.h5")


@dataclass(frozen=True, slots=True)
class Part:
    folder: Path
    name: str
    id: str
    status: str
    size: int

    @property
    def path(self) -> Path:
        return self.folder / self.name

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
    with create(image) as file:
        file["entry"] = np.frombuffer(text, dtype=np.uint8)
        file["samples"] = np.concatenate([np.empty(0), *entry.series.values()])
    content = image.getvalue()
    name = f"{entry.id}.{entry.status}.{len(content)}.{uuid.uuid4().hex[:8]}.h5"
    for attempts_left in reversed(range(ATTEMPTS)):
        try:
            with atomic(directory / PARTS / entry.id[-2:] / name) as temporary:
                temporary.write_bytes(content)
            return
        except (FileNotFoundError, InputError):  # another run may have just removed the folder
            if not attempts_left:
                raise


def list_parts(directory: Path) -> list[Part]:
    return [
        Part(folder, name, match["id"], match["status"], int(match["size"]))
        for folder in _folders(directory)
        for name in _names(folder)
        if (match := _NAME.fullmatch(name))
    ]


def tidy_parts(directory: Path) -> None:
    """Remove what killed runs half wrote, and empty folders. A live writer just tries again."""
    for folder in [*_folders(directory), directory / PARTS]:
        for name in _names(folder):
            if name.startswith(".") and name.endswith(TEMPORARY_SUFFIX):
                (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            folder.rmdir()


def _folders(directory: Path) -> list[Path]:
    return [directory / PARTS / name for name in _names(directory / PARTS)]


def _names(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 - a Path for each of 100,000 files is costly
    except (FileNotFoundError, NotADirectoryError):
        return []
