"""Mesa's own tools on our model. These run on Mesa 3.3 and on 3.5."""

import json
import pickle

import mesa
import numpy as np
import pytest

from abm.snapshot import capture, restore
from altroute import InputError, TrafficModel, build_days, build_model, load_scenario, run
from tests.abm.support import advanced, four_roads, same_run
from tests.support import FOUR_DEMAND, FOUR_ROADS, refusal

has_events = pytest.mark.skipif(not hasattr(mesa.Model, "run_until"), reason="Mesa 3.5 only")


def test_advance_keeps_mesas_clock_so_that_no_record_is_overwritten():
    model = four_roads(scale=1, time_step=0.5)
    collector = mesa.DataCollector({"cost": "cost"}, {"road": "road"})
    for time in (10, 20, 30):
        collector.collect(advanced(model, time))
    assert (model.steps, model.time, model.clock) == (60, 30, 30)
    assert collector.get_agent_vars_dataframe().index.get_level_values(0).nunique() == 3


@has_events
@pytest.mark.parametrize("time_step", [1, 0.5, 0.1, 5])
def test_mesas_time_is_in_seconds_and_its_events_fire(time_step):
    model, fired = four_roads(scale=1, time_step=time_step), []

    def note():
        fired.append((model.time, model.clock))

    for time in (50, 120):
        model.schedule_event(note, at=time)
    model.advance(100)
    model.run_until(150)
    model.run_for(10)
    assert np.array(fired) == pytest.approx(np.array([(50, 50), (120, 120)]))
    assert same_run(model, advanced(four_roads(scale=1, time_step=time_step), 160))


def test_a_mesa_without_the_private_parts_gets_one_line(monkeypatch):
    monkeypatch.delattr(mesa.Model, "_wrapped_step")
    assert "has no _wrapped_step, which altroute needs; install" in refusal("run", "two-roads")


def test_every_kind_of_seed_is_taken():
    def departures(rng):
        return tuple(
            advanced(four_roads(arrivals="poisson", scale=1, rng=rng), 120).trip_records().departure
        )

    sequence = np.random.SeedSequence(5)
    assert departures(sequence) == departures(sequence) == departures(np.int64(5))
    assert departures(np.random.default_rng(5)) == departures(5)
    assert departures(None) != departures(None)
    for bad in (-1, 1.5, "one"):
        with pytest.raises(InputError, match="seed"):
            four_roads(rng=bad)


class Collected(TrafficModel):
    def __init__(self, replication, rng=None):
        super().__init__(FOUR_ROADS, FOUR_DEMAND, arrivals="poisson", scale=1, rng=replication)
        self.datacollector = mesa.DataCollector({"departures": "departures"})

    def step(self):
        super().step()
        self.datacollector.collect(self)


def test_batch_run_gives_distinct_replications():
    rows = mesa.batch_run(
        Collected, {"replication": [1, 2, 3]}, max_steps=200, display_progress=False
    )
    assert len({row["departures"] for row in rows}) == 3


@pytest.mark.parametrize("kind", ["uniform", "bottleneck"])
def test_a_removed_driver_leaves_for_good_and_her_id_is_not_used_again(kind):
    changes = {"road_model": kind, "simulation.scale": 1, "simulation.meter": 1.05, "tolerance": 1}
    model = advanced(build_model(load_scenario("four-roads", changes)), 300)
    queued = next(road.queue[0] for road in model.roads if road.queue)
    removed = {*list(model.agents)[::7], queued}
    under_way, before = sum(driver.road is not None for driver in removed), model.cost
    for driver in removed:
        driver.remove()
    assert under_way > 0 and model.cost == before - under_way
    trips = advanced(model, 900).trip_records()
    assert not trips.query("arrival > 300").driver.isin([one.unique_id for one in removed]).any()
    assert len({driver.unique_id for driver in (*model.agents, *removed)}) == len(
        model.agents
    ) + len(removed)
    assert model.history().averages([899, 900]).cost[0] == pytest.approx(model.cost, abs=3)
    model.remove_all_agents()
    assert model.cost == 0


def test_another_kind_of_agent_gets_an_id_of_its_own_and_a_clear_refusal():
    model = advanced(four_roads(scale=1), 10)
    mesa.Agent(model)
    assert len({agent.unique_id for agent in advanced(model, 20).agents}) == len(model.agents)
    with pytest.raises(InputError, match=r"holds a Agent.*pickle"):
        capture(model)


def test_a_run_resumes_identically_after_a_shuffle_and_a_removal():
    model = advanced(four_roads(scale=1, autonomous_policy="bounded-hedge"), 200)
    next(iter(model.agents)).remove()
    model.agents.shuffle(inplace=True)
    resumed = four_roads(scale=1, autonomous_policy="bounded-hedge")
    restore(resumed, json.loads(json.dumps(capture(model))))
    assert [one.unique_id for one in resumed.agents] == [one.unique_id for one in model.agents]
    assert same_run(advanced(model, 500), advanced(resumed, 500))
    assert (resumed.steps, resumed.time) == (500, 500)


@pytest.mark.parametrize("name", ["four-roads", "commute"])
def test_models_and_results_can_be_pickled(name):
    changes = {"simulation.scale": 1, "simulation.duration": 200, "information.refresh": 5}
    result = run(name, changes)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary == result.summary
    assert same_run(advanced(copy.model, 400), advanced(result.model, 400))
    days = advanced(build_days(result.scenario.override({"days": 5})), 2)
    twin = advanced(pickle.loads(pickle.dumps(days)), 4)
    assert twin.days[-1].vehicle_hours == advanced(days, 4).days[-1].vehicle_hours
    assert (days.steps, days.time) == (4, 4)
