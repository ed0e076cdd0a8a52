"""Runs over days whose right values are known from another route."""

import json
import signal
import time
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from altroute import (
    POLICIES,
    InputError,
    Scenario,
    Totals,
    build_days,
    load_scenario,
    resume,
    run,
    with_selfish_avs,
)
from experiments.inputs.scenario import days as daily
from experiments.measures.days.verdict import judge_days
from tests.abm.support import advanced
from tests.experiments.runs.days.support import peak
from tests.support import ROOT, altroute, refusal

SELFISH = {"tolerance": 1, "simulation.autonomous_policy": "best-response"}
HALF_COMMUTE = load_scenario(
    "commute",
    {
        "demand.changes": [
            {"time": "10 min", "human": "2100 veh/h", "autonomous": "1400 veh/h"},
            {"time": "50 min", "human": "900 veh/h", "autonomous": "600 veh/h"},
        ],
        **{"human": "900 veh/h", "autonomous": "600 veh/h"},
        **{f"roads.{i}.bottleneck_lanes": lanes for i, lanes in enumerate((1, 0.5, 1))},
        **{"simulation.duration": "80 min", "simulation.scale": 1},
    },
)
ROADWORKS = Scenario.from_dict(
    {
        "demand": {"human": "2000 veh/h", "autonomous": 0},
        "roads": [{"length": "10 km", "speed": "100 km/h", "lanes": 3, "bottleneck_lanes": 3}],
        "incidents": [{"road": "road 1", "start": 0, "lanes": 1}],
        "simulation": {"duration": "20 min", "scale": 1},
    }
)


def test_results_of_both_kinds_feel_alike():
    for result in (run(peak(simulation__scale=1)), run(peak(), days=40)):
        summary, totals = result.summary, result.totals
        assert json.loads(json.dumps(summary)) == summary == summary.to_dict()
        assert isinstance(totals, Totals) and summary.totals == totals
        assert summary.selfish_run.hours_saved == summary["selfish_run"]["hours_saved"]
        saved = result.selfish.totals.vehicle_hours - totals.vehicle_hours
        assert summary.selfish_run.hours_saved == saved > 0
        assert result.selfish.selfish is result.selfish
        assert result.trips.departure.sort_values().tolist() == (
            result.selfish.trips.departure.sort_values().tolist()
        )
        assert result.trips.trip_time.sum() / 3600 == approx(totals.vehicle_hours, rel=0.1)
        for parts in (totals.classes, totals.tolerances, totals.roads):
            assert sum(one.vehicle_hours for one in parts) == approx(totals.vehicle_hours)
    assert str(result).startswith(f"Altruism saved {saved:.2f} vehicle-hours a day")


def test_a_days_queue_is_that_of_a_single_day_with_the_same_choices():
    one_road = peak(roads__1=None, altruism=None, av_share=0, simulation__scale=1)
    day, live = run(one_road, days=1).totals, run(one_road).totals
    for name in ("vehicle_hours", "longest_queue", "longest_queue_length", "longest_wait"):
        assert getattr(day, name) == approx(getattr(live, name), rel=0.02)
    assert day.queues_cleared == approx(live.queues_cleared, abs=10) and day.longest_queue > 150


def test_the_twin_is_selfish_and_untolled_whatever_the_events_say():
    events = [
        {"day": 2, "tolerance": 2, "autonomous_policy": "turns", "av_share": 0.7},
        {"day": 3, "set": ["roads.0.toll=1", "simulation.autonomous_policy=marginal-cost"]},
    ]
    twin = run(peak(tolerance=1, days__events=events, days__jitter=30), days=5).selfish
    by_hand = peak(days__events=[{"day": 2, "av_share": 0.7}], days__jitter=30).override(SELFISH)
    hours = [day.vehicle_hours for day in run(by_hand, days=5).model.days]
    for result in (twin, run(twin.scenario)):
        assert [day.vehicle_hours for day in result.model.days] == hours


def test_the_twin_keeps_inertia_and_knowledge():
    policies = {"threshold": {"inertia": 0.8, "allowance": 3}, "best-response": {"inertia": 0.5}}
    policies["app"] = {"rule": "threshold", "knows": "live"}
    scenario = peak(policies=policies, simulation__autonomous_policy={"threshold": 0.6, "app": 0.4})
    groups = build_days(with_selfish_avs(scenario)).groups
    assert [(g.policy.label, g.policy.inertia, g.knows, g.share) for g in groups] == [
        ("best-response", 0.5, "yesterday", 1),
        ("best-response", 0.8, "yesterday", 0.6),
        ("best-response", 0, "live", 0.4),
    ]


def test_the_equilibrium_is_of_commuters_who_have_learnt_a_daily_incident():
    works = [{"road": "Motorway", "start": "30 min", "end": "50 min", "lanes": 0.3}]
    summary = run(HALF_COMMUTE, {"incidents": works}, days=160).summary
    assert summary.total_targets.selfish == approx(864.1, rel=0.002)
    assert summary.selfish_run.vehicle_hours == approx(864.1, rel=0.01)
    assert summary.selfish_run.share_saved == approx(0.03, abs=0.01)


def test_on_one_road_the_targets_follow_each_days_own_luck():
    luck = {"days.jitter": "10 min", "days.demand_variation": 0.1, "days.capacity_variation": 0.05}
    result = run(ROADWORKS, luck | {"days.average_from": 1}, days=12)
    days = result.days
    assert days.selfish.tolist() == approx(days.vehicle_hours.tolist())
    assert days.bound.between(0.93 * days.vehicle_hours, days.vehicle_hours).all()
    assert result.status == "converged" and days.vehicle_hours.std() > 0.05 * result.vehicle_hours


def test_capacity_varies_from_day_to_day_by_the_stated_share():
    model = advanced(
        build_days(
            ROADWORKS.override(
                {"days.capacity_variation": 0.05, "human": 1, "simulation.duration": 100}
            )
        ),
        150,
    )
    waits = np.array([day.queues[0, 2] for day in model.days])
    # The last of 100 vehicles waits for 99 headways, less the 99 s by which she departed later.
    capacities = 99 / (waits + 99) * ROADWORKS.to_corridor()[0].altered(1).headways()[0]
    assert (capacities.mean(), capacities.std()) == approx((1, 0.05), abs=0.012)


def test_an_accident_blocks_lanes_of_the_road_as_it_then_is():
    narrow = ROADWORKS.override({"incidents": None, "roads.0.bottleneck_lanes": 1})
    accidents = {"accidents.rate": "9 per hour"}
    hours = [run(one, accidents).totals.vehicle_hours for one in (ROADWORKS, narrow)]
    assert hours[0] == approx(hours[1]) and hours[0] > 1.2 * run(ROADWORKS).totals.vehicle_hours
    for count, left in ((1, 2), (2, 1), (5, 0.5)):
        blocked = ROADWORKS.override(
            {"incidents": [{"road": "road 1", "start": 0, "blocked": 1}] * count}
        )
        assert blocked.to_schedule().states_of(blocked.to_corridor())[0][0][1].exit_lanes == left


def test_stopping_or_shortening_leaves_the_cold_start_out(tmp_path):
    stopped = run(peak(), days=200, until=40, checkpoint=tmp_path / "state")
    assert stopped.summary == run(peak(), days=40).summary
    shortened, whole = resume(tmp_path / "state", days=48), run(peak(), days=48)
    assert shortened.summary == whole.summary and shortened.summary.stretch == (37, 48)
    assert shortened.commuters.equals(whole.commuters)


def test_who_sees_the_board_looks_at_it_unless_told_otherwise():
    accidents = {"accidents.rate": "10 per hour", "accidents.duration": "4 min", "days.count": 40}
    scenario = peak().override(SELFISH | accidents | {"days.average_from": 26})
    live = scenario.override({"days.knows": "live"})
    told = [run(live, {"policies.best-response.inertia": one}).vehicle_hours for one in (0, 0.98)]
    assert run(live).vehicle_hours == told[0] < min(told[1], run(scenario).vehicle_hours)


def test_a_share_of_people_has_both_its_own_rule_and_its_own_knowledge():
    app = {"app": {"rule": "best-response", "knows": "live"}}
    scenario = peak(av_share=0, policies=app, simulation__human_policy={"app": 0.3, "smith": 0.7})
    shares = run(scenario, days=1).commuters.value_counts(["policy", "knows"], normalize=True)
    expected = {("best-response", "live"): 0.3, ("smith", "yesterday"): 0.7}
    assert shares.to_dict() == approx(expected, abs=0.01)
    with pytest.raises(InputError, match=r"policies\.app: knows: 'all' is unknown"):
        scenario.override({"policies.app.knows": "all"})


def test_a_long_quiet_time_does_not_make_altruists_selfish():
    for duration in ("80 min", "6 h"):
        result = run(HALF_COMMUTE, {"simulation.duration": duration}, days=120)
        assert (result.verdict.reached, result.selfish.verdict.reached) == ("altruistic", "selfish")
    assert np.mean([day.regret for day in result.model.days[90:]]) < 0.025


@pytest.mark.parametrize(
    ("shape", "status", "after"),
    [
        (lambda day: 300 + 700 * np.exp(-day / 8), "converged", 38),
        (lambda day: 400 - day, "unsettled", None),
        (lambda day: max(380 - day, 300) + 30 * (day in (82, 86, 87, 88, 96)), "oscillating", None),
    ],
)
def test_the_verdict_is_what_a_reader_of_the_curve_would_say(shape, status, after):
    model = advanced(build_days(peak(simulation__duration=30)), 100)
    for day in model.days:
        day.busy[:] = [[100, shape(day.day), 0, 0], [0, 0, 0, 0]]
    verdict = judge_days(model, 76)
    assert (verdict.status, verdict.days_to_converge) == (status, after)


def test_tolerance_is_of_time_and_not_of_tolls():
    tolled = HALF_COMMUTE.override({"tolerance": 1.1} | {f"roads.{i}.toll": 5 for i in range(3)})
    far = {"roads.3": {"length": "100 km", "speed": "20 km/h"}}
    assert run(tolled, far).summary.selfish_run.share_saved == approx(0.050, abs=0.001)
    model = run(HALF_COMMUTE, {"tolerance": 1.1, "roads.0.toll": 0.5}, days=1).model
    driver = next(one for one in model.commuters if one.autonomous)
    assert driver.bound([700, 900, 2000]) == approx(770)
    assert driver.bound([900, 840 - 120, 2000]) == approx(720 + 84)


def test_altruists_do_not_detour_round_chance_gaps():
    def gain(scenario, seed):
        changes = {"simulation.arrivals": "poisson", "simulation.seed": seed, "simulation.scale": 1}
        result = run(scenario, changes)
        return 1 - result.totals.vehicle_hours / result.selfish.totals.vehicle_hours

    light = {"demand.changes": None, "total_demand": "3300 veh/h", "simulation.duration": "1 h"}
    assert np.mean([gain(load_scenario("commute", light), seed) for seed in range(3)]) > -0.002
    assert np.mean([gain(HALF_COMMUTE, seed) for seed in range(3)]) > 0.07


def test_each_event_is_applied_once(monkeypatch):
    applied, after = [], daily._after
    monkeypatch.setattr(daily, "_after", lambda *given: applied.append(1) or after(*given))
    events = [{"day": day, "set": f"roads.0.toll={day}"} for day in range(1, 31)]
    model = build_days(peak(days__events=events))
    assert len(applied) == len(model.regimes) == 30


def test_sizes_are_refused_before_any_work():
    started = time.monotonic()
    flags = "run", "commute", "--days", 100_000, "--set"
    assert "days.record_trips" in refusal(*flags, "days.record_trips=true")
    assert "days.count" in refusal(*flags, "simulation.scale=10")
    assert time.monotonic() - started < 5


@dataclass
class Impatient(POLICIES["best-response"]):
    """Its user presses Ctrl-C in the middle of day 3."""

    def choose(self, driver, latencies):
        if PRESSES and self.model.day == 3 and driver.place > 200:
            for _ in range(PRESSES.pop()):
                signal.raise_signal(signal.SIGINT)
        return super().choose(driver, latencies)


PRESSES = []


@pytest.fixture
def pressing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    peak(simulation__human_policy=f"{__name__}:Impatient", days=6).save("peak.toml")
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield PRESSES.append
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.filterwarnings("ignore:.*global data of this policy")
@pytest.mark.parametrize("checkpoint", ["a.ck", None])
def test_ctrl_c_keeps_the_finished_days_and_says_how_to_go_on(pressing, checkpoint, tmp_path):
    pressing(1)
    flags = ["--checkpoint", checkpoint] * bool(checkpoint)
    status, _, err = altroute("run", "peak.toml", "--out", "a", *flags)
    file = checkpoint or "a/interrupted.checkpoint"
    assert status == 130 and f"To go on: altroute run --resume {file} --out a" in err
    assert len(json.loads((tmp_path / "a/summary.json").read_text())["days"]) == 3
    assert resume(file).summary == run("peak.toml").summary


def test_a_second_ctrl_c_stores_no_half_day(pressing, tmp_path):
    pressing(2)
    assert altroute("run", "peak.toml", "--checkpoint", "a.ck")[0] == 130
    assert not (tmp_path / "a.ck").exists()


def test_a_checkpoint_of_0_2_0_keeps_its_days_and_trips():
    file = ROOT / "tests/released/0.2.0/days.checkpoint"
    then = json.loads(file.with_name("days.json").read_text())
    stored, longer = resume(file, days=len(then["days"])), resume(file)
    for old, new in zip(then["days"], stored.summary["days"], strict=True):
        same = old.keys() - {"selfish", "bound"}
        assert {key: new[key] for key in same} == {key: approx(old[key]) for key in same}
    assert stored.vehicle_hours == approx(then["totals"]["vehicle_hours"])
    assert stored.summary["fairness"] == then["fairness"]
    hours = longer.trips.groupby("day").trip_time.sum() / 3600
    assert hours.tolist() == approx(longer.days.vehicle_hours.tolist()) and len(hours) == 12
    assert longer.summary.selfish_run.share_saved is not None
