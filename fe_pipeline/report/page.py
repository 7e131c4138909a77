"""The shell that every kind of study shares: a template in, report.html out."""

import math
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fe_pipeline.files import write_text
from fe_pipeline.store.snapshot import results_path

REPORT = "report.html"
NOT_OBTAINED = "—"


def write_page(directory: str | Path, template: str, **content: Any) -> Path:
    """Write the page beside results.h5. The template extends page.html, which needs `outcome`."""
    path = results_path(directory).with_name(REPORT)
    write_text(path, render(template, **content))
    return path


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(content)


def number(value: float | None, digits: int = 3) -> str:
    """To `digits` significant figures, but never rounded to tens; a dash if there is no value."""
    if value is None or math.isnan(value):
        return NOT_OBTAINED
    if value == 0:
        return "0"
    text = f"{value:#.{digits}g}".removesuffix(".").replace(".e", "e")
    return (f"{value:.0f}" if "e+" in text and abs(value) < 1e9 else text).replace("-", "−")


def count(value: int, noun: str = "") -> str:
    return f"{value:,} {noun}{'s' * (value != 1)}" if noun else f"{value:,}"


def share(part: int, whole: int) -> str:
    """Never rounded to all or to none."""
    percent = 100 * part / whole
    text = "<0.1" if 0 < percent < 0.1 else ">99.9" if 99.9 < percent < 100 else f"{percent:.1f}"
    return f"{text}\N{NO-BREAK SPACE}%"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fe_pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, counted=count, share=share)
    return environment
