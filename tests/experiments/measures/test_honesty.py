"""Figures that must not move with the duration, and verdicts that must not confuse."""

import json
from dataclasses import fields

import numpy as np
import pytest
from pytest import approx

from experiments import Result, build_model, load_scenario, run
from experiments.measures.moments import Moments, excess_cost
from solver import Altruism, Corridor, Road, Routing, equilibrium_gap

COARSE = {"simulation.scale": 1, "simulation.time_step": 4}
LONG_ROAD = COARSE | {"roads": [{"length": 25000, "speed": 25}], "human": 0.1, "autonomous": 0}
RAMP = {"demand.ramp": True, "demand.changes": [{"time": 14400, "human": 0.15, "autonomous": 0}]}


def growing(scenario, overrides, durations):
    """The results of one run as it reaches each of the durations."""
    scenario = load_scenario(scenario, overrides)
    model = build_model(scenario)
    for duration in durations:
        model.advance(duration)
        yield Result(scenario, model)


def test_the_gap_of_many_moments_is_the_solvers_of_each():
    rng = np.random.default_rng(0)
    corridor = Corridor(Road(1000, 20, av_only=index == 1) for index in range(4))
    altruism = Altruism([(1.2, 0.3), (2, 0.2)], [(40, 0.3)])
    latency, humans, avs = rng.uniform(50, 300, (50, 4)), *rng.uniform(0, 30, (2, 50, 4))
    humans[:, 1] = 0
    moments = Moments(np.arange(50.0), humans, avs, latency)
    found = excess_cost(moments, np.ones((50, 4), bool), corridor.av_only, altruism) / moments.cost
    routings = [Routing(corridor, h / t, a / t, t) for h, a, t in zip(humans, avs, latency)]  # noqa: B905
    assert found == approx([equilibrium_gap(routing, altruism) for routing in routings])


def test_an_oscillation_measures_the_same_however_long_and_thinned(monkeypatch):
    monkeypatch.setattr("abm.recording._MAX_SAMPLES", 4000)
    stale = {"information.refresh": 60, "simulation.meter": 1.5, "tolerance": 1}
    found, ranges = [], []
    for result in growing("four-roads", stale | {"simulation.scale": 1}, (3600, 43200)):
        summary, late = result.summary, result.measures[120:]
        keys = ("nash_gap", "period", "distance_to_bne")
        found.append([*(summary[key] for key in keys), late.nash_gap.mean()])
        ranges.append(2 * summary["amplitude"])
    assert abs(ranges[1] - ranges[0]) <= 1  # Counts are whole vehicles.
    assert result.model.road_log.stride == 16
    assert found[1] == approx(found[0], rel=0.03)
    assert found[0][0] > 0.1


def test_a_late_fall_in_demand_states_the_span_of_its_verdict():
    late = {"surges": [{"start": 6000, "factor": 0.1}], "simulation.duration": 8000}
    stale = {"information.refresh": 30, "simulation.meter": 10, "tolerance": 1}
    found = run("four-roads", late | stale | {"simulation.scale": 2}).quick_summary
    assert (found["window"], found["status_window"]) == ([4000, 8000], [7000, 8000])
    assert found["status"] == "converged"
    assert found["cost_ratios"]["bne"] > 1.05
    assert (found["reached"], found["nash_gap"] > 0.02) == (None, True)


def test_altruism_is_not_reported_as_lag():
    blip = [{"road": "road 4", "start": 2500, "end": 2600, "closed": True}]
    overrides = {"incidents": blip, "simulation.duration": 3600, "simulation.scale": 4}
    found = run("four-roads", overrides).quick_summary
    assert found["cost_ratios"]["bne"] < 0.85
    assert "below" not in " ".join(found["notes"])


@pytest.mark.parametrize(("factor", "seconds"), [(1, 0), (1.2, 900), (2, 980), (0.5, 960)])
@pytest.mark.parametrize(("start", "around"), [(3600, {}), (1200, {}), (3600, RAMP)])
def test_recovery_on_a_free_road_is_exact(factor, seconds, start, around):
    surge = {"surges": [{"start": start, "end": start + 1800, "factor": factor}]}
    found = run("two-roads", LONG_ROAD | around | surge).record
    assert found.shocks[0].recovery_time == approx(seconds, abs=12)


def test_the_time_to_converge_on_a_free_road_is_exact():
    for result in growing("two-roads", LONG_ROAD, (3600, 36000)):
        assert result.record.time_to_converge == approx(980, abs=8)


def test_the_four_roads_never_oscillate_on_their_way_to_converging():
    results = growing("four-roads", {"simulation.scale": 4}, range(300, 3601, 300))
    verdicts = [result.status for result in results]
    assert verdicts == sorted(verdicts, key=["unsettled", "converged"].index)
    assert verdicts[-1] == "converged"


def test_a_long_run_is_judged_or_told_what_it_lacks():
    slow = LONG_ROAD | {"roads.0.length": 100_000, "simulation.duration": "5 h"}
    assert run("two-roads", slow).status == "converged"
    late = run("two-roads", slow | {"surges": [{"start": 17000, "factor": 2}]}).quick_summary
    assert "changed at 283.33 min" in late["status_reason"]
    assert "266.67 min (4 trips)" in late["status_reason"]


def test_no_target_is_called_infeasible_above_its_routing():
    blip = [{"road": "road 2", "start": 2000, "end": 2020, "closed": True}]
    text = str(run("two-roads", COARSE | {"incidents": blip, "simulation.duration": 3600}))
    assert "infeasible" not in text
    assert "none at times" in text and "BNE at the end" in text


def test_poisson_noise_is_allowed_for_at_any_scale():
    noisy = LONG_ROAD | {"simulation.arrivals": "poisson", "simulation.scale": 10}
    noisy |= {"simulation.time_step": 20, "human": 0.03}
    verdicts = [run("two-roads", noisy | {"simulation.seed": seed}).status for seed in range(8)]
    assert verdicts.count("converged") >= 7


def test_the_record_is_the_summary():
    result = run("two-roads", COARSE | {"simulation.duration": 600})
    assert [field.name for field in fields(result.record)] == list(result.summary)
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary
    assert result.record.roads[0].latency == result.summary["roads"][0]["latency"]
