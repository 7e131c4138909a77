"""A hazard curve in plain columns, with headings or without."""

import re
import warnings

import numpy as np

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.reliability.hazard.found import Found
from fe_pipeline.reliability.hazard.headings import (
    check_unscaled,
    has_acceleration_unit,
    has_scaled_unit,
    is_intensity,
    is_percent,
    meaning_of,
    split_headings,
    states_unit,
    unit_in_g,
)
from fe_pipeline.reliability.hazard.measures import measure_within
from fe_pipeline.reliability.hazard.points import MAX_POINTS
from fe_pipeline.reliability.hazard.sheet import Sheet, is_comment, is_number
from fe_pipeline.tables.columns import heading_key
from fe_pipeline.tables.grid import Row


def read_columns(sheet: Sheet, column: str | None) -> Found:
    header, rows = _header_and_rows(sheet)
    level_at, value_at = _choose(header, rows, column)
    remarks = _remarks(sheet, rows)
    _check_units(header, level_at, value_at, remarks)
    cells = [row[i] for i in (level_at, value_at) for _, row in rows]
    places = [f"row {number}, column {i + 1}" for i in (level_at, value_at) for number, _ in rows]
    levels, exceedance = sheet.numbers(cells, places).reshape(2, -1)
    values, years = meaning_of(header[value_at])
    has_signs = np.array([cell.endswith("%") for cell in cells]).reshape(2, -1)
    if is_percent(header[value_at]):
        exceedance = np.where(has_signs[1], exceedance, exceedance / 100)
    return Found(
        np.where(has_signs[0], levels, levels * unit_in_g(header[level_at])),
        exceedance,
        [f"row {number}" for number, _ in rows],
        values=values,
        years=years,
        measure=measure_within(f"{header[level_at]} | {header[value_at]}"),
        remarked_measure=measure_within(" | ".join(remarks.values())),
        is_labelled=values is not None or is_intensity(header[level_at]),
    )


def _remarks(sheet: Sheet, data: list[Row]) -> dict[int, str]:
    """Titles, headings, comments and footnotes, by row."""
    numbers = {number for number, _ in data}
    return {number: " ".join(cells) for number, cells in sheet.rows if number not in numbers}


def _check_units(header: list[str], level_at: int, value_at: int, remarks: dict[int, str]) -> None:
    check_unscaled(header[level_at])
    check_unscaled(header[value_at])
    if states_unit(header[level_at]):
        return
    for number, remark in remarks.items():
        if has_acceleration_unit(remark):
            raise InputError(
                f"row {number}: names a unit, but the heading of the intensities has none; "
                'give it there, as in "Sa(1.0) (m/s2)" or "Sa(1.0) (g)"'
            )


def _header_and_rows(sheet: Sheet) -> tuple[list[str], list[Row]]:
    """The data run from the first row with numbers to the last."""
    data = [i for i, (_, cells) in enumerate(sheet.rows) if _is_data(cells)]
    if not 2 <= len(data) <= MAX_POINTS:
        raise InputError(
            "is no hazard curve: expected a USGS or OpenQuake CSV file, or 2 to "
            f"{MAX_POINTS:,} rows of an intensity and its rate or probability of exceedance"
        )
    rows = [row for row in sheet.rows[data[0] : data[-1] + 1] if not is_comment(row[1])]
    width = max(len(cells) for _, cells in rows)
    header = _header(sheet.rows[: data[0]], width)
    return header, [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _header(rows: list[Row], width: int) -> list[str]:
    """From the rows above the data. A second line of headings may hold the units."""
    above = [[cells[0].lstrip("# "), *cells[1:]] for _, cells in rows[-2:]]
    above = [cells[1:] if len(cells) > width and not cells[0] else cells for cells in above]
    above = [
        cells if len(cells) == width else split_headings(" ".join(cells)) or cells
        for cells in above
    ]
    for (number, _), cells in zip(rows[-2:], above, strict=True):
        if len(cells) != width and has_scaled_unit(" ".join(cells)):
            raise InputError(
                f"row {number}: names a unit, but not for which column; give each of the {width} "
                "columns one heading, with its unit"
            )
    lines = [cells for cells in above if len(cells) == width]
    if len(lines) == 2 and not all(re.fullmatch(r"[(\[].*[)\]]|\S{0,6}", c) for c in lines[1]):
        del lines[0]
    return [" ".join(parts).strip() for parts in zip(*lines, strict=True)] or [""] * width


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if is_comment(cells):
        return False
    numbers = sum(map(is_number, filled))
    return numbers >= 2 or (numbers == 1 and len(filled) <= 2 and not filled[0].endswith(":"))


def _choose(header: list[str], rows: list[Row], column: str | None) -> tuple[int, int]:
    """The positions of the intensities and of the values."""
    filled = [i for i in range(len(header)) if any(is_number(cells[i]) for _, cells in rows)]
    if len(filled) > 2 and all(cells[filled[0]].isdigit() for _, cells in rows):
        filled = filled if header[filled[0]] else filled[1:]  # the row numbers of pandas and R
    named = [i for i in filled if is_intensity(header[i])]
    unnamed = [i for i in filled if meaning_of(header[i])[0] is None]
    meant = [i for i in filled if i not in unnamed]
    level_at = (named or unnamed or filled)[0]
    if len(named) > 1 and meant:
        names_values = column and heading_key(column) in [heading_key(header[i]) for i in meant]
        if len(meant) == 1 and not names_values:
            return _one_of(header, named, column, "intensities", len(filled)), meant[0]
        warnings.warn(
            f"the hazard file has {len(named)} columns of intensities, and the first is taken: "
            f"{header[level_at]!r}",
            stacklevel=2,
        )
    others = [i for i in filled if i != level_at]
    return level_at, _one_of(header, others, column, "values", len(filled))


def _one_of(header: list[str], among: list[int], column: str | None, what: str, total: int) -> int:
    headings = [header[i] for i in among if header[i]]
    if column is not None:
        among = [i for i in among if heading_key(header[i]) == heading_key(column)]
        if len(among) != 1:
            hint = suggest(column, headings) if headings else "the file has no headings"
            raise InputError(f"column: {len(among) or 'none'} called {column!r}; {hint}")
    if len(among) != 1:
        fix = f"choose the {what} with column = one of {headings}" if headings else "give two"
        raise InputError(
            f"has {total} column{'s' * (total > 1)} of numbers, but a hazard curve "
            f"is an intensity and its rate or probability; {fix}"
        )
    return among[0]
