"""What a design space can describe. A new kind of structure is one more entry in KINDS."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fe_pipeline.design.bridges import BRIDGE_ID, BRIDGE_PARAMETERS, DIAMETERS, corrosion_problems
from fe_pipeline.design.columns import COLUMN_ID, COLUMN_PARAMETERS, column_quantities
from fe_pipeline.structure import bridge_quantities
from fe_pipeline.tables import Column
from fe_pipeline.units import Array


@dataclass(frozen=True)
class Kind:
    id_column: str
    id_prefix: str
    parameters: tuple[Column, ...] = ()
    """The factors that a space may have, with their bounds; any, if there are none."""
    one_of: tuple[str, ...] = ()
    """Parameters of which a space gives exactly one."""
    problems: Callable[[Collection[str]], Iterable[str]] = lambda given: ()
    """What is wrong with giving these parameters together."""
    derived: tuple[str, ...] = ()
    derive: Callable[[Mapping[str, Any]], Mapping[str, Array]] = lambda columns: {}


KINDS = {
    "bridge": Kind(
        id_column=BRIDGE_ID.name,
        id_prefix="B",
        parameters=BRIDGE_PARAMETERS,
        one_of=DIAMETERS,
        problems=corrosion_problems,
        derived=("diameter_m", "slenderness", "axial_ratio"),
        derive=bridge_quantities,
    ),
    "column": Kind(
        id_column=COLUMN_ID.name,
        id_prefix="C",
        parameters=COLUMN_PARAMETERS,
        derived=("slenderness", "fu_over_fy", "cover_ratio"),
        derive=column_quantities,
    ),
    "generic": Kind(id_column="run_id", id_prefix="R"),
}
