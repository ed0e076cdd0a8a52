"""`altroute prices`: the written scenario is run, and the simulation judges it."""

import tomllib
from functools import cache

import numpy as np
import pytest

import altroute as ar
from experiments.common.progress import showing_progress
from tests.support import ROOT, altroute, altroute_json, refusal

LOG_NORMAL = {"value_of_time.autonomous": {"median": 15, "sigma": 0.6}}
SHORT = ("--set", "simulation.duration=600", "--set", "simulation.scale=1")
FINE = {"simulation.scale": 6, "simulation.duration": "20 min"}
TOWN = """
start_time = "7:00"
[demand]
human = "900 veh/h"
autonomous = "1500 veh/h"
[[roads]]
name = "Bridge"
length = "2 mi"
speed = "45 mph"
lanes = 2
bottleneck_lanes = 1
capacity_drop = 0.1
[[roads]]
name = "Ferry road"
length = "3 mi"
speed = "45 mph"
[simulation]
duration = "40 min"
scale = 2
"""
PEAK = {
    "simulation.scale": 1,
    "demand.human": "300 veh/h",
    "demand.autonomous": "300 veh/h",
    "demand.changes": [
        {"time": "7:05", "human": "1300 veh/h", "autonomous": "1500 veh/h"},
        {"time": "7:30", "human": "300 veh/h", "autonomous": "300 veh/h"},
    ],
}


@cache
def town():
    return ar.Scenario.from_dict(tomllib.loads(TOWN)).override(
        {"display": {"flow": "veh/h", "length": "mi", "speed": "mph", "time": "min"}}
    )


def finished(scenario):
    model = ar.build_model(scenario)
    model.advance(scenario.simulation.duration)
    return model


def cost(scenario):
    end = scenario.simulation.duration
    return finished(scenario).history().averages([end / 2, end]).cost[0]


@pytest.mark.parametrize("values", [{}, LOG_NORMAL], ids=["one value", "log-normal"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"road_model": "uniform", "simulation.scale": 4}
        | {"roads.0": {"length": "2 mi", "speed": "45 mph"}},
        {"demand.autonomous": "3300 veh/h"}
        | {"roads.2": {"length": "1.5 mi", "speed": "45 mph", "lanes": 0.5, "av_only": True}},
    ],
    ids=["bottleneck", "uniform", "AV-only"],
)
def test_selfish_users_reach_the_target_and_without_prices_do_not(changes, values):
    scenario = town().override(changes | values)
    found = ar.find_prices(scenario)
    target = ar.bane(scenario.to_corridor(), scenario.to_demand(), ar.Altruism.uniform(100)).cost
    assert found.scenario.to_altruism() == ar.Altruism()
    assert found.scenario.simulation.autonomous_policy == "best-response"
    assert cost(found.scenario) == pytest.approx(target, rel=0.02)
    assert scenario.solve().bne.cost > 1.1 * target


def test_a_peak_gets_prices_by_time_of_day_that_save_hours_also_over_days(tmp_path):
    scenario = town().override(PEAK | LOG_NORMAL)
    found = ar.find_prices(scenario, scheme="neutral")
    found.save(tmp_path / "priced.toml")
    priced = ar.load_scenario(tmp_path / "priced.toml")
    assert priced == found.scenario
    assert not found.prices[0].any()
    assert not found.prices[-1].any()
    selfish = scenario.override({"simulation.autonomous_policy": "best-response"})
    totals = finished(priced).totals()
    assert totals.vehicle_hours < 0.95 * finished(selfish).totals().vehicle_hours
    assert abs(totals.tolls.sum()) < 0.1 * abs(totals.tolls).sum()
    assert totals.vehicle_hours == pytest.approx(found.to_dict()["trial"]["priced"], rel=0.01)

    def daily_hours(one):
        quick = {"days.count": 25, "policies.best-response.inertia": 0.85}
        return np.mean([d["vehicle_hours"] for d in ar.run(one, quick).summary["days"][-5:]])

    assert daily_hours(priced) < 0.97 * daily_hours(selfish)


def test_random_arrivals_need_more_spare_capacity():
    scenario = town().override(
        LOG_NORMAL | {"simulation.arrivals": "poisson", "simulation.scale": 1}
    )
    searched, tight = ar.find_prices(scenario), ar.find_prices(scenario, spare=0)
    assert searched.spare > 0.01
    assert scenario.simulation.seed not in searched.seeds
    assert cost(searched.scenario) < cost(tight.scenario)


@pytest.mark.parametrize("scheme", ["charges", "rewards", "neutral"])
def test_who_gains_and_who_pays_follows_the_closed_form(scheme):
    report = ar.find_prices(town(), FINE, scheme=scheme).to_dict()
    # The bridge takes 160 s and the other road 240 s; selfish users make both take 240 s.
    on_bridge = report["target"]["roads"][0]["autonomous"] * 3600 / 1500
    worth = 80 * 15 / 3600
    paid = {"charges": on_bridge, "rewards": on_bridge - 1, "neutral": 0}[scheme] * worth
    humans, users = report["gains"]
    assert (humans["seconds_saved"], humans["paid"]) == pytest.approx((80, 0), abs=2.5)
    assert humans["net_gain"] == pytest.approx(worth, abs=0.01)
    assert users["paid"] == pytest.approx(paid, abs=0.01)
    assert users["net_gain"] == pytest.approx(on_bridge * worth - paid, abs=0.01)
    assert report["trial"]["revenue"] == pytest.approx(1500 * paid, abs=15)


def test_the_command_writes_her_units_and_says_what_altruism_is_worth(tmp_path):
    source, out = tmp_path / "town.toml", tmp_path / "priced.toml"
    source.write_text(TOWN)
    report = altroute_json("prices", source, "--tolerance", 1.5, "--out", out)
    detours = report["target"]["roads"][1]["autonomous"] * 3600
    assert report["altruism_worth"]["rewards"] == pytest.approx([0, 80 * 15 / 3600])
    assert report["altruism_worth"]["per_hour"] == pytest.approx(detours * 80 * 15 / 3600)
    assert all(text in out.read_text() for text in ('"2 mi"', '"45 mph"', '"900 veh/h"', '"7:00"'))
    altruistic = ar.load_scenario(source, {"tolerance": 1.5}).solve().bane.cost
    assert report["trial"]["altruistic"] == pytest.approx(altruistic, rel=0.02)
    summary = altroute_json("run", out)
    assert summary["cost"] == pytest.approx(report["target"]["cost"], rel=0.02)
    status, text, _ = altroute("prices", out, "--out", out, "--scheme", "rewards")
    assert status == 0
    assert "replace what AV users paid" in text
    assert "trial with altruism" not in text
    assert ar.load_scenario(out).to_tolls().at(0, True) == pytest.approx([0, -1 / 3], abs=0.02)


def test_every_flow_is_written_in_her_unit_and_every_long_step_shows_progress(tmp_path, capsys):
    changes = PEAK | {"av_share": 0.31, "simulation.time_step": 10}
    with showing_progress(True):
        found = ar.find_prices(town(), changes, spare=0.03)
        assert "trial with altruism" not in str(found)
    found.save(tmp_path / "priced.toml")
    peak = tomllib.loads((tmp_path / "priced.toml").read_text())["demand"]["changes"][0]
    assert (peak["human"], peak["autonomous"]) == ("1932 veh/h", "868 veh/h")
    assert ar.load_scenario(tmp_path / "priced.toml") == found.scenario
    shown = capsys.readouterr().err
    assert all(step in shown for step in ("humans' queues", "3% spare", "without prices", "bound"))


def test_her_own_files_are_replaced_only_when_she_asks(tmp_path):
    out = tmp_path / "priced.toml"
    assert altroute("prices", "two-roads", *SHORT, "--out", out)[0] == 0
    out.write_text(edited := out.read_text() + "# mine\n")
    assert "--force" in refusal("prices", out, "--out", out)
    assert out.read_text() == edited
    assert altroute("prices", out, "--out", out, "--force")[0] == 0
    assert "mine" not in out.read_text()


def test_prices_that_do_no_good_are_all_zero():
    found = ar.find_prices(town(), {"total_demand": "600 veh/h"})
    assert found.spare is None
    assert not found.prices.any()
    assert "all are 0" in str(found)


def test_a_closed_road_is_left_out_of_the_plan():
    shortcut = {"roads.2": {"name": "Cut", "length": "1 mi", "speed": "45 mph"}}
    closed = {"incidents.0": {"road": "Cut", "start": 0, "closed": True}}
    found = ar.find_prices(town(), shortcut | closed)
    assert found.prices[0, :2] == pytest.approx(ar.find_prices(town()).prices[0], abs=1e-3)


def test_too_much_demand_is_a_result_and_writes_nothing(tmp_path):
    report = altroute_json("prices", "two-roads", "--human", 9, "--out", tmp_path / "priced.toml")
    assert (report["feasible"], report["file"], list(tmp_path.iterdir())) == (False, None, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--set", "roads.1.toll=2"), "--set roads.1.toll=none"),
        (("--autonomous", 0), "prices are for AV users"),
        (("--spare", "lots"), "--spare"),
        (("--spare", "90%"), "spare: 0.9 is too large"),
        (("--out", "priced.csv"), "ends in .toml"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    assert message in refusal("prices", "two-roads", *arguments)


@pytest.mark.parametrize(
    ("name", "spare", "settings"),
    [
        ("commute", 0.06, {"simulation.arrivals": "poisson", "simulation.scale": 1}),
        ("los-angeles", 0.01, {"simulation.duration": 60}),
    ],
)
def test_the_examples_hold_todays_prices(name, spare, settings):
    stored = ar.load_scenario(ROOT / "examples" / f"{name}-priced.toml")
    assert stored.roads == ar.find_prices(name, settings | LOG_NORMAL, spare=spare).scenario.roads
