"""Splitting plain text into lines of heading and a block of numbers."""

import csv
import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.motions.formats import samples
from fe_pipeline.motions.formats.base import HEADER_WIDTH, NUMBER, UnknownFormat
from fe_pipeline.motions.limits import MAX_POINTS
from fe_pipeline.units import Array

_MAX_HEADING_LINES = 200
_NOT_WORDS = {"nan", "inf", "infinity", "na", "null", "none", "div", "value", "ref", "num", "name"}
_NUMERIC = re.compile(rf"""[\s,;|"']*+(?:(?:{NUMBER}|(?i:nan))[\s,;|"']*+)++""")


@dataclass(frozen=True)
class Block:
    """`rows` are the cells of each line that has any, and `numbers` those lines' numbers."""

    heading: list[str]
    rows: list[list[str]]
    numbers: list[int]
    ends_abruptly: bool

    def values(self) -> Array:
        """All the cells, row after row."""
        if self.ends_abruptly:
            last_cells = [row[-1] for row in self.rows[-20:]]
            samples.check_last_is_whole(last_cells, self.numbers[-1])
        values = samples.finite([cell for row in self.rows for cell in row])
        if values is not None:
            return values
        lines = zip(self.rows, self.numbers, strict=True)
        return np.array([_value(cell, number) for row, number in lines for cell in row])

    def table(self) -> Array:
        values = self.values()
        for row, number in zip(self.rows, self.numbers, strict=True):
            if len(row) != len(self.rows[0]):
                cause = "truncated: " if number == self.numbers[-1] else ""
                raise InputError(
                    f"line {number}: {cause}{len(row)} values, "
                    f"but line {self.numbers[0]} has {len(self.rows[0])}"
                )
        return values.reshape(len(self.rows), -1)

    def labels(self) -> list[str]:
        """The columns' names, joined to a line of units below them; empty if there are none."""
        found: list[list[str]] = []
        for line in self.heading[:-3:-1]:
            # A unit in brackets belongs to the word before it.
            joined = re.sub(r"(?<=\w)\s+(?=[(\[])", "", line.lstrip("#%!/ "))
            spaced = [re.split(r"\s{2,}|\t", joined.strip()), joined.split()]
            options = [_cells(joined, separator) for separator in ",;\t|" if separator in joined]
            fitting = [cells for cells in options + spaced if len(cells) == len(self.rows[0])]
            if not fitting:
                break
            found.insert(0, fitting[0])
            if not re.fullmatch(r"\W*(m?s|sec\w*|g|gal|\w+/s\S*)\W*", fitting[0][0], re.IGNORECASE):
                break
        return [" ".join(parts) for parts in zip(*found, strict=True)]


def split(lines: list[str]) -> Block:
    if len(lines) > 2 * MAX_POINTS + _MAX_HEADING_LINES:
        raise InputError(f"too long: the limit is {MAX_POINTS:,} points")
    filled = [(i, line) for i, line in enumerate(lines, 1) if line.strip(' \t,;|"\xa0')]
    start = next(
        (k for k, (_, line) in enumerate(filled[:_MAX_HEADING_LINES]) if not _is_text(line)), None
    )
    body = [] if start is None else [(i, line) for i, line in filled[start:] if line[:2] != "# "]
    heading = [
        normalize("NFKC", line[:HEADER_WIDTH]) for _, line in filled[:start][:_MAX_HEADING_LINES]
    ]
    if not _is_meant_as_record(heading, [line for _, line in body[:100]]):
        raise UnknownFormat("is not a record in a known format, nor columns of numbers")
    if not body:
        raise InputError("truncated: no rows of numbers follow the names of the columns")
    if len(body) > MAX_POINTS + 1 or max(len(line) for _, line in body) > 2000:
        raise InputError(f"too long: the limits are {MAX_POINTS:,} lines of 2,000 characters")
    separator = _separator([line for _, line in body])
    rows = [_cells(line, separator) for _, line in body]
    return Block(
        heading=heading,
        rows=_with_points(_without_margin(rows)),
        numbers=[i for i, _ in body],
        ends_abruptly=bool(lines[-1][-1:].strip()),
    )


def _is_text(line: str) -> bool:
    """Whether a line is heading. A faulty first row must not pass for one and lose its sample."""
    line = line[:HEADER_WIDTH].strip().lower().replace("n/a", "na")
    words = set(re.findall(r"[^\W\d_]+", line))
    if line == "value" or not (words or re.search(r"\d", line)):
        return True
    if words <= _NOT_WORDS:
        return line[:2] == "# "
    if re.match(r"""["',;]*[-+−.\d]""", line):
        return any(len(word) > 1 for word in words - _NOT_WORDS)
    return not re.fullmatch(rf"[a-z]+ ?\d+[.,]\d+[,;\t]{NUMBER}", line) and not _is_numeric(line)


def _is_meant_as_record(heading: list[str], opening: list[str]) -> bool:
    """Mostly numbers, or under the names of time and acceleration."""
    if heading and re.match(r"(?i)\W*t(ime)?(?![a-z]).{,20}[,;\t].{,3}acc", heading[-1]):
        return True
    return sum(map(_is_numeric, opening)) > len(opening) / 2


def _is_numeric(line: str) -> bool:
    return _NUMERIC.fullmatch(line[:200].replace("−", "-").rstrip("eEdD+-.")) is not None


def _separator(lines: list[str]) -> str | None:
    """The mark between columns, or None for spaces. A comma may be a decimal mark instead."""
    text = "\n".join(lines[1:] or lines)
    for mark in ";|\t":
        if mark in text and not (mark == "\t" and re.search(r"\d +[-+.\d]|\t\t|,\t", text)):
            return mark
    if "," not in text:
        return None
    if "." in text or re.search(r'"|,[\s+-]|,\d+,', text):
        return ","
    if re.search(r"\d[ \t]+[-+\d]|,0\d|-0,|,\d+[eE]", text):
        return None
    raise InputError(
        f"{lines[-1].strip()[:40]!r} may be one number or two; "
        "write decimals with a point, or part the columns with semicolons"
    )


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.replace('"', " ").split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]


def _without_margin(rows: list[list[str]]) -> list[list[str]]:
    while all(len(row) > 1 and not row[0] for row in rows):
        rows = [row[1:] for row in rows]
    return rows


def _with_points(rows: list[list[str]]) -> list[list[str]]:
    if any("." in cell for row in rows for cell in row):
        return rows
    return [[cell.replace(",", ".") for cell in row] for row in rows]


def _value(cell: str, line_number: int) -> float:
    values = samples.split_word(cell, line_number)
    if len(values) != 1:
        raise InputError(f"line {line_number}: {samples.describe(cell)}")
    return values[0]
