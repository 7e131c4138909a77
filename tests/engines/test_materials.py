"""Every material on both engines: against its own definition, and one engine against the other."""

import re
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fe_pipeline.engines.native import section
from fe_pipeline.engines.native.domain import build
from fe_pipeline.engines.native.materials import spring
from fe_pipeline.engines.opensees.commands import _Writer
from fe_pipeline.engines.opensees.library import import_opensees
from fe_pipeline.experiments import FatigueLaw
from fe_pipeline.structure import materials
from fe_pipeline.structure.model import FibreBeam, Fibres, FibreSection, Model, Node

STEEL = materials.MenegottoPintoSteel(420e6, 200e9, 0.01)
CORNERS = ((1, 1), (-1, 1), (-1, -1), (1, -1))


def on_opensees(material, strains):
    """Rows of stress and tangent."""
    ops, writer = import_opensees(), _Writer(None)
    tag = writer.material(material)
    ops.wipe()
    for command in writer.commands:
        getattr(ops, command.name)(*command.arguments)
    ops.testUniaxialMaterial(tag)
    return np.array([(ops.setStrain(e), ops.getStress(), ops.getTangent())[1:] for e in strains]).T


@numba.njit(error_model="numpy", _nrt=False)
def stretch_section(structure, strains, found):
    """A bar breaks as its strain is committed, and OpenSees reports the stress after that."""
    one, counters = structure.sections[0], structure.counters
    for i in range(len(strains)):
        one.deformation[0] = strains[i]
        section.trial(structure, one)
        area = counters[0].area_left[0] if len(counters) else 1.0
        section.commit(structure, one)
        left = counters[0].area_left[0] / area if len(counters) else 1.0
        found[0, i], found[1, i] = left * one.force[0], left * one.stiffness[0]


def natively(material, strains):
    found = np.empty((2, len(strains)))
    if isinstance(material, materials.ElasticPlastic | materials.Gap):
        one = np.rec.array([(np.eye(8)[0], 0, -1, 0, *spring.start(material))], spring.SPRING)[0]
        for i, strain in enumerate(strains):
            spring.stretch(one, strain)
            found[:, i] = one.force, one.tangent
            spring.commit(one)
        return found
    square = FibreSection((Fibres(material, 0.25, CORNERS),), CORNERS, 1.0, 1.0)
    ends = Node("base", (0, 0, 0)), Node("top", (0, 0, 1))
    built = build(Model(FibreBeam(*ends, square, ((0.5, 1.0),))))
    stretch_section(built, np.array(strains, dtype=float), found)
    return found


@pytest.fixture(params=[on_opensees, natively])
def stresses(request):
    return lambda material, strains: request.param(material, strains)[0]


def test_a_bar_breaks_when_our_own_damage_index_is_about_one(stresses):
    strain = 0.015 * np.sin(np.arange(1, 2001) * np.pi / 10)
    stress = stresses(materials.Fracturing(STEEL, 0.07, -0.31), strain)
    broken = np.flatnonzero(np.abs(stress) > 1e3)[-1]
    assert FatigueLaw().damage_index(strain[:broken]) == pytest.approx(1, abs=0.02)


def test_concrete_passes_through_its_peak_and_its_residual(stresses):
    core = materials.confined_concrete(30e6, 0.01, 400e6)
    points = [-core.peak_strain, -core.ultimate_strain]
    assert stresses(core, points) == pytest.approx([-45.2e6, -22.6e6])


def test_manders_strength_at_a_confining_pressure_of_a_tenth():
    core = materials.mander_concrete(30e6, 0.1 * 30 / (0.475 * 400), 400e6)
    assert core.strength / 30e6 == pytest.approx(1.565, abs=0.001)
    assert core.peak_strain == pytest.approx(0.00765, abs=1e-5)


@pytest.mark.parametrize("r0", [2.0, 10.0, 18.0, 40.0])
def test_menegotto_pinto_steel_keeps_to_its_formula_through_every_short_cut(r0):
    x = np.linspace(0.002, 3, 1500)
    stress, tangent = natively(replace(STEEL, r0=r0), x * STEEL.strength / STEEL.modulus)
    b, rounded = STEEL.hardening_ratio, 1 + x**r0
    assert stress / STEEL.strength == pytest.approx(
        x * (b + (1 - b) / rounded ** (1 / r0)), abs=1e-10
    )
    assert tangent / STEEL.modulus == pytest.approx(b + (1 - b) / rounded ** (1 + 1 / r0), abs=1e-8)


@st.composite
def histories(draw):
    """Excursions of any size, from tiny wiggles to far past yield, in uneven steps."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    largest, drift = draw(st.floats(5e-4, 0.06)), draw(st.floats(-0.5, 0.5))
    strains = [0.0]
    for wiggle in draw(st.lists(st.booleans(), min_size=5, max_size=60)):
        small = strains[-1] + largest * rng.normal() * 10 ** rng.uniform(-4, -1)
        end = small if wiggle else largest * (drift + rng.uniform(-1, 1))
        shares = np.append(np.sort(rng.random(rng.integers(12))), 1)
        strains += (strains[-1] + shares * (end - strains[-1])).tolist()
    return strains[1:]


def trilinear(fy, second, third, ductility_damage, energy_damage):
    backbone = (fy, fy / 200e9), (second * fy, 0.04), (third * fy, 0.07)
    return materials.HystereticSteel(backbone, ductility_damage, energy_damage)


FC, FY, RHO = st.floats(20e6, 80e6), st.floats(250e6, 700e6), st.floats(0.001, 0.03)
HARDENING, STIFFNESS = st.floats(0.001, 0.1), st.floats(1e10, 1e12)
CORES = st.builds(materials.confined_concrete, FC, RHO, FY)
STEELS = {
    "bilinear": st.builds(materials.Steel, FY, st.just(200e9), HARDENING),
    "rounded": st.builds(materials.MenegottoPintoSteel, FY, st.just(200e9), HARDENING),
    "degrading": st.builds(
        trilinear,
        FY,
        st.floats(0.9, 1.4),
        st.floats(0.8, 1.6),
        st.floats(0, 0.01),
        st.floats(0, 0.2),
    ),
}
MATERIALS = STEELS | {
    "cover": st.builds(materials.unconfined_concrete, FC, st.floats(0.004, 0.05)),
    "hoshikuma": CORES,
    "mander": st.builds(materials.mander_concrete, FC, RHO, FY),
    "buried": CORES.map(lambda core: replace(core, residual_strength=core.strength)),
    "fracturing": st.builds(
        materials.Fracturing,
        st.one_of(*STEELS.values()),
        st.floats(0.02, 0.1),
        st.floats(-0.6, -0.2),
    ),
    "elastic-plastic": st.builds(materials.ElasticPlastic, STIFFNESS, FY),
    "gap": st.builds(materials.Gap, STIFFNESS, FY, st.floats(0, 0.01)),
}


def strength(material):
    bare = getattr(material, "steel", material)
    return bare.backbone[0][0] if isinstance(bare, materials.HystereticSteel) else bare.strength


@pytest.mark.parametrize("name", MATERIALS)
@settings(max_examples=60)
@given(st.data(), histories())
def test_the_native_material_follows_opensees(name, data, strains):
    """The tangent matters too, because damping is proportional to it."""
    material = data.draw(MATERIALS[name])
    (stress, tangent), reference = natively(material, strains), on_opensees(material, strains)
    assert np.abs(stress - reference[0]).max() < 1e-6 * strength(material)
    assert np.abs(tangent - reference[1]).max() < 1e-6 * strength(material) / 0.002


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.integers(2, 9))
def test_a_bar_breaks_at_the_same_damage_on_both_engines(seed, count):
    """In a short history the open cycles decide it."""
    strains = np.random.default_rng(seed).uniform(-0.01, 0.01, count).tolist()

    def breaks(engine, log_coefficient):
        bar = materials.Fracturing(materials.Steel(420e6, 200e9, 0.01), 10**log_coefficient, -0.5)
        return engine(bar, strains)[1][-1] < 1e4

    weak, strong = -13.0, 1.0
    for _ in range(24):
        middle = (weak + strong) / 2
        weak, strong = (middle, strong) if breaks(natively, middle) else (weak, middle)
    assert breaks(on_opensees, weak) == breaks(natively, weak)
    assert not breaks(on_opensees, strong)


def test_the_fibre_loops_are_vector_instructions():
    natively(STEEL, [0.001])
    code = stretch_section.inspect_llvm(stretch_section.signatures[0])
    blocks = re.split(r"\n\n", code)
    lanewise = [block for block in blocks if len(re.findall(r"fmul.* <8 x double>", block)) >= 6]
    assert len(lanewise) >= len(section.FIBRE_MATERIALS)
    assert not any(re.search(r"call .*@(llvm\.)?pow", block) for block in blocks)
    summing = [block for block in lanewise if len(re.findall(r"phi <8 x double>", block)) >= 6]
    assert summing
    assert not any(re.search(r"f(add|mul|div)( contract)? double", block) for block in summing)
