"""Takes one analysis step, through an ordered list of retries where Newton's method fails."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from fe_pipeline.engines.protocol import NonConvergence, Retry


@dataclass(frozen=True)
class Strategy:
    name: str
    algorithm: tuple[str, ...]
    substeps: int
    iterations: int


# No retry loosens the tolerance: a step that is accepted is as good as any other.
FIRST_TRY = Strategy("newton", ("Newton",), 1, 12)
RETRIES = (
    Strategy("quarter steps", ("Newton",), 4, 12),
    Strategy("krylov", ("KrylovNewton",), 4, 40),
    Strategy("line search", ("NewtonLineSearch",), 4, 40),
    Strategy("krylov, 16 substeps", ("KrylovNewton",), 16, 60),
    Strategy("initial stiffness", ("ModifiedNewton", "-initial"), 16, 1000),
    Strategy("krylov, 128 substeps", ("KrylovNewton",), 128, 100),
)


class Solver:
    def __init__(self, ops: Any, tolerance: float, substeps: int) -> None:
        self.ops = ops
        self.substeps = substeps
        self.tolerance = tolerance
        self.retries: list[Retry] = []

    def begin(self, stage: str, analysis: str, *integrator: str | float) -> None:
        self._stage, self._step = stage, 0
        self.ops.wipeAnalysis()
        self.ops.constraints("Plain")
        self.ops.numberer("RCM")
        self.ops.system("ProfileSPD")
        self._use(FIRST_TRY)
        self.ops.integrator(*integrator)
        self.ops.analysis(analysis)

    def step(self, advance: Callable[[float], int]) -> None:
        """`advance(fraction)` tries that fraction of the step and returns OpenSees' status."""
        self._step += 1
        for _ in range(self.substeps):
            self._substep(lambda fraction: advance(fraction / self.substeps))

    def fail(self, cause: str) -> NoReturn:
        self.retries.append(Retry(self._stage, self._step, cause))
        raise NonConvergence(f"{cause} at step {self._step} of the {self._stage}")

    def _substep(self, advance: Callable[[float], int]) -> None:
        if advance(1.0) == 0:
            return
        left = 1.0  # substeps are powers of two, so this stays exact
        for strategy in RETRIES:
            self._use(strategy)
            while left and advance(fraction := min(left, 1 / strategy.substeps)) == 0:
                left -= fraction
            if not left:
                self.retries.append(Retry(self._stage, self._step, strategy.name))
                self._use(FIRST_TRY)
                return
        self.fail("no retry converged")

    def _use(self, strategy: Strategy) -> None:
        self.ops.test("NormUnbalance", self.tolerance, strategy.iterations)
        self.ops.algorithm(*strategy.algorithm)
