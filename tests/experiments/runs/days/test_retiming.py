"""Commuters who choose when to leave."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from altroute import (
    POLICIES,
    DaysResult,
    InputError,
    Scenario,
    build_days,
    find_prices,
    load_scenario,
    resume,
    run,
    sweep,
)
from tests.abm.days.test_quick_day import assert_same_days, lived
from tests.abm.support import advanced
from tests.experiments.runs.days.support import combinations
from tests.experiments.runs.days.test_combinations import FAR_ROAD, hours, with_toll
from tests.support import altroute_json, refusal

CROWD = Scenario.from_dict(
    {
        "start_time": "8:00",
        "demand": {"human": "3000 veh/h", "autonomous": "2000 veh/h"},
        "roads": [
            {"name": "Bridge", "length": "6 km", "speed": "72 km/h", "bottleneck_lanes": 1},
            {"name": "Bypass", "length": "9 km", "speed": "72 km/h", "lanes": 0.5},
        ],
        "altruism": [{"tolerance": 1.6}],
        "simulation": {"duration": "15 min"},
        "days": {"count": 400, "retiming": {"look": 0.1, "slot": 30}},
    }
)


@cache
def settled():
    return run(CROWD)


def test_selfish_commuters_find_the_equilibrium_and_altruists_beat_it():
    summary, twin = settled().summary, settled().selfish
    targets = summary.total_targets
    assert twin.totals.generalised_hours == approx(targets.selfish_generalised, rel=0.05)
    assert twin.quick_summary.regret < 0.06 and twin.trips.departure.min() < 0
    assert targets.optimum_generalised < summary.totals.generalised_hours
    saved = twin.totals.generalised_hours - summary.totals.generalised_hours
    assert summary.selfish_run.hours_saved == saved > 0.05 * twin.totals.generalised_hours
    # Held to their usual times they would be a third worse off, so the check can fail.
    fixed = run(CROWD, {"days.retiming.look": 0, "tolerance": 1}, days=150).totals
    assert fixed.generalised_hours > 1.3 * targets.selfish_generalised
    assert "generalised hours a day" in str(settled()).splitlines()[0]


def test_an_equilibrium_that_rests_on_savings_of_seconds_is_marked():
    road = {"length": "6 km", "speed": "72 km/h", "capacity": "1500 veh/h", "capacity_drop": 0}
    brim = CROWD.override({"roads": [road], "human": "1515 veh/h", "autonomous": 0})
    result = run(brim, {"simulation.duration": "30 min"}, days=40)
    # Fifteen vehicles an hour too many make everyone queue, in theory, for δ × half the peak.
    assert result.total_targets.selfish * 3600 / 757.5 == approx(300 + 0.48 * 900, rel=0.05)
    assert result.totals.mean_trip_time < 330
    assert "below the calculated equilibrium" in str(result)
    assert "below the calculated equilibrium" not in str(settled())


def test_generalised_time_adds_being_early_and_late():
    trips = settled().trips
    late = trips.arrival - trips.wish
    felt = trips.trip_time + np.where(late > 0, 2.4 * late, -0.6 * late)
    assert trips.generalised_time.tolist() == approx(felt.tolist())
    assert felt.sum() / 3600 == approx(settled().model.days[-1].generalised_hours)
    assert trips.wish.min() == approx(300, abs=1) and trips.wish.max() == approx(1200, abs=1)


def test_one_setting_confines_altruists_to_roads():
    one_road = CROWD.override({"roads.1": None, "days.count": 60})
    gains = [
        run(one_road, {"days.retiming.give_way": way}).summary.selfish_run.share_saved
        for way in ("time", "roads")
    ]
    assert gains[0] > 0.02 and gains[1] == 0


def test_a_run_from_which_commuters_were_removed_has_no_targets():
    model = advanced(build_days(CROWD), 1)
    model.commuters[0].remove()
    targets = DaysResult(CROWD, advanced(model, 2)).summary_without_twin.total_targets
    assert targets.selfish_generalised is None and "removed" in targets.reasons["selfish"]


def test_the_picture_has_both_sides():
    flows = settled().plot().axes[:2]
    assert [axes.get_title().split()[0] for axes in flows] == ["Selfish", "Altruistic"]


@settings(max_examples=5, derandomize=True, deadline=None)
@given(combinations(live=False))
def test_it_works_with_the_other_features(tmp_path_factory, scenario):
    scenario = scenario.override({"days.knows": None, "days.retiming": {"look": 0.5, "slot": 20}})
    result = run(scenario)
    model, file = result.model, tmp_path_factory.mktemp("state") / "run"
    assert (model.timetable.planned != model.population.times).mean() > 0.05

    # The shortcut to each one's best slot finds what a look at every slot does.
    places = np.arange(len(model.population))
    least = model.timetable.costs(places)[0].min(axis=(1, 2))
    assert model.timetable.least_costs(places)[0] == approx(least, rel=0.01)

    run(scenario, until=2, checkpoint=file)
    assert resume(file).quick_summary == result.quick_summary
    if not (scenario.accidents or scenario.days.capacity_variation):
        assert hours(run(scenario, FAR_ROAD)) == approx(hours(result))
    untolled = scenario.override({"roads.0.toll": None})
    assert hours(run(with_toll(untolled, 3))) == approx(hours(run(untolled)))
    smooth = {"simulation.human_policy": "hedge", "simulation.autonomous_policy": "gawron"}
    assert_same_days(*(lived(scenario.override(smooth), 3, by_events=one) for one in (False, True)))


def test_a_toll_holds_by_the_time_of_day_before_the_start_too():
    steps = [{"time": "7:50", "amount": 5}, {"time": "8:05", "amount": 0}]
    data = CROWD.to_dict() | {"roads": [CROWD.to_dict()["roads"][0] | {"toll": steps}]}
    trips = run(Scenario.from_dict(data), days=120).trips
    tolled = trips.departure.between(-600, 300)
    assert (trips.toll == 5 * tolled).all() and trips.departure.min() < -600
    untolled = run(CROWD, {"roads.1": None}, days=120).trips
    assert tolled.mean() < 0.5 * untolled.departure.between(-600, 300).mean()


@dataclass
class Punctual(POLICIES["best-response"]):
    answer: object = "best"

    def choose_departure(self, driver, options):
        if self.answer != "best":
            return self.answer
        best = options.costs.min(axis=1)
        better = self.random() < 0.5 and best.min() < options.own_cost
        return options.times[best.argmin()] if better else None


def test_a_users_rule_may_choose_times_and_its_swings_are_reported():
    small = CROWD.override({"simulation.duration": "5 min", "days.average_from": 11})
    early = run(small, days=11, human_policy=Punctual(answer=-100.0)).trips.query("not autonomous")
    assert set(early.departure) == {-100}
    eager = run(small, {"av_share": 0}, days=24, human_policy=Punctual)
    assert eager.status != "converged" and eager.quick_summary.regret > 0.2
    with pytest.raises(InputError, match="choose_departure returned 'soon'"):
        run(small, days=11, human_policy=Punctual(answer="soon"))


def test_best_response_in_time_is_reported_as_swinging():
    hasty = {"days.retiming.rule": "best-response", "days.retiming.look": 0.2, "tolerance": 1}
    result = run(CROWD, hasty | {"days.average_from": 51}, days=150)
    assert result.status == "oscillating" and "swinging" in result.verdict.status_reason


def test_one_wish_for_all_is_reported_with_the_bne_and_the_bane():
    at_once = {"simulation.duration": 10, "human": 60, "autonomous": 40}
    summary = run(CROWD, at_once, days=3).summary
    targets = summary.total_targets
    assert "arrive at the same time" in " ".join(summary.notes)
    assert targets.optimum_generalised < targets.bane_generalised < targets.bne_generalised
    assert targets.bne_generalised == approx(targets.selfish_generalised, rel=0.03)
    assert settled().summary.total_targets.bne_generalised is None


def test_the_flag_keeps_the_table_and_gives_enough_days(tmp_path):
    assert load_scenario("commute", {"days": {}}).override({"days.retiming": {}}).days.count == 1500
    CROWD.override({"days.retiming.late": 1.5}).save(tmp_path / "crowd.toml")
    flagged = altroute_json("run", tmp_path / "crowd.toml", "--days", 2, "--retime")
    assert flagged == altroute_json("run", tmp_path / "crowd.toml", "--days", 2)
    assert advanced(build_days("crowded"), 1).days[0].vehicles == 15000


@pytest.mark.parametrize(
    ("scenario", "setting", "words"),
    [
        ("two-roads", "tolerance=1", 'set road_model = "bottleneck"'),
        ("commute", "days.retiming.early=1", "days.retiming.early: at 1 people would rather"),
        ("commute", "days.knows=live", 'set days.knows = "yesterday"'),
        ("commute", "simulation.autonomous_policy=steered", "choose another policy"),
        ("commute", "days.retiming.give_way=both", "days.retiming.give_way"),
    ],
)
def test_what_cannot_work_is_refused(scenario, setting, words):
    assert words in refusal("run", scenario, "--retime", "--set", setting)


def test_prices_give_vickreys_toll_which_takes_the_place_of_the_queues(tmp_path):
    found = find_prices(CROWD, {"tolerance": 1})
    summary, free = found.summary, settled().summary.total_targets
    assert summary.measure == "generalised_hours" and summary.bound == approx(
        free.optimum_generalised
    )
    # The toll rises as being early falls: by 0.6 of the value of time, less the spare capacity's.
    rising = np.diff(found.prices[:, 0]) / np.diff(found.times)
    assert np.median(rising[rising > 0]) == approx(0.6 * 15 / 3600, rel=0.05)
    assert found.times[0] < 0 and found.scenario.roads[0].toll[-1].amount == 0
    removed = summary.trial["selfish"] - summary.trial["priced"]
    assert removed > 0.6 * (free.selfish_generalised - free.optimum_generalised)
    # People pay about what they save, so the gain goes to whoever collects the toll.
    assert all(abs(gain["net_gain"]) < 0.35 * gain["paid"] for gain in summary.gains)
    found.save(tmp_path / "tolled.toml")
    assert load_scenario(tmp_path / "tolled.toml").roads == found.scenario.roads
    assert "toll on everyone" in str(found) and found.plot().axes[0].get_xlim()[0] < 0
    starts = re.findall(r"^\d+:[\d:]+", str(found), re.MULTILINE)
    assert len(set(starts)) == len(starts) > 5
    assert "--scheme" in refusal("prices", "crowded", "--scheme", "rewards")


def test_a_sweep_ranks_by_generalised_hours():
    fixed = CROWD.override({"days": None})
    found = sweep(fixed, {"tolerance": [1, 1.6]}, days=8, retime=True, seeds=1, jobs=1)
    alone = run(fixed, days=8, retime=True)
    last = found.results.iloc[-1]
    assert last.generalised_hours == approx(alone.totals.generalised_hours)
    assert last.hours_saved == approx(alone.summary.selfish_run.hours_saved)
    assert last.selfish_generalised == approx(alone.summary.total_targets.selfish_generalised)
    text = str(found)
    assert text.index("generalised hours") < text.index("vehicle-hours")
