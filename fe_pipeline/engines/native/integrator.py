"""The time loop: steps of Newmark's method (1959), of load control or of displacement control.

    a = (Δu / Δt - v0) / (β Δt) - (1 / 2β - 1) a0,    v = v0 + Δt ((1 - γ) a0 + γ a)

Newton's method corrects the nodes and the sections together. It has converged when the norm of
the unbalanced forces and every element's residual work are both within their tolerances. The trial
state is then committed, or else reverted. `march` is the one function that Python calls.

A time step is short, so its first try saves work in two ways. Its first iteration uses the last
step's factorisation. Its later ones move only the sections that are out of balance. The test of
convergence stays the same. Static steps and retries take Newton's method in full.
"""

import inspect
import math
from pathlib import Path
from typing import Any

from fe_pipeline.compiling import announced, compiled_from, inlined, not_inlined
from fe_pipeline.engines.analyses import jumped
from fe_pipeline.engines.native import element, section
from fe_pipeline.engines.native.domain import (
    DISPLACEMENT_CONTROL,
    LOAD_CONTROL,
    TRANSIENT,
    Structure,
)
from fe_pipeline.engines.native.equilibrium import (
    NewmarkFactors,
    factorise,
    form_unbalance,
    geometric_stiffness,
    is_factorised,
    member_force,
    solve,
    stretch,
)
from fe_pipeline.engines.native.materials import spring as spring_law
from fe_pipeline.engines.native.matrices import outward
from fe_pipeline.engines.native.simd import (
    Lanes,
    lane,
    load,
    load_matrix,
    store,
    store_matrix,
    vector,
)
from fe_pipeline.units import Array

UNRELAXED_ITERATIONS = 3  # the first ones, in any strategy
LEFT_OVER = 0.25  # the share of an element's tolerance that its unmoved sections may take

inlined(jumped)


@announced("the native engine, which takes about half a minute")
@compiled_from(Path(__file__).parent, Path(inspect.getfile(jumped)))
def march(
    structure: Structure, ground: Array, sizes: Array, rows: Array, limit: float, guarded: bool
) -> int:
    """Take steps from the state in `rows[0]`, writing a row after each, and return how many.

    It stops once the top is beyond `limit`. It also stops before a step that does not converge
    or, if `guarded`, one that jumps.
    """
    if not structure.stage[0].started:
        structure.stage[0].started = True
        linearise(structure, 0.0)
    for i in range(len(sizes)):
        before, after = rows[i], rows[i + 1]
        if math.hypot(before[0], before[1]) > limit:
            return i
        if not sizes[i]:
            for j in range(len(after)):
                after[j] = before[j]
            continue
        converged = converge(structure, ground, sizes[i])
        _read(structure, after)
        if not converged or (guarded and jumped(before, after, structure.stage[0].height)):
            revert(structure)
            return i
        commit(structure, sizes[i])
    return len(sizes)


@inlined
def _read(structure: Structure, state: Array) -> None:
    stage = structure.stage[0]
    column, bottom = structure.members[stage.column], structure.nodes[stage.column]
    top, head = structure.nodes[column.inner], structure.nodes[len(structure.members)]
    sway = load(top.displacement) - load(bottom.displacement)
    shear = geometric_stiffness(column) * sway - load(column.force)
    state[0], state[1] = head.displacement[0], head.displacement[1]
    state[2], state[3] = lane(shear, 0), lane(shear, 1)
    for i in range(len(structure.gauges)):
        for j in range(3):
            state[4 + 3 * i + j] = structure.sections[structure.gauges[i]].deformation[j]
    at = 4 + 3 * len(structure.gauges)
    deformation = load(bottom.displacement) - outward(column, load(top.displacement))
    for j in range(6):
        state[at + j], state[at + 6 + j] = column.force[j], lane(deformation, j)
    for i in range(len(structure.deck_ends)):
        moved, first = structure.nodes[structure.deck_ends[i]].displacement, at + 12 + 3 * i
        state[first], state[first + 1], state[first + 2] = moved[0], moved[1], moved[5]
    state[len(state) - 1] = -head.unbalance[1] if stage.kind == DISPLACEMENT_CONTROL else 0.0


@inlined
def converge(structure: Structure, ground: Array, size: float) -> bool:
    """Look for the state after a step of this size. It stays on trial."""
    stage = structure.stage[0]
    factors = _predict(structure, ground, size)
    imposed = size if stage.kind == DISPLACEMENT_CONTROL else 0.0
    if imposed * stage.last_move < 0:  # it unloads, and a yielded tangent would overshoot
        linearise(structure, 1.0)
    quick = stage.kind == TRANSIENT and not stage.retrying
    for iteration in range(stage.iterations + 1):
        error = form_unbalance(structure, factors)
        if iteration and error <= stage.force_tolerance**2 and _elements_converged(structure):
            return True
        if iteration == stage.iterations or not math.isfinite(error):
            break
        if iteration or not (quick and is_factorised(stage, factors)):
            factorise(structure, factors, p_delta=iteration > 1 or not quick)
        solve(structure.nodes, structure.members, 0.0 if iteration else imposed)
        share = 1.0 if iteration < UNRELAXED_ITERATIONS else stage.relaxation
        negligible = LEFT_OVER * stage.energy_tolerance if quick and iteration else 0.0
        _correct(structure, factors, share, negligible)
        _linearise_moved(structure, stage.stiffening)
    return False


@inlined
def _predict(structure: Structure, ground: Array, size: float) -> NewmarkFactors:
    """The step's loads, and the motion if no node moved."""
    stage, factors = structure.stage[0], NewmarkFactors(0.0, 0.0, 0.0, 0.0)
    gravity = stage.gravity + size if stage.kind == LOAD_CONTROL else stage.gravity
    along = across = from_velocity = from_acceleration = dt = 0.0
    if stage.kind == TRANSIENT:
        dt, gamma, beta = size, stage.gamma, stage.beta
        factors = NewmarkFactors(
            gamma / (beta * dt), 1 / (beta * dt**2), stage.mass_damping, stage.stiffness_damping
        )
        from_velocity, from_acceleration = -1 / (beta * dt), 1 - 0.5 / beta
        along, across = _ground_at(ground, (stage.time + dt) / stage.ground_step)
    for i in range(len(structure.nodes)):
        node = structure.nodes[i]
        v, a = load(node.committed_velocity), load(node.committed_acceleration)
        ahead = from_velocity * v + from_acceleration * a
        store(node.acceleration, ahead)
        store(node.velocity, v + dt * (a + stage.gamma * (ahead - a)))
        shaken = load(node.excited) * vector((along, across))
        store(node.load, gravity * load(node.gravity) - shaken)
    return factors


@inlined
def _ground_at(ground: Array, place: float) -> tuple[float, float]:
    """Linear between samples, and zero from the last one on."""
    if not place < ground.shape[1] - 1:
        return 0.0, 0.0
    i = int(place)
    late, early = place - i, 1 - (place - i)
    along = early * ground[0, i] + late * ground[0, i + 1]
    return along, early * ground[1, i] + late * ground[1, i + 1]


@inlined
def _correct(
    structure: Structure, factors: NewmarkFactors, share: float, negligible: float
) -> None:
    nodes, members = structure.nodes, structure.members
    for i in range(len(members)):
        member = members[i]
        if member.end_section:
            force = member_force(member, _corrected(nodes[i]), _corrected(nodes[member.inner]))
            element.deform(member, structure.sections, force, share, negligible)
    for i in range(len(nodes)):
        node = nodes[i]
        move = share * load(node.correction)
        store(node.displacement, load(node.displacement) + move)
        store(node.velocity, load(node.velocity) + factors.velocity * move)
        store(node.acceleration, load(node.acceleration) + factors.acceleration * move)


@inlined
def _corrected(node: Any) -> Lanes:
    return load(node.displacement) + load(node.correction)


@inlined
def _elements_converged(structure: Structure) -> bool:
    for i in range(len(structure.members)):
        work = element.residual_work(structure.members[i], structure.sections)
        if not work <= structure.stage[0].energy_tolerance:
            return False
    return True


@inlined
def linearise(structure: Structure, stiffening: float) -> None:
    """Try every spring and section where it is."""
    for i in range(structure.stage[0].active_springs):
        stretch(structure.springs[i], structure.nodes)
    for i in range(len(structure.sections)):
        structure.sections[i].moved = True
    _linearise_moved(structure, stiffening)


@not_inlined
def _linearise_moved(structure: Structure, stiffening: float) -> None:
    """Try the sections that have moved, and bring their elements up to date."""
    sections = structure.sections
    for i in range(len(sections)):
        if sections[i].moved:
            section.trial(structure, sections[i])
    for i in range(len(structure.members)):
        member, moved, changed = structure.members[i], False, False
        for j in range(member.first_section, member.end_section):
            if sections[j].moved:
                moved, changed = True, changed | section.invert(sections[j], stiffening)
        if changed:
            element.find_stiffness(member, sections)
            member.changed = structure.nodes[i].stale = True
        if moved:
            element.find_residual_deformation(member, sections)


@inlined
def commit(structure: Structure, size: float) -> None:
    """Make the trial state the committed one."""
    stage, nodes = structure.stage[0], structure.nodes
    if stage.stiffening:  # damping needs the true tangent
        linearise(structure, 0.0)
    stage.gravity += size if stage.kind == LOAD_CONTROL else 0.0
    stage.time += size if stage.kind == TRANSIENT else 0.0
    stage.last_move = size if stage.kind == DISPLACEMENT_CONTROL else 0.0
    for i in range(len(nodes)):
        store(nodes[i].committed_displacement, load(nodes[i].displacement))
        store(nodes[i].committed_velocity, load(nodes[i].velocity))
        store(nodes[i].committed_acceleration, load(nodes[i].acceleration))
    for i in range(len(structure.members)):
        member = structure.members[i]
        store(member.committed_geometric_stiffness, geometric_stiffness(member))
        if member.changed:
            store_matrix(member.committed_stiffness, load_matrix(member.stiffness))
            member.changed, nodes[i].stale = False, True
    for i in range(len(structure.sections)):
        section.commit(structure, structure.sections[i])
    for i in range(stage.active_springs):
        spring_law.commit(structure.springs[i])


@inlined
def revert(structure: Structure) -> None:
    """Go back to the committed state."""
    structure.stage[0].factorised_inertia = math.nan
    for i in range(len(structure.nodes)):
        store(structure.nodes[i].displacement, load(structure.nodes[i].committed_displacement))
    for i in range(len(structure.sections)):
        for j in range(3):
            structure.sections[i].deformation[j] = structure.sections[i].committed_deformation[j]
    linearise(structure, structure.stage[0].stiffening)
