"""One published number beside ours."""

import math
from dataclasses import dataclass
from typing import Literal

Cause = Literal["erratum", "differs", "input missing"]
UNEXPLAINED = "the cause is not known"


@dataclass(frozen=True)
class Row:
    """`tolerance` is absolute. `ours` is None where the paper gives too little to compute it."""

    case: str
    quantity: str
    paper: float
    ours: float | None
    tolerance: float
    status: Literal["agrees"] | Cause
    note: str


def compare(
    case: str,
    quantity: str,
    paper: float,
    ours: float | None,
    tolerance: float,
    *,
    otherwise: tuple[Cause, str] = ("differs", UNEXPLAINED),
    note: str = "",
) -> Row:
    """Only the numbers decide whether a row agrees. `otherwise` is the known cause if it does not.

    A tolerance comes from the printed digits, or from a sampling error.
    """
    ours = float(ours) if ours is not None and math.isfinite(ours) else None
    if ours is not None and abs(ours - paper) <= tolerance:
        return Row(case, quantity, float(paper), ours, float(tolerance), "agrees", note)
    status, cause = otherwise
    said = "; ".join(filter(None, (cause, note)))
    return Row(case, quantity, float(paper), ours, float(tolerance), status, said)
