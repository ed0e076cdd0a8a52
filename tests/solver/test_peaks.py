import math
import tomllib
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from experiments import Scenario, build_model, load_scenario
from solver import (
    BottleneckRoad,
    Corridor,
    Demand,
    InputError,
    Period,
    Road,
    bne,
    peak_bound,
    selfish_peak,
    social_optimum,
)
from tests.solver.vehicles import drive, random_peak
from tests.support import FOUR_DEMAND, FOUR_ROADS, TWO_ROADS, needs_shared, shared_cases

NOBODY = Demand(0, 0)
ROAD = BottleneckRoad(6000, 20, 3, human_capacity=1, autonomous_capacity=2)


def periods_of(scenario):
    schedule, corridor, periods = scenario.to_schedule(), scenario.to_corridor(), []
    for start, end in pairwise([0, *schedule.times, scenario.simulation.duration]):
        now = schedule.conditions_at(corridor, scenario.to_demand(), start)
        closed = tuple(set(range(len(corridor))) - set(now.open_roads))
        periods.append(Period(start, end, now.corridor, now.demand, closed))
    return periods


def commute(peak):
    corridor = load_scenario("commute").to_corridor()
    spans = (0, 1800, 3000), (1800, 7200, peak), (7200, 10800, 3000)
    return [Period(a, b, corridor, Demand(0.6 * n / 3600, 0.4 * n / 3600)) for a, b, n in spans]


@pytest.mark.parametrize(
    ("peak", "vehicles", "selfish", "bound"),
    [(7000, 15000, 3833.0, 2976), (11000, 21000, 8456.9, 5578)],
)
def test_the_commute(peak, vehicles, selfish, bound):
    fluid = selfish_peak(commute(peak))
    assert fluid.vehicles == approx(vehicles)
    assert fluid.vehicle_hours == approx(selfish, rel=2e-4)
    assert fluid.autonomous_hours == approx(0.4 * fluid.vehicle_hours)
    assert np.diff(fluid.times, prepend=0) @ fluid.inflow.sum(axis=1) == approx(vehicles)
    delay = fluid.latency - fluid.latency.min(axis=1, keepdims=True)
    assert delay[fluid.inflow > 0].max() < 1e-6
    assert peak_bound(commute(peak)).vehicle_hours == approx(bound, rel=2e-3)


@needs_shared
def test_the_shared_peaks():
    for case in shared_cases("peaks"):
        periods = periods_of(Scenario.from_dict(tomllib.loads(case["scenario"])))
        assert selfish_peak(periods).vehicle_hours == approx(
            case["selfish_vehicle_hours"], rel=2e-3
        )


def hours(periods):
    return selfish_peak(periods).vehicle_hours, peak_bound(periods).vehicle_hours


def test_one_road_has_the_delay_of_a_deterministic_queue():
    corridor = Corridor([ROAD])
    periods = [
        Period(0, 1000, corridor, Demand(1.5, 0)),
        Period(1000, 4000, corridor, Demand(0.5, 0)),
    ]
    # The queue grows to 500 vehicles in 1000 s, and clears in another 1000 s.
    exact = (3000 * 300 + 500 * 2000 / 2) / 3600
    fluid, bound = hours(periods)
    # The queue clears within a step, which can misplace that step's five vehicles by a second.
    assert fluid == approx(exact, abs=5 / 3600)
    assert exact * 0.999 < bound <= exact * (1 + 1e-7)


def test_an_incident_after_the_last_departure_delays_those_on_the_road():
    narrow = Corridor([ROAD.altered(capacity=0.25)])
    periods = [
        Period(0, 200, Corridor([ROAD]), Demand(0.5, 0)),
        Period(200, math.inf, narrow, NOBODY),
    ]
    # A hundred vehicles arrive over 200 s and pass over 400 s.
    exact = 100 * (300 + 100) / 3600
    fluid, bound = hours(periods)
    assert fluid == approx(exact, rel=1e-9)
    assert exact * 0.995 < bound <= exact * (1 + 1e-7)


@pytest.mark.parametrize("road", [ROAD, Road(6000, 20, 3)])
def test_a_change_of_speed_acts_at_once(road):
    slow = Corridor([road.altered(speed=10)])
    periods = [Period(0, 100, Corridor([road]), Demand(0.1, 0)), Period(100, 101, slow, NOBODY)]
    # The mean vehicle has driven 50 s, and its other 250 s become 500 s.
    assert hours(periods) == approx((10 * 550 / 3600,) * 2, rel=1e-3)


def test_light_demand_takes_the_quickest_open_road():
    corridor = Corridor([ROAD, BottleneckRoad(8000, 20), BottleneckRoad(2000, 20, av_only=True)])
    demand = Demand(1e-3, 2e-3)
    periods = [Period(0, 1000, corridor, demand), Period(1000, 2000, corridor, demand, (0, 2))]
    exact = (1 * 300 + 2 * 100 + 3 * 400) / 3600
    assert hours(periods) == approx((exact, exact), rel=1e-6)


@pytest.mark.parametrize("av_only", [False, True])
def test_a_long_steady_demand_costs_the_bne_and_the_optimum(av_only):
    lane = BottleneckRoad(5000, 20, capacity_drop=0.1, av_only=av_only)
    corridor, demand = Corridor([lane, ROAD, BottleneckRoad(9000, 20, 3)]), Demand(1.0, 1.5)
    fluid = selfish_peak([Period(0, 6000, corridor, demand)])
    assert fluid.inflow[-1] @ fluid.latency[-1] == approx(bne(corridor, demand).cost)
    bound = peak_bound([Period(0, 1e6, corridor, demand)]).vehicle_hours * 3600 / 1e6
    assert bound == approx(social_optimum(corridor, demand).cost, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_single_vehicles_follow_the_fluid_and_never_beat_the_bound(seed):
    rng = np.random.default_rng(seed)
    periods = random_peak(rng)
    fluid, bound = hours(periods)
    selfish = drive(periods, lambda latencies, autonomous: latencies)
    assert selfish == approx(fluid, rel=0.005)
    assert bound <= fluid * (1 + 1e-6)
    free = periods[0].corridor.free_flow_latency
    for weight in (2, 20):
        # Drivers who weigh waits heavily come close to the optimum.
        base = (1 - weight) * free + rng.uniform(0, 30, (2, len(free)))
        routed = drive(periods, lambda seen, av, base=base, w=weight: base[av] + w * seen)
        assert bound <= routed


@pytest.mark.parametrize(
    ("model", "peak", "av_only"), [("uniform", 1.1, False), ("bottleneck", 1.8, True)]
)
def test_selfish_agents_follow_the_fluid_through_incidents(model, peak, av_only):
    demands = (300, peak), (900, 0.5), (1500, 0)
    scenario = load_scenario(
        "four-roads",
        {
            "road_model": model,
            "roads.1.av_only": av_only,
            "total_demand": 0.8,
            "demand.changes": [
                {"time": time, "human": 0.4 * size, "autonomous": 1.2 * size}
                for time, size in demands
            ],
            "incidents": [
                {"road": "road 1", "start": 400, "end": 700, "speed": 10},
                {"road": "road 3", "start": 1000, "end": 1200, "closed": True},
            ],
            "simulation": {"duration": 2500, "scale": 10, "autonomous_policy": "best-response"},
        },
    )
    agents = build_model(scenario)
    agents.advance(2500)
    simulated = agents.trip_records().trip_time.sum() / 10 / 3600
    fluid, bound = hours(periods_of(scenario))
    assert simulated == approx(fluid, rel=0.015)
    assert bound < simulated


@pytest.mark.parametrize("seed", range(4))
def test_coarse_moments_only_weaken_the_bound(seed):
    periods = random_peak(np.random.default_rng(seed))
    fine = peak_bound(periods).vehicle_hours
    for count in (2, 7, 30):
        assert peak_bound(periods, moments=count).vehicle_hours <= fine * (1 + 1e-4)


def test_uniform_roads_settle_at_the_bne_and_bound_only_free_flow():
    periods = [Period(0, 3000, FOUR_ROADS, FOUR_DEMAND)]
    fluid, bound = selfish_peak(periods), peak_bound(periods)
    assert fluid.latency[-1].min() == approx(bne(FOUR_ROADS, FOUR_DEMAND).equilibrium_latency, 5e-3)
    assert not bound.counts_capacity
    assert bound.vehicle_hours == approx(4800 * FOUR_ROADS[0].free_flow_latency / 3600)


def test_a_peak_without_an_answer_says_why():
    assert "never clears" in selfish_peak([Period(0, 9000, TWO_ROADS, Demand(1, 1))]).reason
    corridor = Corridor([ROAD, BottleneckRoad(2000, 20, av_only=True)])
    for reference in (selfish_peak, peak_bound):
        assert (
            "humans have no road" in reference([Period(0, 9, corridor, Demand(1, 1), (0,))]).reason
        )
        assert "closed" in reference([Period(0, 9, corridor, Demand(0, 1), (0, 1))]).reason
        assert reference([Period(0, 9, corridor, NOBODY)]).vehicle_hours == 0


@pytest.mark.parametrize(
    "make",
    [
        lambda: selfish_peak([]),
        lambda: selfish_peak([Period(5, 9, TWO_ROADS, NOBODY)]),
        lambda: peak_bound([Period(0, 9, TWO_ROADS, NOBODY), Period(9, 20, FOUR_ROADS, NOBODY)]),
        lambda: Period(9, 5, TWO_ROADS, NOBODY),
        lambda: Period(0, math.inf, TWO_ROADS, Demand(1, 0)),
        lambda: Period(0, 9, TWO_ROADS, NOBODY, (2,)),
    ],
)
def test_bad_periods_are_refused(make):
    with pytest.raises(InputError):
        make()
