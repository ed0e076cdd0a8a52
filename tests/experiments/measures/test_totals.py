"""A peak's totals, queues and comparisons, against closed forms and the published table."""

from dataclasses import dataclass

import pytest
from pytest import approx

from abm import DemandChange, Incident, Policy, Schedule, Surge, TrafficModel
from experiments import Result, Scenario, build_model, load_scenario, run
from experiments.inputs.scenario.selfish import with_selfish_avs
from experiments.measures.peak import periods
from solver import Demand
from tests.support import FOUR_ROADS

COARSE = {"simulation.scale": 1, "simulation.time_step": 5}


def one_road(overrides=None, length=5000):
    """0.5 veh/s pass; 0.75 come from 600 to 1,800 s, and else 0.25."""
    changes = [
        {"time": 600, "human": 0.75, "autonomous": 0},
        {"time": 1800, "human": 0.25, "autonomous": 0},
    ]
    road = {"length": length, "speed": 25, "lanes": 2, "bottleneck_lanes": 1, "capacity": 0.5}
    tables = {
        "demand": {"human": 0.25, "autonomous": 0, "changes": changes},
        "roads": [road],
        "simulation": {"duration": 4000, "scale": 2},
    }
    return Scenario.from_dict(tables).override(overrides or {})


def small_peak(overrides=None):
    """Two bottleneck roads, 200 and 300 s long, with half an hour of too much demand for one."""
    road = {"speed": 25, "lanes": 2, "bottleneck_lanes": 1, "capacity": 0.5}
    changes = [{"time": 1800, "human": 0.1, "autonomous": 0.1}]
    tables = {
        "demand": {"human": 0.4, "autonomous": 0.5, "changes": changes},
        "roads": [road | {"length": 5000}, road | {"length": 7500}],
        "altruism": [{"tolerance": 2}],
        "simulation": {"duration": 2400, "scale": 1, "time_step": 5},
    }
    return Scenario.from_dict(tables).override(overrides or {})


def test_one_roads_totals_are_those_of_a_deterministic_queue():
    result = run(one_road())
    totals = result.summary["totals"]
    assert totals["vehicles"] == approx(1600, abs=1)
    assert totals["delay_hours"] == approx(300 * 2400 / 2 / 3600, rel=0.005)
    assert totals["vehicle_hours"] == approx(100 + 1600 * 200 / 3600, rel=0.005)
    assert (totals["longest_queue"], totals["longest_wait"]) == approx((300, 600), rel=0.005)
    assert totals["queues_cleared"] == approx(3000 + 200, abs=10)
    # Arriving traffic has 0.02 veh/m at this flow, and the queue 2/7 veh/m less 0.5 × 2 s / 7 m.
    queue_density = 2 / 7 - 0.5 * (2 - 7 / 25) / 7
    assert totals["longest_queue_length"] == approx(300 / (queue_density - 0.02), rel=0.01)
    assert result.summary["total_targets"]["selfish"] == approx(totals["vehicle_hours"], rel=0.005)
    assert totals["queue_fits"]


def test_a_road_that_does_not_narrow_has_its_queue_at_the_entrance():
    result = run(one_road({"roads.0.lanes": 1, "roads.0.bottleneck_lanes": 1}))
    totals = result.totals
    assert totals.longest_queue > 100 and not totals.queue_fits
    assert totals.longest_queue_length == result.series.queue_length.max() == 0
    assert "veh, at the entrance" in str(result)


def test_a_queue_that_does_not_fit_or_outlasts_the_run_says_so():
    result = run(one_road({"simulation.duration": 2000}, length=1000))
    assert (result.totals.queue_fits, result.totals.longest_queue_length) == (False, 1000)
    assert all(words in str(result) for words in ("does not fit", "outlasted the run"))
    trips = result.trips
    assert (trips.vehicles * trips.trip_time).sum() / 3600 == approx(result.totals.vehicle_hours)
    assert trips.arrival.max() > 2000


@pytest.mark.parametrize("arrivals", ["regular", "poisson"])
def test_chance_waits_on_a_short_road_are_no_congestion(arrivals):
    quiet = {"demand.changes": [], "human": 0.2, "autonomous": 0.17}
    found = run(one_road(quiet | {"simulation.arrivals": arrivals}, length=200)).summary
    assert found["roads"][0]["latency"] > 8 * 1.01
    assert (found["roads"][0]["congested"], found["totals"]["queues_cleared"]) == (False, None)
    assert found["status"] == "converged"


@pytest.mark.parametrize("drop", [0, 0.1])
def test_a_bottlenecks_queue_is_no_meters(drop):
    steady = {"demand.changes": [], "tolerance": 1, "simulation.duration": 4000}
    found = run(
        small_peak(steady | {"simulation.meter": 1.2, "roads.0.capacity_drop": drop})
    ).summary
    assert found["roads"][0]["queue"] > 0.1 * found["cost"]
    assert (found["reached"], found["roads"][0]["congested"]) == ("bne", True)
    assert "metering" not in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("peak", "vehicles", "selfish", "threshold", "bound"),
    [(7000, 15000, 3833.0, 3433, 2976), (11000, 21000, 8456.9, 8157, 5578)],
)
def test_the_commute(peak, vehicles, selfish, threshold, bound):
    flows = {"human": 0.6 * peak / 3600, "autonomous": 0.4 * peak / 3600}
    result = run("commute", COARSE | {f"demand.changes.0.{k}": v for k, v in flows.items()})
    found = result.summary
    totals, twin = found["totals"], found["selfish_run"]
    assert totals["vehicles"] == approx(vehicles, abs=1)
    assert totals["vehicle_hours"] == approx(threshold, rel=0.005)
    assert twin["vehicle_hours"] == approx(selfish, rel=0.002)
    # The references are for a fluid, which passes half a headway of about 0.9 s later.
    assert found["total_targets"] | {"reasons": 0} == approx(
        {"selfish": selfish, "bound": bound - vehicles * 0.45 / 3600, "reasons": 0}, rel=0.0005
    )
    for parts in ("classes", "tolerances", "roads"):
        assert sum(one["delay_hours"] for one in totals[parts]) == approx(totals["delay_hours"])
    assert sum(one["hours_saved"] for one in twin["classes"]) == approx(twin["hours_saved"])
    text = str(result)
    assert "from 6:00 to 9:00" in text.splitlines()[0]
    assert "BNE" not in text and "converged" not in text


def test_nothing_is_reached_in_a_quiet_hour():
    result = run(small_peak({"simulation.duration": 9000}))
    assert (result.status, result.summary["reached"]) == ("converged", None)
    assert result.summary["distance_to_bne"] < 0.01
    assert "reached" not in str(result)


def test_a_steady_run_pays_for_no_other_run(monkeypatch):
    for name in ("runs.selfish.repeat", "measures.peak.selfish_peak", "measures.peak.peak_bound"):
        monkeypatch.setattr(f"experiments.{name}", None)
    found = run("two-roads", COARSE | {"simulation.duration": 900}).summary
    assert found["totals"]["vehicles"] == approx(0.6 * 900, abs=1)
    assert found["total_targets"]["selfish"] is None
    assert "steady" in found["total_targets"]["reasons"]["selfish"]


def test_a_run_cut_short_by_a_jam_has_no_totals():
    found = run("two-roads", COARSE | {"surges": [{"start": 100, "factor": 4}]}).summary
    assert found["totals"] is found["selfish_run"]["hours_saved"] is None


def test_the_fluid_is_no_target_for_a_run_that_starts_with_traffic():
    targets = run(one_road({"start.occupancy": [[100, 0]]})).total_targets
    assert targets.selfish is None and "empty roads" in targets.reasons["selfish"]


def test_periods_carry_a_ramps_vehicles_and_outlast_the_departures():
    schedule = Schedule(
        (DemandChange(1000, Demand(0.3, 0.1)),),
        ramp=True,
        surges=(Surge(start=1200, end=1300, factor=2),),
        incidents=(Incident(road=1, start=1400, end=1700, closed=True),),
    )
    found = periods(FOUR_ROADS, Demand(0.1, 0.1), schedule, 1500)
    humans = sum(one.demand.human * (one.end - one.start) for one in found[:-1])
    assert humans == approx(0.2 * 1000 + 0.3 * 500 + 0.3 * 100)
    last = [(one.start, one.demand.total, one.closed) for one in found[-3:]]
    assert last == [(1400, 0.4, (1,)), (1500, 0, (1,)), (1700, 0, ())]


def test_selfish_users_keep_only_selfish_rules():
    mix = {"threshold": 0.25, "bounded-logit": 0.25, "hedge": 0.25, "mine:Rule": 0.25}
    selfish = with_selfish_avs(load_scenario("commute", {"simulation.autonomous_policy": mix}))
    assert selfish.simulation.autonomous_policy == {"best-response": 0.75, "hedge": 0.25}
    assert selfish.to_altruism().levels == ((1, 1),)


def test_the_selfish_run_has_the_users_own_humans_and_her_schedule():
    @dataclass
    class Among(Policy):
        roads: tuple = (0, 1)

        def choose(self, driver, latencies):
            return self.least(latencies, self.roads)

    result = run(small_peak(), human_policy=Among((1,)), autonomous_policy=Among((0,)))
    assert result.selfish.totals.roads[0].human == 0

    scenario = small_peak()
    model = build_model(scenario)
    model.advance(600)
    surge = Surge(start=600, end=900, factor=1.5)
    model.reschedule(Schedule(model.schedule.changes, surges=(surge,)))
    model.advance(1500)
    stepped = Result(scenario, model)
    planned = run(small_peak({"surges": [vars(surge)]}), until=1500)
    for key in ("totals", "total_targets", "selfish_run"):
        assert stepped.summary[key] == planned.summary[key]
    assert stepped.summary["selfish_run"]["hours_saved"] > 0


def test_a_model_that_cannot_be_repeated_gets_reasons():
    scenario = small_peak()
    model = build_model(scenario)
    model.advance(900)
    model.reschedule(Schedule(surges=(Surge(start=0, factor=0.5),)))
    model.advance(1200)
    found = Result(scenario, model).summary
    assert found["total_targets"]["bound"] is found["selfish_run"]["hours_saved"] is None

    parts = scenario.to_corridor(), scenario.to_demand(), scenario.to_altruism()
    model = TrafficModel(*parts, schedule=scenario.to_schedule(), scale=2)
    model.advance(300)
    assert "scale is not" in Result(scenario, model).summary["selfish_run"]["reason"]


def test_tolls_give_revenue_and_gains_in_money():
    tolled = {"roads.0.toll": 0.5, "tolerance": 1, "value_of_time": {"human": 18}}
    result = run(small_peak(tolled), autonomous_policy="best-response")
    totals, gains = result.totals, result.record.selfish_run
    assert totals.revenue == approx(0.5 * totals.roads[0].vehicles)
    assert totals.priced_gap == 0
    untolled = run(small_peak({"tolerance": 1}), autonomous_policy="best-response").totals
    assert gains.vehicle_hours == untolled.vehicle_hours
    for gain, value in zip(gains.classes, (18, 15), strict=True):
        assert abs(gain.hours_saved) > 1
        assert gain.net_gain == approx(value * gain.hours_saved - gain.tolls_paid)
    assert "15 per hour was assumed for AV users;" in str(result)
    assert "calculated without tolls" in str(result)


def test_a_priced_equilibrium_has_a_gap_in_time_but_none_in_time_plus_money():
    tolled = {"roads.0.toll": 0.25, "demand.changes": [], "simulation.duration": 4000}
    found = run(small_peak(tolled), autonomous_policy="best-response").summary
    # The toll is worth 60 s, so the short road settles at 240 s beside the long one's 300 s.
    short, long = found["roads"]
    assert (short["latency"], long["latency"]) == approx((240, 300), abs=3)
    assert (found["reached"], found["tolls"]["priced_gap"]) == ("priced", 0)
    assert found["nash_gap"] > 0.05
    flow = short["human"] + short["autonomous"]
    assert found["tolls"]["revenue_per_hour"] == approx(0.25 * 3600 * flow)


def test_tolerances_in_minutes_are_reported_level_by_level():
    result = run(small_peak({"tolerance": {"low": "0 min", "high": "4 min", "levels": 2}}))
    _, strict, generous = result.totals.tolerances
    assert (strict.extra_time, generous.extra_time) == (60, 180)
    assert generous.mean_trip_time > strict.mean_trip_time
    assert [kind["extra_time"] for kind in result.summary["trip_times"]] == [0, 60, 180]
    assert {"trip_mean_extra_time_60", "trip_mean_extra_time_180"} < set(result.measures)
    assert "2 equal shares" in str(result) and "tolerance +180 s" in str(result)


def test_humans_have_no_gap_to_a_road_for_avs_only():
    steady = {"demand.changes": [], "roads.0.av_only": True, "simulation.duration": 4000}
    found = run(small_peak(steady)).summary
    assert (found["reached"], found["nash_gap"]) == ("bne", approx(0, abs=0.002))
    assert found["totals"]["roads"][0]["human"] == 0
    assert found["totals"]["classes"][0]["delay_hours"] == approx(1600 * 100 / 3600, rel=0.01)
