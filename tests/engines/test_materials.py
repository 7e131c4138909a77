import numpy as np
import pytest

from fe_pipeline.engines.opensees.commands import _Writer
from fe_pipeline.engines.opensees.library import import_opensees
from fe_pipeline.experiments import FatigueLaw
from fe_pipeline.structure import materials

STEEL = materials.RoundedSteel(420e6, 200e9, 0.01)


def stresses(material, strains):
    ops, writer = import_opensees(), _Writer(None)
    tag = writer.material(material)
    ops.wipe()
    for command in writer.commands:
        getattr(ops, command.name)(*command.arguments)
    ops.testUniaxialMaterial(tag)
    return np.array([(ops.setStrain(strain), ops.getStress())[1] for strain in strains])


def test_a_bar_breaks_when_our_own_damage_index_is_about_one():
    strain = 0.015 * np.sin(np.arange(1, 2001) * np.pi / 10)
    stress = stresses(materials.Fracturing(STEEL, 0.07, -0.31), strain)
    broken = np.flatnonzero(np.abs(stress) > 1e3)[-1]
    assert FatigueLaw().damage_index(strain[:broken]) == pytest.approx(1, abs=0.02)


def test_concrete_passes_through_its_peak_and_its_residual():
    core = materials.confined_concrete(30e6, 0.01, 400e6)
    points = [-core.peak_strain, -core.ultimate_strain]
    assert stresses(core, points) == pytest.approx([-45.2e6, -22.6e6])


def test_manders_strength_at_a_confining_pressure_of_a_tenth():
    core = materials.mander_concrete(30e6, 0.1 * 30 / (0.475 * 400), 400e6)
    assert core.strength / 30e6 == pytest.approx(1.565, abs=0.001)
    assert core.peak_strain == pytest.approx(0.00765, abs=1e-5)
