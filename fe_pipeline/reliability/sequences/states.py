"""Damage states, and the transition between them that each shock makes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.reliability.sequences.shocks import accumulate, before, checked_shocks

MOST_THRESHOLDS = 10
# The thresholds by default, and the bounds beyond which one shows a wrong unit.
MEASURES = {
    "ductility": ((1.0, 2.0, 3.0, 4.0), 0.1, 50.0),
    "peak_drift": ((0.01, 0.02, 0.04), 0.0005, 0.4),
    "peak_drift_resultant": ((0.01, 0.02, 0.04), 0.0005, 0.4),
    "damage_index": ((0.1, 0.5, 1.0), 1e-6, 5.0),
}


@dataclass(frozen=True)
class DamageStates:
    """A bridge's state is the number of thresholds that `measure` has reached in any shock so far.

    A collapse puts it in the last state, which it never leaves (Iervolino et al., section 6.1).
    """

    measure: str
    thresholds: tuple[float, ...]

    @classmethod
    def of(cls, measure: str, thresholds: Sequence[float] | None = None) -> "DamageStates":
        if measure not in MEASURES:
            raise InputError(f"measure '{measure}' is unknown; {suggest(str(measure), MEASURES)}")
        usual, least, most = MEASURES[measure]
        try:
            given = usual if thresholds is None else tuple(map(float, thresholds))
        except (TypeError, ValueError):
            raise InputError("thresholds must be a list of numbers") from None
        if not 1 <= len(given) <= MOST_THRESHOLDS or any(a >= b for a, b in pairwise(given)):
            raise InputError(f"thresholds must be 1 to {MOST_THRESHOLDS} rising values")
        if not all(least <= value <= most for value in given):
            raise InputError(
                f"thresholds of {measure} must be from {least:g} to {most:g}; "
                "give ratios, not percentages"
            )
        return cls(measure, given)

    @property
    def last(self) -> int:
        return len(self.thresholds)

    def transitions(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with `from_state` and `to_state`, which are NaN after a failed analysis."""
        shocks = checked_shocks(table, [self.measure, "sa_g", "period_s"])
        demand = shocks[self.measure].where(shocks["status"] == "ok")
        own = pd.Series(np.digitize(demand, self.thresholds), shocks.index).where(demand.notna())
        own = own.mask(shocks["status"] == "collapsed", self.last)
        state = accumulate(shocks, own, np.maximum)
        earlier = before(shocks, state).mask(shocks["shock"] == 1, 0)
        return shocks.assign(from_state=earlier, to_state=state)
