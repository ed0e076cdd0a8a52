"""What the command accepts works in Python too."""

import sys

import pytest

import altroute
from tests.support import altroute_json


def test_solve_takes_a_scenario_or_the_solvers_own_objects():
    expected = altroute_json("solve", "four-roads", "--tolerance", 1.1)["bane"]["cost"]
    scenario = altroute.load_scenario("four-roads", changes := {"tolerance": 1.1})
    for targets in (
        altroute.solve("four-roads", changes),
        altroute.solve("four-roads", overrides=changes),
        altroute.solve(scenario.to_corridor(), scenario.to_demand(), scenario.to_altruism()),
    ):
        assert targets.bane.cost == expected != altroute.solve("four-roads").bane.cost
    with pytest.raises(altroute.InputError, match="give a Corridor with a Demand"):
        altroute.solve("four-roads", scenario.to_demand())


def test_text_with_units_is_read():
    with pytest.raises(altroute.InputError, match="until: 600 is too large; give at most 300"):
        altroute.animate("two-roads", "a.gif", {"simulation.duration": 300}, until="10 min")
    with pytest.raises(altroute.InputError, match=r"spare: 0\.6 is too large"):
        altroute.find_prices("two-roads", spare="60%")


def test_the_steering_environment_needs_its_extra_only_when_it_is_named(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, "experiments.rl", raising=False)
        patch.setitem(sys.modules, "gymnasium", None)
        assert all(getattr(altroute, name) for name in dir(altroute))
        with pytest.raises(altroute.InputError, match="needs the extra 'rl'"):
            altroute.SteeringEnv()
    pytest.importorskip("gymnasium")
    assert altroute.SteeringEnv(interval="1 min").interval == 60
