"""The one reader of hazard curves: the layout is detected by content."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.hazard.found import Found
from fe_pipeline.reliability.hazard.measures import measure_named, measure_within
from fe_pipeline.reliability.hazard.plain import read_columns
from fe_pipeline.reliability.hazard.points import TabulatedHazard, Values, hazard_from_points
from fe_pipeline.reliability.hazard.sheet import Sheet, read_sheet
from fe_pipeline.reliability.hazard.sites import Site, read_site, site_header

_Fact = TypeVar("_Fact")


def read_hazard(
    path: str | Path,
    *,
    site: Site | None = None,
    column: str | None = None,
    measure: str | None = None,
    values: Values | None = None,
    years: float | None = None,
) -> TabulatedHazard:
    """Read a USGS or OpenQuake CSV file, or plain columns of intensity and exceedance.

    `site` is a name or (longitude, latitude); `column` is a heading, where there are many.
    `measure`, `values` and `years` are needed where the file does not say, and must agree with
    it where it does.
    """
    path = Path(path)
    sheet = read_sheet(path)
    try:
        found = _find(sheet, site, column)
        curve = hazard_from_points(
            found.intensity_g,
            found.exceedance,
            measure=_measure(found, path, measure),
            values=_values(found, values),
            years=_agreed("years", found.years, years),
            places=found.places,
        )
    except InputError as error:
        raise InputError(*(f"{path}: {problem}" for problem in error.problems)) from None
    if not found.is_labelled and _may_be_swapped(curve):
        warnings.warn(
            f"{path}: no heading says which column is the intensity; the first is taken, but it "
            "spans more powers of ten than the second, as rates usually do",
            stacklevel=2,
        )
    curve.warn_if_too_strong()
    return replace(curve, notes=(f"Read from {path.name}.", *found.notes, *curve.notes))


def _find(sheet: Sheet, site: Site | None, column: str | None) -> Found:
    if not sheet.rows:
        raise InputError("is no hazard curve: it is empty")
    header_at = site_header(sheet)
    if header_at is None:
        if site is not None:
            raise InputError("site: the file has no columns lon and lat, so no sites; remove site")
        return read_columns(sheet, column)
    if column is not None:
        raise InputError("column: the file has a row for each site; choose one with site")
    return read_site(sheet, header_at, site)


def _measure(found: Found, path: Path, given: str | None) -> str:
    """The USGS writes the measure only in the name of the file or of its folder."""
    given = None if given is None else measure_named(given)
    folder = path.resolve().parent.name
    named = measure_within(path.stem) or (measure_within(folder) if folder.isalnum() else None)
    said = {
        "the file": found.measure,
        "the name of the file or its folder": named,
        "a title or comment of the file": found.remarked_measure,
    }
    where = next((place for place, name in said.items() if name), "the file")
    measure = _agreed("measure", said[where], given, where)
    if measure is None:
        raise InputError(
            'does not say which intensity measure it is for; give measure = "PGA", "AvgSA", '
            'or Sa with its period, such as "Sa(1.0)"'
        )
    return measure


def _values(found: Found, given: Values | None) -> Values:
    values = _agreed("values", found.values, given) or found.usual_values
    if values is None:
        raise InputError(
            "does not say whether its values are annual rates or probabilities in a period; give "
            'values = "annual rate", or values = "probability" and years, or '
            'values = "return period"'
        )
    return values


def _agreed(
    key: str, found: _Fact | None, given: _Fact | None, where: str = "the file"
) -> _Fact | None:
    if found is not None and given is not None and found != given:
        raise InputError(f"{key} is given as {given!r}, but {where} says {found!r}")
    return given if found is None else found


def _may_be_swapped(curve: TabulatedHazard) -> bool:
    return bool(np.ptp(np.log(curve.levels_g)) > np.ptp(np.log(curve.annual_rates)))
