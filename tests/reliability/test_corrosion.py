import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.corrosion import (
    ZONES,
    area_loss,
    chloride_content,
    diameter_loss,
    exposure_variables,
    loss_after,
    remaining_diameter,
    time_to_corrosion,
    time_to_lose,
)
from fe_pipeline.reliability.distributions import Variable

exposures = st.builds(
    exposure_variables,
    st.sampled_from(ZONES),
    st.floats(0.02, 0.1).map(lambda cover: Variable("lognormal", cover, 0.3 * cover)),
    st.floats(0.4, 0.5),
    st.sampled_from([1, 3, 7, 28]),
)


def test_the_times_of_the_two_examples():
    table = {"environment_factor": 1.33, "surface_chloride_slope": 10.3}
    column = exposure_variables("submerged", 0.059, replacing=table).means
    assert time_to_corrosion(column) == pytest.approx(6.86, abs=0.01)
    assert time_to_corrosion(exposure_variables("tidal", 0.0381).means) == pytest.approx(1.84, 3e-3)
    assert loss_after(column, 50) == pytest.approx(0.893e-3, abs=5e-7)


def test_without_ageing_the_profile_solves_ficks_equation():
    values = exposure_variables("tidal", 0.05, replacing={"ageing_exponent": 0.0}).means
    depth, diffusion = np.linspace(0, 0.6, 301), 0.924 * 0.832 * 2.4 * 473e-6
    inner = np.eye(299, k=1) + np.eye(299, k=-1) - 2 * np.eye(299)
    steady = 3.879 * (1 - depth[1:-1] / 0.6)
    solved = steady - linalg.expm(inner * diffusion * 5 / depth[1] ** 2) @ steady
    assert chloride_content(values, depth[1:-1], 5) == pytest.approx(solved, abs=2e-4)


@pytest.mark.parametrize(("zone", "days"), list(itertools.product(ZONES, [1, 3, 7, 28])))
def test_the_chloride_at_the_steel_is_critical_when_corrosion_starts(zone, days):
    values = exposure_variables(zone, 0.04, 0.45, days).means
    reached = chloride_content(values, 0.04, time_to_corrosion(values))
    assert reached == pytest.approx(values["critical_chloride"])


def test_the_loss_is_the_integral_of_the_corrosion_current():
    current = 37.8 * 0.55**-1.64 / 50
    lost_mm = integrate.quad(lambda t: 2 * 0.0116 * 0.85 * current * t**-0.29, 0, 30)[0]
    values = exposure_variables("tidal", 0.05, 0.45).means
    lost_m = diameter_loss(values, time_to_corrosion(values) + 30)
    assert lost_m == pytest.approx(lost_mm / 1000, rel=1e-3)


@given(exposures)
def test_steel_starts_whole_and_never_grows(variables):
    samples = variables.sample(200, np.random.default_rng(1))
    lost = area_loss(0.012, diameter_loss(samples, np.array([0, 1, 10, 100, 500.0])[:, None]))
    assert (lost[0] == 0).all()
    assert (np.diff(lost, axis=0) >= 0).all()
    assert (lost <= 1).all()


def test_too_little_chloride_never_corrodes():
    values = exposure_variables("atmospheric", 0.04, humidity="saturated").means
    assert (time_to_corrosion(values), diameter_loss(values, 500)) == (np.inf, 0)


def test_a_bar_is_gone_at_the_time_to_lose_it():
    values = exposure_variables("tidal", 0.03).means
    lost = diameter_loss(values, time_to_lose(values, 0.01) * np.array([0.5, 1, 2]))
    assert lost[1] == pytest.approx(0.01)
    assert remaining_diameter(0.01, lost)[2] == 0
    assert area_loss(0.02, lost[1]) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"zone": "tidel"}, "did you mean 'tidal'"),
        ({"cover_m": 40}, "check its unit"),
        ({"cover_m": float("nan")}, "finite"),
        ({"water_cement_ratio": 45}, "check its unit"),
        ({"water_cement_ratio": 0.6}, "give diffusion_mm2_year yourself"),
        ({"curing_days": 14}, "1, 3, 7, 28"),
        ({"replacing": {"diffusion": 300}}, "did you mean"),
        ({"replacing": {"diffusion_mm2_year": 1e-11}}, "check its unit"),
        ({"replacing": {"ageing_exponent": Variable("normal", 0.4, 0.2)}}, "below 1"),
    ],
)
def test_bad_exposures_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        exposure_variables(**{"zone": "tidal", "cover_m": 0.04} | arguments)


def test_bad_values_are_refused():
    values = exposure_variables("tidal", 0.04).means
    for call in (
        lambda: diameter_loss(values, -1),
        lambda: diameter_loss(values, np.nan),
        lambda: diameter_loss({}, 1),
        lambda: diameter_loss(values | {"cover_depth_m": -0.01}, 1),
        lambda: area_loss(0, 0.001),
    ):
        with pytest.raises(InputError):
            call()
