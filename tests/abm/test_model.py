import gc
import sys
import weakref

import mesa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from abm import (
    AutonomousDriver,
    HumanDriver,
    Incident,
    Policy,
    Schedule,
    TrafficModel,
    recording,
)
from abm.roads.state import Forecast
from abm.roads.uniform import UniformState as RoadState
from solver import Altruism, Corridor, Demand, InputError, Road
from tests.abm.support import advanced, four_roads, same_run, second_half
from tests.solver.strategies import problems
from tests.support import FOUR_ROADS


@settings(max_examples=25)
@given(problems(), st.sampled_from([None, 1, 1.4]), st.sampled_from(["regular", "poisson"]))
def test_each_class_is_conserved_at_every_step(problem, meter, arrivals):
    departed = [0, 0]

    class Counting(Policy):
        def choose(self, driver, latencies):
            departed[driver.autonomous] += 1
            return self.least(latencies)

    model = TrafficModel(
        *problem,
        human_policy=Counting,
        autonomous_policy=Counting,
        scale=1,
        time_step=10,
        meter=meter,
        arrivals=arrivals,
    )
    for _ in range(50):
        model.step()
        roads = model.roads
        assert departed[0] == sum(r.humans + r.queued_humans + r.human_exits for r in roads)
        assert departed[1] == sum(r.avs + r.queued_avs + r.av_exits for r in roads)
        assert sum(driver.road is not None for driver in model.agents) == model.cost
        assert sum(departed) == model.cost + sum(driver.trips for driver in model.agents)


@pytest.mark.parametrize("autonomy", [0, 0.5, 1])
@pytest.mark.parametrize("vehicles", [20, 40, 120, 250])
def test_a_road_held_at_an_occupancy_gives_the_diagrams_flow(vehicles, autonomy):
    road, model = Road(2000, 20), four_roads()
    state = RoadState(0, road, 1, None, forecast := Forecast(1))
    kinds = [place % 2 if autonomy == 0.5 else int(autonomy) for place in range(vehicles)]
    state.fill([model.new_driver(model.groups[kind]) for kind in kinds], None)
    first = forecast.next_exit[0]
    for _ in range(10 * vehicles + 1):
        time = forecast.next_exit[0]
        state.join(state.release(time), time)
    density, critical, jam = vehicles / 2000, 1 / (5 + 20 * (2 - autonomy)), 1 / 7
    expected = min(20 * density, 20 * critical * (jam - density) / (jam - critical))
    assert 10 * vehicles / (time - first) == approx(expected, rel=1e-9)


def test_cost_from_occupancy_equals_the_time_that_drivers_spent():
    model = advanced(four_roads(scale=2, meter=1.1, autonomous_policy="best-response"), 900)
    under_way = sum(900 - driver.departure for driver in model.agents if driver.road is not None)
    spent = model.trip_records().trip_time.sum() + under_way
    assert model.trip_records().wait.max() > 1
    assert model.history().averages([0, 900]).cost[0] == approx(spent / 900 / 2, rel=1e-9)


def test_a_lone_trip_takes_the_free_flow_latency_not_whole_steps():
    model = advanced(four_roads(demand=Demand(0.004, 0), scale=1), 2000)
    assert model.departures == 8
    assert model.trip_records().trip_time.to_numpy() == approx(FOUR_ROADS[0].free_flow_latency)


def test_drivers_are_persistent_mesa_agents():
    model = advanced(four_roads(scale=1), 2000)
    assert isinstance(model, mesa.Model)
    assert set(model.agents_by_type) == {HumanDriver, AutonomousDriver}
    assert len(model.agents) < 250 < model.departures
    assert [driver.unique_id for driver in model.agents] == list(range(1, len(model.agents) + 1))
    assert model.trip_records().groupby("driver").size().median() > 10


def test_mesas_data_collector_works():
    model = four_roads(scale=1)
    collector = mesa.DataCollector({"cost": "cost", "latencies": "latencies"}, {"road": "road"})
    for _ in range(20):
        model.step()
        collector.collect(model)
    series = model.road_series().query("time > 0").groupby("time")[["humans", "autonomous"]].sum()
    assert collector.get_model_vars_dataframe().cost.tolist() == series.sum(axis=1).tolist()
    assert len(collector.get_agent_vars_dataframe()) == series.to_numpy().sum()


def test_a_subclass_keeps_its_own_step():
    class Counting(TrafficModel):
        calls = 0

        def step(self):
            super().step()
            self.calls += 1

    assert advanced(Counting(FOUR_ROADS, Demand(0.1, 0.1)), 7).calls == 7


def test_a_step_does_no_more_work_with_more_agents():
    def lines_run(vehicles):
        corridor, count = Corridor([Road(1e6, 1, 100)]), 0
        model = advanced(TrafficModel(corridor, Demand(1, 1), scale=1, start=[(vehicles, 0)]), 1)

        def trace(*_):
            nonlocal count
            count += 1
            return trace

        before = sys.gettrace()
        sys.settrace(trace)
        model.advance(20)
        sys.settrace(before)
        return count

    assert lines_run(10_000) < 1.1 * lines_run(10)


def test_the_series_describes_each_step():
    model = advanced(four_roads(scale=2, autonomous_policy="best-response"), 600)
    series = model.road_series()
    assert len(series) == 601 * 4
    last = series[series.time == 600]
    assert last.latency.tolist() == model.latencies
    assert last.congested.tolist() == [True, True, False, False]
    speed = [road.length for road in FOUR_ROADS] / last.latency
    assert last.flow.to_numpy() == approx((last.density * speed).to_numpy())
    assert last.autonomy.iloc[0] == model.roads[0].avs / len(model.roads[0].travelling)
    model.advance(700)
    assert model.road_series().iloc[: len(series)].equals(series)


def test_long_records_are_thinned_but_their_averages_stay_exact(monkeypatch):
    whole = advanced(four_roads(scale=1), 2048)
    monkeypatch.setattr(recording, "_MAX_SAMPLES", 100)
    monkeypatch.setattr(recording, "_TRIP_SAMPLE", 1000)
    thinned = advanced(four_roads(scale=1, record_trips=False), 2048)
    assert thinned.road_series().time.nunique() <= 101
    assert second_half(thinned).cost == approx(second_half(whole).cost, rel=1e-12)
    sample = thinned.trip_records()
    assert 400 < len(sample) <= 1000
    assert sample.trip_time.mean() == approx(whole.trip_records().trip_time.mean(), rel=0.02)


@pytest.mark.parametrize("arrivals", ["regular", "poisson"])
def test_seeds_repeat_and_differ(arrivals):
    first, again, other = (
        advanced(four_roads(scale=1, arrivals=arrivals, rng=seed), 300) for seed in (1, 1, 2)
    )
    assert same_run(first, again)
    assert not same_run(first, other)


def test_policies_share_their_poisson_arrivals():
    def departures(policy):
        altruism = Altruism([(1.2, 0.3), (1.5, 0.3)])
        model = TrafficModel(
            FOUR_ROADS,
            Demand(0.3, 0.6),
            altruism,
            scale=1,
            arrivals="poisson",
            autonomous_policy=policy,
        )
        trips = (
            advanced(model, 900).trip_records().query("departure < 500").sort_values("departure")
        )
        return trips[["departure", "autonomous", "tolerance"]].to_numpy().tolist()

    assert departures("threshold") == departures([("logit", 0.5), ("hedge", 0.5)])


def poisson_departures(scale, seed):
    model = four_roads(demand=Demand(0.1, 0.1), arrivals="poisson", scale=scale, rng=seed)
    return np.sort(advanced(model, 12_000).trip_records(to_the_end=True).departure)


@pytest.mark.parametrize("scale", [1, 2.5, 10])
def test_poisson_vehicles_have_poisson_variance_at_any_scale(scale):
    counts = np.histogram(poisson_departures(scale, 1), np.arange(0, 12_001, 30))[0] / scale
    # Four standard errors of 400 counts with mean 6: nearly any seed passes, and 1/scale fails.
    assert counts.mean() == approx(6, abs=4 * (6 / 400) ** 0.5)
    assert counts.var() / counts.mean() == approx(1, abs=4 * (2 / 400) ** 0.5)


def test_a_seed_gives_the_same_poisson_vehicles_at_any_scale():
    whole, split = poisson_departures(1, 3), poisson_departures(4, 3)
    assert np.isin(whole, split).all()
    assert len(split) == approx(4 * len(whole), abs=8)


def test_shares_of_tolerances_and_policies_are_kept():
    altruism, mix = Altruism([(1.2, 0.2), (2, 0.5)]), [("threshold", 0.75), ("logit", 0.25)]
    model = TrafficModel(FOUR_ROADS, Demand(0, 0.5), altruism, autonomous_policy=mix)
    trips = advanced(model, 1200).trip_records().query("departure < 1000")
    shares = trips.tolerance.value_counts(normalize=True).to_dict()
    assert shares == approx({1: 0.3, 1.2: 0.2, 2: 0.5}, abs=0.002)
    assert (trips.policy == "logit").mean() == approx(0.25, abs=0.003)


def test_violations_are_counted():
    class Last(Policy):
        def choose(self, driver, latencies):
            return np.int64(3)

    model = advanced(four_roads(1.2, Demand(0.1, 0.1), scale=1, autonomous_policy=Last), 100)
    assert model.violations == 10


def test_a_meter_caps_the_latency_and_posts_the_wait():
    posted = {}

    class First(Policy):
        def choose(self, driver, latencies):
            posted[self.model.clock] = latencies[0]
            return 0

    model = advanced(four_roads(demand=Demand(0.5, 0), meter=1.5, human_policy=First), 1500)
    limit = 1.5 * FOUR_ROADS[0].free_flow_latency
    assert model.road_series().query("road == 0").latency.max() == approx(limit, rel=0.005)
    last = model.trip_records().iloc[-1]
    assert last.wait > 100
    assert last.trip_time - last.wait <= limit
    assert last.trip_time == approx(posted[last.departure], rel=0.1)


@pytest.mark.parametrize("meter", [None, 1, 1.5])
@pytest.mark.parametrize("load", [1.05, 2, 500])
def test_demand_above_capacity_breaks_down(load, meter):
    capacity = sum(road.capacity(0) for road in FOUR_ROADS)
    model = advanced(four_roads(demand=Demand(load * capacity, 0), scale=1, meter=meter), 14400)
    assert model.breakdown.time == model.clock < 7200
    assert not model.running
    clock = model.clock
    model.step()
    assert model.clock == clock


def test_losing_the_lanes_under_a_full_road_is_a_breakdown():
    schedule = Schedule(incidents=(Incident(road=0, start=200, lanes=0.1),))
    assert advanced(four_roads(scale=1, schedule=schedule), 400).breakdown.time == 200


def test_finished_models_are_freed():
    model = weakref.ref(advanced(four_roads(scale=1), 50))
    gc.collect()
    assert model() is None


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"time_step": 91}, "time_step"),
        ({"scale": 0}, "scale"),
        ({"scale": 1e6}, "scale"),
        ({"meter": 0.9}, "meter"),
        ({"arrivals": "bursts"}, "arrivals"),
        ({"rng": -1}, "seed"),
        ({"start": [(1, 1)]}, "start"),
        ({"start": [(500, 0)] * 4}, "start"),
        ({"human_policy": "quickest"}, "human_policy"),
        ({"human_policy": [("logit", 0.5)]}, "human_policy"),
    ],
)
def test_bad_settings_are_refused(settings, field):
    with pytest.raises(InputError, match=f"^{field}: "):
        four_roads(**settings)


def test_a_scale_that_needs_too_many_agents_is_refused_at_once():
    # 145 vehicles would be under way on the quickest road alone, but they do not all fit there.
    with pytest.raises(InputError, match=r"scale: 13,672,211 agents"):
        four_roads(scale=68_000)
