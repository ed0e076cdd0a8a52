import tomllib

import pytest
from scipy import stats

from experiments import Scenario, sweep
from experiments.inputs.scenario.random_corridors import random_peak, random_scenario
from solver import Demand, InputError
from tests.support import needs_shared, shared_cases


def test_a_seed_repeats_its_corridor_and_no_other():
    assert random_scenario(3) == random_scenario(3)
    assert len({random_scenario(seed).roads for seed in range(20)}) == 20


def test_a_seed_gives_the_uniform_corridor_that_stored_sweeps_ran():
    assert random_scenario(3).to_demand() == Demand(1.3233, 1.8381)


@pytest.mark.parametrize("road_model", ["uniform", "bottleneck"])
def test_altruism_saves_over_two_percent(road_model):
    for seed in range(25):
        targets = random_scenario(seed, road_model).solve()
        assert targets.bane.cost < 0.98 * targets.bne.cost


@pytest.mark.parametrize("seed", [-1, 1.5, None, True])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed"):
        random_scenario(seed)


def test_an_unknown_road_model_is_refused():
    with pytest.raises(InputError, match="road_model"):
        random_scenario(0, "queue")


def test_bottleneck_roads_lose_a_lane():
    for road in random_scenario(0, "bottleneck").to_corridor():
        assert road.exit_lanes == road.lanes - 1


def traits(scenario):
    corridor, demand = scenario.to_corridor(), scenario.to_demand()
    av_share = demand.autonomous / demand.total
    load = demand.total / sum(road.capacity(av_share) for road in corridor)
    latency, tolerance = corridor.free_flow_latency.min(), scenario.altruism[0].tolerance
    return len(corridor), latency, av_share, load, tolerance


@needs_shared
@pytest.mark.parametrize(
    ("file", "road_model"), [("steering", "uniform"), ("bottlenecks", "bottleneck")]
)
def test_they_are_of_the_same_kind_as_the_reference_corridors(file, road_model):
    paying = (
        c for c in shared_cases(file) if c["bne_cost"] and c["bane_cost"] < 0.98 * c["bne_cost"]
    )
    theirs = [traits(Scenario.from_dict(tomllib.loads(case["scenario"]))) for case in paying]
    ours = [traits(random_scenario(seed, road_model)) for seed in range(100)]
    assert stats.ks_2samp(theirs, ours, method="asymp").pvalue.min() > 0.001


def test_a_random_peak_overfills_the_quickest_bottleneck_but_not_the_corridor():
    for seed in range(20):
        scenario = random_peak(seed)
        corridor, (peak, after) = scenario.to_corridor(), scenario.demand.changes
        total = peak.human + peak.autonomous
        capacities = [road.capacity(peak.autonomous / total) for road in corridor]
        assert capacities[corridor.free_flow_latency.argmin()] < total < sum(capacities)
        assert after.human < peak.human
        assert all(road.queues_at_exit for road in corridor)


def test_a_sweep_of_peaks_is_another_experiment_than_one_of_steady_corridors(tmp_path, executed):
    quick = {"simulation.duration": 2000, "simulation.time_step": 10}
    settings = {"random_corridors": 1, "seeds": 1, "jobs": 1, "out": tmp_path, "overrides": quick}
    assert list(sweep(peaks=True, report=False, **settings).results["kind"]) == ["peak"]
    assert not (tmp_path / "report.html").exists()
    with pytest.raises(InputError, match="its random corridors are peaks"):
        sweep(**settings)
    with pytest.raises(InputError, match="peaks: it is for random corridors"):
        sweep("commute", peaks=True)
