"""Reads laboratory tests: a table of specimens, and a force-displacement history for each."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fe_pipeline.design.tables import field_of
from fe_pipeline.engines import REFERENCE
from fe_pipeline.errors import InputError, Problems
from fe_pipeline.experiments.laboratory import LaboratoryTest, Rig
from fe_pipeline.experiments.loops import dissipated_energy
from fe_pipeline.store.entry import obtained
from fe_pipeline.structure import Parameters
from fe_pipeline.structure.column import Column, as_ratios
from fe_pipeline.structure.parameters import PARAMETERS
from fe_pipeline.structure.section import CircularSection, RectangularSection, Section
from fe_pipeline.tables import Field, check_table, read_table
from fe_pipeline.tables.formats import MAX_BYTES, format_of
from fe_pipeline.tables.sheet import Sheet, read_curve
from fe_pipeline.text import decode, read_bytes
from fe_pipeline.units import KN, MPA, Array, units_within

Table: TypeAlias = str | Path | pd.DataFrame
Histories: TypeAlias = str | Path | Mapping[str, Table]

MAX_SPECIMENS = 10_000
MAX_DRIFT = 0.5
FEWEST_POINTS = 5
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
EQUAL_AREA_DIAMETER = {"circular": 1.0, "octagonal": math.sqrt(8 * (2**0.5 - 1) / math.pi)}


def optional(name: str, kind: Any = "number", **checks: Any) -> Field:
    return Field(name, kind, required=False, blank_ok=True, **checks)


def _tested(name: str, required: bool = True) -> Field:
    return field_of(PARAMETERS[name], required, tested=True)


SPECIMEN_COLUMNS = (
    Field("specimen_id", "text", unique=True),
    _tested("diameter_m", required=False),
    replace(_tested("height_m"), low=0.05),
    *(_tested(name, required=False) for name in ("cover_m", "rho_s")),
    replace(_tested("bar_diameter_m"), aliases=("corner_bar_diameter_m",)),
    _tested("rho_l"),
    *(replace(_tested(name), blank_ok=True) for name in ("fy_mpa", "fyh_mpa")),
    _tested("fc_mpa"),
    Field("axial_load_kn"),
    Field("p_delta", "text", blank_ok=True),
    *(optional(name, low=0.05, high=12) for name in ("width_m", "depth_m")),
    optional("clear_cover_m", low=0, high=0.3, aliases=("clear_cover_perpendicular_m",)),
    optional("tie_spacing_m", low=0.01, high=1),
    optional("tie_legs", low=2, high=20),
    optional("bar_count", low=4, high=200),
    optional("l_top_m", low=0, high=30),
    optional("section_shape", "text", choices=tuple(EQUAL_AREA_DIAMETER)),
    _tested("fu_mpa", required=False),
    replace(_tested("spiral_diameter_m", required=False), aliases=("tie_diameter_m",)),
    optional("measured_height_m", low=0.05, high=30),
    optional("l_bottom_m", low=0, high=30),
    optional("failure_mode", "text"),
    optional("flags", "text"),
    optional("reference", "text"),
)
RECTANGLE = ("width_m", "depth_m", "bar_count", "spiral_diameter_m", "tie_spacing_m", "tie_legs")
HISTORY_COLUMNS = (
    Field("displacement_m", aliases=("disp_m", "deflection_m", "lateral_displacement_m")),
    Field("force_kn", aliases=("load_kn", "lateral_force_kn", "lateral_load_kn")),
)
PEER_NOTE = "its history has the PEER database's layout, so it is read in mm and kN"
MAX_AXIAL_CHANGE = 0.1

# The name of the test, the number of points, and then a row of numbers.
_PEER_START = re.compile(r'\s*[^\n]*[^\W\d][^\n]*\n[\s"]*\d+[\s,;"]*\n[\s"]*[-+.\d]')


@dataclass(frozen=True, eq=False)
class Specimen:
    """A row of the table without its blanks, and the measured history in m and N."""

    row: dict[str, Any]
    displacement: Array
    force: Array
    note: str = ""

    @property
    def id(self) -> str:
        return str(self.row["specimen_id"])


class Refusal(Exception):
    """A sound specimen that the model cannot stand for."""


def read_specimens(specimens: Table, histories: Histories) -> list[Specimen]:
    """Or raise every problem of every table at once."""
    source = "the table of specimens" if isinstance(specimens, pd.DataFrame) else str(specimens)
    table = _read(specimens, _columns_of(specimens, source), source)
    if len(table) > MAX_SPECIMENS:
        raise InputError(f"{source}: has {len(table):,} specimens; the limit is {MAX_SPECIMENS:,}")
    by_name = _by_name(histories)
    where = "the histories" if isinstance(histories, Mapping) else histories
    problems, tested = Problems(), []
    for number, values in zip(table.index, table.to_dict("records"), strict=True):
        row: dict[str, Any] = obtained(values | {"p_delta": _code(values["p_delta"])})
        name = row["specimen_id"]
        place, found = f"{source}: row {number}", by_name.get(name.casefold(), [])
        problems.found += [f"{place}, {problem}" for problem in contradictions(row)]
        if len(found) != 1:
            count = f"{len(found)} histories" if found else "no history"
            problems.add(f"{place}: {count} named {name} in {where}")
            continue
        with problems.collect():
            history = read_history(found[0], row["height_m"], f"the history of {name}")
            tested.append(Specimen(row, *history))
    problems.raise_if_any()
    return tested


def _columns_of(specimens: Table, source: str) -> Sequence[Field]:
    """A table of circular columns may use a rectangle's headings for its own notes."""
    with suppress(InputError):
        _read(specimens, [_tested("diameter_m")], source)
        unread = set(RECTANGLE) - {"spiral_diameter_m"}
        return [each for each in SPECIMEN_COLUMNS if each.name not in unread]
    return SPECIMEN_COLUMNS


def _code(cell: Any) -> float | str:
    """The PEER database writes a dash where it has none."""
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return math.nan if cell in ("", "-") else cell


def _read(table: Table, fields: Sequence[Field], source: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return check_table(table, fields, source, other_columns="ignore")
    return read_table(table, fields, other_columns="ignore")


def _by_name(histories: Histories) -> dict[str, list[Table]]:
    if isinstance(histories, Mapping):
        named = list(histories.items())
    elif not isinstance(histories, str | Path):
        raise InputError("histories: give a folder, or a mapping from specimen_id to its history")
    elif Path(histories).is_dir():
        files = sorted(Path(histories).iterdir())
        named = [(file.stem, file) for file in files if file.suffix.lower() in TABLE_SUFFIXES]
    else:
        raise InputError(f"{histories}: no such folder")
    found: dict[str, list[Table]] = {}
    for name, history in named:
        found.setdefault(str(name).casefold(), []).append(history)
    return found


def contradictions(row: Mapping[str, Any]) -> list[str]:
    is_rectangular = "diameter_m" not in row
    if is_rectangular and not row.keys() & {"width_m", "depth_m"}:
        return ["column diameter_m: is needed, or else width_m and depth_m"]
    shape, needed = ("rectangular", RECTANGLE) if is_rectangular else ("circular", ("rho_s",))
    if missing := [name for name in needed if name not in row]:
        return [f"column {name}: a {shape} section needs it" for name in missing]
    sides = (row["width_m"], row["depth_m"]) if is_rectangular else (row["diameter_m"],) * 2
    area = math.prod(sides) * (1 if is_rectangular else math.pi / 4)
    ratio, code = row["axial_load_kn"] * KN / (row["fc_mpa"] * MPA * area), row.get("p_delta", 2)
    lacks_fyh = not is_rectangular and row["rho_s"] > 0 and "fyh_mpa" not in row
    checks = (
        (is_rectangular and row["bar_count"] % 2, "bar_count: a rectangle needs an even number"),
        (code not in (1, 2, 3, 4), "p_delta: expected 1, 2, 3, 4 or a blank"),
        (code == 3 and "l_bottom_m" not in row, "l_bottom_m: p_delta 3 needs it"),
        (code == 4 and "l_top_m" not in row, "l_top_m: p_delta 4 needs it"),
        (lacks_fyh, "fyh_mpa: is blank, but rho_s is not 0"),
        (row.get("fu_mpa", math.inf) <= row.get("fy_mpa", 0), "fu_mpa: is not above fy_mpa"),
        (not -0.5 <= ratio <= 1, f"axial_load_kn: is {ratio:.3g} times fc Ag; is it in kN?"),
        (
            (_cover(row) or 0) + row["bar_diameter_m"] > min(sides) / 3,
            "cover_m: leaves too small a core",
        ),
    )
    return [f"column {problem}" for failed, problem in checks if failed]


def _cover(row: Mapping[str, Any]) -> float | None:
    """To the centre of the spiral or the ties."""
    if "cover_m" in row or "clear_cover_m" not in row:
        return row.get("cover_m")
    return row["clear_cover_m"] + row.get("spiral_diameter_m", 0.0) / 2


def read_history(
    history: Table, height: float, name: str = "the history"
) -> tuple[Array, Array, str]:
    """Displacement in m, force in N, and a note if the units were known only by the layout."""
    path = name if isinstance(history, pd.DataFrame) else str(history)
    if is_peer := not isinstance(history, pd.DataFrame) and _is_from_peer(Path(history)):
        table = read_curve(history, _peer_history, path)
    else:
        table = _read(history, HISTORY_COLUMNS, path)
    displacement, force = table["displacement_m"].to_numpy(), table["force_kn"].to_numpy() * KN
    if len(table) < FEWEST_POINTS or not np.ptp(displacement) or not np.ptp(force):
        raise InputError(
            f"{path}: needs {FEWEST_POINTS} or more points, in which both columns vary"
        )
    if (drift := np.abs(displacement).max() / height) > MAX_DRIFT:
        row = table.index[np.abs(displacement).argmax()]
        raise InputError(
            f"{path}: row {row}, column displacement_m: is {drift:.3g} of the height; is it in m?"
        )
    if dissipated_energy(displacement, force) <= 0:
        raise InputError(f"{path}: the loops give out energy; is the sign of force_kn reversed?")
    return displacement, force, PEER_NOTE * is_peer


def _is_from_peer(path: Path) -> bool:
    data = read_bytes(path, MAX_BYTES)
    return format_of(data, path) == "text" and bool(
        _PEER_START.match(decode(data, str(path))[:500])
    )


def _peer_history(sheet: Sheet) -> pd.DataFrame:
    """Displacement in mm, force in kN, and in some files the axial load (Berry et al. 2004)."""
    block, title = sheet.block(), " ".join(sheet.rows[0][1])
    if block is None or not block.is_counted or len(block.header) > 3:
        raise InputError("has no headings; name its columns displacement_m and force_kn")
    named = {unit.lower() for each in ("length", "force") for unit in units_within(title, each)}
    # "No. N2" and "Unit 3 in 1985" name no unit.
    is_headed = re.search(r"(?i)disp|defl|force|load|drift|moment|units|\(in\)", title)
    if named - {"mm", "kn", "n", "m", "in"} or (is_headed and named != {"mm", "kn"}):
        raise InputError(
            f"row {sheet.rows[0][0]}: may name other units than the PEER database's mm and kN; "
            'replace the first two lines with headings, such as "Displacement (in),Force (kip)"'
        )
    millimetres, force, *axial = sheet.columns(block, range(len(block.header)))
    if axial and np.ptp(axial[0]) > MAX_AXIAL_CHANGE * np.abs(axial[0]).max():
        raise InputError("column 3: the axial load varies, and the model keeps it constant")
    rows = [number for number, _ in block.rows]
    return pd.DataFrame({"displacement_m": millimetres / 1000, "force_kn": force}, index=rows)


def build_test(specimen: Specimen, assumed: Parameters, engine: str = REFERENCE) -> LaboratoryTest:
    row = specimen.row
    if not math.isclose(
        row.get("measured_height_m", row["height_m"]), row["height_m"], rel_tol=0.01
    ):
        raise Refusal("the displacement was not measured at the height of the lateral load")
    if row.get("p_delta") == 4 and not row["l_top_m"]:
        raise Refusal("the length of the vertical actuator is not known")
    rig = Rig(int(row.get("p_delta", 2)), row.get("l_bottom_m", 0.0), row.get("l_top_m", 0.0))
    column = tested_column(row, assumed)
    return LaboratoryTest(column, rig, specimen.displacement, specimen.force, engine)


def tested_column(row: Mapping[str, Any], assumed: Parameters) -> Column:
    """An octagon becomes the circle of equal area, by a thicker cover around the same core."""
    if (cover := _cover(row)) is None:
        raise Refusal("the cover is not known")
    if "fy_mpa" not in row or ("diameter_m" not in row and "fyh_mpa" not in row):
        raise Refusal("the yield stress of the bars or the ties is not known")
    hoop, bar = row.get("spiral_diameter_m", 0.0), row["bar_diameter_m"]
    assumed = replace(assumed, bar_inset_m=(hoop + bar) / 2, bar_diameter_m=bar)
    alike: dict[str, Any] = {
        name: row.get(f"{name}_mpa", 0.0) * MPA for name in ("fc", "fy", "fyh")
    }
    alike |= {"rho_l": row["rho_l"], "fu": row["fu_mpa"] * MPA if "fu_mpa" in row else None}
    section: Section
    if "diameter_m" in row:
        diameter = row["diameter_m"] * EQUAL_AREA_DIAMETER[row.get("section_shape", "circular")]
        cover = max(cover + (diameter - row["diameter_m"]) / 2, 1e-4)
        section = CircularSection(diameter, cover, rho_s=row["rho_s"], assumed=assumed, **alike)
    else:
        drawn = {"section_width_m": row["depth_m"], "section_depth_m": row["width_m"]}
        drawn |= {"hoop_spacing_m": row["tie_spacing_m"], "hoop_legs": row["tie_legs"]}
        assumed = as_ratios(replace(assumed, **drawn, cover_m=cover, spiral_diameter_m=hoop))
        alike |= {"rho_s": assumed.rho_s, "bar_count": round(row["bar_count"])}
        section = RectangularSection(assumed.diameter_m, cover, assumed=assumed, **alike)
    return Column(row["height_m"], section, row["axial_load_kn"] * KN)
