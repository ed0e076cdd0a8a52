"""Scenarios that are valid, but that no real corridor would match."""

import pytest

from tests.experiments.inputs.spreadsheets.support import loaded, write


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"roads.0.lanes": 30, "roads.1.lanes": 40}, "30 lanes are more than real roads have"),
        ({"roads.0.capacity": "7000 veh/h"}, "3,500 veh/h per lane, on 2 lane(s)"),
        ({"roads.0.capacity": "240 veh/h"}, "120 veh/h per lane"),
        ({"roads.Motorway.speed": "30 km/h"}, "30 km/h is slow"),
        ({"total_demand": 3000}, "times what the roads carry"),
        ({"human": "2000 veh/h"}, "to scale the whole peak"),
        ({"demand.changes.0.autonomous": 3000}, "times what the roads carry"),
    ],
)
def test_it_is_doubted_once_and_not_again(tmp_path, overrides, words):
    scenario, (doubt,) = loaded("commute", overrides)
    assert words in doubt
    scenario.save(tmp_path / "saved.toml")
    assert loaded(tmp_path / "saved.toml", {"simulation.seed": 1})[1] == []
    assert loaded(scenario, {"av_share": 0.5, "roads.2.lanes": 4})[1] == []


def test_a_saved_scenario_is_doubted_for_what_an_override_changes(tmp_path):
    loaded("commute")[0].save(tmp_path / "saved.toml")
    assert len(loaded(tmp_path / "saved.toml", {"total_demand": 3000})[1]) == 1


def test_a_table_and_a_corridor_from_a_network_are_doubted_too(tmp_path):
    table = write(tmp_path / "roads.csv", "length,speed,lanes\n900,20,30\n")
    text = "roads = [{length = 900, speed = 20, lanes = 30}]\n[versions]\naltroute = '0.1.0'"
    for path in (table, write(tmp_path / "corridor.toml", text)):
        (doubt,) = loaded(path, {"human": 1, "autonomous": 1})[1]
        assert "roads.0.lanes: 30 lanes" in doubt


def test_an_ordinary_overload_is_not_doubted():
    assert loaded("commute", {"total_demand": "9000 veh/h"})[1] == []
