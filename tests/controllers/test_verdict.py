import numpy as np
import pytest
from scipy.stats import norm

from controllers.goals import Side
from controllers.verdict import chance_within, verdict
from tests.controllers.planner.support import Loop
from twin.process import Output

OUTPUTS = {"core": Output("core", "degC"), "done": Output("done", "fraction", (0, 1))}
NOTHING = np.zeros((0, 1))  # of the error is shared
BAND = [Side("core", "min", 145), Side("core", "max", 155)]


def test_the_chance_of_a_band_is_the_normal_distributions():
    assert chance_within(BAND, OUTPUTS, {"core": (150, 2.5)}, NOTHING) == pytest.approx(0.9545, abs=1e-3)
    assert chance_within(BAND, OUTPUTS, {"core": (156, 1)}, NOTHING) == pytest.approx(0.1587, abs=1e-3)
    assert [chance_within(BAND, OUTPUTS, {"core": (value, 0)}, NOTHING) for value in (150, 160)] == [1, 0]
    assert [verdict(chance) for chance in (0.95, 0.7, 0.05)] == ["within", "uncertain", "outside"]
    assert [verdict(0.91, before) for before in ("within", "uncertain")] == ["within", "uncertain"]


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_two_estimates_on_their_limits_keep_both_as_sheppards_formula_says(correlation):
    outputs, limits = {name: Output(name, "degC") for name in "ab"}, [Side(name, "max", 150) for name in "ab"]
    shared = np.array([[2, 3]]) * correlation**0.5
    found = chance_within(limits, outputs, {"a": (150, 2), "b": (150, 3)}, shared)
    assert found == pytest.approx(1 / 4 + np.arcsin(correlation) / (2 * np.pi), abs=0.005)


def test_a_reactions_chance_is_that_of_its_dose():
    dose, spread = 2.8, 0.25
    value = 1 - np.exp(-dose)
    sd = (value - (1 - np.exp(-dose * np.exp(-2 * spread)))) / 2  # the band is 82 to 100%
    expected = norm.sf(np.log(np.log(10) / dose) / spread)
    assert chance_within([Side("done", "min", 0.9)], OUTPUTS, {"done": (value, sd)}, NOTHING) == pytest.approx(
        expected, abs=1e-3
    )
    assert verdict(expected) == "uncertain"


def test_advice_stops_short_where_an_uncertain_estimate_might_spoil_good_product():
    """Cooling the core to its target would leave the urease just inside its limit, by the estimate."""
    goal = {"control.targets.core_temperature": 146.5, "control.limits.urease_inactivation": {"min": 0.8}}
    sure, unsure = (Loop("soy-micronizer", goal, uncertainty).plan(moving=False) for uncertainty in (0.01, 0.15))
    assert sure.predicted["core_temperature"][0] == pytest.approx(146.5, abs=0.3)
    assert sure.chance > 0.95
    assert unsure.predicted["core_temperature"][0] > 147.5
    assert unsure.chance > unsure.chance_now - 0.02
    assert "might spoil good product" in unsure.reason
