import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.shocks import (
    GutenbergRichter,
    PoissonArrivals,
    RenewalArrivals,
    arrival_times,
)

LIVES = 20_000


def count_shares(arrivals, years, most):
    times = arrival_times(arrivals, years, LIVES, np.random.default_rng(1))
    assert (times[:, 1:] >= times[:, :-1]).all()
    assert np.isfinite(times[:, -1]).any()
    return np.bincount(np.isfinite(times).sum(axis=1), minlength=most)[:most] / LIVES


def test_poisson_counts():
    arrivals, exact = PoissonArrivals(0.2), stats.poisson(4).pmf(range(10))
    assert arrivals.count_probability(range(10), 20) == pytest.approx(exact)
    assert (abs(count_shares(arrivals, 20, 10) - exact) < 4 * np.sqrt(exact / LIVES)).all()


def test_erlang_waits_are_every_second_poisson_shock():
    exact = stats.poisson(8).pmf(np.arange(14).reshape(7, 2)).sum(axis=1)
    shares = count_shares(RenewalArrivals(stats.gamma(2, scale=2.5)), 20, 7)
    assert (abs(shares - exact) < 4 * np.sqrt(exact / LIVES)).all()


def test_lives_without_shocks():
    assert arrival_times(PoissonArrivals(1e-9), 1, 3, np.random.default_rng(1)).shape == (3, 0)


@given(st.floats(0.5, 1.5), st.floats(6, 9), st.floats(0, 1))
def test_magnitudes_rates_and_density_are_one_law(b, largest, share):
    law = GutenbergRichter(4.56, b, 5.5, largest)
    magnitude = float(law.quantile(share))
    assert law.rate_above(magnitude) / law.rate_per_year == pytest.approx(1 - share, abs=1e-9)
    assert integrate.quad(law.density, 5.5, magnitude)[0] == pytest.approx(share, abs=1e-7)


def test_the_rate_of_the_bay_area():
    assert GutenbergRichter(4.56, 0.91, 5.5).rate_per_year == pytest.approx(0.359, abs=5e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PoissonArrivals(0), "rate_per_year"),
        (lambda: PoissonArrivals(float("nan")), "rate_per_year"),
        (lambda: RenewalArrivals(stats.norm(5, 1)), "never be negative"),
        (lambda: RenewalArrivals(5.0), "frozen distribution"),
        (lambda: GutenbergRichter(4, 1, 6, 5), "max_magnitude"),
        (lambda: arrival_times(PoissonArrivals(1e5), 1e3, 100, None), "fewer lives"),
        (lambda: arrival_times(PoissonArrivals(1), 1, 10**12, None), "lives"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
