"""The caused delay, against the same day run again without her."""

import numpy as np
import pytest
from pytest import approx

from altroute import Policy, build_days, run
from tests.experiments.runs.days.support import peak

NARROWED = [{"road": "Bridge", "start": 300, "end": 450, "capacity": 0.25}]


class Fixed(Policy):
    def choose(self, driver, latencies):
        return int(driver.place % 10 == 0)


def day_without(scenario, place=None):
    model = build_days(scenario, {f"{__name__}:Fixed": Fixed})
    model.advance(1)
    if place is not None:
        model.commuters[place].remove()
    model.step()
    return model.trip_records().query("day == 2").set_index("commuter")


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({}, 0),
        ({"simulation.scale": 1.5, "days.jitter": 20, "days.capacity_variation": 0.2}, 0),
        ({"simulation.meter": 1.1}, 0),
        ({"roads.0.capacity_drop": 0.1}, 0.03),
        ({"incidents": NARROWED}, 0.03),
    ],
)
def test_it_is_what_the_others_save_on_a_day_without_her(changes, error):
    rules = {f"simulation.{kind}_policy": f"{__name__}:Fixed" for kind in ("human", "autonomous")}
    scenario = peak(days__record_trips=True, simulation__arrivals="poisson")
    scenario = scenario.override(rules | changes)
    trips = day_without(scenario)
    places = range(5, len(trips), len(trips) // 5)
    others = [day_without(scenario, place).trip_time for place in places]
    saved = [(trips.trip_time - times).sum() for times in others]
    assert max(saved) > 200
    caused = trips.caused_delay[[place + 1 for place in places]].tolist()
    assert caused == approx(saved, rel=error, abs=1e-5)


def test_in_a_single_day_those_still_under_way_are_delayed_too():
    """Humans alone overload one road, so each delays everyone behind her by one headway."""
    road = {"length": "2 km", "speed": "72 km/h", "lanes": 2, "capacity": "1800 veh/h"}
    steady = {
        "roads": [road | {"bottleneck_lanes": 1}],
        "demand": {"human": "2400 veh/h", "autonomous": 0},
    }
    scenario = peak(simulation__scale=1, simulation__duration="5 min").override(steady)
    result = run(scenario)
    trips, begun = result.trips, result.model.departures
    assert 50 < len(trips) < begun - 50
    assert trips.caused_delay[5:].tolist() == approx(2 * (begun - 1 - np.arange(5, len(trips))))
    assert "caused_delay" not in run(scenario, {"simulation.record_trips": False}).trips
    assert "caused_delay" not in run("two-roads", until=60).trips
