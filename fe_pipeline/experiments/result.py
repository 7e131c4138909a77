"""What one experiment leaves behind."""

from dataclasses import dataclass, field
from typing import Any

from fe_pipeline.engines.protocol import Retry
from fe_pipeline.units import Array


@dataclass
class Result:
    """Filled in stage by stage, so that a failure keeps what was measured before it.

    Names carry their units. A value that was not obtained is absent.
    """

    status: str = "ok"
    reason: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    series: dict[str, Array] = field(default_factory=dict)
    retries: list[Retry] = field(default_factory=list)


def result_of(ending: str, value: Any) -> Result:
    """From how an isolated task ended, and what it returned or else the reason why it did not."""
    return value if ending == "returned" else Result(ending, value)
