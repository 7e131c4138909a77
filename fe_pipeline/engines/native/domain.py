"""The arrays that hold a structure and its state, and how a Model fills them.

The nodes form a tree whose root, the last node, is the model's head. Member i joins node i, its
outer end, to the node nearer the root, which comes later. Vectors follow x, y, z, rx, ry, rz.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fe_pipeline.engines.native.materials import fatigue, spring
from fe_pipeline.engines.native.section import AREA, FIBRE_MATERIALS, HISTORY
from fe_pipeline.engines.native.simd import MATRIX, VECTOR, WIDTH, aligned, record
from fe_pipeline.engines.protocol import Unsupported
from fe_pipeline.engines.recorders import DEGREES_OF_FREEDOM, gauged_sections
from fe_pipeline.structure.materials import Fracturing, Material
from fe_pipeline.structure.model import ElasticBeam, FibreBeam, FibreSection, Model, Node, Springs
from fe_pipeline.units import Array

NODE = record(
    matrix=MATRIX,  # its own block of the equations; once solved, Cᵀ A⁻¹
    coupling=MATRIX,  # the block that ties it to its inner node
    unbalance=VECTOR,
    correction=VECTOR,
    displacement=VECTOR,  # on trial, as are the next two
    velocity=VECTOR,
    acceleration=VECTOR,
    load=VECTOR,
    committed_displacement=VECTOR,
    committed_velocity=VECTOR,
    committed_acceleration=VECTOR,
    mass=VECTOR,
    excited=VECTOR,  # the mass on which the ground's acceleration acts
    gravity=VECTOR,
    free=VECTOR,  # 1 or 0
)
MEMBER = record(
    stiffness=MATRIX,
    committed_stiffness=MATRIX,
    elastic_flexibility=MATRIX,  # in shear and torsion
    force=VECTOR,
    residual_deformation=VECTOR,  # the deformation at which its tangent gives no force
    sway=VECTOR,  # 1 / L in x and y if it has P-delta
    committed_geometric_stiffness=VECTOR,
    arm=("f8", (3,)),  # from the inner end to the outer
    inner="i8",
    first_section="i8",
    end_section="i8",
)
SECTION = record(
    deformation=("f8", (3,)),
    committed_deformation=("f8", (3,)),
    force=("f8", (3,)),
    flexibility=("f8", (6,)),  # symmetric: 00, 01, 02, 11, 12, 22
    initial_stiffness=("f8", (6,)),
    height="f8",  # above the member's bottom
    length="f8",  # that it stands for
    first_bundle="i8",
    end_bundle="i8",
)
# The fibres of one material in one section. They lie in `fibres` from `first_row` on, in packs of
# eight: a row each of y, z and area, and then the rows of the material's history.
BUNDLE = record(law=("f8", (10,)), kind="i8", first_row="i8", packs="i8", first_counter="i8")
STAGE = record(
    kind="i8",
    gravity="f8",  # the share of it that acts
    time="f8",
    last_move="f8",  # of the actuator
    ground_step="f8",
    gamma="f8",
    beta="f8",
    mass_damping="f8",
    stiffness_damping="f8",
    active_springs="i8",
    iterations="i8",
    relaxation="f8",
    stiffening="f8",  # this and the last make up a strategy's algorithm
    force_tolerance="f8",
    energy_tolerance="f8",
    column="i8",
    height="f8",
    started="?",
)
LOAD_CONTROL, TRANSIENT, DISPLACEMENT_CONTROL = range(3)


class Structure(NamedTuple):
    nodes: Any
    members: Any
    sections: Any
    bundles: Any
    fibres: Any
    counters: Any
    springs: Any  # the abutments' come last
    gauges: Any
    deck_ends: Any
    stage: Any


def build(model: Model) -> Structure:
    return copied(_virgin(model))


def copied(structure: Structure) -> Structure:
    return Structure._make(map(aligned, structure))


def node_order(model: Model) -> dict[Node, int]:
    """Each node's place in the Structure."""
    nodes = [*(outer for outer, _, _ in _tree(model)), model.head]
    return {node: i for i, node in enumerate(nodes)}


@lru_cache(maxsize=4)
def _virgin(model: Model) -> Structure:
    branches, index = _tree(model), node_order(model)
    nodes, members = _nodes(list(index)), np.zeros(len(branches), MEMBER)
    for i, (outer, inner, beam) in enumerate(branches):
        member, arm = members[i], np.subtract(outer.position, inner.position, dtype=float)
        member["inner"], member["arm"] = index[inner], arm
        if isinstance(beam, FibreBeam):
            member["elastic_flexibility"][:, :6] = _shear_and_torsion(beam, arm)
            member["sway"][:2] = -1 / arm[2]
        elif isinstance(beam, ElasticBeam):
            member["stiffness"][:, :6] = _elastic_stiffness(beam, arm)
            member["sway"][:2] = -1 / arm[2] if arm[2] else 0.0
            nodes["gravity"][[i, index[inner]], :6] += _fixed_end_loads(beam, arm)
    shaft = [index[beam.bottom] for beam in model.shaft]
    ends = np.cumsum([0, *(len(beam.integration_points) for beam in model.shaft)])
    members["first_section"][shaft], members["end_section"][shaft] = ends[:-1], ends[1:]
    gauges = np.array([ends[i] + point for i, point, _ in gauged_sections(model)], np.int64)
    springs, stage = _springs(model, index), np.zeros(1, STAGE)
    stage["column"], stage["active_springs"] = shaft[0], len(springs)
    ends = np.array([index[node] for node in model.deck_ends], np.int64)
    return Structure(nodes, members, *_sections(model.shaft), springs, gauges, ends, stage)


def _nodes(given: list[Node]) -> np.ndarray:
    nodes = np.zeros(len(given), NODE)
    nodes["mass"][:, :6] = [node.mass for node in given]
    nodes["excited"][:, :2] = [np.add(node.mass[:2], node.further_load) for node in given]
    nodes["gravity"][:, 2] = [-node.weight for node in given]
    nodes["free"][:, :6] = [[d not in node.fixed for d in DEGREES_OF_FREEDOM] for node in given]
    return nodes


def _sections(shaft: tuple[FibreBeam, ...]) -> tuple[Any, Any, Any, Any]:
    """The sections, and their bundles, fibres and counters."""
    packed_once = cache(_pack)
    placed = []
    for beam in shaft:
        packed, length = packed_once(beam.section), beam.top.position[2] - beam.bottom.position[2]
        placed += [(packed, at * length, weight * length) for at, weight in beam.integration_points]
    packs, heights, lengths = zip(*placed, strict=True)
    sections = np.zeros(len(placed), SECTION)
    sections["height"], sections["length"] = heights, lengths
    upper = np.triu_indices(3)
    sections["initial_stiffness"] = [packed.stiffness[upper] for packed in packs]
    sizes = np.array([(len(p.bundles), len(p.rows), len(p.counters)) for p in packs])
    ends = sizes.cumsum(axis=0)
    sections["first_bundle"], sections["end_bundle"] = ends[:, 0] - sizes[:, 0], ends[:, 0]
    _, first_row, first_counter = (ends - sizes).repeat(sizes[:, 0], axis=0).T
    bundles = _joined([packed.bundles for packed in packs])
    bundles["first_row"] += first_row
    bundles["first_counter"] += np.where(bundles["first_counter"] < 0, 0, first_counter)
    rows, counters = np.vstack([p.rows for p in packs]), _joined([p.counters for p in packs])
    counters["area_row"] += (ends - sizes)[:, 1].repeat(sizes[:, 2])
    return sections, bundles, rows, counters


def _joined(records: list[np.ndarray]) -> np.ndarray:
    """numpy's own concatenation is slow on records, and drops their padding."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in records), records[0].dtype)


def _springs(model: Model, index: dict[Node, int]) -> np.ndarray:
    def of_pairs(pairs: tuple[Springs, ...]) -> Iterator[tuple[Any, ...]]:
        for pair in pairs:
            if pair.node not in index:
                raise Unsupported(f"the Springs at {pair.node.name} are on no beam")
            cos, sin = math.cos(pair.bearing), math.sin(pair.bearing)
            ends = index[pair.node], index[pair.base] if pair.base else -1
            for direction, material in (((cos, sin), pair.along), ((-sin, cos), pair.across)):
                if material:
                    lanes = np.pad(direction, (0, WIDTH - 2))
                    yield lanes, *ends, model.damped_springs, 0.0, *spring.start(material)

    rows = list(of_pairs((*model.soil, *model.embankments)))
    for support in model.supports:
        direction = np.eye(WIDTH)[DEGREES_OF_FREEDOM.index(support.freedom)]
        about = direction, index[support.node], -1, model.is_damped(support), 0.0
        rows.append((*about, *spring.start(support.material)))
    return np.array([*rows, *of_pairs(model.abutments)], spring.SPRING)


Branch = tuple[Node, Node, FibreBeam | ElasticBeam | None]  # outer node, inner node, any beam


def _tree(model: Model) -> list[Branch]:
    """Every beam, the furthest from the head first. Only springs join an embankment."""
    beams: list[FibreBeam | ElasticBeam] = [*model.shaft, *model.elastic_beams]
    left = [(*_ends(beam), beam) for beam in beams]
    reached = {model.head}
    branches: list[Branch] = []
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
    branches += [(pair.base, pair.node, None) for pair in model.abutments if pair.base]
    return branches[::-1]


def _ends(beam: Any) -> tuple[Node, Node]:
    if isinstance(beam, FibreBeam):
        return beam.bottom, beam.top
    if isinstance(beam, ElasticBeam):
        return beam.start, beam.end
    raise Unsupported(f"the native engine has no element {type(beam).__name__}")


def _name(beam: FibreBeam | ElasticBeam) -> str:
    return "the {} from {.name} to {.name}".format(type(beam).__name__, *_ends(beam))


def _elastic_stiffness(beam: ElasticBeam, arm: Array) -> Array:
    """Of an Euler-Bernoulli cantilever's tip, in the global axes."""
    plan = float(np.hypot(*arm[:2]))
    if bool(arm[2]) == bool(plan):
        raise Unsupported(f"{_name(beam)} is not horizontal or upright")
    length = plan or abs(arm[2])
    local = np.zeros((6, 6))
    local[0, 0] = beam.modulus * beam.area / length
    local[3, 3] = beam.shear_modulus * beam.torsion_constant / length
    for freedoms, inertia, sign in (
        ([1, 5], beam.lateral_inertia, -1),
        ([2, 4], beam.vertical_inertia, 1),
    ):
        bending = [[12 / length**2, sign * 6 / length], [sign * 6 / length, 4]]
        local[np.ix_(freedoms, freedoms)] = beam.modulus * inertia / length * np.array(bending)
    cos, sin, up = arm / length
    level, upright = (
        ((cos, sin, 0), (-sin, cos, 0), (0, 0, 1)),
        ((0, 0, up), (0, -up, 0), (1, 0, 0)),
    )
    axes = np.zeros((6, 6))
    axes[:3, :3] = axes[3:, 3:] = level if plan else upright
    return np.einsum("ki,kl,lj->ij", axes, local, axes)


def _fixed_end_loads(beam: ElasticBeam, arm: Array) -> tuple[Array, Array]:
    """The beam's weight at its outer end and at its inner one: w L / 2, and w L² / 12."""
    weight = beam.weight_per_length * np.hypot(*arm[:2])
    force = np.array([0, 0, -weight / 2, 0, 0, 0])
    moment = weight / 12 * np.array([0, 0, 0, arm[1], -arm[0], 0])
    return force + moment, force - moment


def _shear_and_torsion(beam: FibreBeam, arm: Array) -> Array:
    """Their flexibility, over the length that the sections stand for."""
    if arm[:2].any() or arm[2] >= 0 or beam.bottom.position[2] >= beam.top.position[2]:
        raise Unsupported(f"{_name(beam)} is not upright and below the column's top")
    length, section = -arm[2] * sum(weight for _, weight in beam.integration_points), beam.section
    shear, torsion = length / section.shear_rigidity, length / section.torsional_rigidity
    return np.diag([shear, shear, 0, 0, 0, torsion])


@dataclass(frozen=True)
class Packed:
    """A virgin section. Its bundles count rows and counters from zero."""

    bundles: np.ndarray
    rows: Array
    counters: np.ndarray
    stiffness: Array


def _pack(section: FibreSection) -> Packed:
    """Coordinates are measured from the centroid of the fibres' areas."""
    groups: dict[Material, list[tuple[float, float, float]]] = {}
    for fibres in section.fibres:
        groups.setdefault(fibres.material, []).extend(
            (-y, z, fibres.area) for y, z in fibres.points
        )
    tables = [np.array(group) for group in groups.values()]
    every = np.vstack(tables)
    centroid = (every[:, :2] * every[:, 2:]).sum(axis=0) / every[:, 2].sum()
    bundles, rows, stiffness = np.zeros(len(groups), BUNDLE), np.empty((0, WIDTH)), np.zeros((3, 3))
    counters: list[np.ndarray] = []
    for bundle, material, table in zip(bundles, groups, tables, strict=True):
        table[:, :2] -= centroid
        kind, law, history = _fibre_law(material)
        packs = _in_packs(table, history)
        bundle["kind"], bundle["law"][: len(law)] = kind, law
        bundle["first_row"], bundle["packs"], bundle["first_counter"] = len(rows), len(packs), -1
        if isinstance(material, Fracturing):
            bundle["first_counter"] = len(counters)
            areas = len(rows) + AREA + packs.shape[1] * np.arange(len(packs))
            counters += [fatigue.start(material, row) for row in areas]
        rows = np.vstack([rows, *packs])
        arms = np.column_stack([np.ones(len(table)), table[:, :2]])
        stiffness += law[0] * np.einsum("i,ij,ik->jk", table[:, 2], arms, arms)
    return Packed(bundles, rows, np.array(counters, fatigue.COUNTER), stiffness)


def _fibre_law(material: Material) -> tuple[int, tuple[float, ...], tuple[float, ...]]:
    inside = material.steel if isinstance(material, Fracturing) else material
    if type(inside) not in FIBRE_MATERIALS:
        raise Unsupported(f"the native engine has no fibre of {type(inside).__name__}")
    law, history = FIBRE_MATERIALS[type(inside)].start(inside)
    return list(FIBRE_MATERIALS).index(type(inside)), law, history


def _in_packs(table: Array, history: tuple[float, ...]) -> Array:
    """Fibres of no area fill the last pack."""
    fibres = np.zeros((-(-len(table) // WIDTH) * WIDTH, HISTORY + len(history)))
    fibres[: len(table), :HISTORY], fibres[:, HISTORY:] = table, history
    return fibres.reshape(-1, WIDTH, fibres.shape[1]).swapaxes(1, 2)
