"""Reading the inputs of the corrosion formulas."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

# The means or the samples of `exposure_variables`, by name; other names are ignored.
Values = Mapping[str, ArrayLike]

MM = 1e-3


def value(values: Values, name: str) -> Array:
    if name not in values:
        raise InputError(f"{name}: is missing; take the values from exposure_variables")
    return np.asarray(values[name], dtype=float)


def not_negative(name: str, given: ArrayLike) -> Array:
    numbers = np.asarray(given, dtype=float)
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(f"{name}: must be finite, and zero or more")
    return numbers
