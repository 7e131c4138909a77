"""A two-column bent in its own plane, as a custom model. Units are N, m and kg.

The circular columns are fixed at their bases and into a rigid cap, which carries the deck's mass.
Their concrete is unconfined but keeps its strength, and their bars neither slip nor buckle.
"""

import math

import numpy as np
import openseespy.opensees as ops

import fe_pipeline as fe

G = 9.80665
BASES, TOPS = (1, 2), (3, 4)
BARS, POINTS = 16, 5
STEEL_MODULUS, DAMPING_RATIO = 200e9, 0.05
PUSH_DRIFT, COLLAPSE_DRIFT = 0.03, 0.10


def shake(row, motion):
    """Push the bent over, then shake it with the motion's component across the bridge."""
    height, mass = row["height_m"], row["weight_kn"] * 1e3 / G
    pushed, force = pushover(row)
    fit = fe.fit_elastoplastic(pushed, force)
    frequency = math.sqrt(fit.stiffness / mass)
    values = {"period_s": 2 * math.pi / frequency, "yield_shear_kn": fit.yield_force / 1e3}
    series = {"before_displacement_m": pushed, "before_force_kn": force / 1e3}

    build(row)
    ground = motion.acceleration[1]
    ops.timeSeries("Path", 2, "-dt", motion.dt, "-values", *ground)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    ops.rayleigh(2 * DAMPING_RATIO * frequency, 0, 0, 0)
    start_analysis("Transient", "Newmark", 0.5, 0.25)
    sway, strains = [0.0], [outer_bar_strains(row)]
    for _ in ground[1:]:
        if not step(motion.dt):
            return values | {"status": "nonconverged", "reason": f"at {ops.getTime():.2f} s"}
        sway.append(ops.nodeDisp(TOPS[0], 1))
        strains.append(outer_bar_strains(row))
        if abs(sway[-1]) > COLLAPSE_DRIFT * height:
            return values | {"status": "collapsed", "reason": f"the drift passed {COLLAPSE_DRIFT}"}

    peak = np.abs(sway).max()
    values |= {"peak_drift": peak / height, "ductility": peak / fit.yield_displacement}
    values["damage_index"] = max(fe.damage_index(bar) for bar in np.transpose(strains))
    return values | {"time_step_s": motion.dt}, series | {"displacement_y_m": sway}


def build(row):
    """The bent under its weight."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    radius, fc, weight = row["diameter_m"] / 2, row["fc_mpa"] * 1e6, row["weight_kn"] * 1e3
    ops.uniaxialMaterial("Concrete01", 1, -fc, -0.002, -fc, -0.02)
    ops.uniaxialMaterial("Steel02", 2, row["fy_mpa"] * 1e6, STEEL_MODULUS, 0.01, 18, 0.925, 0.15)
    ops.section("Fiber", 1)
    ops.patch("circ", 1, 16, 6, 0, 0, 0, radius, 0, 360)
    bar_area = row["rho_l"] * math.pi * radius**2 / BARS
    ops.layer("circ", 2, BARS, bar_area, 0, 0, bar_radius(row), 0, 360 - 360 / BARS)
    ops.beamIntegration("Lobatto", 1, 1, POINTS)
    ops.geomTransf("PDelta", 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for base, top, x in zip(BASES, TOPS, (0.0, row["spacing_m"]), strict=True):
        ops.node(base, x, 0.0)
        ops.node(top, x, row["height_m"], "-mass", weight / 2 / G, 0.0, 0.0)
        ops.fix(base, 1, 1, 1)
        ops.element("forceBeamColumn", base, base, top, 1, 1, "-iter", 50, 1e-8)
        ops.load(top, 0.0, -weight / 2, 0.0)
    ops.element("elasticBeamColumn", 3, *TOPS, 1e3, 30e9, 1e3, 1)
    start_analysis("Static", "LoadControl", 0.2)
    if ops.analyze(5):
        raise RuntimeError("the bent cannot carry its weight")
    ops.loadConst("-time", 0.0)


def pushover(row, steps=60):
    """The cap's displacement, and the force on it."""
    build(row)
    ops.pattern("Plain", 2, 1)
    ops.load(TOPS[0], 1.0, 0.0, 0.0)
    increment = PUSH_DRIFT * row["height_m"] / steps
    start_analysis("Static", "DisplacementControl", TOPS[0], 1, increment)
    curve = [(0.0, 0.0)]
    for _ in range(steps):
        if not step():
            raise RuntimeError("the pushover did not converge")
        curve.append((ops.nodeDisp(TOPS[0], 1), ops.getLoadFactor(2)))
    return np.transpose(curve)


def start_analysis(kind, *integrator):
    ops.wipeAnalysis()
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-9, 50)
    ops.algorithm("Newton")
    ops.integrator(*integrator)
    ops.analysis(kind)


def step(*dt):
    """Whether one step converged, by any of three algorithms."""
    if ops.analyze(1, *dt) == 0:
        return True
    for algorithm in ("KrylovNewton", "NewtonLineSearch"):
        ops.algorithm(algorithm)
        failed = ops.analyze(1, *dt)
        ops.algorithm("Newton")
        if not failed:
            return True
    return False


def bar_radius(row):
    return row["diameter_m"] / 2 - 0.07


def outer_bar_strains(row):
    """On both faces, at both ends of both columns."""
    ends = (ops.sectionDeformation(column, point)[:2] for column in BASES for point in (1, POINTS))
    return [axial + side * bar_radius(row) * bend for axial, bend in ends for side in (-1, 1)]
