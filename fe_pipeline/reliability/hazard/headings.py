"""What the headings of plain columns say. What they do not say plainly is not guessed."""

import re
import unicodedata

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.hazard.points import Values
from fe_pipeline.units import G

_YEAR = r"(?:years?|yrs?|y|a)\b"
_ANNUAL = rf"annual|yearly|(per|/) ?{_YEAR}|\b(years?|yrs?) ?\^?-1|\b(aep|ape|apoe)\b"
_PROBABILITY = r"prob|chance|\b(poes?|pe|p|aep|ape|apoe)(\b|\d)"
_RATE = r"\brates?\b|freq|lambda|λ|\b(m?afe|maf|mar|mare|afoe)\b"
_RETURN_PERIOD = r"return|recurrence|\b(rp|tr|mri|ari)\b"
_INTENSITY = r"\b(pga|p?sa|avgsa|iml?s?|g)(\b|\d)|intensity|accel|ground motion"
_SQUARED = r" ?/ ?s(?:ec)?(?:\^?2|\*\*2|/s(?:ec)?)|[ .p]?s ?\^?-?2"
_PERCENT = r"%(?!-?ile)|percent(?!ile)|pct(?!l|ile)"
_UNITS = {
    rf"\bcm({_SQUARED})|\bgals?\b": 0.01 / G,
    rf"\bmm({_SQUARED})": 0.001 / G,
    rf"\bm({_SQUARED})": 1 / G,
    rf"\bin({_SQUARED})": 0.0254 / G,
    rf"\bft({_SQUARED})": 0.3048 / G,
    r"\bmg\b": 0.001,
}
_IN_G = r"[(\[] ?g ?[)\],;]"
_MULTIPLE = (
    r"(?<![\d.])(10 ?(\^|\*\*) ?\(?[-+]?\d|1?e[-+]?\d\d?\b)|[x×*] ?10|[(\[]10-\d\b|‰|per mille"
    r"|thousand|million|\b(ka|kyrs?|myrs?)\b|\bg ?/ ?10|\b(months?|days?|daily|century)\b"
)
_SOME_YEARS = rf"(per|/|[(\[]) ?(?!1 ?{_YEAR})\d[\d,. ]*{_YEAR}"
_OTHER_QUANTITY = r"\b(pgv|pgd|sv|sd|mmi|cav|ln|log|log10)\b|veloc|displ|\b(cm|mm|m|in) ?/ ?s"


def meaning_of(heading: str) -> tuple[Values | None, float | None]:
    """What a column holds, and the years of a probability."""
    words = _words(heading)
    period = re.search(rf"(\d+(?:\.\d+)?)[ -]?{_YEAR}", words)
    years = float(period[1]) if period else None
    is_probability, is_rate = re.search(_PROBABILITY, words), re.search(_RATE, words)
    if re.search(_RETURN_PERIOD, words):
        return (None if is_probability or is_rate else "return period"), None
    if is_probability and not is_rate:
        return "probability", years or (1.0 if re.search(_ANNUAL, words) else None)
    if is_rate and not is_probability and years in (None, 1):
        return "annual rate", None
    return None, None


def is_intensity(heading: str) -> bool:
    return bool(re.search(_INTENSITY, _words(heading))) and meaning_of(heading)[0] is None


def check_unscaled(heading: str) -> None:
    """Authors disagree on whether "× 10⁴" has been applied or is still to be."""
    words = _words(heading)
    is_timed = re.search(_SOME_YEARS, words) and not re.search(_PROBABILITY, words)
    if re.search(_MULTIPLE, words) or (is_timed and re.search(f"{_RATE}|{_RETURN_PERIOD}", words)):
        raise InputError(
            f"column {heading!r}: has a multiplier, or a unit of time that is not the year; give "
            "the numbers in full, by the year, and take that out of the heading"
        )


def is_percent(heading: str) -> bool:
    """Of a column of values. In "rate 84%" the sign belongs to a fractile."""
    return bool(re.search(_PERCENT, _without_shares(heading)))


def unit_in_g(heading: str) -> float:
    words = _without_shares(heading)
    if re.search(_PERCENT, words) and not re.search(_IN_G, words):
        return 0.01
    for pattern, factor in _UNITS.items():
        if re.search(pattern, words):
            return factor
    if re.search(_OTHER_QUANTITY, words):
        raise InputError(f"column {heading!r}: intensities must be accelerations, such as Sa in g")
    return 1.0


def split_headings(line: str) -> list[str] | None:
    """The two headings in a line that only spaces divide, the intensity's first."""
    for space in reversed(list(re.finditer(r"\s+", line))):
        first, second = line[: space.start()], line[space.end() :]
        runs_over = re.search(rf"{_ANNUAL}|mean|exceed|\d-?{_YEAR}", _words(first))
        if is_intensity(first) and not runs_over and meaning_of(second)[0]:
            return [first, second]
    return None


def has_scaled_unit(line: str) -> bool:
    """Whether a line that could not be divided into headings names a unit that matters."""
    return is_percent(line) or has_acceleration_unit(line)


def has_acceleration_unit(line: str) -> bool:
    """Other than g."""
    return any(re.search(pattern, _words(line)) for pattern in (*_UNITS, r"% ?g\b"))


def states_unit(heading: str) -> bool:
    return unit_in_g(heading) != 1 or bool(re.search(r"\bg\b", _words(heading)))


def _without_shares(heading: str) -> str:
    """Such as the damping, or a fractile."""
    return re.sub(r"\d(st|nd|rd|th)? ?(%|percent|pct)(?! ?g\b)", "", _words(heading))


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", heading))
    return spaced.casefold().replace("_", " ").replace("−", "-")
