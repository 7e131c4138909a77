import numpy as np
import pytest
from scipy.optimize import brentq

from fe_pipeline import InputError
from fe_pipeline.structure import capacity_inputs, column_from_row, moment_curvature
from tests.columns.conftest import COLUMN_A


def strip_sum(axial, curvature):
    """Column A by 2000 strips and a ring of steel, from the papers' formulas; MN and MN m."""
    outer, core, ring, fc, fy, fu, confinement = 0.2215, 0.1965, 0.1665, 20, 517.11, 689.47, 5.1711
    fcc, peak = fc + 3.8 * confinement, 0.002 + 0.033 * confinement / fc

    def concrete(strain, strength, peak, descent):
        rising = strength * (2 * strain / peak - (strain / peak) ** 2)
        pressed = np.where(strain < peak, rising, strength - descent * (strain - peak)).clip(0)
        modulus, cracking = 2 * strength / peak, 0.33 * fc**0.5
        softened = cracking * (1 - (-strain - cracking / modulus) / 0.002)
        return pressed - np.minimum(-modulus * strain, softened).clip(0)

    y = outer * (np.arange(2000) - 999.5) / 1000
    whole, inside = (2 * np.sqrt((r**2 - y**2).clip(0)) * outer / 1000 for r in (outer, core))
    strain = axial + curvature * y
    forces = inside * concrete(strain, fcc, peak, 11.2 * fc**2 / confinement)
    forces += (whole - inside) * concrete(strain, fc, 0.002, fc / 0.004)
    bars = ring * np.cos(np.arange(360) * np.pi / 180)
    strain = axial + curvature * bars
    backbone = (0, fy / 2e5, 0.04, 0.12), (0, fy, fy + 0.7 * (fu - fy), fu)
    steel = 0.02 * np.pi * outer**2 / 360 * np.sign(strain) * np.interp(abs(strain), *backbone)
    return forces.sum() + steel.sum(), forces @ y + steel @ bars


def test_section_agrees_with_an_independent_sum_of_strips():
    column, load = column_from_row(COLUMN_A), 0.07 * 20 * np.pi * 0.2215**2
    bending = moment_curvature(column.section, column.axial_load)

    def state(strain, at):
        curvature = brentq(lambda k: strip_sum(strain - k * at, k)[0] - load, 1e-3, 1)
        return curvature, strip_sum(strain - curvature * at, curvature)[1] * 1e6

    curvature, moment = state(0.03342, 0.1965)
    assert bending.ended_by == "concrete"
    assert bending.ultimate_curvature == pytest.approx(curvature, rel=0.02)
    assert bending.moment[-1] == pytest.approx(moment, rel=0.02)
    assert bending.yield_curvature == pytest.approx(state(-517.11 / 2e5, -0.1665)[0], rel=0.02)


@pytest.mark.parametrize(("rho_s", "printed"), [(0.01, 0.033), (0.006, 0.018), (0.003, 0.009)])
def test_crushing_strains_are_those_of_table_2_6(rho_s, printed):
    inputs = capacity_inputs(column_from_row(COLUMN_A | {"rho_s": rho_s}))
    assert round(inputs["eps_cu"], 3) == printed


def test_a_bar_ends_a_lightly_loaded_well_confined_section():
    column = column_from_row(COLUMN_A | {"rho_l": 0.005, "rho_s": 0.02, "axial_ratio": 0.0})
    bending = moment_curvature(column.section, column.axial_load)
    depth = 0.07 * 0.5**-0.31 / bending.ultimate_curvature  # from the bar to the neutral axis
    assert bending.ended_by == "steel"
    assert 0.1665 < depth < 0.1665 + 0.1965


def test_a_section_that_crushes_first_has_no_yield_curvature():
    column = column_from_row(COLUMN_A | {"rho_s": 0.0005, "axial_ratio": 0.6})
    assert np.isnan(moment_curvature(column.section, column.axial_load).yield_curvature)


@pytest.mark.parametrize("load", [-1e3, 1e8, np.nan])
def test_a_load_that_cannot_be_carried_is_refused(load):
    with pytest.raises(InputError, match="axial load"):
        moment_curvature(column_from_row(COLUMN_A).section, load)
