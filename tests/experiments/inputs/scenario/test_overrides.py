"""Overrides, and the tables that a scenario names."""

import numpy as np
import pytest

from experiments import load_scenario, with_selfish_avs
from experiments.inputs.scenario.days import daily_scenarios
from experiments.inputs.scenario.overrides import parse_value
from tests.experiments.inputs.spreadsheets.support import loaded, write
from tests.support import altroute_json, refusal


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A scenario with its tables, in a folder below the working one."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "study"
    (folder / "data").mkdir(parents=True)
    write(folder / "roads.csv", "name,length,speed_kmh\nSt. Mary,1000,180\nRing,2000,72\n")
    write(folder / "data" / "other.csv", "length,speed\n500,10\n")
    write(folder / "demand.csv", "time,human,av\n0,0.1,0.3\n600,0.2,0.6\n")
    write(folder / "calm.csv", "time,human,av\n0,0.05,0\n")
    write(folder / "my.toml", 'roads = "roads.csv"\n[demand]\nchanges = "demand.csv"\n')
    return "study/my.toml"


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), ("[1, 2]", [1, 2]), ("None", None), (" 5 km ", "5 km"), ("a.xlsx#B", "a.xlsx#B")],
)
def test_values_from_the_command_line(text, value):
    assert parse_value(text) == value


def test_shortcuts_and_spellings():
    changes = {"Human": "720 veh/h", "tolerance": np.float64(2), " Simulation.Time-Step": 0.5}
    scenario = load_scenario("four-roads", changes)
    assert (scenario.demand.human, scenario.simulation.time_step) == (0.2, 0.5)
    assert scenario.to_altruism().levels == ((2, 1),)
    assert scenario.override({"simulation.time_step": None}).simulation.time_step == 1


def test_adding_and_removing_roads():
    scenario = load_scenario("two-roads", {"roads.2": {"Length": 99, "speed": 9}, "roads.0": None})
    assert [round(road.length) for road in scenario.roads] == [3142, 99]


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("simulation.sede=1", "did you mean 'seed'?"),
        ("roads.7.lanes=2", "there are only 2"),
        ("roads.Ring.lanes=2", "picks no single item"),
        ("demand.human.x=1", "has no keys of its own"),
        ("tolerance=0.5", "at least 1"),
        ("av_share=2", "at most 1"),
        ("format=2", "upgrade altroute"),
        ("a.b.c.d.e.f.g.h.i=1", "this deep"),
        ("roads=absent.csv", "roads: there is no file 'absent.csv'"),
        ('roads="data\\roads.csv"', "write / in place of \\"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_bad_overrides(assignment, words):
    assert words in refusal("solve", "two-roads", "--set", assignment)


def test_the_resolved_scenario_stands_alone(study, tmp_path):
    scenario = load_scenario(study)
    assert [(road.length, road.speed) for road in scenario.roads] == [(1000, 50), (2000, 20)]
    assert (scenario.demand.human, scenario.demand.autonomous) == (0.1, 0.3)
    scenario.save("resolved.toml")
    (tmp_path / "study").rename(tmp_path / "gone")
    assert load_scenario("resolved.toml") == scenario


@pytest.mark.parametrize("road", ["0", "St. Mary", "st. mary "])
def test_a_road_from_a_table_can_be_changed(study, road):
    change = {f"roads.{road}.lanes": 2}
    for scenario in (load_scenario(study, change), load_scenario(study).override(change)):
        assert [road.lanes for road in scenario.roads] == [2, 1]


def test_an_index_that_is_also_a_name_gets_a_warning():
    scenario, (doubt,) = loaded("two-roads", {"roads.0.name": "1", "roads.1.lanes": 3})
    assert scenario.roads[1].lanes == 3 and "give roads.0" in doubt


@pytest.mark.parametrize("name", ["data/other.csv", "data\\other.csv", "study/data/other.csv"])
def test_another_table_through_set(study, tmp_path, name):
    (tmp_path / "study" / "roads.csv").unlink()
    answer = altroute_json("solve", study, "--set", f"roads={name}", "--set", "roads.0.lanes=2")
    assert answer["bne"]["cost"] == pytest.approx(0.4 * 500 / 10)


def test_override_looks_beside_the_scenario_from_any_folder(study, monkeypatch):
    scenario = load_scenario(study)
    monkeypatch.chdir("study/data")
    changed = scenario.override({"roads": "data/other.csv"}).override(
        {"demand.changes": "calm.csv"}
    )
    assert (changed.roads[0].length, changed.demand.human) == (500, 0.05)


def test_a_name_in_both_folders_gets_a_warning(study, tmp_path):
    write(tmp_path / "roads.csv", "length,speed\n500,10\n")
    assert loaded(study)[1] == []
    scenario, (doubt,) = loaded(study, {"roads": "roads.csv"})
    assert len(scenario.roads) == 2 and "both beside the scenario" in doubt


def test_a_fault_names_the_scenario_and_the_table(study, tmp_path):
    write(tmp_path / "study" / "roads.csv", "length,speed\n500,fast\n")
    assert "my.toml: study/roads.csv: row 2, column B ('speed')" in refusal("solve", study)


def test_demand_over_time_is_scaled_whole_and_never_contradicted(study):
    demand = load_scenario(study, {"total_demand": 0.8, "av_share": 0.5}).demand
    flows = [(point.human, point.autonomous) for point in (demand, *demand.changes)]
    assert np.allclose(flows, [(0.4, 0.4), (0.4, 0.4), (0.8, 0.8)])
    assert "total_demand" in refusal("solve", study, "--human", 0.2)
    assert load_scenario(study).override({"demand.changes.0.human": 0.2}).demand.human == 0.2


@pytest.mark.parametrize("setting", ["incidents=[{}]", "incidents.0={}"])
def test_an_event_keeps_both_its_closure_and_the_incident_that_it_sets(setting):
    works = setting.format('{road="Motorway", start=0, lanes=1}')
    event = {"day": 2, "closed": "Arterial", "set": works}
    days = dict(daily_scenarios(load_scenario("commute", {"days.events": [event]})))
    assert days[1].incidents == ()
    found = [(one.road, one.lanes, one.closed) for one in days[2].incidents]
    assert found == [("Motorway", 1, False), ("Arterial", None, True)]


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("days.retiming.rule", "Best_Response", "best-response"),
        ("days.without", "Tolls", "tolls"),
        ("policies.logit.knows", "Live", "live"),
    ],
)
def test_letter_case_does_not_matter_in_a_choice(key, written, meant):
    assert load_scenario("commute", {key: written}) == load_scenario("commute", {key: meant})


def test_the_selfish_scenario_takes_a_name_as_every_function_does():
    selfish = with_selfish_avs("commute")
    assert (selfish.altruism, selfish.simulation.autonomous_policy) == ((), "best-response")
