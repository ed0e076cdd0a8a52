"""The steered policy in whole runs, against the solver, the threshold rule and the paper."""

import json

import numpy as np
import pytest
from pytest import approx

from abm import DemandChange, Incident, Information, Schedule, Surge, TrafficModel, make_policy
from abm.snapshot import capture, restore
from abm.steering.policy import Steered
from solver import Altruism, Corridor, Demand, InputError, Road, bane, nash_at
from tests.abm.support import advanced, four_roads, same_run, second_half
from tests.support import FOUR_DEMAND, FOUR_ROADS

# Only the most tolerant users accept the slow road, and without them the quick one tips over.
TIPPING = (
    Corridor([Road(1400, 14, 2), Road(2520, 14)]),
    Demand(0.75, 0.25),
    Altruism([(1.6, 0.6), (1.85, 0.4)]),
)
# Users accept the slowest road only once the quickest is congested to 94 s, though it has room.
CYCLING = (
    Corridor([Road(1650, 19, 2), Road(1450, 14), Road(3000, 25)]),
    Demand(0.7, 1.2),
    Altruism.uniform(1.275),
)


def over_bane(model):
    conditions = model.conditions
    target = bane(conditions.open_corridor, conditions.demand, model.altruism).cost
    return second_half(model).cost[0] / target - 1


def planner(model):
    return model.groups[-1].policy.planner


@pytest.mark.parametrize(("tolerance", "cost"), [(1.25, 169.469), (1.5, 164.560)])
def test_it_reaches_the_four_road_bane(tolerance, cost):
    model = advanced(four_roads(tolerance, autonomous_policy="steered"), 2400)
    assert second_half(model).cost[0] == approx(cost, rel=0.01)
    assert model.violations == 0


def test_it_leaves_to_humans_the_road_where_they_displace_fewest_avs():
    corridor = Corridor([Road(1300, 13.5, 2), Road(2200, 19.6), Road(3800, 30.6)])
    case = corridor, Demand(0.95, 1.15), Altruism([(1.03, 0.45), (1.9, 0.55)])
    steered, plain = (
        second_half(advanced(TrafficModel(*case, autonomous_policy=rule), 3000))
        for rule in ("steered", "threshold")
    )
    assert bane(*case).autonomous[0] == 0
    assert steered.autonomous_flow[0, 0] < 0.02 < 0.1 < plain.autonomous_flow[0, 0]


@pytest.mark.parametrize("demand", ["stated", "estimated"])
def test_it_keeps_a_road_from_tipping_over_where_threshold_does_not(demand):
    steered, plain = (
        advanced(TrafficModel(*TIPPING, autonomous_policy=rule), 2400)
        for rule in (Steered(demand=demand), "threshold")
    )
    assert over_bane(plain) > 0.05
    assert abs(over_bane(steered)) < 0.01
    assert steered.violations == 0


def test_it_counts_on_others_who_follow_the_threshold_rule():
    mix = [("threshold", 0.1), ("steered", 0.9)]
    assert over_bane(advanced(TrafficModel(*TIPPING, autonomous_policy=mix), 2400)) < 0.01


def test_it_plans_for_its_listeners_alone_when_the_others_are_selfish():
    model = four_roads(autonomous_policy=[("best-response", 0.75), ("steered", 0.25)])
    reachable = bane(FOUR_ROADS, FOUR_DEMAND, Altruism([(1.5, 0.25)])).cost
    assert second_half(advanced(model, 2400)).cost[0] == approx(reachable, rel=0.01)
    assert planner(model).plan.mean_latency * 1.6 == approx(reachable)


def test_it_leaves_alone_a_threshold_cycle_that_beats_the_bane():
    patient, plain, pacing = (
        advanced(TrafficModel(*CYCLING, autonomous_policy=rule), 2400)
        for rule in ("steered", "threshold", Steered(patient=False))
    )
    assert same_run(patient, plain)
    assert over_bane(patient) < over_bane(pacing) - 0.005


def test_it_starts_pacing_when_the_threshold_rule_falls_short():
    roads = [(2220, 25), (2835, 30.6, 2), (4625, 30.6), (4475, 25), (5990, 30.6, 2)]
    corridor = Corridor(Road(*road) for road in roads)
    case = corridor, Demand(1.16, 2.23), Altruism([(1.455, 0.64), (2, 0.36)])
    steered, plain = (
        advanced(TrafficModel(*case, autonomous_policy=rule, scale=4), 1500)
        for rule in ("steered", "threshold")
    )
    assert same_run(steered, plain)
    assert over_bane(advanced(steered, 5400)) < 0.01 < 0.02 < over_bane(advanced(plain, 5400))


def test_with_meters_it_recovers_from_a_jam_that_breaks_selfish_traffic():
    start = (1.1 * np.transpose(nash_at(FOUR_ROADS, FOUR_DEMAND, 400).occupancy)).tolist()
    steered, unmetered, selfish = (
        advanced(four_roads(autonomous_policy=rule, meter=10, start=start, scale=4), 3600)
        for rule in ("steered", Steered(metering=False), "best-response")
    )
    assert second_half(steered).cost[0] == approx(164.560, rel=0.02)
    assert steered.violations == 0
    assert [road.meter for road in unmetered.roads] == [10] * 4
    assert selfish.breakdown or selfish.backlog_breakdown()


@pytest.mark.parametrize(("latency", "road"), [(150, 2), (150.01, 0), (float("inf"), 0)])
def test_a_user_accepts_only_within_her_tolerance_of_what_she_sees(latency, road):
    model = four_roads(1.5, autonomous_policy="steered")
    group = model.groups[-1]
    group.policy.before_step()
    assert group.policy.choose(model.new_driver(group), (100, 200, latency, 200)) == road


@pytest.mark.parametrize("demand", ["stated", "estimated"])
@pytest.mark.parametrize(
    "schedule",
    [
        Schedule(incidents=(Incident(start=300, road=2, closed=True),)),
        Schedule(incidents=(Incident(start=300, road=1, lanes=0.8),)),
        Schedule(changes=(DemandChange(600, Demand(0.35, 1.5)),), ramp=True),
    ],
    ids=["closure", "narrowing", "ramp"],
)
def test_it_follows_changes(schedule, demand):
    rule = Steered(demand=demand, memory=200)
    model = advanced(four_roads(2, autonomous_policy=rule, schedule=schedule, scale=5), 3000)
    assert abs(over_bane(model)) < 0.02
    assert model.violations == 0


def test_a_ramp_is_replanned_now_and_then(monkeypatch):
    plans = []
    monkeypatch.setattr("abm.steering.planner.make_plan", lambda *given: plans.append(given))
    ramp = Schedule(changes=(DemandChange(600, Demand(0.5, 1.3)),), ramp=True)
    advanced(four_roads(autonomous_policy="steered", schedule=ramp, scale=1), 900)
    assert len(plans) == 21
    assert plans[-1][1] == Demand(0.5, 1.3)


def test_the_estimate_counts_departures_and_not_the_starting_traffic():
    start = [(20, 20), (0, 0), (0, 0), (0, 0)]
    model = advanced(four_roads(autonomous_policy=Steered(demand="estimated"), start=start), 90)
    assert planner(model).plan.autonomous_demand == approx(1.2, rel=0.01)


def test_it_knows_nothing_of_shocks_to_come():
    shocks = Schedule(
        surges=(Surge(start=300, factor=1.2),), incidents=(Incident(start=350, road=1, lanes=0.7),)
    )
    told_late = advanced(four_roads(autonomous_policy="steered", scale=2), 300)
    told_late.reschedule(shocks)
    told_early = four_roads(autonomous_policy="steered", scale=2, schedule=shocks)
    assert same_run(advanced(told_late, 600), advanced(told_early, 600))


@pytest.mark.parametrize("sees", ["truth", "posted"])
@pytest.mark.parametrize("demand", ["stated", "estimated"])
def test_it_resumes_identically(demand, sees):
    def new_model():
        return four_roads(
            1.25,
            autonomous_policy=Steered(demand=demand, sees=sees),
            scale=2,
            arrivals="poisson",
            meter=1.5,
            information=Information(refresh=20, delay=7.5, noise=0.03),
            # A closure sends any queue to other roads before the planner has seen that step.
            schedule=Schedule(
                changes=(DemandChange(400, Demand(0.5, 1.3)),),
                ramp=True,
                incidents=(Incident(start=200, end=300, road=0, closed=True),),
            ),
        )

    model = new_model()
    for stop in (0, 1, 200, 233, 333, 620):
        saved, model = json.dumps(capture(advanced(model, stop))), new_model()
        restore(model, json.loads(saved))
    assert same_run(advanced(new_model(), 800), advanced(model, 800))


def test_stale_latencies_cause_no_violation_and_less_herding():
    steered, plain = (
        advanced(four_roads(autonomous_policy=rule, information=Information(refresh=30)), 1800)
        for rule in ("steered", "threshold")
    )
    assert steered.violations == 0
    assert over_bane(steered) < over_bane(plain) - 0.02


@pytest.mark.parametrize("sees", ["truth", "posted"])
def test_demand_that_no_equilibrium_carries_is_left_to_the_threshold_rule(sees):
    steered, plain = (
        advanced(four_roads(demand=Demand(2, 3), autonomous_policy=rule, scale=2), 3000)
        for rule in (Steered(sees=sees), "threshold")
    )
    assert steered.breakdown.time == plain.breakdown.time


@pytest.mark.parametrize("demand", ["stated", "estimated"])
def test_demand_may_stop_and_start(demand):
    changes = (DemandChange(50, Demand(0, 0)), DemandChange(1500, Demand(0, 0.5)))
    rule = Steered(demand=demand, memory=1)
    model = four_roads(autonomous_policy=rule, schedule=Schedule(changes), scale=2)
    assert advanced(model, 1400).cost == 0
    assert planner(model).plan is None
    assert advanced(model, 1700).cost == approx(0.5 * 90.4, abs=1)


def test_many_roads():
    corridor = Corridor(Road(1000 + 10 * (number // 2), 20) for number in range(60))
    model = TrafficModel(
        corridor, Demand(6, 20), Altruism.uniform(1.4), autonomous_policy="steered", scale=3
    )
    assert abs(over_bane(advanced(model, 400))) < 0.02


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sees", "all"),
        ("demand", "guessed"),
        ("memory", 0),
        ("margin", 2),
        ("gain", "high"),
        ("metering", "no"),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(InputError, match=f"^{name}: .*; (give|choose from) "):
        make_policy("steered", **{name: value})
