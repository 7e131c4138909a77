"""From the headings of a user's table to the names that formulas know them by."""

import keyword
import re
from collections.abc import Iterable

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.regression.formula import CONSTANTS
from fe_pipeline.tables.columns import heading_key


def renaming(headings: Iterable[object], names: Iterable[str]) -> dict[object, str]:
    """For the names that no heading spells exactly, the heading that a file would answer with."""
    headings, names = list(headings), list(names)
    others = [heading for heading in headings if heading not in names]
    found: dict[object, str] = {}
    for name in (name for name in names if name not in headings):
        alike = [heading for heading in others if heading_key(str(heading)) == heading_key(name)]
        if len(alike) > 1:
            raise InputError(f"columns {alike}: give one column, named exactly '{name}'")
        found |= dict.fromkeys(alike, name)
    return found


def name_of(heading: str) -> str | None:
    """None if no formula can name it."""
    name = heading if heading.isidentifier() else re.sub(r"\W+", "_", heading.lower()).strip("_")
    if name[:1].isdigit():
        name = f"_{name}"
    if keyword.iskeyword(name) or name in CONSTANTS:
        name = f"{name}_"
    return name if name.isidentifier() and heading_key(name) == heading_key(heading) else None


def suggest_column(name: str, headings: Iterable[object], defined: Iterable[str]) -> str:
    usable = [name_of(str(heading)) or str(heading) for heading in headings]
    hint = suggest(name, [*usable, *defined])
    if unusable := [each for each in usable if not each.isidentifier() and each in hint]:
        hint += f" (rename '{unusable[0]}' to use it in a formula)"
    return hint
