"""What a hazard file holds, before it is held against what the user says of it."""

from dataclasses import dataclass

from fe_pipeline.reliability.hazard.points import Values
from fe_pipeline.units import Array


@dataclass(frozen=True)
class Found:
    """`values`, `years` and `measure` are None where the file does not say.

    `usual_values` is what the format holds unless the user says otherwise. `is_labelled` is
    false where only their order tells the intensities from the values. `remarked_measure` is the
    one that a title or a comment mentions.
    """

    intensity_g: Array
    exceedance: Array
    places: list[str]
    values: Values | None = None
    usual_values: Values | None = None
    years: float | None = None
    measure: str | None = None
    remarked_measure: str | None = None
    notes: tuple[str, ...] = ()
    is_labelled: bool = True
