"""Short corridors really driven in SUMO. Roads of one layout share their calibration runs."""

import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pytest import approx

from altroute import Scenario, build_model, load_scenario, run, validate
from experiments.checks.sumo.drive import calibration, network, scenarios
from solver import InputError
from tests.support import altroute, altroute_json, refusal

pytest.importorskip("libsumo")

ROAD = {"speed": "90 km/h", "lanes": 2, "bottleneck_lanes": 1}
BASE = {"human": "720 veh/h", "autonomous": "480 veh/h"}
PEAK = {"human": "1440 veh/h", "autonomous": "1260 veh/h"}
CORRIDOR = Scenario.from_dict(
    {
        "demand": {**BASE, "changes": [{"time": "2 min", **PEAK}, {"time": "14 min", **BASE}]},
        "roads": [
            {"name": '<b>"Near" & $x$', "length": "3 km", **ROAD},
            {"name": "Far", "length": "4.5 km", **ROAD},
        ],
        "altruism": [{"tolerance": 1.6}],
        "simulation": {"duration": "18 min"},
    }
)
BRIEF = {"simulation.duration": 100}
VEHICLES = 1200 * 6 / 60 + 2700 * 12 / 60


@pytest.fixture(scope="module")
def peak():
    return validate(CORRIDOR, drive=True)


def drive(changes, **settings):
    return validate(CORRIDOR, BRIEF | changes, drive=True, **settings).summary


def far_share(summary):
    return summary["as_given"]["shares"][1]["sumo"]


def test_the_calibrated_model_agrees_and_a_wrong_one_does_not(peak):
    summary = peak.summary
    for case in ("selfish", "as_given"):
        assert summary[case]["altroute"] == approx(summary[case]["sumo"], rel=0.05)
        (seed,) = summary[case]["seeds"]
        assert seed["vehicles"] == approx(VEHICLES, abs=1)
        assert seed["unfinished"] == seed["collided"] == 0
    assert summary["gain"]["sumo"] > 0.05
    assert summary["gain"]["altroute"] == approx(summary["gain"]["sumo"], abs=0.03)
    assert summary["passed"]
    assert not summary["errors"]["too_low"]["passed"]
    assert not summary["errors"]["too_high"]["passed"]


def test_calibration_finds_the_merge_and_knows_nothing_of_the_run(peak):
    road = peak.summary["calibration"][0]
    assert road["speed"] == approx(25, rel=1e-3)
    assert road["human"]["discharge"] == approx(1 / 2.2, rel=0.03)
    assert road["autonomous"]["before_queue"] == approx(1 / 1.2, rel=0.03)
    assert road["autonomous"]["discharge"] < 0.95 / 1.2
    other = drive({"av_share": 0.9, "simulation.seed": 7, "roads.0.capacity_drop": 0.3})
    assert other["calibration"] == peak.summary["calibration"]
    assert any("makes its own capacity drop" in note for note in other["notes"])


def test_the_saved_files_give_the_same_hours_in_sumo_itself_and_in_our_model(peak, tmp_path):
    peak.save(tmp_path)
    hours = json.loads((tmp_path / "drive.json").read_text())["selfish"]
    program = Path(pytest.importorskip("sumo").SUMO_HOME, "bin", "sumo")
    command = [program, "-c", "selfish.sumocfg", "--tripinfo-output", "trips.xml"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    trips = ElementTree.parse(tmp_path / "trips.xml").getroot()
    seconds = sum(float(trip.get("duration")) + float(trip.get("departDelay")) for trip in trips)
    assert len(trips) == hours["seeds"][0]["vehicles"]
    assert seconds / 3600 == approx(hours["sumo"], rel=0.005)

    model = build_model(load_scenario(tmp_path / "calibrated.toml"))
    model.advance(18 * 60)
    assert model.totals().vehicle_hours == approx(peak.summary["as_given"]["altroute"])
    assert (tmp_path / "drive.png").read_bytes().startswith(b"\x89PNG")
    assert "<b>" not in peak._repr_html_()


def test_the_wait_to_enter_counts():
    """A burst of 60 vehicles in 10 s needs one lane for 2.2 s each."""
    burst = {"roads": [{"length": 3000, **ROAD}], "demand": {"human": 6, "autonomous": 0}}
    result = drive(burst | {"simulation.duration": 10})["as_given"]
    assert result["seeds"][0]["longest_wait_to_enter"] > 40
    assert result["sumo"] * 3600 / 60 == approx(120 + 59 / 2 * (2.2 - 1 / 6), rel=0.03)


def test_vehicles_that_never_arrive_are_announced(monkeypatch):
    drive({})
    files = network.Network.files

    def blocked(self, *arguments):
        stop = '<stop lane="road0.neck_0" duration="1e6"/></route>'
        texts = files(self, *arguments)
        return {
            n: t.replace('road0.neck" />', f'road0.neck">{stop}', 1) if "rou" in n else t
            for n, t in texts.items()
        }

    monkeypatch.setattr(network.Network, "files", blocked)
    result = validate(CORRIDOR, {"simulation.duration": 20}, drive=True)
    assert result.summary["as_given"]["sumo"] is None and not result.summary["passed"]
    assert result.summary["as_given"]["seeds"][0]["unfinished"] > 0
    assert "never arrived" in str(result)


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({}, 0),
        ({"roads.0.av_only": True}, 0.6),
        ({"roads.0.toll": 100}, 1),
        ({"incidents": [{"road": "Far", "start": 0, "closed": True}], "roads.0.toll": 100}, 0),
        ({"surges": [{"start": 0, "factor": 3}], "information.delay": 100}, 0),
    ],
    ids=["plain", "AVs only", "toll", "closure", "old news"],
)
def test_what_bears_on_choice_is_honoured(changes, share):
    assert far_share(drive(changes)) == approx(share, abs=0.03)


def test_tolls_are_judged_against_a_run_without_them_as_in_any_run():
    """The toll sends everyone 1,500 m further, so trips take 180 s in place of 120."""
    tolled = BRIEF | {"roads.0.toll": 100, "tolerance": 1, "simulation.scale": 1}
    result = validate(CORRIDOR, tolled, drive=True)
    gain = result.summary["gain"]
    assert gain["sumo"] == approx(-0.5, abs=0.01)
    assert gain["uncalibrated"] == approx(run(CORRIDOR, tolled).summary.selfish_run.share_saved)
    assert result.totals.revenue == approx(0) == result.selfish.totals.revenue
    assert result.totals.vehicle_hours == approx(result.summary["as_given"]["sumo"])
    assert set(result.selfish.trips["road"]) == {0} and set(result.trips["road"]) == {1}


def test_live_news_moves_altruists_in_a_surge():
    assert far_share(drive({"surges": [{"start": 0, "factor": 3}]})) > 0.2


def test_a_stated_capacity_sets_the_drivers_gaps():
    road = CORRIDOR.override({"roads.0.capacity": "1200 veh/h"}).to_corridor()[0]
    assert network.Layout.of(road).taus[0] + 7 / 25 == approx(3)


def test_measurements_replace_a_roads_reaction_times_without_a_doubt_about_units(tmp_path):
    counted = calibration.MeasuredFlows(speed=55, before_queue=0.5, discharge=0.45)
    given = CORRIDOR.override({"roads.0.human_reaction": 1.5})
    measured = scenarios.calibrated(given, [calibration.fitted_road(counted, counted)] * 2)
    measured.override({"simulation.seed": 1}).save(tmp_path / "s.toml")
    road = load_scenario(tmp_path / "s.toml").to_corridor()[0]
    assert (road.speed, road.capacity(), road.capacity(0, 1000)) == approx((55, 0.5, 0.45))


def test_seeds_differ_and_repeat(tmp_path):
    CORRIDOR.override(BRIEF | {"simulation.arrivals": "poisson"}).save(tmp_path / "s.toml")
    both = altroute_json("validate", tmp_path / "s.toml", "--drive", "--seeds", 2)["as_given"]
    second = drive({"simulation.arrivals": "poisson", "simulation.seed": 1})["as_given"]
    assert both["seeds"][1] == second["seeds"][0]
    assert both["seeds"][0]["sumo"] != second["sumo"]
    assert both["sumo"] == approx((both["seeds"][0]["sumo"] + second["sumo"]) / 2)


@pytest.mark.parametrize("model", ["krauss-imperfect", "idm"])
def test_other_drivers_are_slower_and_are_measured_so(model):
    lane = {"roads": [{"length": 300, "speed": 10}], "road_model": "bottleneck"}
    lane["demand.changes"], lane["human"] = None, 0.1
    summary = drive(lane, model=model)
    (road,) = summary["calibration"]
    assert 9 < road["speed"] < 9.99 and road["human"]["discharge"] < 0.98 / 2.5


def test_no_demand_is_a_result(tmp_path):
    CORRIDOR.override({"demand": {"human": 0, "autonomous": 0}}).save(tmp_path / "s.toml")
    status, out, _ = altroute("validate", tmp_path / "s.toml", "--drive")
    assert status == 0 and " 0 vehicles" in out and "FAIL" not in out


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("simulation.meter=2", "simulation.meter: SUMO's roads have no meters; remove it"),
        ("start.equilibrium=bne", "start.equilibrium: SUMO's roads start empty"),
        ('incidents=[{road="Arterial", start=60, speed=5}]', "incidents.0.speed: in SUMO an"),
        ("accidents.rate=0.001", "accidents: in SUMO an incident can only close"),
        ("simulation.duration=2500 h", "simulation.duration: "),
        ("demand.changes.0.human=20000 veh/h", "demand: it is so far above capacity"),
        ("days.count=5", "days: SUMO drives one day only"),
        ("roads.0.lanes=2.5", "roads.0.lanes: 2.5 is not a whole number"),
        ("roads.1.bottleneck_lanes=0.5", "roads.1.bottleneck_lanes: 0.5 is not a whole"),
        ("roads.1.length=100", "roads.1.length: 100 is too small; give at least 500 to drive"),
        ("roads.1.autonomous_reaction=0", "roads.1.autonomous_reaction: vehicles would keep"),
    ],
)
def test_what_sumo_cannot_honour_is_refused(setting, words):
    assert f"commute: {words}" in refusal("validate", "commute", "--drive", "--set", setting)


def test_a_key_that_nobody_has_listed_is_refused(monkeypatch):
    monkeypatch.setitem(scenarios._HONOURED, "roads", "name length speed lanes")
    with pytest.raises(InputError, match=r"roads\.0\.bottleneck_lanes: SUMO cannot honour"):
        drive({})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--drive"], 'set road_model = "bottleneck"'),
        (["--drive", "--seeds", 0], "give a count from 1 to 100"),
        (["--drive", "--diagram", 1], "leave out --drive or --diagram"),
        (["--seeds", 3], "seeds: nothing on a ring is random; add --drive"),
        (["--model", "krauss-imperfect"], "model: nothing on a ring is random"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(flags, words):
    assert words in refusal("validate", "two-roads", *flags)
