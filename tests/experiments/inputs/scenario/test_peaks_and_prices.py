import pytest
from pytest import approx

from altroute import BottleneckRoad, ValueOfTime, load_scenario
from tests.experiments.inputs.spreadsheets.support import loaded
from tests.support import refusal


def test_a_bottleneck_key_on_one_road_makes_all_roads_bottlenecks():
    corridor = load_scenario("two-roads", {"roads.1.capacity_drop": 0.1}).to_corridor()
    assert [type(road) for road in corridor] == [BottleneckRoad] * 2


@pytest.mark.parametrize("kind", ["uniform", "bottleneck"])
def test_stated_capacities_hold_on_both_kinds_of_road(kind):
    changes = {"road_model": kind, "roads.0.capacity": "1800 veh/h"}
    changes |= {"roads.1.capacity": 0.4, "roads.1.autonomous_capacity": "2160 veh/h"}
    first, second = load_scenario("two-roads", changes).to_corridor()
    assert (first.capacity(0), first.capacity(1)) == approx((0.5, 0.5 * 32.8 / 18.9))
    assert (second.capacity(0), second.capacity(1)) == approx((0.4, 0.6))


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ("roads.0.bottleneck_lanes=4", "roads.0.bottleneck_lanes: 4 is wider"),
        ("roads.0.capacity_drop=1", "roads.0.capacity_drop"),
        ("road_model=uniform", "roads.0.bottleneck_lanes: a uniform road"),
        ("roads.0.capacity=4000", "roads.0.capacity"),
        ("roads.0.capacity=1 roads.0.human_reaction=1.5", "roads.0.capacity"),
        ("demand.changes.0.time=5:30", "demand.changes.0.time: 5:30 is before"),
        ("start_time=none", "demand.changes.0.time: 6:30 is a time of day"),
        ("roads.0.toll=[{time=9,amount=1},{time=3,amount=2}]", "roads.0.toll"),
        ("roads.0.toll=[{time='7:00',amount=1},{time='5:00',amount=2}]", "roads.0.toll.1.time"),
        ("value_of_time.human=0", "value_of_time.human"),
        ("tolerance=0.5", "tolerance"),
        ("tolerance={low=2,high=1.5}", "tolerance"),
        ("tolerance={mean=2}", "tolerance"),
    ],
)
def test_keys_that_cannot_hold_get_one_line(settings, field):
    arguments = [word for one in settings.split() for word in ("--set", one)]
    assert f"commute: {field}" in refusal("solve", "commute", *arguments)


def test_units_and_the_clock_survive_saving(tmp_path):
    incident = {"road": "Motorway", "start": "7:00", "end": "7:30 am", "lanes": 1}
    load_scenario("commute").override({"incidents": [incident]}).save(tmp_path / "saved.toml")
    saved = load_scenario(tmp_path / "saved.toml")
    assert (saved.incidents[0].start, saved.incidents[0].end) == (3600, 5400)
    assert saved.units == load_scenario("commute").units
    assert [unit for _, unit in saved.display] == ["veh/h", "min", "km", "km/h"]
    assert saved.units.moment(5400) == "7:30"
    assert load_scenario("commute", {"av_share": 0.5, "total_demand": 1}).units == saved.units
    assert load_scenario("four-roads").units.flow.name == "veh/s"


@pytest.mark.parametrize(
    ("tolerance", "kinds"),
    [
        ("5 min", [(1, 300, 1)]),
        ({"low": 1, "high": 2, "levels": 2}, [(1.25, 0, 0.5), (1.75, 0, 0.5)]),
        ({"low": 0, "high": "4 min", "levels": 2}, [(1, 60, 0.5), (1, 180, 0.5)]),
        # The quartiles of a log-normal are 0.67449 deviations from its median.
        ({"median": 1.5, "sigma": 1, "levels": 2}, [(1.25471, 0, 0.5), (1.98152, 0, 0.5)]),
    ],
)
def test_tolerance_as_people_state_it(tolerance, kinds):
    scenario = load_scenario("commute", {"tolerance": tolerance}).override({"simulation.seed": 1})
    assert list(scenario.to_altruism().kinds) == [approx(kind, rel=1e-5) for kind in kinds]


def test_tolls_by_class_and_time_of_day():
    steps = [{"time": "7:00", "amount": 2.5}, {"time": "8:00", "amount": 0}]
    changes = {"roads.Motorway.toll": steps, "roads.1.toll": 1, "roads.1.autonomous_toll": 0}
    changes["value_of_time.autonomous"] = {"median": 20, "sigma": 0.6}
    tolls = load_scenario("commute", changes).to_tolls()
    assert [tolls.at(time, False) for time in (0, 3600, 7200)] == [
        [0, 1, 0],
        [2.5, 1, 0],
        [0, 1, 0],
    ]
    assert tolls.at(3600, True) == [2.5, 0, 0]
    assert tolls.values == (ValueOfTime(15), ValueOfTime(20, 0.6))


@pytest.mark.parametrize(
    ("times", "tolls"),
    [(("5:00", "5:30", "7:00"), [2, 3]), (("5:00", "6:00", "7:00"), [2, 3]), (("0:00",), [1, 1])],
)
def test_a_timetable_that_begins_before_the_run_gives_the_toll_in_force(times, tolls):
    steps = [{"time": time, "amount": amount} for amount, time in enumerate(times, 1)]
    found = load_scenario("commute", {"roads.0.autonomous_toll": steps}).to_tolls()
    assert [found.at(time, True)[0] for time in (0, 3600)] == tolls


def test_a_toll_for_the_coming_night_is_not_taken_as_past():
    steps = "roads.0.toll=[{time='1:00',amount=1},{time='3:00',amount=0}]"
    assert "24:30" in refusal("solve", "two-roads", "--set", "start_time=22:00", "--set", steps)


@pytest.mark.parametrize(
    ("key", "rows"),
    [
        ("roads.0.toll", [{"time": 7, "amount": 2}, {"time": 9, "amount": 0}]),
        ("incidents", [{"road": "Motorway", "start": 7, "end": 9, "lanes": 1}]),
        ("surges", [{"start": 7, "end": 9, "factor": 2}]),
        ("demand.changes", [{"time": 9, "human": 1, "autonomous": 1}]),
    ],
)
def test_bare_times_that_look_like_hours_are_doubted_once(key, rows):
    scenario, (doubt,) = loaded("commute", {key: rows})
    assert f"{key}: 9 has no unit, so it is read as seconds" in doubt
    assert loaded(scenario, {"simulation.seed": 1})[1] == []


def test_a_new_first_demand_names_the_setting_that_scales_the_peak():
    (doubt,) = loaded("commute", {"autonomous": "2000 veh/h"})[1]
    assert "demand.autonomous: it holds only until" in doubt and "--set total_demand=" in doubt
    assert loaded("commute", {"human": 1, "demand.changes": []})[1] == []
    assert loaded("two-roads", {"human": 0.2})[1] == []


@pytest.mark.parametrize("none", [None, "none", " None"])
def test_none_resets_a_key_in_python_as_on_the_command_line(none):
    metered = load_scenario("two-roads", {"simulation.meter": 2, "simulation.arrivals": "poisson"})
    reset = metered.override({"simulation.meter": none, "simulation.arrivals": none})
    assert reset == load_scenario("two-roads")


def test_the_los_angeles_targets():
    targets = load_scenario("los-angeles", {"tolerance": 1e6}).solve()
    costs = targets.bne.cost, targets.bane.cost, targets.optimum.cost
    assert costs == approx((5981.9, 5343.3, 4978.4), abs=0.05)
