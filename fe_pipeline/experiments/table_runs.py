"""The runs of a shake-table test, one after the other on the same column."""

from dataclasses import dataclass

import numpy as np

from fe_pipeline.engines.protocol import Engine, NonConvergence, Response, Shaking
from fe_pipeline.experiments.bridge import BridgeExperiment, Specimen
from fe_pipeline.experiments.fatigue import find_worst_bar
from fe_pipeline.experiments.result import Result, with_restarts
from fe_pipeline.experiments.shake_test import Collapse, Shock, settle, shake
from fe_pipeline.motions import Motion, Scaling
from fe_pipeline.units import KN, Array, G


@dataclass(frozen=True, eq=False)
class TableRuns:
    """Each motion runs along y. Values and series are by the id of each motion that finished."""

    specimen: Specimen
    motions: tuple[Motion, ...]

    def __call__(self) -> Result:
        try:
            return with_restarts(self.specimen.new_engine, self._attempt)
        except Collapse as collapse:
            return Result("collapsed", str(collapse))

    def _attempt(self, engine: Engine, result: Result) -> None:
        test, intact = self.specimen.test_to_failure, self.specimen.intact
        shakings = [BridgeExperiment(self.specimen, x, Scaling()).shaking() for x in self.motions]
        gravity = engine.apply_gravity()
        earlier: list[Shock] = []
        for motion, shaking in zip(self.motions, shakings, strict=True):
            try:
                response = shake(engine, gravity, test, intact, shaking, Result(), earlier)
                rest = settle(engine, test, intact, "the column fell after the shaking")
            except Collapse as collapse:
                result.status, result.reason = "collapsed", f"in {motion.id}, {collapse}"
                return
            except NonConvergence as failure:
                raise NonConvergence(f"in {motion.id}, {failure}") from None
            earlier.append(response)
            so_far = np.concatenate([each.deformation for each in earlier])
            values = _peaks(response, shaking) | self._damage(so_far)
            result.values[motion.id] = values | {"residual_displacement_m": abs(rest[1])}
            sway = response.displacement[:, 1]
            result.series[motion.id] = np.array([np.arange(len(sway)) * shaking.step, sway])

    def _damage(self, deformation: Array) -> dict[str, float | str]:
        test, limits = self.specimen.test, self.specimen.limit_states
        return {
            "damage_index": find_worst_bar(
                deformation, np.array(limits.bars), test.law
            ).damage_index,
            "fracture_index": limits.fracture_index(deformation),
            "damage_state": limits.damage_state(deformation),
        }


def _peaks(response: Response, shaking: Shaking) -> dict[str, float]:
    """Newmark's average acceleration makes a second difference the mean of three accelerations."""
    sway = response.displacement[:, 1]
    ground = np.convolve(shaking.acceleration[1], [0.25, 0.5, 0.25], "valid")
    opposite, peak = sorted((sway.max(), -sway.min()))
    return {
        "peak_displacement_m": peak,
        "opposite_peak_displacement_m": opposite,
        "peak_top_acceleration_g": np.abs(np.diff(sway, 2) / shaking.step**2 + ground).max() / G,
        "peak_base_shear_kn": np.abs(response.shear[:, 1]).max() / KN,
        "peak_base_moment_knm": np.abs(response.base_moment).max() / KN,
    }
