"""Text tables separated by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fe_pipeline.errors import InputError
from fe_pipeline.tables.columns import Column
from fe_pipeline.tables.grid import Grid, Row, build_grid, check_size, find_header, has_content

MAX_LINE = 1_000_000

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*(?=\n|$)', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class _QuoteError(InputError):
    pass


def read_delimited(text: str, known: Mapping[str, Column], source: str) -> Grid:
    check_size(text.count("\n"), 0, source)
    if any(line.end() - line.start() > MAX_LINE for line in _LINE.finditer(text)):
        raise InputError(f"{source}: too large: the limit is {MAX_LINE:,} characters a line")
    separators = _SEPARATORS
    if declared := _DECLARATION.match(text):
        separators, text = declared[1], text[declared.end() :]
    headers = {each: find_header(_rows_until_error(text, each), known) for each in separators}
    separator = max(headers, key=headers.__getitem__)
    header_row = headers[separator].row
    try:
        grid = build_grid(_rows(text, separator, header_row, source), header_row, source)
    except _QuoteError:
        # Spaces after a closing quote are the one fault in quoting that is harmless.
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
        grid = build_grid(_rows(text, separator, header_row, source), header_row, source)
    return replace(grid, separator=separator)


def _rows(text: str, separator: str, header_row: int, source: str) -> Iterator[Row]:
    """Quoting is strict from the header on: a stray quote would swallow the rows after it."""
    reader = _reader(text, separator, strict=True)
    number = 1
    while True:
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if number >= header_row:
                raise _QuoteError(f"{source}: row {number}: {_explain(error)}") from None
            cells = []
        if has_content(cells):
            yield number, cells
        number = reader.line_num + 1


def _rows_until_error(text: str, separator: str) -> Iterator[Row]:
    reader = _reader(text, separator, strict=False)
    number = 1
    try:
        for cells in reader:
            if has_content(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        return


def _reader(text: str, separator: str, strict: bool) -> Any:
    lines = (line[0] for line in _LINE.finditer(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _explain(error: csv.Error) -> str:
    if "limit" in str(error):
        return f"a cell is longer than {csv.field_size_limit():,} characters; is a quote left open?"
    return 'a quote (") is left open or out of place; inside quotes, write it twice'
