"""When a bar breaks: Miner's rule, with the running rainflow count of Uriz and Mahin (2008).

A half cycle of range r adds (r / 2c)^(-1/m) to the damage, for the law r / 2 = c (2N)^m. The count
keeps three reversals, A, B and C, so a small cycle is closed as soon as a fourth is known. A bar
breaks when the closed cycles' damage reaches 1, or in tension when the open ones take it there.
"""

from typing import Any

import numpy as np

from fe_pipeline.engines.native.compiling import inlined
from fe_pipeline.engines.native.memory import record
from fe_pipeline.structure.materials import Fracturing

BROKEN = 1e-8  # what is left of a broken bar's area

COUNTER = record(
    reversals=("f8", (3,)),
    kept="i8",
    strain="f8",
    move="f8",
    damage="f8",
    fatal_range="f8",
    power="f8",
    safe_range="f8",  # three open half cycles this large cannot break the bar
    broken="?",
)


def start(material: Fracturing) -> Any:
    counter = np.zeros((), COUNTER)
    counter["fatal_range"], counter["power"] = 2 * material.coefficient, -1 / material.exponent
    return counter


@inlined
def breaks(counter: Any, strain: float, stress: float) -> bool:
    """Count an accepted strain. True once: when the bar breaks."""
    if counter.broken:
        return False
    if not counter.kept:
        counter.reversals[0], counter.strain, counter.kept = strain, strain, 1
    move = strain - counter.strain
    if move * counter.move < 0:
        _count(counter, counter.strain)
        counter.broken = counter.damage >= 1
    if stress > 0 and not counter.broken:
        counter.broken = _open_cycles_break(counter, strain)
    if move:
        counter.strain, counter.move = strain, move
    return counter.broken


@inlined
def _half_cycle(counter: Any, start: float, end: float) -> float:
    return (abs(end - start) / counter.fatal_range) ** counter.power


@inlined
def _count(counter: Any, peak: float) -> None:
    points = counter.reversals
    a, b, c = points[0], points[1], points[2]
    if counter.kept == 1 or (counter.kept == 2 and abs(peak - b) < abs(b - a)):
        points[counter.kept] = peak
        counter.kept += 1
    elif counter.kept == 2:
        counter.damage += _half_cycle(counter, a, b)
        points[0], points[1] = b, peak
    else:
        inside = abs(peak - c) < abs(c - b)
        counter.damage += 2 * _half_cycle(counter, c, peak if inside else b)
        points[1], counter.kept = b if inside else peak, 2
    life = max(1 - counter.damage, 0.0)
    counter.safe_range = counter.fatal_range * (life / 3) ** (1 / counter.power)


@inlined
def _open_cycles_break(counter: Any, strain: float) -> bool:
    a, b, c = counter.reversals[0], counter.reversals[1], counter.reversals[2]
    if max(a, b, strain) - min(a, b, strain) < counter.safe_range:
        return False
    if counter.kept == 1:
        damage = _half_cycle(counter, a, strain)
    elif counter.kept == 2:
        damage = _half_cycle(counter, a, b) + _half_cycle(counter, b, strain)
    elif abs(a - b) > abs(a - strain):
        damage = _half_cycle(counter, a, b) + 2 * _half_cycle(counter, c, strain)
    else:
        damage = _half_cycle(counter, a, strain) + 2 * _half_cycle(counter, b, c)
    return counter.damage + damage > 1
