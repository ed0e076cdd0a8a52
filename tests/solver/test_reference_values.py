import math

import numpy as np
import pytest
from pytest import approx

from solver import (
    Altruism,
    Corridor,
    Demand,
    InputError,
    Road,
    Routing,
    Vehicles,
    bane,
    bane_grid,
    check_routing,
    least_tolerance,
    nash_at,
    nearest_nash,
    rbne,
    solve,
)
from tests.support import FOUR_DEMAND, FOUR_ROADS, TWO_DEMAND, TWO_ROADS

TWO, FOUR = (TWO_ROADS, TWO_DEMAND), (FOUR_ROADS, FOUR_DEMAND)


def flows(routing):
    return np.column_stack([routing.human, routing.autonomous])


@pytest.mark.parametrize(
    ("problem", "tolerance", "name", "cost", "expected"),
    [
        (TWO, 2.5, "worst_nash", 359.397, None),
        (TWO, 2.5, "rbne", 135.608, [(0.3, 0.031), (0, 0.269)]),
        (TWO, 2.5, "bane", 65.795, [(0.3, 0.215), (0, 0.085)]),
        (TWO, 2.5, "optimum", 60.900, None),
        (FOUR, 1.5, "worst_nash", 673.923, None),
        (FOUR, 1.5, "bne", 201.062, None),
        (FOUR, 1.5, "rbne", 201.062, [(0.391, 0), (0.009, 0.772), (0, 0.428), (0, 0)]),
        (FOUR, 1.25, "bane", 169.469, [(0.4, 0.024), (0, 0.833), (0, 0.343), (0, 0)]),
        (FOUR, 1.5, "bane", 164.560, [(0.4, 0.041), (0, 0.833), (0, 0.325), (0, 0)]),
        (FOUR, 1.5, "optimum", 158.400, None),
    ],
)
def test_reference_table(problem, tolerance, name, cost, expected):
    answer = solve(*problem, Altruism.uniform(tolerance)).answers[name]
    assert answer.cost == approx(cost, abs=5e-4)
    if expected:
        assert flows(answer) == approx(np.array(expected), abs=5e-4)


def test_robustness_latencies_and_ratios():
    two, four = solve(*TWO, Altruism.uniform(2.5)), solve(*FOUR, Altruism.uniform(1.5))
    assert four.rbne.robustness == approx(0.2095, abs=5e-5)
    assert four.bane.robustness == 0
    assert two.worst_nash.equilibrium_latency == approx(598.99, abs=5e-3)
    assert four.worst_nash.equilibrium_latency == approx(421.20, abs=5e-3)
    assert two.price_of_anarchy == approx(359.397 / 60.9, rel=1e-4)
    assert two.price_of_stability == approx(135.608 / 60.9, rel=1e-4)
    assert two.altruism_gain == approx(135.608 / 65.795, rel=1e-4)


def test_the_papers_congested_equilibria():
    two = nash_at(*TWO, 540)
    assert two.cost == approx(324)
    assert flows(two) == approx(np.array([(0.006, 0.252), (0.294, 0.048)]), abs=5e-4)
    printed = Routing(
        FOUR_ROADS, [0.036, 0.121, 0.161, 0.083], [0.277, 0.311, 0.303, 0.309], [400] * 4
    )
    four = nearest_nash(printed, FOUR_DEMAND, 400)
    assert nash_at(*FOUR, 400).cost == approx(640)
    assert check_routing(four, FOUR_DEMAND).nash
    assert flows(four) == approx(flows(printed), abs=1.5e-3)


def test_the_papers_bne():
    printed = Routing.from_flows(
        FOUR_ROADS, [0.075, 0.2, 0.126, 0], [0.52, 0.43, 0.25, 0], [True, True, False, False]
    )
    assert check_routing(printed, FOUR_DEMAND, precision=0.01).nash
    exact = nearest_nash(printed, FOUR_DEMAND, FOUR_ROADS[2].free_flow_latency)
    assert exact.cost == approx(201.062, abs=5e-4)
    assert exact.robustness == approx(0.183, abs=1e-3)


def test_no_demand_costs_nothing():
    targets = solve(FOUR_ROADS, Demand(0, 0), Altruism.uniform(1.5))
    assert [answer.cost for answer in targets.answers.values()] == [0] * 5
    assert targets.to_dict()["bne"]["robustness"] is None
    assert targets.price_of_anarchy is None


def test_infeasible_demand_says_why():
    assert "above the roads' capacity" in rbne(TWO_ROADS, Demand(1, 1)).reason
    assert "fits in free flow" in rbne(TWO_ROADS, Demand(0.8, 0)).reason
    assert "too small" in nash_at(TWO_ROADS, Demand(0.01, 0.01), 540).reason
    assert "quickest road takes" in nash_at(*TWO, 10).reason


def test_least_tolerance():
    assert least_tolerance(*TWO, 136) == 1
    assert least_tolerance(*TWO, 60) is None
    assert least_tolerance(*TWO, 65.7954) == approx(2.5, rel=1e-4)
    tolerance = least_tolerance(*FOUR, 180)
    assert bane(*FOUR, Altruism.uniform(tolerance)).cost <= 180 * (1 + 1e-8)
    assert bane(*FOUR, Altruism.uniform(tolerance * (1 - 1e-6))).cost > 180


@pytest.mark.parametrize("autonomy", [0, 0.4, 1])
def test_the_diagram_agrees_with_the_papers_equation(autonomy):
    road = Road(2000, 20)
    critical, jam = 1 / (5 + 20 * (2 - autonomy)), 1 / 7
    assert road.capacity(autonomy) == approx(20 * critical)
    flow = 0.6 * 20 * critical
    latency = 2000 * (jam / flow + (critical - jam) / (20 * critical))
    human, autonomous = flow * (1 - autonomy), flow * autonomy
    assert road.congested_latency(human, autonomous) == approx(latency)
    assert road.latency(human * latency, autonomous * latency) == approx(latency)
    assert road.flow(human * 100, autonomous * 100) == approx(flow)
    assert road.latency(2000 / 7, 0) == math.inf


def test_a_corridor_survives_networkx():
    corridor = Corridor([Road(900, 20, 2, "b", Vehicles(4, 1, 1.5, 0.5)), Road(500, 10, name="a")])
    graph = corridor.to_networkx()
    assert graph.number_of_edges("origin", "destination") == 2
    assert Corridor.from_networkx(graph) == corridor
    graph.add_edge("destination", "beyond", length=1, speed=1)
    with pytest.raises(InputError, match="not all parallel"):
        Corridor.from_networkx(graph)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Road(-1, 10),
        lambda: Road(100, math.nan),
        lambda: Road(100, "fast"),
        lambda: Demand(-0.1, 0),
        lambda: Demand(10**400, 0),
        lambda: Altruism([(0.9, 1)]),
        lambda: Altruism([(1.2, 0.6), (1.4, 0.6)]),
        lambda: Corridor([]),
        lambda: Corridor([Road(100, 10)] * 2001),
        lambda: Routing(TWO_ROADS, [1], [1, 1], [1, 1]),
        lambda: bane_grid(TWO_ROADS, [0.1, math.nan], 0.1, Altruism()),
        lambda: bane_grid(TWO_ROADS, np.zeros((10**5, 1)), np.zeros(10**5), Altruism()),
    ],
)
def test_bad_input_is_refused(make):
    with pytest.raises(InputError):
        make()
