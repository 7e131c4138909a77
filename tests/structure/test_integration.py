import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fe_pipeline.structure.integration import gauss, hinged, in_halves, lobatto


def moments(stations):
    position, weight = np.array(stations).T
    assert (np.diff(position) > 0).all() and (weight > 0).all()
    return [weight @ position**power for power in range(3)]


@pytest.mark.parametrize("stations", [lobatto(3), lobatto(5), gauss(2), in_halves(lobatto(4))])
def test_an_elastic_element_is_integrated_exactly(stations):
    assert moments(stations) == pytest.approx([1, 1 / 2, 1 / 3])


@given(st.floats(0.01, 0.5), st.floats(0, 0.3), st.booleans())
def test_a_hinge_keeps_it_exact_and_penetration_adds_to_the_ends_only(hinge, slip, both_ends):
    expected = np.array([1 + slip, 1 / 2, 1 / 3]) + slip * both_ends
    assert moments(hinged(hinge, slip, both_ends)) == pytest.approx(expected)
