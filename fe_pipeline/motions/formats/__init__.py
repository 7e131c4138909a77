"""One reader for each record format, behind a single `read` that tells them apart by content."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.motions.formats import (
    checks,
    cosmos,
    csmip,
    esm,
    geonet,
    knet,
    peer,
    plain,
    seismological,
    smc,
)
from fe_pipeline.motions.formats.base import Given, NotAnAccelerogram, UnknownFormat, to_si
from fe_pipeline.motions.limits import MAX_FILE_BYTES
from fe_pipeline.motions.record import Record
from fe_pipeline.text import decode, read_bytes

_TEXT_FORMATS = {
    "esm": (esm.detect_dyna, esm.read_dyna),
    "itaca": (esm.detect_itaca, esm.read_itaca),
    "knet": (knet.detect, knet.read),
    "cosmos": (cosmos.detect, cosmos.read),
    "geonet": (geonet.detect, geonet.read),
    "csmip": (csmip.detect, csmip.read),
    "smc": (smc.detect, smc.read),
    "peer": (peer.detect, peer.read),
}


def read(path: str | Path, unit: str | None = None, dt_s: float | None = None) -> list[Record]:
    """The acceleration channels of a file, in its order, in m/s².

    `unit` and `dt_s` are used only where the file states none.
    """
    return read_as(Path(path), str(path), Given(unit, dt_s))


def read_as(path: Path, name: str, given: Given) -> list[Record]:
    """As `read`, for a file that the user knows by another name, such as one from an archive."""
    try:
        if given.unit is not None:
            to_si(given.unit)
        with np.errstate(all="ignore"):  # what overflows is refused by the checks
            kind, records = _parse(read_bytes(path, MAX_FILE_BYTES), path, given)
            return [
                _checked(replace(record, file=name, channel=channel, format=kind))
                for channel, record in enumerate(records, 1)
            ]
    except InputError as error:
        causes = (problem.removeprefix(f"{path}: ") for problem in error.problems)
        raise type(error)(*(f"{name}: {cause}" for cause in causes)) from None


def _parse(data: bytes, path: Path, given: Given) -> tuple[str, list[Record]]:
    if binary := seismological.detect(data):
        return binary, seismological.read(data, binary, given)
    lines = _lines(data, path)
    first = next(i for i, line in enumerate(lines) if line.strip())
    for kind, (detect, reader) in _TEXT_FORMATS.items():
        if detect(lines[first : first + 20]):
            return kind, reader(lines[first:], given)
    if path.suffix.lower() in (".vt2", ".dt2", ".vel", ".dis"):
        raise NotAnAccelerogram("is named as a file of velocity or displacement")
    return "plain", plain.read(lines, given)


def _lines(data: bytes, path: Path) -> list[str]:
    try:
        text = decode(data, str(path))
    except InputError:
        if data[:2000].count(0) > 2:
            raise UnknownFormat("is not a record in a known format, nor text") from None
        text = decode(data.decode("latin-1").replace("\0", "?").encode(), str(path))
    if not text.strip():
        raise UnknownFormat("is empty")
    return text.split("\n")


def _checked(record: Record) -> Record:
    checks.check(record)
    return replace(record, warnings=(*record.warnings, *checks.doubts(record)))
