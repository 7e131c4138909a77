"""What the lines above plain columns say: the step, the unit, and what each column is."""

import re

from fe_pipeline.errors import InputError
from fe_pipeline.motions.formats.base import (
    NUMBER,
    find,
    not_acceleration,
    number_or_nan,
)
from fe_pipeline.motions.orientation import azimuth, is_vertical
from fe_pipeline.motions.record import unit_factor

_UNIT = r"(?:[cmn]?m|in|ft)\s?(?:/\s?s(?:ec)?(?:/s(?:ec)?|\^?2|\*\*2|²)?|[ .·]s\^?-2)|gal|m?g"
_UNIT_IN_TEXT = (
    r"(?:\bunits?\b(?:\s+(?:of|are|is))?[\s=:,;(\[]*|\bacc\w*[ a-z]*?(?: in |[_(\[]))"
    rf"({_UNIT})(?![\w/^])"
)
_TIME = r"^\W*(t|times?|sec|seconds|tiempo|tempo|temps|zeit)(?![a-z])"
_OTHER = (
    r"(?<![a-z])(vel(?:ocity)?|disp?(?:l|lacement)?|period|freq(?:uency)?|p?sa|spectr\w+)(?![a-z])"
)
_STEP = (
    r"\b(?:dt|delta[ _]?t|(?:time|sampl\w+?)[ _](?:step|interval|increment))(?![a-z])"
    rf"[^\d=:.]{{,12}}[=:,;]?\s*({NUMBER}.*)"
)
_RATE = rf"\bsampl\w+[ _](?:rate|freq\w*)[\s=:,;]*({NUMBER})\s*(?:hz|sps)"


def stated_step(heading: list[str]) -> float | None:
    for line in heading:
        if text := find(_STEP, line):
            text = re.sub(r"^(\d+),(?=\d)", r"\1.", text)
            in_ms = find(r"(?<![a-z])(ms|msec|milliseconds?)\b", line)
            return number_or_nan(find(f"({NUMBER})", text)) / (1000 if in_ms else 1)
        if (rate := number_or_nan(find(_RATE, line))) > 0:
            return 1 / rate
    return None


def refuse_other_quantity(heading: list[str], labels: list[str]) -> None:
    if find(r"^\W*(period|freq)", *labels[:1]):
        raise not_acceleration("a spectrum")
    units = [stated_unit(label, heading, labels) for label in labels or [""]]
    if find(r"(acc)", *heading) or any(map(unit_factor, units)):
        return
    if quantity := find(r"\b(velocity|displacement|spectr)", *heading):
        raise not_acceleration(_spelt_out(quantity))


def _spelt_out(word: str) -> str:
    return {"v": "velocity", "d": "displacement"}.get(word[0].lower(), "a spectrum")


def says_time(labels: list[str]) -> bool:
    return bool(labels and find(_TIME, labels[0]))


def acceleration_columns(width: int, timed: bool, labels: list[str]) -> list[int]:
    chosen = list(range(int(timed), width))
    if labels:
        others = {i: find(_OTHER, labels[i]) for i in chosen if _is_other(labels[i])}
        chosen = [i for i in chosen if i not in others]
        if not chosen:
            word = next(filter(None, others.values()), "")
            raise not_acceleration(_spelt_out(word) if word else "velocity or displacement")
        if len(chosen) == 1 or all(_names_acceleration(labels[i]) for i in chosen):
            return chosen
    if width > 2:
        raise InputError(
            f"has {width} columns and does not say which are acceleration; "
            "name them in a first line, such as: time_s, acc_x_g, acc_y_g"
        )
    return chosen


def _is_other(label: str) -> bool:
    if find(r"(acc)", label):
        return False
    return bool(find(_OTHER, label) or find(_in_brackets(r"[cm]?m(?:[/_]s|/sec)?"), label))


def _names_acceleration(label: str) -> bool:
    return bool(find(r"(acc)", label) or orientation(label) or _label_unit(label))


def _in_brackets(pattern: str) -> str:
    """A unit as a column's name carries it: 'acc (g)', 'acc [g]', 'acc_g' or 'acc g'."""
    return rf"(?:^|[(\[_ ])({pattern})\s*(?:[)\]]|$)"


def _label_unit(label: str) -> str:
    label = re.sub(r"(?<=m)_s2", "/s2", label)
    unit = find(_in_brackets(_UNIT), label)
    bracketed = find(r"[(\[]([^)\]]+)", label)
    # '(%g)' or '(0.01 g)' must not pass for g, nor give way to a unit meant for other files.
    if find(r"(%|\d.*(?:g|gal|/s\S*)$|counts?|[µμu]g$)", bracketed):
        return bracketed
    return unit


def stated_unit(label: str, heading: list[str], labels: list[str]) -> str:
    if unit := _label_unit(label):
        return unit
    remarks = heading[:-1] if len(labels) > 1 else heading
    found = {unit for line in remarks if (unit := find(_UNIT_IN_TEXT, line))}
    bracketed = (find(rf"[(\[]({_UNIT})[)\]]", line) for line in remarks)
    found = found or set(filter(unit_factor, bracketed))
    return found.pop() if len({unit_factor(unit) for unit in found}) == 1 else ""


def orientation(label: str) -> str:
    label = re.sub(r"[(\[].*|(?i:acc[a-z]*)", " ", label)
    words = re.findall(r"[^\W_]+(?:-[^\W_]+)?", label)
    words = [word[1:] if re.fullmatch("(?i)a[xyz]", word) else word for word in words]
    named = (word for word in words if not re.fullmatch(r"\d|m|s", word))
    return next((word for word in named if is_vertical(word) or azimuth(word) >= 0), "")
