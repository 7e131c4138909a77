"""Factors from the units that names carry at the edge to SI, and the array type used inside."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

G = 9.80665
KN = 1e3
KPA = 1e3
MPA = 1e6
