"""Plain text and CSV: values; time and values; two components; or columns with names."""

import math
import re
from dataclasses import replace

import numpy as np

from fe_pipeline.errors import InputError, Problems
from fe_pipeline.motions.formats import columns, samples
from fe_pipeline.motions.formats.base import (
    NUMBER,
    Given,
    find,
    not_acceleration,
    number_or_nan,
    to_si,
)
from fe_pipeline.motions.orientation import azimuth, is_vertical
from fe_pipeline.motions.record import Record, unit_factor
from fe_pipeline.units import Array

_UNIT = r"(?:[cmn]?m|in|ft)\s?(?:/\s?s(?:ec)?(?:/s(?:ec)?|\^?2|\*\*2|²)?|[ .·]s\^?-2)|gal|m?g"
_UNIT_IN_TEXT = (
    r"(?:\bunits?\b(?:\s+(?:of|are|is))?[\s=:,;(\[]*|\bacc\w*[ a-z]*?(?: in |[(\[]))"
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
_TOLERANCE = 0.05  # of a step: times are often printed with few decimals


def read(lines: list[str], given: Given) -> list[Record]:
    block, count, stated_dt = _take_size_line(columns.split(lines))
    if count is not None and len(block.rows) != count == sum(map(len, block.rows)):
        table, labels = block.values()[:, None], []
    else:
        labels = block.labels()
        _refuse_other_quantity(block.heading, labels)
        table = block.table()
    if count is not None and len(table) != count:
        cause = "truncated: " if len(table) < count else ""
        raise InputError(f"{cause}{len(table):,} rows of values, but its header says {count:,}")
    samples.point_count(len(table))
    timed = table.shape[1] > 1 and (_runs_one_way(table[:, 0]) or _says_time(labels))
    if timed:
        stated_dt = _step(table[:, 0], block, labels) or stated_dt
    chosen = _acceleration_columns(table.shape[1], timed, labels)
    units = [_stated_unit(labels[i] if labels else "", block.heading, labels) for i in chosen]
    _ask_for_what_is_missing(stated_dt, units, given)
    dt = stated_dt or given.need_dt()
    return [
        Record(
            table[:, i] * to_si(unit or given.need_unit()),
            dt,
            _orientation(labels[i] if labels else "") or (f"H{k}" if len(chosen) == 2 else ""),
            history=(f"converted from {unit or given.unit}",),
            warnings=_doubts(block, timed, dt, unit, given),
        )
        for k, (i, unit) in enumerate(zip(chosen, units, strict=True), 1)
    ]


def _take_size_line(block: columns.Block) -> tuple[columns.Block, int | None, float | None]:
    """The number of points and the step, from the heading or from a first line 'npts dt'."""
    first = block.rows[0] if len(block.rows[0]) > 1 else block.rows[0][0].split()
    if len(first) == 2 and len(block.rows) > 2 and re.fullmatch(r"[1-9]\d{,8}", first[0]):
        count, dt = int(first[0]), number_or_nan(first[1])
        rest = replace(block, rows=block.rows[1:], numbers=block.numbers[1:])
        # No component and no time falls from ten or more to below one in a step.
        out_of_line = count >= 10 and abs(number_or_nan(rest.rows[0][0])) < 1
        if 0 < dt < 1 and (out_of_line or len(rest.rows[0]) != 2 or count == len(rest.rows)):
            return rest, count, dt
    npts = find(r"\b(?:npts|number of (?:points|samples))\s*[=:]\s*(\d{1,9})\b", *block.heading)
    return block, int(npts) if npts else None, _heading_step(block.heading)


def _heading_step(heading: list[str]) -> float | None:
    for line in heading:
        if text := find(_STEP, line):
            text = re.sub(r"^(\d+),(?=\d)", r"\1.", text)
            in_ms = find(r"(?<![a-z])(ms|msec|milliseconds?)\b", line)
            return number_or_nan(find(f"({NUMBER})", text)) / (1000 if in_ms else 1)
        if (rate := number_or_nan(find(_RATE, line))) > 0:
            return 1 / rate
    return None


def _refuse_other_quantity(heading: list[str], labels: list[str]) -> None:
    if find(r"^\W*(period|freq)", *labels[:1]):
        raise not_acceleration("a spectrum")
    units = [_stated_unit(label, heading, labels) for label in labels or [""]]
    if find(r"(acc)", *heading) or any(map(unit_factor, units)):
        return
    if quantity := find(r"\b(velocity|displacement|spectr)", *heading):
        raise not_acceleration(_spelt_out(quantity))


def _spelt_out(word: str) -> str:
    return {"v": "velocity", "d": "displacement"}.get(word[0].lower(), "a spectrum")


def _says_time(labels: list[str]) -> bool:
    return bool(labels and find(_TIME, labels[0]))


def _runs_one_way(column: Array) -> bool:
    """Time does, even with faults in it or out of order; acceleration does not."""
    rises, falls = (np.diff(column) > 0).sum(), (np.diff(column) < 0).sum()
    steps = np.diff(np.sort(column))
    evenly_spaced = steps[0] > 0 and np.allclose(steps, steps[0], rtol=_TOLERANCE, atol=0)
    return bool(evenly_spaced or min(rises, falls) < 0.1 * max(rises, falls))


def _step(time: Array, block: columns.Block, labels: list[str]) -> float | None:
    """The step of a time column in seconds; None if the column only numbers the samples."""
    dt = (time[-1] - time[0]) / (len(time) - 1)
    off = np.abs(time - time[0] - dt * np.arange(len(time)))
    if not dt > 0 or off.max() > _TOLERANCE * dt:
        steps = np.diff(time)
        i = int(np.abs(steps - np.median(steps)).argmax())
        raise InputError(
            f"line {block.numbers[i + 1]}: uneven time steps: from {time[i]:g} to {time[i + 1]:g}, "
            f"where the usual step is {np.median(steps):g}; time must rise evenly"
        )
    if labels and find(r"(?<![a-z])(ms|msec|milliseconds?)\b", labels[0]):
        dt /= 1000
    elif dt == 1 and not _says_time(labels):
        return None
    return float(f"{dt:.9g}")


def _acceleration_columns(width: int, timed: bool, labels: list[str]) -> list[int]:
    chosen = list(range(int(timed), width))
    if labels:
        others = {i: find(_OTHER, labels[i]) for i in chosen if _is_other(labels[i])}
        chosen = [i for i in chosen if i not in others]
        if late := find(r"^\W*(time)(?![a-z])", *labels[1:]):
            raise InputError(f"the column '{late}' must come first")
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
    return bool(find(r"(acc)", label) or _orientation(label) or _label_unit(label))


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


def _stated_unit(label: str, heading: list[str], labels: list[str]) -> str:
    if unit := _label_unit(label):
        return unit
    remarks = heading[:-1] if len(labels) > 1 else heading
    found = {unit for line in remarks if (unit := find(_UNIT_IN_TEXT, line))}
    return found.pop() if len({unit_factor(unit) for unit in found}) == 1 else ""


def _orientation(label: str) -> str:
    label = re.sub(r"[(\[].*|(?i:acc[a-z]*)", " ", label)
    words = re.findall(r"[^\W_]+(?:-[^\W_]+)?", label)
    words = [word[1:] if re.fullmatch("(?i)a[xyz]", word) else word for word in words]
    named = (word for word in words if not re.fullmatch(r"\d|m|s", word))
    return next((word for word in named if is_vertical(word) or azimuth(word) >= 0), "")


def _ask_for_what_is_missing(dt: float | None, units: list[str], given: Given) -> None:
    problems = Problems()
    for stated, ask in ((all(units), given.need_unit), (dt, given.need_dt)):
        if not stated:
            with problems.collect():
                ask()
    problems.raise_if_any()


def _doubts(
    block: columns.Block, timed: bool, dt: float, unit: str, given: Given
) -> tuple[str, ...]:
    doubts = []
    if given.dt_s and not math.isclose(dt, given.dt_s, rel_tol=1e-3):
        doubts.append(f"its own step, {dt:g} s, is used and not the {given.dt_s:g} s given")
    if unit and given.unit and unit_factor(unit) != unit_factor(given.unit):
        doubts.append(f"its own unit, {unit}, is used and not the {given.unit} given")
    if not timed and len(set(np.diff(block.numbers))) > 1:
        doubts.append("has empty lines among its values; they were not counted as samples")
    return tuple(doubts)
