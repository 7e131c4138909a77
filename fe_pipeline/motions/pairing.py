"""Finding the two horizontal components of each recording."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import PurePosixPath

import numpy as np

from fe_pipeline.motions.orientation import is_vertical, skewness
from fe_pipeline.motions.record import Record

Pair = tuple[Record, Record]

MAX_SKEW_DEG = 5.0
_SUFFIX = r"(?i:\.(?:txt|csv|tsv|dat|asc|acc|cor|at2|th|v[12][ac]?|smc|sac|m(?:ini)?seed))+$"
_WORD = r"(?i:H[12]|NS|EW|UD|UP|DWN|FN|FP|north|south|east|west|[BH][GLN][NEZ12])"
_COMPONENT = (
    rf"(?<![A-Za-z]){_WORD}(?![A-Za-z\d])"
    r"|(?<![A-Za-z])(?i:[NSEWXYZLTV])$|\d{3}$|(?<=[_-])\d\d?$"
)


def find_pairs(records: Sequence[Record]) -> tuple[list[Pair], list[str]]:
    """The pairs, and a note for each channel that is in none.

    Headers decide first. File names decide the rest, and only where they name two perpendicular
    directions: eq_1.txt and eq_2.txt may well be two earthquakes.
    """
    left, notes = _horizontals(records)
    pairs: list[Pair] = []
    for key, belong_together in _RULES:
        for group in _groups(left, key):
            if len(group) == 2 and belong_together(*group):
                pairs.append((group[0], group[1]))
        paired = {record for pair in pairs for record in pair}
        left = [record for record in left if record not in paired]
    crowded = {record for group in _groups(left, _recording) if len(group) > 2 for record in group}
    for record in left:
        cause = (
            "one of more than two horizontal channels"
            if record in crowded
            else "no second horizontal component found"
        )
        notes.append(f"{label(record)}: {cause}; a manifest can pair it")
    return pairs, notes


def label(record: Record) -> str:
    several = record.channel > 1 or record.format in ("csmip", "geonet")
    return f"{record.file}, channel {record.channel}" if several else record.file


def direction(record: Record) -> str:
    """The orientation in the header, or else the one in the file's name."""
    return record.orientation or _split_name(record)[1]


def pair_name(first: Record, second: Record) -> str:
    """PEER's record number, or what the names of the two files have in common."""
    if _sequence_number(first) and _sequence_number(first) == _sequence_number(second):
        return _sequence_number(first)
    one, other = (re.findall(r"\d+|[^\W\d_]+|.", _stem(record)) for record in (first, second))
    if one == other:
        return _stem(first)
    head = _shared_start(one, other)
    tail = _shared_start(one[len(head) :][::-1], other[len(head) :][::-1])[::-1]
    name = "".join(head).rstrip("._- ") + "".join(tail)
    return name.strip("._- ") or _stem(first)


def _shared_start(one: list[str], other: list[str]) -> list[str]:
    differ = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return one[: next(differ, min(len(one), len(other)))]


def _horizontals(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
    """Leave out verticals and copies, and of two versions of a recording the less useful one."""
    surface = {_recording(record) for record in records if not record.borehole}
    corrected = {_recording(record) for record in records if record.corrected} - {None}
    kept, notes = [], []
    seen: dict[Hashable, Record] = {}
    for record in records:
        content = (_recording(record), direction(record), hash(record.acceleration.tobytes()))
        original = seen.setdefault(content, record) if record.recording else record
        if is_vertical(direction(record)):
            notes.append(f"{label(record)}: vertical")
        elif record.borehole and _recording(record) in surface:
            notes.append(f"{label(record)}: borehole sensor; the surface one is used")
        elif not record.corrected and _recording(record) in corrected:
            notes.append(f"{label(record)}: uncorrected; the corrected version is used")
        elif original is not record and np.array_equal(original.acceleration, record.acceleration):
            notes.append(f"{label(record)}: a copy of {label(original)}")
        else:
            kept.append(record)
    return kept, notes


def _groups(records: Iterable[Record], key: Callable[[Record], Hashable]) -> list[list[Record]]:
    groups: dict[Hashable, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return [group for name, group in groups.items() if name is not None]


def _stem(record: Record) -> str:
    suffix = r"(?i:\.(NS|EW|UD)[12]?)$" if record.format == "knet" else _SUFFIX
    return re.sub(suffix, "", PurePosixPath(record.file).name)


def _sequence_number(record: Record) -> str:
    found = re.match(r"(?:NGA\w{3})?RSN\d+", _stem(record), re.IGNORECASE)
    return found[0].upper() if found and record.format == "peer" else ""


def _split_name(record: Record) -> tuple[str, str]:
    """A file's name without its component, and the component."""
    stem = _stem(record)
    found = list(re.finditer(_COMPONENT, stem))
    if not found:
        return stem, ""
    part = next((each for each in found[::-1] if not each[0].isdigit()), found[-1])
    return stem[: part.start()] + "*" + stem[part.end() :], part[0]


def _recording(record: Record) -> Hashable:
    name = _sequence_number(record) or record.recording
    return (record.format, name) if name else None


def _folder(record: Record) -> str:
    return record.file.rpartition("/")[0]


def _not_parallel(first: Record, second: Record) -> bool:
    skew = skewness(direction(first), direction(second))
    return skew < 90 - MAX_SKEW_DEG or (
        math.isnan(skew) and (not direction(first) or direction(first) != direction(second))
    )


def _named_at_right_angles(first: Record, second: Record) -> bool:
    one, other = _split_name(first)[1], _split_name(second)[1]
    return skewness(one, other) == 0 and _not_parallel(first, second)


_RULES: tuple[tuple[Callable[[Record], Hashable], Callable[[Record, Record], bool]], ...] = (
    (lambda record: (record.file, record.recording), _not_parallel),
    (_recording, _not_parallel),
    (lambda record: _recording(record) and (_folder(record), _recording(record)), _not_parallel),
    (lambda record: (_folder(record), _split_name(record)[0]), _named_at_right_angles),
)
