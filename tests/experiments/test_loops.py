import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fe_pipeline.experiments import loops

TIME = np.linspace(0, 6 * np.pi, 1201)


@given(st.integers(0, 2**32 - 1))
def test_sensor_noise_adds_no_reversal(seed):
    noisy = np.sin(TIME) + np.random.default_rng(seed).uniform(-0.009, 0.009, len(TIME))
    assert noisy[loops.reversals(noisy)] == pytest.approx([1, -1] * 3 + [0], abs=0.02)


@given(st.lists(st.integers(-100, 100), min_size=1, max_size=20).filter(any))
def test_the_path_reaches_every_tip_in_small_steps_and_adds_no_travel(tips):
    tips = np.array(tips, dtype=float)
    path, arrivals = loops.smooth_path(tips)
    path = np.concatenate([[0], path])
    assert path[arrivals] == pytest.approx(tips)
    assert np.abs(np.diff(path)).sum() == pytest.approx(np.abs(np.diff(tips, prepend=0)).sum())
    assert np.abs(np.diff(path)).max() <= np.abs(tips).max() / 25 * (1 + 1e-9)


def test_energy_of_an_ellipse():
    energy = loops.dissipated_energy(2 * np.sin(TIME), 5 * np.cos(TIME) + 7 * np.sin(TIME))
    assert energy == pytest.approx(3 * np.pi * 2 * 5, rel=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_secant_of_a_bilinear_curve(side):
    displacement, force = side * np.array([[0.0, 1, 5], [0, 50, 100]])
    assert loops.secant_stiffness(displacement, force) == pytest.approx(75 / 3)


def test_a_small_cycle_after_a_large_one_is_no_loss_of_strength():
    displacement = np.array([0.0, 4, -4, 1, -1, 4, -4])
    force = np.array([0.0, 100, -100, 20, -20, 90, -70])
    losses = loops.strength_losses(displacement, force, loops.reversals(displacement))
    assert losses == pytest.approx([0, 0, 0, 0, 0.1, 0.3])


def test_strength_that_comes_back_was_not_lost():
    displacement = np.array([0.0, 2, -2, 2, -2, 4, -4])
    force = np.array([0.0, 100, -100, 70, -70, 100, -95])
    losses = loops.strength_losses(displacement, force, loops.reversals(displacement))
    assert losses == pytest.approx([0, 0, 0, 0.05, 0.05, 0.05])
