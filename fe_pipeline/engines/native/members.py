"""The constant parts of a model's beams, as members from an inner node to an outer one."""

from typing import Any

import numpy as np

from fe_pipeline.engines.protocol import Unsupported
from fe_pipeline.structure.model import ElasticBeam, FibreBeam, Model, Node
from fe_pipeline.units import Array

Branch = tuple[Node, Node, FibreBeam | ElasticBeam]  # the outer node, the inner one, the beam


def tree(model: Model) -> list[Branch]:
    """Every beam, the furthest from the column's top first."""
    beams: list[FibreBeam | ElasticBeam] = [*model.shaft, *model.deck]
    left = [(*_ends(beam), beam) for beam in beams]
    reached, branches = {model.column.top}, []
    while left:
        touching = [link for link in left if link[0] in reached or link[1] in reached]
        left = [link for link in left if not any(link is other for other in touching)]
        if not touching:
            raise Unsupported(f"{_name(left[0][2])} is not joined to the column")
        for first, second, beam in touching:
            outer, inner = (first, second) if second in reached else (second, first)
            if outer in reached:
                raise Unsupported(
                    f"{_name(beam)} closes a loop, and the native engine needs a tree"
                )
            reached.add(outer)
            branches.append((outer, inner, beam))
    return branches[::-1]


def _ends(beam: Any) -> tuple[Node, Node]:
    if isinstance(beam, FibreBeam):
        return beam.bottom, beam.top
    if isinstance(beam, ElasticBeam):
        return beam.start, beam.end
    raise Unsupported(f"the native engine has no element {type(beam).__name__}")


def _name(beam: FibreBeam | ElasticBeam) -> str:
    return "the {} from {.name} to {.name}".format(type(beam).__name__, *_ends(beam))


def elastic_stiffness(beam: ElasticBeam, arm: Array) -> Array:
    """Of an Euler-Bernoulli cantilever's tip, in the global axes."""
    length = float(np.hypot(*arm[:2]))
    if arm[2] or not length:
        raise Unsupported(f"{_name(beam)} is not horizontal")
    local = np.zeros((6, 6))
    local[0, 0] = beam.modulus * beam.area / length
    local[3, 3] = beam.shear_modulus * beam.torsion_constant / length
    for freedoms, inertia, sign in (
        ([1, 5], beam.lateral_inertia, -1),
        ([2, 4], beam.vertical_inertia, 1),
    ):
        bending = [[12 / length**2, sign * 6 / length], [sign * 6 / length, 4]]
        local[np.ix_(freedoms, freedoms)] = beam.modulus * inertia / length * np.array(bending)
    cos, sin = arm[:2] / length
    axes = np.zeros((6, 6))
    axes[:3, :3] = axes[3:, 3:] = (cos, sin, 0), (-sin, cos, 0), (0, 0, 1)
    return np.einsum("ki,kl,lj->ij", axes, local, axes)


def end_loads(beam: ElasticBeam, arm: Array) -> tuple[Array, Array]:
    """The beam's weight at its outer end and at its inner one: w L / 2, and w L² / 12."""
    weight = beam.weight_per_length * np.hypot(*arm[:2])
    force = np.array([0, 0, -weight / 2, 0, 0, 0])
    moment = weight / 12 * np.array([0, 0, 0, arm[1], -arm[0], 0])
    return force + moment, force - moment


def shear_and_torsion(beam: FibreBeam, arm: Array) -> Array:
    """Their flexibility, over the length that the sections stand for."""
    if arm[:2].any() or arm[2] >= 0 or beam.bottom.position[2] >= beam.top.position[2]:
        raise Unsupported(f"{_name(beam)} is not upright and below the column's top")
    length, section = -arm[2] * sum(weight for _, weight in beam.stations), beam.section
    shear, torsion = length / section.shear_rigidity, length / section.torsional_rigidity
    return np.diag([shear, shear, 0, 0, 0, torsion])
