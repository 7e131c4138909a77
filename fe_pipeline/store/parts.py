"""Parts: one small immutable file for each experiment that is not in results.h5 yet.

A part is a line that names its format, a line of JSON, and then the samples as little-endian
doubles, or their high halves if they are rounded. HDF5 would take ten times as long over each,
and trusts a damaged file.
"""

import json
import os
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

from fe_pipeline.errors import InputError
from fe_pipeline.files import TEMPORARY_SUFFIX, atomic, remove
from fe_pipeline.store.entry import Entry
from fe_pipeline.store.format import FORMAT, damage, reading
from fe_pipeline.store.samples import from_bytes, to_bytes

PARTS = "parts"
ATTEMPTS = 10
# The name says enough for `status` to count a part, and to notice a cut one, without opening it.
_NAME = re.compile(r"(?P<id>e[0-9a-f]+)\.(?P<status>[a-z]+)\.(?P<size>\d+)\.[0-9a-f]{8}\.part")
_HEADING, _FIRST_HEADING = (f"{FORMAT} part {version}\n".encode() for version in (2, 1))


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

    def read(self, with_series: bool = True) -> Entry:
        directory = self.folder.parent.parent
        with self.path.open("rb") as file, reading(self.path, directory):
            content = file.read()
            if self.name != _name(self.id, self.status, content):
                raise damage(self.path, "damaged or cut short", directory)
            if not content.startswith((_HEADING, _FIRST_HEADING)):
                raise InputError(f"{self.path}: written by another version of fe-pipeline")
            return parse_part(content, with_series)


def parse_part(content: bytes, with_series: bool = True) -> Entry:
    """The first release gave no sizes, as it wrote whole doubles."""
    text, raw = content[len(_HEADING) :].split(b"\n", 1)
    row, details, lengths, *more = json.loads(text)
    sizes = more[0] if more else [8 * length for length in lengths.values()]
    pieces = (raw[start:end] for start, end in pairwise([0, *accumulate(sizes)]))
    series = {
        name: from_bytes(piece, length)
        for (name, length), piece in zip(lengths.items(), pieces, strict=True)
        if with_series
    }
    return Entry(row, series, details)


def _name(key: str, status: str, content: bytes) -> str:
    return f"{key}.{status}.{len(content)}.{zlib.crc32(content):08x}.part"


def write_part(directory: Path, entry: Entry) -> None:
    lengths = {name: len(values) for name, values in entry.series.items()}
    pieces = [to_bytes(values) for values in entry.series.values()]
    text = json.dumps([entry.row, entry.details, lengths, list(map(len, pieces))]).encode()
    content = b"".join([_HEADING, text, b"\n", *pieces])
    name = _name(entry.id, entry.status, content)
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
                remove(folder / name)
        with suppress(OSError):
            folder.rmdir()


def _folders(directory: Path) -> list[Path]:
    """Named for the last two digits of the ids; any others are the user's."""
    names = _names(directory / PARTS)
    return [directory / PARTS / name for name in names if re.fullmatch("[0-9a-f]{2}", name)]


def _names(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 - a Path for each of 100,000 files is costly
    except (FileNotFoundError, NotADirectoryError):
        return []
