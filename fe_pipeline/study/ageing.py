"""Turns a bridge's age and exposure into the steel that its column has lost."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fe_pipeline.design.bridges import AGEING, AREA_LOSSES, MAX_AREA_LOSS
from fe_pipeline.structure import Bridge
from fe_pipeline.structure.assumptions import SPIRAL_DIAMETER_M

DIGITS = 5

Row = Mapping[str, Any]


def area_losses(row: Row, bridge: Bridge) -> dict[str, float]:
    """At the means of the exposure's variables; nothing for a row that says nothing of corrosion.

    They join the row, and so the experiment's id. Rounding makes that the same on every machine.
    """
    if "exposure" not in row:
        said = any(name in row for name in (*AGEING, *AREA_LOSSES))
        return {name: row.get(name, 0.0) for name in AREA_LOSSES if said}
    from fe_pipeline.reliability import corrosion

    means = corrosion.exposure_variables(row["exposure"], bridge.cover).means
    lost = corrosion.diameter_loss(means, row["age_years"])
    losses = corrosion.area_loss((bridge.assumed.bar_diameter_m, SPIRAL_DIAMETER_M), lost)
    return dict(zip(AREA_LOSSES, losses.round(DIGITS).tolist(), strict=True))


def excessive_losses(row: Row) -> Iterator[str]:
    for name in AREA_LOSSES:
        if row.get(name, 0) > MAX_AREA_LOSS:
            yield f"column age_years: gives a {name} of {row[name]:.2f}, over {MAX_AREA_LOSS}"


def paired(rows: Sequence[Row]) -> list[Row]:
    """For each row, the one whose records it gets.

    Rows that differ only in corrosion share the records of the first, so that the effect of age is
    not lost in the scatter between records. A row that says nothing of corrosion keeps its own.
    """
    apart = ("bridge_id", *AGEING, *AREA_LOSSES)
    first: dict[frozenset[Any], Row] = {}
    leaders = []
    for row in rows:
        as_built = frozenset(item for item in row.items() if item[0] not in apart)
        leader = first.setdefault(as_built, row)
        leaders.append(leader if AREA_LOSSES[0] in row else row)
    return leaders
