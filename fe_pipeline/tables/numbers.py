"""Numbers as people write them. One that could mean two things is refused."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fe_pipeline.tables.grid import Grid, Mask, matches
from fe_pipeline.units import Array

MISSING = r"(?i)^(|na|n/a|n\.a\.|nan|<na>|null)$"
AMBIGUOUS_POINT = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3} ?%?")
_AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3} ?%?")

_PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?"
_MAYBE_A_NUMBER = r"(?i)^[-+]?([0-9.,' e+%-]+|inf|infinity)$"
_WITH_POINT = r"^[-+]?[0-9,' ]*\.[0-9]+([eE][-+]?[0-9]+)? ?%?$"
_WITH_COMMA = r"^[-+]?[0-9.' ]*,[0-9]+([eE][-+]?[0-9]+)? ?%?$"
# Each grouping mark with the decimal marks that can follow it.
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<mark>[,.' ])[0-9]{3}((?P=mark)[0-9]{3})*"
    r"((?!(?P=mark))[.,][0-9]+)?"
)
_TYPOGRAPHY = {"\u2212": "-", "[\u00a0\u2009\u202f]": " ", "\u2019": "'"}


@dataclass(frozen=True)
class Notation:
    """Which decimal marks the table has proved, so that 1.234 and 1,234 can be read."""

    point: bool = True
    comma: bool = False
    stored_numbers: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Numbers:
    """A column of numbers. `values` is NaN where a cell is blank, ambiguous or no number."""

    values: Array
    blank: Mask
    percent: Mask
    ambiguous: Mask


def detect_notation(grid: Grid, columns: Iterable[pa.Array]) -> Notation:
    """Judge by the cells that can be read one way only, such as 0.022 or 2,5."""
    if grid.stored_numbers is None:
        return Notation()
    columns = list(columns)
    comma = any(_proves(cells, ",", _WITH_COMMA, _AMBIGUOUS_COMMA) for cells in columns)
    point = any(_proves(cells, ".", _WITH_POINT, AMBIGUOUS_POINT) for cells in columns)
    return Notation(
        point=not comma and (point or grid.separator != ";"),
        comma=comma and not point,
        stored_numbers=grid.stored_numbers,
    )


def parse_numbers(cells: pa.Array, notation: Notation) -> Numbers:
    values = np.full(len(cells), np.nan)
    blank, percent, ambiguous = (np.zeros(len(cells), dtype=bool) for _ in range(3))
    if notation.point and matches(cells, f"^({_PLAIN})?$").all():
        blank = np.asarray(pc.equal(cells, ""))
        values[~blank] = _to_floats(cells.filter(~blank))
        return Numbers(values, blank, percent, ambiguous)
    cells = _plain_typography(cells)
    blank = matches(cells, MISSING)
    percent = matches(cells, "%$")
    ambiguous = _ambiguous(cells, notation)
    bare = pc.replace_substring(pc.utf8_rtrim(cells, " %"), ",", ".")
    simple = matches(bare, f"^{_PLAIN}$") & ~percent & ~ambiguous
    values[simple] = _to_floats(bare.filter(simple))
    rest = np.flatnonzero(~(simple | blank | ambiguous) & matches(cells, _MAYBE_A_NUMBER))
    values[rest] = [_parse_one(text) for text in cells.take(rest).to_pylist()]
    return Numbers(values, blank, percent, ambiguous)


def _proves(cells: pa.Array, mark: str, pattern: str, ambiguous: re.Pattern[str]) -> bool:
    marked = _plain_typography(cells.filter(pc.match_substring(cells, mark)))
    return bool((matches(marked, pattern) & ~matches(marked, f"^{ambiguous.pattern}$")).any())


def _plain_typography(cells: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(cells)).as_py() is False:
        for pattern, plain in _TYPOGRAPHY.items():
            cells = pc.replace_substring_regex(cells, pattern, plain)
    return cells


def _ambiguous(cells: pa.Array, notation: Notation) -> Mask:
    found = np.zeros(len(cells), dtype=bool)
    if not notation.comma:
        found |= matches(cells, f"^{_AMBIGUOUS_COMMA.pattern}$")
    if not notation.point:
        stored = pc.is_in(cells, pa.array(notation.stored_numbers, cells.type))
        found |= matches(cells, f"^{AMBIGUOUS_POINT.pattern}$") & ~np.asarray(stored)
    return found


def _to_floats(cells: pa.Array) -> Array:
    return np.array(pc.utf8_ltrim(cells, "+").cast(pa.float64()), dtype=np.float64)


def _parse_one(text: str) -> float:
    if re.fullmatch(r"(?ai)[-+]?inf(inity)?", text):
        return float(text)
    digits = text.removesuffix("%").rstrip(" ")
    if not re.fullmatch(_PLAIN, digits.replace(",", ".")):
        if not (grouped := _GROUPED.fullmatch(digits)):
            return np.nan
        digits = digits.replace(grouped["mark"], "")
    mantissa, _, exponent = digits.replace(",", ".").lower().partition("e")
    # Shifting the exponent makes 2.2% the very same float as 0.022, which dividing does not.
    return float(f"{mantissa}e{int(exponent or 0) - 2 * text.endswith('%')}")
