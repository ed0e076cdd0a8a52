import numpy as np
import pytest
from pytest import approx

from abm import Policy
from experiments import run
from tests.support import FOUR_ROADS

QUICK = {"simulation.duration": 3600, "simulation.scale": 4}


def summary(scenario, overrides=None, **policies):
    return run(scenario, QUICK | (overrides or {}), **policies).summary


@pytest.mark.parametrize(("policy", "reached"), [("threshold", "bane"), ("best-response", "bne")])
def test_a_converged_run_names_its_equilibrium(policy, reached):
    found = summary("four-roads", autonomous_policy=policy)
    assert (found["status"], found["reached"]) == ("converged", reached)
    assert found["cost_from_trips"] == approx(found["cost"], rel=0.005)
    assert found[f"distance_to_{reached}"] < 0.02
    assert found["altruistic_gap"] < 0.002
    assert 100 < found["time_to_converge"] < 1200
    assert sum(road["human"] for road in found["roads"]) == approx(0.4, rel=0.01)


def test_the_right_cost_with_other_flows_is_not_the_bane():
    found = summary("four-roads", {"tolerance": 1.25})
    assert found["cost"] == approx(169.469, rel=0.02)
    assert found["reached"] == "other-altruistic"
    assert "the routing is not one" in " ".join(found["notes"])


def test_settling_far_away_reaches_nothing():
    class Longest(Policy):
        def choose(self, driver, latencies):
            return 1

    found = summary("two-roads", {"autonomous": 0}, human_policy=Longest)
    assert (found["status"], found["reached"]) == ("converged", None)
    assert found["nash_gap"] == approx(1 - 1 / 2.5)
    assert found["distance_to_bne"] == approx(1)
    assert found["switching"] == 0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [({"simulation.scale": 1}, "whole agents"), ({"simulation.meter": 1}, "metering")],
)
def test_a_cost_below_a_target_is_explained(overrides, cause):
    found = summary("four-roads", overrides, autonomous_policy="best-response")
    assert found["cost_ratios"]["bne"] < 0.998
    assert cause in " ".join(found["notes"])


def test_who_pays_agrees_with_the_trips():
    result = run("four-roads", QUICK | {"altruism": [{"tolerance": 1.5, "share": 0.6}]})
    late = result.trips.query("arrival > 1800").groupby(["autonomous", "tolerance"]).trip_time
    kinds = result.summary["trip_times"]
    assert [kind["mean"] for kind in kinds] == approx(late.mean().tolist())
    assert [kind["p95"] for kind in kinds] == approx(late.quantile(0.95).tolist())
    assert kinds[2]["mean"] > kinds[0]["mean"]
    assert result.measures["trip_mean_tolerance_1.5"][120:].mean() == approx(
        kinds[2]["mean"], rel=0.01
    )


def test_targets_follow_the_conditions_in_force():
    incidents = [{"road": "road 1", "start": 900, "closed": True}]
    surges = [{"start": 2700, "factor": 0.5}]
    result = run(
        "four-roads",
        QUICK | {"human": 0.2, "autonomous": 0, "incidents": incidents, "surges": surges},
    )
    first, second = FOUR_ROADS.free_flow_latency[:2]
    expected = np.repeat([0.2 * first, 0.2 * second, 0.1 * second], [60, 120, 60])
    assert result.measures.bne_cost.to_numpy() == approx(expected)
    assert result.measures.distance_to_bne.iloc[-1] < 0.01
    found = result.summary
    assert found["target_costs"]["bne"] == approx(0.15 * second)
    assert [road["human"] for road in found["targets"]["bne"]["roads"]] == [0, 0.1, 0, 0]
    assert found["reached"] == "bne"
    assert [shock["recovery_time"] < 300 for shock in found["shocks"]] == [True, True]


def test_a_shock_that_never_passes_has_no_recovery():
    overrides = {"surges": [{"start": 1200, "end": 1800, "factor": 3}]}
    found = summary("two-roads", overrides)
    assert (found["status"], found["shocks"][0]["recovery_time"]) == ("breakdown", None)
    assert found["cost"] is found["cost_from_trips"] is found["nash_gap"] is None


def test_a_backlog_that_still_grows_at_the_end_is_a_breakdown():
    overrides = {"simulation.meter": 1.2, "surges": [{"start": 0, "factor": 2.5}]}
    assert summary("two-roads", overrides)["status"] == "breakdown"


def test_no_demand_converges_at_no_cost():
    found = summary("two-roads", {"human": 0, "autonomous": 0})
    assert (found["status"], found["cost"], found["trips"]) == ("converged", 0, 0)


def test_swinging_latencies_are_named_when_they_undercut_a_target():
    found = summary(
        "four-roads", {"simulation.arrivals": "poisson", "simulation.scale": 1, "tolerance": 1}
    )
    assert found["cost_ratios"]["bane"] < 1
    assert "latencies swing" in " ".join(found["notes"])
