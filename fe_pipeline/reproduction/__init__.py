"""The papers' published numbers, recomputed by the public functions."""

from importlib import import_module

from fe_pipeline.reproduction.rows import Row

__all__ = ["Row", "reproduce"]

# Each module has a function `rows`.
CASES = (
    "kumar_2012_earthquakes",
    "kumar_2012_degradation",
    "kumar_2012_fragility",
    "kumar_2012_deterioration",
    "kumar_2012_renewal",
    "kumar_2012_hazard",
    "choe_2007_capacity",
    "choe_2007_corrosion",
    "choe_2007_bridge",
    "choe_2007_increments",
    "iervolino",
    "wang_2016",
    "kumar_2007",
)


def reproduce() -> list[Row]:
    """Every published number that can be recomputed, with ours and the cause of any difference."""
    return [row for case in CASES for row in import_module(f"{__name__}.{case}").rows()]
