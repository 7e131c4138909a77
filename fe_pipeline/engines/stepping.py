"""Takes one analysis step, through an ordered list of retries where the first try fails."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from fe_pipeline.engines.protocol import NonConvergence, Retry

JUMP_STRAIN, JUMP_STRAIN_PER_DRIFT = 0.005, 12.0


@dataclass(frozen=True)
class Strategy:
    """None loosens the tolerance: a step that is accepted is as good as any other."""

    name: str
    algorithm: tuple[Any, ...]
    substeps: int
    iterations: int


class Stepper:
    """`use` makes the engine solve by a strategy. The first of `strategies` is the first try."""

    def __init__(
        self, strategies: Sequence[Strategy], use: Callable[[Strategy], None], substeps: int
    ) -> None:
        self._strategies, self._use, self.substeps = strategies, use, substeps
        self.retries: list[Retry] = []

    def begin(self, stage: str) -> None:
        self._stage, self.steps = stage, 0
        self._use(self._strategies[0])

    def step(self, advance: Callable[[float], bool]) -> None:
        """`advance(fraction)` tries that fraction of the step, and says whether it converged."""
        self.steps += 1
        for _ in range(self.substeps):
            self._substep(lambda fraction: advance(fraction / self.substeps))

    def fail(self, cause: str) -> NoReturn:
        self.retries.append(Retry(self._stage, self.steps, cause))
        raise NonConvergence(f"{cause} at step {self.steps} of the {self._stage}")

    def _substep(self, advance: Callable[[float], bool]) -> None:
        if advance(1.0):
            return
        left = 1.0  # substeps are powers of two, so this stays exact
        for strategy in self._strategies[1:]:
            self._use(strategy)
            while left and advance(fraction := min(left, 1 / strategy.substeps)):
                left -= fraction
            if not left:
                self.retries.append(Retry(self._stage, self.steps, strategy.name))
                self._use(self._strategies[0])
                return
        self.fail("no retry converged")


def jumped(before: Any, after: Any, height: float) -> bool:
    """Where concrete softens, Newton's method can leap to a far equilibrium of crushed sections.

    It shows as an axial strain at the column's ends that no sway accounts for. A state is the
    top's two displacements and two shears, three deformations a gauge, and the actuator's force.
    """
    drift = math.hypot(after[0] - before[0], after[1] - before[1]) / height
    allowed = JUMP_STRAIN + JUMP_STRAIN_PER_DRIFT * drift
    return not (abs(after[4] - before[4]) <= allowed and abs(after[7] - before[7]) <= allowed)
