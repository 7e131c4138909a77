"""The compiled loops of the section analysis. Import this module late: it loads numba.

A stress-strain curve is a sum of pieces a x + b x², where x is the strain beyond a knot, or 0.
Each piece integrates in closed form over a disc of concrete or a thin ring of steel, so there are
no fibres, and the results are smooth in the properties, as FORM needs. Compression is positive.
"""

import math

import numpy as np

from fe_pipeline.compiling import compiled
from fe_pipeline.units import Array

CONCRETE_PIECES, PIECES = 15, 21
TOLERANCE, MOST_STEPS = 1e-7, 60  # Newton's last step squares this error


@compiled
def bend(geometry: Array, core: Array, cover: Array, steel: Array, limits: Array) -> Array:
    """Curvature and moment (section, limit, 2) where each limit is first reached; 0 if it cannot
    be, because the section does not carry its axial load.

    A row of `geometry`: the radii of section, core and bars, the bars' area, the axial load.
    Of `core` and `cover`: the fields of `Concrete`. Of `steel`: three strains, then their stresses.
    A limit: a distance from the centre, the concrete's strain there, and the outermost bar's.
    """
    found, pieces = np.zeros((*limits.shape[:2], 2)), np.zeros((PIECES, 4))
    for i in range(len(geometry)):
        radius, core_radius, bar_radius, bar_area, load = geometry[i]
        _concrete(pieces[0:5], core[i], core_radius, 1.0)
        _concrete(pieces[5:10], cover[i], radius, 1.0)
        _concrete(pieces[10:15], cover[i], core_radius, -1.0)
        _steel(pieces[15:], steel[i], bar_radius, bar_area)
        load += bar_area * steel[i, 5]  # the pieces of steel count from full tension
        for j in range(limits.shape[1]):
            level, crushing, tension = limits[i, j]
            reached = _reach(pieces, load, level, crushing, bar_radius, tension)
            found[i, j, 0], found[i, j, 1] = reached
    return found


@compiled
def _put(piece: Array, knot: float, a: float, b: float, radius: float) -> None:
    piece[0], piece[1], piece[2], piece[3] = knot, a, b, radius


@compiled
def _concrete(pieces: Array, concrete: Array, radius: float, sign: float) -> None:
    strength, peak, residual, ultimate, tension, softening = concrete
    modulus, descent = 2 * strength / peak, (residual - strength) / (ultimate - peak)
    area, bow = sign * radius**2, strength / peak**2
    _put(pieces[0], -tension / modulus - tension / softening, -softening * area, 0.0, radius)
    _put(pieces[1], -tension / modulus, (softening + modulus) * area, 0.0, radius)
    _put(pieces[2], 0.0, 0.0, -bow * area, radius)
    _put(pieces[3], peak, descent * area, bow * area, radius)
    _put(pieces[4], ultimate, -descent * area, 0.0, radius)


@compiled
def _steel(pieces: Array, steel: Array, radius: float, area: float) -> None:
    outer = 0.0
    for k in (2, 1, 0):
        strain, stress = (steel[k - 1], steel[k + 2]) if k else (0.0, 0.0)
        slope = (steel[k + 3] - stress) / (steel[k] - strain)
        _put(pieces[2 * k], -steel[k], (slope - outer) * area, 0.0, radius)
        _put(pieces[2 * k + 1], steel[k], (outer - slope) * area, 0.0, radius)
        outer = slope


@compiled
def _reach(
    pieces: Array, load: float, level: float, crushing: float, bar_radius: float, tension: float
) -> tuple[float, float]:
    """The strains turn about the limit that governs, until the axial force is the load."""
    balanced = (crushing + tension) / (level + bar_radius)
    if _resultants(pieces, crushing - balanced * level, balanced)[0] > load:
        return _turn(pieces, load, -bar_radius, -tension, 0.0, balanced, 0.8 * balanced)
    shallow = crushing / (2 * level)  # softening concrete can carry more here than unbent
    if _resultants(pieces, crushing / 2, shallow)[0] > load:
        return _turn(pieces, load, level, crushing, balanced, shallow, min(4 * shallow, balanced))
    return _turn(pieces, load, level, crushing, shallow, 0.0, shallow / 2)


@compiled
def _turn(
    pieces: Array, load: float, pivot: float, strain: float, under: float, over: float, at: float
) -> tuple[float, float]:
    """Newton's method, kept between curvatures whose force is `under` and `over` the load."""
    for _ in range(MOST_STEPS):
        force, moment, axial, coupled, flexural = _resultants(pieces, strain - at * pivot, at)
        under, over = (under, at) if force > load else (at, over)
        slope = coupled - pivot * axial
        step = (load - force) / slope if slope else math.inf
        if abs(step) < TOLERANCE * at:
            return at + step, moment + (flexural - pivot * coupled) * step
        at = at + step if (at + step - under) * (at + step - over) < 0 else (under + over) / 2
    return 0.0, 0.0


@compiled
def _resultants(
    pieces: Array, centre: float, curvature: float
) -> tuple[float, float, float, float, float]:
    """Force and moment, and the tangent's axial, coupled and flexural stiffnesses."""
    force = moment = axial = coupled = flexural = 0.0
    for k in range(PIECES):
        a, b, radius = pieces[k, 1], pieces[k, 2], pieces[k, 3]
        d, g = centre - pieces[k, 0], curvature * radius
        if d + g <= 0:
            continue
        j0, j1, j2, j3 = _segment(-d / g if d < g else -1.0, k < CONCRETE_PIECES)
        constant, linear, square = d * (a + b * d), a + 2 * b * d, b * g
        force += constant * j0 + g * (linear * j1 + square * j2)
        moment += radius * (constant * j1 + g * (linear * j2 + square * j3))
        axial += linear * j0 + 2 * square * j1
        coupled += radius * (linear * j1 + 2 * square * j2)
        flexural += radius**2 * (linear * j2 + 2 * square * j3)
    return force, moment, axial, coupled, flexural


@compiled
def _segment(c: float, disc: bool) -> tuple[float, float, float, float]:
    """∫ uᵏ dA for k = 0 to 3, over u > c, in a disc of radius 1 or a ring of area 1."""
    angle, s = math.acos(c), math.sqrt(1 - c * c)
    if disc:
        cube = 2 * s * s * s
        return (
            angle - c * s,
            cube / 3,
            (angle - c * s * (2 * c * c - 1)) / 4,
            cube * (1 / 3 - s * s / 5),
        )
    return angle / math.pi, s / math.pi, (angle + c * s) / (2 * math.pi), 0.0
