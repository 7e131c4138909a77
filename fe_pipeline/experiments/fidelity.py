"""The numerical settings behind `standard` and `reference`, and the shaking they make."""

import math
from dataclasses import dataclass

from fe_pipeline.engines.protocol import Shaking, Tolerances
from fe_pipeline.motions import Motion
from fe_pipeline.motions.applied import EXCERPTS, applied_acceleration

DAMPED_PERIOD_RATIO = 5.0


@dataclass(frozen=True)
class Fidelity:
    """`window` is the part of a record that is run, as fractions of its energy."""

    tolerance: float
    keeps_record_step: bool
    window: tuple[float, float]
    free_periods: float
    free_seconds: float
    steps_per_period: float = 50.0
    longest_step: float = 0.012

    def tolerances(self, force: float, height: float) -> Tolerances:
        """From a typical force, such as a bridge's weight. Energy errors go with its square."""
        energy = max(0.01 * self.tolerance**2, 1e-16) * force * height
        return Tolerances(self.tolerance * force, energy)

    def step(self, motion: Motion, shortest_period: float) -> float:
        """A whole number of milliseconds, unless it is the record's own."""
        needed = min(shortest_period / self.steps_per_period, self.longest_step)
        needed = max(math.floor(needed * 1000), 1) / 1000
        return min(needed, motion.dt) if self.keeps_record_step else needed


FIDELITIES = {
    "reference": Fidelity(1e-8, True, *EXCERPTS["reference"]),
    "standard": Fidelity(1e-4, False, *EXCERPTS["standard"]),
}


def prepare_shaking(
    motion: Motion,
    scale: float,
    step: float,
    period: float,
    damping: float,
    fidelity: Fidelity,
    damped_periods: tuple[float, float] | None = None,
) -> Shaking:
    """Rayleigh damping has the given ratio at two periods: by default the bent's, and a fifth."""
    excerpt = fidelity.window, fidelity.free_periods, fidelity.free_seconds
    slow = 2 * math.pi / period
    fast = DAMPED_PERIOD_RATIO * slow
    if damped_periods:
        slow, fast = (2 * math.pi / each for each in damped_periods)
    return Shaking(
        acceleration=applied_acceleration(motion, scale, step, period, *excerpt),
        step=step,
        mass_damping=2 * damping * slow * fast / (slow + fast),
        stiffness_damping=2 * damping / (slow + fast),
    )
