"""Water, air and isotherms against psychrolib and published tables."""

import psychrolib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from twin import properties
from twin.isotherms import Gab, Halsey, Henderson, water_activity

psychrolib.SetUnitSystem(psychrolib.SI)
ISOTHERMS = [
    Henderson(law="henderson", k=8.6541e-5, c=49.81, n=1.8634),
    Halsey(law="halsey", a=2.87, b=-0.0054, c=1.38),
    Gab(law="gab", monolayer=0.06, c=12, k=0.85),
    Gab(law="gab", monolayer=0.1, c=0.7, k=0.95),
]


@given(st.floats(0.1, 199))
def test_saturation_pressure_and_its_slope(temperature):
    below, here, above = (psychrolib.GetSatVapPres(temperature + step) for step in (-0.01, 0, 0.01))
    assert properties.saturation_pressure(temperature) == pytest.approx(here, rel=1e-6)
    assert properties.saturation_slope(temperature) == pytest.approx((above - below) / 0.02 / here, rel=1e-5)


@pytest.mark.parametrize(
    ("temperature", "kilopascals", "kj_per_kg"),
    [(0.01, 0.6117, 2500.9), (25, 3.1698, 2441.7), (60, 19.947, 2357.7), (100, 101.42, 2256.4)],
)
def test_the_steam_tables(temperature, kilopascals, kj_per_kg):
    assert properties.saturation_pressure(temperature) == pytest.approx(1000 * kilopascals, rel=5e-4)
    assert properties.latent_heat(temperature) == pytest.approx(1000 * kj_per_kg, rel=3e-3)


@pytest.mark.parametrize(
    ("kelvin", "conductivity", "viscosity", "density"),  # the handbook values that the pallet paper quotes
    [(250, 0.02241, 1.606e-5, 1.412), (280, 0.02473, 1.747e-5, 1.261), (310, 0.02684, 1.889e-5, 1.139)],
)
def test_dry_air(kelvin, conductivity, viscosity, density):
    handbook = conductivity, viscosity / density, viscosity * 1006 / conductivity
    assert properties.air_properties(kelvin - 273.15) == pytest.approx(handbook, rel=0.006)


def test_vapour_never_presses_harder_than_the_atmosphere():
    assert properties.vapour_pressure(60, 10) == pytest.approx(psychrolib.GetVapPresFromRelHum(60, 0.1))
    assert properties.vapour_pressure(150, 50) == 101325


@given(st.sampled_from(ISOTHERMS), st.floats(0, 100), st.floats(0.02, 0.97))
def test_an_isotherm_is_its_own_inverse_with_the_right_slopes(isotherm, temperature, activity):
    point = [temperature, float(isotherm.moisture(temperature, activity))]
    found, *slopes = water_activity(isotherm.coefficients, *point)
    assert found == pytest.approx(activity)
    differences = approx_fprime(point, lambda x: water_activity(isotherm.coefficients, *x)[0], 1e-9)
    assert slopes == pytest.approx(differences, rel=1e-4, abs=1e-6)


@given(st.sampled_from(ISOTHERMS), st.floats(-60, 250), st.floats(-0.01, 100))
def test_water_activity_lies_between_zero_and_one(isotherm, temperature, moisture):
    activity, _, by_moisture = water_activity(isotherm.coefficients, temperature, moisture)
    assert 0 <= activity <= 1
    assert by_moisture >= 0
