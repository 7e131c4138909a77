from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from fe_pipeline.experiments import FatigueLaw
from fe_pipeline.experiments.fatigue import (
    bar_strains,
    count_half_cycles,
    equivalent_cycles,
    find_worst_bar,
    largest_strain,
    section_histories,
    worst_bar_over,
)

histories = st.lists(st.integers(-50, 50).map(lambda n: n / 1000), min_size=1, max_size=60)


def test_the_example_of_astm_e1049():
    amplitudes, halves = count_half_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    cycles = Counter()
    for amplitude, count in zip(amplitudes, halves, strict=True):
        cycles[2 * amplitude] += count / 2
    assert cycles == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@pytest.mark.parametrize("mean", [0.0, 0.03])
def test_constant_amplitude_follows_the_formula(mean):
    strain = mean + 0.02 * np.cos(np.linspace(0, 20 * np.pi, 401))
    half_cycles_to_failure = (0.02 / 0.07) ** (1 / -0.31)
    assert FatigueLaw().damage_index(strain) == pytest.approx(20 / half_cycles_to_failure)


@pytest.mark.parametrize("strain, damage", [([], 0), ([0.1], 0), ([0.1] * 5, 0), ([0, 0.14], 1)])
def test_the_shortest_histories(strain, damage):
    assert FatigueLaw().damage_index(strain) == pytest.approx(damage)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_gap_in_a_history_is_an_error_and_not_less_damage(bad):
    with pytest.raises(ValueError, match="finite"):
        FatigueLaw().damage_index([0, 0.05, bad, -0.05, 0])


@given(histories)
def test_half_cycles_account_for_all_the_travel_and_stay_under_the_bound(strain):
    amplitudes, counts = count_half_cycles(strain)
    assert 2 * amplitudes @ counts == pytest.approx(np.abs(np.diff(strain)).sum())
    law = FatigueLaw()
    assert law.damage_index(strain) <= law.damage_bound(np.array(strain)) * (1 + 1e-12)


@given(st.integers(0, 2**32 - 1))
def test_the_search_finds_the_bar_that_counting_every_bar_finds(seed):
    rng = np.random.default_rng(seed)
    deformation, bars = rng.normal(0, 0.003, (40, 3, 3)).cumsum(axis=0), rng.normal(size=(6, 2))
    damage = [
        sum(2 * n * (size / 0.14) ** (1 / 0.31) for size, n in rainflow.count_cycles(strain))
        for section in range(3)
        for strain in bar_strains(deformation[:, section], bars)
    ]
    worst = find_worst_bar(deformation, bars, FatigueLaw())
    assert (worst.damage_index, worst.section) == (
        pytest.approx(max(damage)),
        np.argmax(damage) // 6,
    )


@given(st.integers(0, 2**32 - 1), st.lists(st.integers(1, 30), min_size=1, max_size=4))
def test_screening_shock_by_shock_finds_exactly_what_counting_the_whole_history_does(seed, steps):
    """Small whole numbers give the plateaus and the equal ranges at which counting rules differ."""
    rng, law = np.random.default_rng(seed), FatigueLaw()
    shocks = [rng.integers(-3, 4, (count, 3, 3)) / 256 for count in steps]
    bars = rng.integers(-2, 3, (5, 2)) / 2
    strains = [bar_strains(each, bars) for each in np.concatenate(shocks).swapaxes(0, 1)]
    damage = np.array([[law.damage_index(bar) for bar in section] for section in strains])
    worst = worst_bar_over([section_histories(each, bars, law) for each in shocks])
    assert worst.damage_index == damage.max() == law.damage_index(worst.strain)
    assert any(np.array_equal(worst.strain, bar) for bar in strains[worst.section])


@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 1e-9, 1.0]))
def test_the_largest_strain_is_that_of_all_points_and_steps(seed, bending):
    rng = np.random.default_rng(seed)
    deformation, points = rng.normal(size=(50, 3)) * [1, bending, bending], rng.normal(size=(7, 2))
    assert largest_strain(deformation, points) == bar_strains(deformation, points).max()


def test_equivalent_cycles_counts_half_cycles_at_the_peak():
    assert equivalent_cycles(np.array([2.0, -2, 2, -1, 1, -2])) == pytest.approx(3 + 2 / 4)
