"""The exact solutions against textbook tables and limits."""

import math

import pytest
from scipy.special import erfcx

from twin.exact import FadingFluxSphere, step_response

# Curvature, Biot number, then the first eigenvalue and coefficient as heat transfer textbooks tabulate them.
ONE_TERM = [
    (0, 0.1, 0.3111, 1.0161),
    (0, 1, 0.8603, 1.1191),
    (0, 100, 1.5552, 1.2731),
    (1, 0.1, 0.4417, 1.0246),
    (1, 1, 1.2558, 1.2071),
    (1, 100, 2.3809, 1.6015),
    (2, 0.1, 0.5423, 1.0298),
    (2, 1, 1.5708, 1.2732),
    (2, 100, 3.1102, 1.9990),
]


@pytest.mark.parametrize(("curvature", "biot", "root", "coefficient"), ONE_TERM)
def test_late_on_one_term_is_left(curvature, biot, root, coefficient):
    assert 1 - step_response(curvature, biot, 1) == pytest.approx(coefficient * math.exp(-(root**2)), rel=4e-4)


@pytest.mark.parametrize("curvature", [0, 1, 2])
@pytest.mark.parametrize("biot", [0.1, 100])
def test_early_on_the_centre_has_felt_nothing(curvature, biot):
    assert step_response(curvature, biot, 1e-3) == pytest.approx(0, abs=1e-10)


def test_early_on_a_slabs_face_is_that_of_a_half_space():
    assert step_response(0, 10, 1e-3, position=1) == pytest.approx(1 - erfcx(10 * math.sqrt(1e-3)))


def test_the_fading_flux_sphere_starts_uniform_and_ends_with_all_its_heat():
    sphere = FadingFluxSphere(0.01, 0.2, 2e6, 20, air=60, initial=10, sink=500, sink_decay=1e-3, flux_decay=4e-3)
    joules_per_m3 = 3 / 0.01 * 20 * 50 / 4e-3 - 500 / 1e-3
    assert [sphere.temperature(0.2, position) for position in (0, 0.5)] == pytest.approx([10, 10], abs=1e-4)
    assert sphere.temperature(1e5, 0.3) == pytest.approx(10 + joules_per_m3 / 2e6)
