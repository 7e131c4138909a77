"""Plain text and CSV: values; time and values; two components; or columns with names."""

import math
import re
from dataclasses import replace

import numpy as np

from fe_pipeline.errors import InputError, Problems
from fe_pipeline.motions.formats import columns, headings, samples
from fe_pipeline.motions.formats.base import (
    Given,
    find,
    not_acceleration,
    number_or_nan,
    to_si,
)
from fe_pipeline.motions.record import Record, unit_factor
from fe_pipeline.units import Array

_TOLERANCE = 0.05  # of a step: times are often printed with few decimals


def read(lines: list[str], given: Given) -> list[Record]:
    block, count, stated_dt = _take_size_line(columns.split(lines))
    table, labels = _time_first(*_table(block, count))
    timed = table.shape[1] > 1 and (
        _runs_one_way(table[:, 0]) or bool(find(r"^\W*(time)", *labels[:1]))
    )
    if timed:
        stated_dt = _step(table[:, 0], block, labels) or stated_dt
    chosen = headings.acceleration_columns(table.shape[1], timed, labels)
    units = [
        headings.stated_unit(labels[i] if labels else "", block.heading, labels) for i in chosen
    ]
    _ask_for_what_is_missing(stated_dt, units, given)
    dt = stated_dt or given.need_dt()
    return [
        Record(
            table[:, i] * to_si(unit or given.need_unit()),
            dt,
            headings.orientation(labels[i] if labels else "")
            or (f"H{k}" if len(chosen) == 2 else ""),
            history=(f"converted from {unit or given.unit}",),
            warnings=_doubts(block, timed, dt, unit, given),
        )
        for k, (i, unit) in enumerate(zip(chosen, units, strict=True), 1)
    ]


def _table(block: columns.Block, count: int | None) -> tuple[Array, list[str]]:
    """The columns and their names. Values that run on from line to line make one column."""
    if count is not None and len(block.rows) != count == sum(map(len, block.rows)):
        headings.refuse_other_quantity(block.heading, [])
        return block.values()[:, None], []
    labels = block.labels()
    headings.refuse_other_quantity(block.heading, labels)
    table = block.table()
    if count is not None and len(table) != count:
        cause = "truncated: " if len(table) < count else ""
        raise InputError(f"{cause}{len(table):,} rows of values, but its header says {count:,}")
    samples.point_count(len(table))
    if table.shape[1] == 1 and len(table) > 4 and _evenly_spaced(table[:, 0]):
        raise not_acceleration("only a column of times")
    return table, labels


def _time_first(table: Array, labels: list[str]) -> tuple[Array, list[str]]:
    order = sorted(range(len(labels)), key=lambda i: not _names_time(labels[i], table[:, i]))
    return (table[:, order], [labels[i] for i in order]) if labels else (table, labels)


def _names_time(label: str, column: Array) -> bool:
    """T alone may also be the transverse component."""
    return headings.says_time([label]) and (_runs_one_way(column) or bool(find("(time)", label)))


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
    return block, int(npts) if npts else None, headings.stated_step(block.heading)


def _runs_one_way(column: Array) -> bool:
    """Time does, even with faults in it or out of order; acceleration does not."""
    rises, falls = (np.diff(column) > 0).sum(), (np.diff(column) < 0).sum()
    return _evenly_spaced(np.sort(column)) or bool(min(rises, falls) < 0.1 * max(rises, falls))


def _evenly_spaced(column: Array) -> bool:
    steps = np.diff(column)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=_TOLERANCE, atol=0))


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
    elif dt == 1 and not headings.says_time(labels):
        return None
    return float(f"{dt:.9g}")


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
