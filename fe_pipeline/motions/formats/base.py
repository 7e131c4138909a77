"""What the readers share. Their errors name the place and the cause; `read` adds the file."""

import math
import re
from dataclasses import dataclass

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.motions.record import UNITS, unit_factor
from fe_pipeline.units import G

NUMBER = r"[+-]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eEdD][+-]?\d++)?"
HEADER_WIDTH = 400  # patterns look no further along a line


class NotAnAccelerogram(InputError):
    """An intact file of a known kind that holds something else: velocity, a spectrum, counts."""


class UnknownFormat(InputError):
    """A file that no reader recognises."""


@dataclass(frozen=True)
class Given:
    """The unit and time step that the user gives for files that state none."""

    unit: str | None = None
    dt_s: float | None = None

    def need_unit(self) -> str:
        if self.unit is None:
            raise InputError(
                "does not state its unit; give it with --unit, or as `unit` in the manifest "
                f"or under [motions] ({', '.join(UNITS)})"
            )
        return self.unit

    def need_dt(self) -> float:
        if self.dt_s is None:
            raise InputError(
                "does not state its time step; give it with --dt, or as `dt_s` in the manifest "
                "or under [motions]"
            )
        return self.dt_s


def not_acceleration(what: str) -> NotAnAccelerogram:
    return NotAnAccelerogram(f"holds {what.strip().lower()}, not acceleration")


def to_si(unit: str) -> float:
    """The factor to m/s² for a unit that a file states."""
    if (factor := unit_factor(unit)) is not None:
        return factor
    if found := re.fullmatch(r"(?:[cmn]?m|in|ft)(/s|/sec)?\.?", unit.strip().lower()):
        raise not_acceleration(f"{'velocity' if found[1] else 'displacement'} (in {unit})")
    raise InputError(f"{unit[:40]!r} is not a unit of acceleration; {suggest(unit[:40], UNITS)}")


def peak_in_g(text: str, factor: float) -> float:
    return abs(number_or_nan(text)) * factor / G


def find(pattern: str, *lines: str) -> str:
    """The pattern's group in the first line that has it, whatever the letter case; else ''."""
    for line in lines:
        if found := re.search(pattern, line[:HEADER_WIDTH], re.IGNORECASE):
            return found[1].strip()
    return ""


def number_or_nan(text: str) -> float:
    if not re.fullmatch(NUMBER, text.strip()):
        return math.nan
    value = float(text.strip().lower().replace("d", "e"))
    return value if math.isfinite(value) else math.nan


def required(text: str, what: str) -> float:
    """A header's number that the record cannot do without."""
    value = number_or_nan(text)
    if math.isnan(value):
        seen = f"is {text[:40]!r}, not a number" if text else "is missing"
        raise InputError(f"in the header, {what} {seen}")
    return value


def squeezed(*texts: str) -> str:
    return " ".join(" ".join(texts).lower().split())
