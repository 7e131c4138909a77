"""How strongly a motion is applied."""

from dataclasses import dataclass
from typing import Literal

from fe_pipeline.errors import InputError
from fe_pipeline.motions.measures import spectral_acceleration_g
from fe_pipeline.motions.motion import Motion
from fe_pipeline.motions.settings import MotionSettings, ScaleRule


@dataclass(frozen=True)
class Scaling:
    """One level of shaking. `target` is a factor, or a RotD50 PGA or Sa(T, 5 %) in g."""

    rule: Literal["factor", "pga", "sa"] = "factor"
    target: float = 1.0
    max_factor: float | None = None

    @property
    def needs_period(self) -> bool:
        return self.rule == "sa"

    def factor(self, motion: Motion, period_s: float) -> float:
        """The whole factor on `motion.acceleration`, the same for both components.

        A plain factor multiplies the motion's own; scaling to a PGA or Sa replaces it.
        """
        if self.rule == "factor":
            wanted = self.target * motion.scale
        else:
            unscaled = spectral_acceleration_g(motion, period_s if self.needs_period else 0.0)
            if unscaled == 0:
                raise InputError(f"{motion.id}: every sample is zero, so it cannot be scaled")
            wanted = self.target / unscaled
        return wanted if self.max_factor is None else min(wanted, self.max_factor)


def scalings(settings: MotionSettings) -> tuple[Scaling, ...]:
    """The levels that a study runs each motion at, in the order given."""
    scale = settings.scale
    if isinstance(scale, ScaleRule):
        return tuple(Scaling(scale.rule, target, scale.max_factor) for target in scale.target_g)
    return tuple(Scaling("factor", factor) for factor in scale)
