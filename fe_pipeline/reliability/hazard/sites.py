"""The CSV files of the USGS and of OpenQuake: a row for each site, a column for each intensity."""

import re
from collections.abc import Sequence

import numpy as np

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.reliability.hazard.found import Found
from fe_pipeline.reliability.hazard.measures import measure_named
from fe_pipeline.reliability.hazard.sheet import Sheet, is_comment, is_number
from fe_pipeline.tables.columns import heading_key
from fe_pipeline.tables.grid import HEADER_SEARCH_ROWS, Row

Site = str | Sequence[float]

SAME_PLACE_DEG = 0.01
_SITES_LISTED = 8
_POE = re.compile(r"(?i)^poe[-_ ]")
_KEYS = {"longitude": "lon", "long": "lon", "latitude": "lat"}
_KEYS |= dict.fromkeys(("site", "customsiteid", "siteid", "sitename"), "name")


def site_header(sheet: Sheet) -> int | None:
    """The position of the header among the rows, if the file has this layout."""
    for i, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        has_sites = {"lon", "lat"} <= set(_keys(cells))
        if len(_levels(cells)) >= 2 and (has_sites or any(map(_POE.match, cells))):
            return i
    return None


def read_site(sheet: Sheet, header_at: int, site: Site | None) -> Found:
    (header_row, header), keys = sheet.rows[header_at], _keys(sheet.rows[header_at][1])
    rows = [row for row in sheet.rows[header_at + 1 :] if not is_comment(row[1])]
    row, cells = _choose(sheet, [row for row in rows if len(row[1]) > 1], keys, site)
    if len(cells) != len(header):
        raise InputError(f"row {row}: has {len(cells)} cells, but the header has {len(header)}")
    at = _levels(header)
    for i in set(range(at[0], at[-1])) - set(at):
        if header[i] and keys[i] not in ("name", "lon", "lat", "depth"):
            raise InputError(f"row {header_row}, column {i + 1}: {header[i]!r} is no intensity")
    places = [f"row {row}, column {header[i]}" for i in at]
    numbers = sheet.numbers(
        [*(_POE.sub("", header[i]) for i in at), *(cells[i] for i in at)],
        [*(f"row {header_row}, column {i + 1}" for i in at), *places],
    )
    where = [cells[keys.index(key)] for key in ("name", "lon", "lat") if key in keys]
    titles = " ".join(cell for _, above in sheet.rows[:header_at] for cell in above)
    years = re.search(r"(?i)investigation_time ?= ?['\"]?(\d+\.?\d*(e[-+]?\d+)?)", titles)
    measure = re.search(r"(?i)\bimt ?= ?['\"]*([^'\",;]+)", titles)
    is_openquake = bool(_POE.match(header[at[0]]))
    return Found(
        numbers[: len(at)],
        numbers[len(at) :],
        places,
        values="probability" if is_openquake or years else None,
        usual_values="annual rate" if "name" in keys and "depth" not in keys else None,
        years=float(years[1]) if years else None,
        measure=measure_named(measure[1]) if measure else None,
        notes=(f"The site is {', '.join(filter(None, where))}.",) if any(where) else (),
    )


def _keys(header: list[str]) -> list[str]:
    return [_KEYS.get(key, key) for key in map(heading_key, header)]


def _levels(header: list[str]) -> list[int]:
    return [i for i, cell in enumerate(header) if is_number(_POE.sub("", cell))]


def _choose(sheet: Sheet, rows: list[Row], keys: list[str], site: Site | None) -> Row:
    def column(key: str) -> list[str]:
        if key not in keys:
            raise InputError(f"has no column {key} to tell its sites apart")
        i = keys.index(key)
        return [cells[i] if i < len(cells) else "" for _, cells in rows]

    if not rows:
        raise InputError("has a header but no rows")
    names = column("name") if "name" in keys else []
    if site is None:
        matching = list(range(len(rows)))
    elif isinstance(site, str):
        matching = _named(names, site)
    else:
        places = [f"row {number}, column {key}" for key in ("lon", "lat") for number, _ in rows]
        matching = _near(sheet.numbers(column("lon") + column("lat"), places).reshape(2, -1), site)
    if len(matching) == 1:
        return rows[matching[0]]
    if site is not None:
        first, second = (rows[i][0] for i in matching[:2])
        raise InputError(f"site: rows {first} and {second} are both {site}; delete one")
    points = [f"[{lon}, {lat}]" for lon, lat in zip(column("lon"), column("lat"), strict=True)]
    listed = [f'"{name}"' for name in names] if names and all(names) else points
    shown = ", ".join(listed[:_SITES_LISTED] + ["..."] * (len(listed) > _SITES_LISTED))
    raise InputError(f"has {len(rows):,} sites; choose one with site = one of {shown}")


def _named(names: list[str], site: str) -> list[int]:
    if not any(names):
        raise InputError("site: the sites have no names; give site = [longitude, latitude]")
    wanted = site.casefold().split()
    matching = [i for i, name in enumerate(names) if name.casefold().split() == wanted]
    if not matching:
        raise InputError(f"site: none is called {site!r}; {suggest(site, names[:200])}")
    return matching


def _near(points: np.ndarray, site: Sequence[float]) -> list[int]:
    if np.shape(site) != (2,):
        raise InputError(f"site: give a name, or [longitude, latitude], not {site}")
    apart = np.hypot((points[0] - site[0] + 180) % 360 - 180, points[1] - site[1])
    if not apart.min() <= SAME_PLACE_DEG:
        lon, lat = points[:, apart.argmin()]
        raise InputError(
            f"site: none is within {SAME_PLACE_DEG}° of [longitude, latitude] = {list(site)}; "
            f"the nearest is [{lon:.8g}, {lat:.8g}]"
        )
    return np.flatnonzero(apart == apart.min()).tolist()
