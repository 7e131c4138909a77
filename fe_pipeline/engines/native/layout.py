"""The arrays that hold a structure and its state.

The nodes form a tree whose root, the last node, is the column's top. Member i joins node i, its
outer end, to the node nearer the root, which comes later. Vectors follow x, y, z, rx, ry, rz.
"""

from typing import Any, NamedTuple

from fe_pipeline.engines.native.memory import MATRIX, VECTOR, record

NODE = record(
    matrix=MATRIX,  # its own block of the equations; once solved, Cᵀ A⁻¹
    coupling=MATRIX,  # the block that ties it to its inner node
    unbalance=VECTOR,
    correction=VECTOR,
    displacement=VECTOR,  # on trial, as are the next two
    velocity=VECTOR,
    acceleration=VECTOR,
    load=VECTOR,
    last_displacement=VECTOR,
    last_velocity=VECTOR,
    last_acceleration=VECTOR,
    mass=VECTOR,
    gravity=VECTOR,
    free=VECTOR,  # 1 or 0
)
MEMBER = record(
    stiffness=MATRIX,
    last_stiffness=MATRIX,
    elastic_flexibility=MATRIX,  # in shear and torsion
    force=VECTOR,
    slack=VECTOR,  # the deformation at which its tangent gives no force
    sway=VECTOR,  # 1 / L in x and y if it has P-delta
    last_sway_stiffness=VECTOR,
    arm=("f8", (3,)),  # from the inner end to the outer
    inner="i8",
    first_section="i8",
    end_section="i8",
)
SECTION = record(
    deformation=("f8", (3,)),
    last_deformation=("f8", (3,)),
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
LOADING, MOVING, CONTROLLED = range(3)


class Structure(NamedTuple):
    nodes: Any
    members: Any
    sections: Any
    bundles: Any
    fibres: Any
    counters: Any
    springs: Any  # the soil's, then the abutments'
    gauges: Any
    stage: Any
