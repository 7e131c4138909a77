"""CSMIP Volume 2. Each channel has a header, acceleration, velocity, displacement and '/&'."""

import re

from fe_pipeline.errors import InputError
from fe_pipeline.motions.formats import samples
from fe_pipeline.motions.formats.base import (
    NUMBER,
    Given,
    NotAnAccelerogram,
    find,
    number_or_nan,
    peak_in_g,
    required,
    squeezed,
    to_si,
)
from fe_pipeline.motions.formats.channels import layout, next_line, read_channels
from fe_pipeline.motions.record import Record

_TITLE = r"^\s*((?:un)?corrected accelerogram|response and fourier)"
_CAPTION = r"\s*+\d++\s++points of accel\w* data"
_TEXT_LINES, _REAL_LINES, _STEP = 25, 13, 60


def detect(lines: list[str]) -> bool:
    return bool(find(_TITLE, lines[0]) and find(r"\b(chan)\s*\d+\s*:", *lines[:12]))


def read(lines: list[str], given: Given) -> list[Record]:
    title = find(_TITLE, lines[0]).lower()
    if not title.startswith("corrected"):
        volume = "1 (uncorrected)" if title.startswith("un") else "3 (spectra)"
        raise NotAnAccelerogram(f"is CSMIP Volume {volume}; use the record's .V2 file")
    return read_channels(lines, _channel)


def _channel(lines: list[str], start: int) -> tuple[Record, int]:
    at = next_line(lines, start, start + 100, _CAPTION, "the line 'points of accel data'")
    text, caption = lines[start : start + _TEXT_LINES], lines[at]
    count = samples.point_count(required(find(r"(\d+)", caption), "the number of points"))
    peak = find(r"peak acceleration\s*=(.*)", *text).split() or [""]
    unit = find(r"(?:\bin|units:)\s+([^\s,()]+)", caption).rstrip(".") or "".join(peak[1:2])
    values, after = samples.fixed(lines, at + 1, count, *layout(caption, default=(8, 10)))
    if after < len(lines) and re.fullmatch(r"[\s\d.+-]*\.[\s\d.+-]*", lines[after][:100]):
        raise InputError(f"line {after + 1}: more follows than the header says there is")
    end = next_line(lines, after, len(lines), rf"\s*/&|{_TITLE}", "the end mark '/&'")
    record = Record(
        values * to_si(unit),
        _step(lines, at),
        find(r"\bchan\s*\d+\s*:\s*(\d+\s*deg\w*|\S+)", *text),
        squeezed(find(r"accelerogram\s+(\S*)", text[0]), find(r"^station \S+\s+(\S+)", *text)),
        magnitude=number_or_nan(
            find(r"\bMw\s*[=:]\s*(\d\.\d+)", *text) or find(r"\bML\s*[=:]\s*(\d\.\d+)", *text)
        ),
        stated_pga_g=peak_in_g(peak[0], 0.01),
        history=(f"converted from {unit.lower()}",),
    )
    return record, end + ("/&" in lines[end])


def _step(lines: list[str], caption: int) -> float:
    """The caption rounds the step to three decimals; the real header may hold more of them."""
    rounded = required(find(rf"spaced at\s*({NUMBER})", lines[caption]), "the time step")
    line = lines[max(caption - _REAL_LINES + _STEP // 8, 0)]
    exact = number_or_nan(line[_STEP % 8 * 10 :][:10])
    return exact if abs(exact - rounded) < 0.00051 else rounded
