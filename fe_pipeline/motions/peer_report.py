"""The _SearchResults.csv that comes with a download from PEER's database."""

import csv
import re
from dataclasses import replace
from itertools import takewhile

import pandas as pd

from fe_pipeline.errors import InputError, Problems
from fe_pipeline.motions.archives import Entry
from fe_pipeline.motions.limits import MAX_FILE_BYTES
from fe_pipeline.motions.manifest import FACTS, Row, optional
from fe_pipeline.tables import Column, check_table, read_text

_FIRST_FILE = "Horizontal-1 Acc. Filename"
_UNKNOWN = re.compile(r"-|-999(\.0*)?")
_COLUMNS = (
    Column("file_1", "text", aliases=(_FIRST_FILE,)),
    Column("file_2", "text", aliases=("Horizontal-2 Acc. Filename",)),
    optional("magnitude", low=0, high=10),
    optional("distance_km", "Rrup (km)", low=0),
    optional("vs30_m_s", "Vs30 (m/sec)", low=1),
    optional("scale", "Scale Factor", low=1e-6),
)


def is_report(opening: str) -> bool:
    return "PEER Ground Motion Database" in opening[:500] and "Search" in opening[:500]


def read_report(entry: Entry) -> list[Row]:
    """The report's table of metadata, which is one of several tables in the file."""
    lines = read_text(entry.path, MAX_FILE_BYTES).split("\n")
    start = next((i for i, line in enumerate(lines) if _FIRST_FILE in line), None)
    if start is None:
        raise InputError(f"{entry.name}: is a PEER report without the column '{_FIRST_FILE}'")
    section = takewhile(lambda line: line.strip(" ,;\t"), lines[start:])
    separator = max(",;\t", key=lines[start].count)
    try:
        header, *rows = csv.reader(section, delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"{entry.name}: is a damaged PEER report: {error}") from None
    for number, row in enumerate(rows, start + 2):
        if len(row) != len(header):
            raise InputError(f"{entry.name}: line {number}: {len(row)} cells, not {len(header)}")
    cells = [["" if _UNKNOWN.fullmatch(cell.strip()) else cell for cell in row] for row in rows]
    table = check_table(
        pd.DataFrame(cells, columns=header), _COLUMNS, entry.name, other_columns="ignore"
    )
    return [
        Row(
            place=f"{entry.name}: line {number}",
            beside=entry,
            files=(row["file_1"], row["file_2"]),
            facts={name: row[name] for name in FACTS if pd.notna(row.get(name))},
        )
        for number, row in enumerate(table.to_dict("records"), start + 2)
    ]


def merge(
    rows: list[Row], reported: list[Row], entries: list[Entry], problems: Problems
) -> tuple[list[Row], list[str]]:
    """Let reports fill in what a manifest's rows leave out, and add the pairs that they omit.

    Also returns a warning for each reported pair that is not among the entries.
    """
    present = {entry.path.name.casefold(): entry for entry in entries}
    reports: dict[frozenset[str], Row] = {}
    absent = []
    for row in reported:
        if not _file_names(row) & present.keys():
            absent.append(f"{row.place}: {' and '.join(row.files)} are not there")
        elif (earlier := reports.setdefault(_file_names(row), row)).facts != row.facts:
            problems.add(f"{row.place}: disagrees with {earlier.place}; keep one report")
    merged = [
        replace(row, facts={**reports.get(_file_names(row), row).facts, **row.facts})
        for row in rows
    ]
    listed = {_file_names(row) for row in rows}
    merged += [_beside_its_files(row, present) for key, row in reports.items() if key not in listed]
    return merged, absent


def _file_names(row: Row) -> frozenset[str]:
    return frozenset(re.split(r"[/\\]", name)[-1].casefold() for name in row.files)


def _beside_its_files(row: Row, present: dict[str, Entry]) -> Row:
    """A report names its files without a folder; they may have been moved into one."""
    names = tuple(re.split(r"[/\\]", name)[-1] for name in row.files)
    if (row.beside.path.parent / names[0]).exists():
        return replace(row, files=names)
    return replace(row, files=names, beside=present.get(names[0].casefold(), row.beside))
