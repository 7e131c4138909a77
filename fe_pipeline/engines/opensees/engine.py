"""The analyses of the engine protocol, on a model that OpenSees already holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from fe_pipeline.engines.opensees.solver import Solver
from fe_pipeline.engines.protocol import (
    Curve,
    Gravity,
    NonConvergence,
    Response,
    Shaking,
    Tolerances,
)
from fe_pipeline.units import Array

X, Y, Z = 1, 2, 3
GRAVITY_STEPS = 10
# Displacement control takes its load pattern from the unbalance at a unit load factor, residual
# included. A small reference load drowns in that residual, and steps converge to wrong forces.
REFERENCE_LOAD = 1e12
AVERAGE_ACCELERATION = ("Newmark", 0.5, 0.25)
DISSIPATIVE = ("Newmark", 1.5, 1.0)
# In periods. Growing steps lose the inertia and the damping, and end in static equilibrium.
SETTLING_STEPS = [0.02] * 5 + [0.05] * 10 + [0.1 * 1.4**i for i in range(25)]
JUMP_STRAIN, JUMP_STRAIN_PER_DRIFT = 0.005, 12.0
COLUMN_AXIAL_STRAINS = (4, 7)  # a state is two displacements, two shears, and three values a gauge


@dataclass(frozen=True)
class Gauge:
    element: int
    section: int
    level: float


@dataclass(frozen=True)
class Tags:
    """The nodes and elements that the analyses use. The column's ends are the first gauges."""

    top: int
    column: int
    column_half_weight: float
    supports: tuple[int, ...]
    abutments: tuple[int, ...]
    gauges: tuple[Gauge, ...]


class OpenSeesEngine:
    def __init__(self, ops: Any, tags: Tags, tolerances: Tolerances, substeps: int = 1) -> None:
        self._ops, self._tags = ops, tags
        self._solver = Solver(ops, tolerances.force, substeps)
        self._patterns = count(2)
        self._in_control = False
        self._pushed: list[tuple[float, float]] = []
        self._state = self._read_state()
        self.retries = self._solver.retries

    def apply_gravity(self) -> Gravity:
        ops, tags = self._ops, self._tags
        self._solver.begin("gravity", "Static", "LoadControl", 0.0)
        for _ in range(GRAVITY_STEPS):
            self._step(partial(self._static, ("LoadControl",), 1 / GRAVITY_STEPS))
        ops.loadConst("-time", 0.0)
        ops.reactions()
        return Gravity(
            # The element carries the half of the column's weight that is lumped at its top.
            column_load=ops.eleForce(tags.column, Z) + tags.column_half_weight,
            total_reaction=sum(ops.nodeReaction(node, Z) for node in tags.supports),
        )

    def shake(self, shaking: Shaking, limit: float) -> Response:
        ops = self._ops
        ops.setTime(0.0)
        ops.rayleigh(shaking.mass_damping, 0.0, 0.0, shaking.stiffness_damping)
        patterns = [next(self._patterns), next(self._patterns)]
        for tag, axis, values in zip(patterns, (X, Y), shaking.acceleration, strict=True):
            # A path is zero from its last sample on, so it gets one sample more than is used.
            ops.timeSeries("Path", tag, "-dt", shaking.step, "-values", *values.tolist(), 0.0)
            ops.pattern("UniformExcitation", tag, axis, "-accel", tag)
        self._solver.begin("time history", "Transient", *AVERAGE_ACCELERATION)
        advance = partial(self._transient, shaking.step)
        response = self._record([advance] * (shaking.acceleration.shape[1] - 1), limit)
        for tag in patterns:
            ops.remove("loadPattern", tag)
        return response

    def come_to_rest(self, period: float, limit: float) -> Array:
        critical_damping = 4 * math.pi / period
        self._ops.rayleigh(critical_damping, 0.0, 0.0, 0.0)
        self._solver.begin("coming to rest", "Transient", *DISSIPATIVE)
        for step in SETTLING_STEPS:
            self._step(partial(self._transient, step * period))
            if math.hypot(*self._top()) > limit:
                break
        return np.array(self._top())

    def release_abutments(self) -> None:
        self._ops.wipeAnalysis()
        for element in self._tags.abutments:
            self._ops.remove("element", element)

    def follow(self, path: Array) -> Response:
        self._take_control()
        steps = np.diff(path, prepend=self._top()[1]).tolist()
        return self._record([partial(self._move, step) for step in steps], math.inf)

    def push(self, direction: int, step: float, steps: int) -> Curve:
        self._take_control()
        self._pushed = self._pushed or [(self._top()[1], self._applied_force())]
        for _ in range(steps):
            self._step(partial(self._move, direction * step))
            self._pushed.append((self._top()[1], self._applied_force()))
        displacement, force = direction * (np.array(self._pushed) - self._pushed[0]).T
        return Curve(displacement, force)

    def _take_control(self) -> None:
        """Attach the actuator, once."""
        if not self._in_control:
            ops, tag, self._in_control = self._ops, next(self._patterns), True
            ops.setTime(0.0)
            ops.timeSeries("Linear", tag)
            ops.pattern("Plain", tag, tag)
            ops.load(self._tags.top, 0.0, REFERENCE_LOAD, 0.0, 0.0, 0.0, 0.0)
            self._solver.begin("pushover", "Static", "DisplacementControl", self._tags.top, Y, 0.0)

    def _applied_force(self) -> float:
        return self._ops.getTime() * REFERENCE_LOAD  # in a static analysis, time is the load factor

    def _move(self, step: float, fraction: float) -> int:
        return (
            self._static(("DisplacementControl", self._tags.top, Y), step, fraction) if step else 0
        )

    def _record(self, steps: list[Callable[[float], int]], limit: float) -> Response:
        rows, done, failure = np.empty((len(steps) + 1, len(self._state))), 0, ""
        rows[0] = self._state
        try:
            while done < len(steps) and math.hypot(*self._state[:2]) <= limit:
                self._step(steps[done])
                done += 1
                rows[done] = self._state
        except NonConvergence as error:
            failure = str(error)
        rows = rows[: done + 1]
        levels = np.array([gauge.level for gauge in self._tags.gauges])
        deformation = rows[:, 4:].reshape(len(rows), -1, 3)
        return Response(rows[:, :2], rows[:, 2:4], deformation, levels, failure)

    def _step(self, advance: Callable[[float], int]) -> None:
        """Where concrete softens, Newton's method can leap to a far equilibrium of crushed
        sections. It shows as an axial strain at the column's ends that no sway accounts for."""
        self._solver.step(advance)
        before, self._state = self._state, self._read_state()
        drift = math.dist(before[:2], self._state[:2]) / self._tags.gauges[1].level
        allowed = JUMP_STRAIN + JUMP_STRAIN_PER_DRIFT * drift
        if not all(abs(self._state[i] - before[i]) <= allowed for i in COLUMN_AXIAL_STRAINS):
            self._solver.fail("the solution jumped")

    def _read_state(self) -> list[float]:
        ops = self._ops
        state = self._top() + ops.eleForce(self._tags.column)[6:8]
        for gauge in self._tags.gauges:
            state += ops.eleResponse(gauge.element, "section", gauge.section, "deformation")[:3]
        return state

    def _top(self) -> list[float]:
        return self._ops.nodeDisp(self._tags.top)[:2]

    def _transient(self, step: float, fraction: float) -> int:
        return self._ops.analyze(1, step * fraction)

    def _static(self, integrator: tuple[str | int, ...], step: float, fraction: float) -> int:
        self._ops.integrator(*integrator, step * fraction)
        return self._ops.analyze(1)
