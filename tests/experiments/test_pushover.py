import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from fe_pipeline.experiments import fit_elastoplastic


@given(st.floats(1e3, 1e9), st.floats(0.03, 0.95))
def test_an_elastoplastic_curve_is_recovered(stiffness, corner):
    fit = fit_elastoplastic([0, corner, 1], np.array([0, corner, corner]) * stiffness)
    assert (fit.stiffness, fit.yield_displacement) == pytest.approx((stiffness, corner), rel=1e-6)


@given(st.floats(2, 20), st.floats(-0.3, 0.3))
def test_no_general_optimiser_fits_better(sharpness, slope):
    x = np.arange(201) / 200
    force = np.tanh(sharpness * x) + slope * x

    def errors(values):
        return values[0] * np.minimum(x, values[1]) - force

    fit = fit_elastoplastic(x, force)
    ours = errors([fit.stiffness, fit.yield_displacement])
    assert ours @ ours <= 2 * least_squares(errors, [sharpness, 1 / sharpness]).cost + 1e-12


def test_a_curve_that_never_yields_has_its_corner_at_its_end():
    assert fit_elastoplastic([0, 2], [0, 6]).yield_displacement == pytest.approx(2)


@pytest.mark.parametrize("x, y", [([0], [0]), ([0, 2, 1], [0, 1, 1]), ([0, 1], [0, np.nan])])
def test_a_broken_curve_is_refused(x, y):
    with pytest.raises(ValueError, match="finite forces at increasing displacements"):
        fit_elastoplastic(x, y)
