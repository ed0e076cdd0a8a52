"""Every reader gives the routes that brute force finds, or refuses with our own error."""

import re
import tempfile
import tomllib
from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.inputs.networks.links import Link
from experiments.inputs.networks.reduction import find_corridor
from experiments.inputs.networks.search.disjoint import disjoint_routes
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import model_settings
from solver import InputError
from tests.experiments.inputs.networks.support import doubts_allowed, reduced, stated, times
from tests.experiments.inputs.networks.writers import TRAP, WRITERS, Street, sumo

NODES = st.integers(1, 5)
STREETS = st.builds(
    Street,
    NODES,
    NODES,
    st.sampled_from([100.0, 150.0, 400.0, 1234.5]),
    st.sampled_from([5.0, 10.0, 25.0]),
    st.integers(1, 3),
)
NETWORKS = st.lists(STREETS, min_size=5, max_size=11).map(
    lambda streets: [Street(1, 2, 300), Street(3, 4, 300), *streets]
)
POINTS = {1: (0, 0), 2: (500, 200), 3: (600, 0), 4: (1100, 0)}


def trails(streets, banned=(), trail=()):
    """Every way from 1 to 4 that repeats no street, though it may repeat a node."""
    here = streets[trail[-1]].head if trail else 1
    if here == 4:
        yield trail
        return
    for at, street in enumerate(streets):
        if street.tail == here and at not in trail and (*trail[-1:], at) not in banned:
            yield from trails(streets, banned, (*trail, at))


def brute_force(streets, banned=(), most=99, same=lambda at: at):
    """The greatest number of disjoint trails, and the least total time of so many."""
    options = {frozenset(map(same, trail)) for trail in trails(streets, banned)}
    options = {one for one in options if not any(other < one for other in options)}
    count, unions = 0, {frozenset()}
    while count < most and (
        larger := {union | one for union in unions for one in options if not union & one}
    ):
        count, unions = count + 1, larger
    return count, min(sum(streets[at].time for at in union) for union in unions)


def assert_best(find, expected):
    if not expected[0]:
        with pytest.raises(InputError, match="no path"):
            find()
        return None
    with doubts_allowed():
        reduction = find()
    assert (len(reduction.routes), sum(times(reduction))) == pytest.approx(expected)
    assert times(reduction) == pytest.approx(sorted(times(reduction)))
    return reduction


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
@given(streets=NETWORKS)
def test_each_format_gives_the_best_routes_with_their_own_sizes(writer, streets):
    with tempfile.TemporaryDirectory() as folder:
        path = writer(Path(folder), streets)
        reduction = assert_best(lambda: reduced(path), brute_force(streets))
    if reduction is None:
        return
    driven = Counter(step for route in reduction.routes for step in pairwise(route.nodes))
    assert driven <= Counter((str(s.tail), str(s.head)) for s in streets)
    possible = [[streets[at] for at in trail] for trail in trails(streets)]
    for route in reduction.routes:
        assert pytest.approx(
            (route.road.length, route.road.free_flow_latency, route.road.capacity())
        ) in [
            (
                sum(s.length for s in way),
                sum(s.time for s in way),
                min(s.lanes * s.lane_capacity for s in way),
            )
            for way in possible
            if [str(s.head) for s in way] == list(route.nodes[1:])
        ]


@given(streets=NETWORKS, data=st.data())
def test_turn_rules_are_respected_and_cost_no_route_needlessly(streets, data):
    turns = [
        (a, b) for a, s in enumerate(streets) for b, t in enumerate(streets) if s.head == t.tail
    ]
    banned = {turn for turn in turns if data.draw(st.integers(0, 2)) == 0}
    with tempfile.TemporaryDirectory() as folder:
        path = sumo(Path(folder), streets, banned=banned)
        reduction = assert_best(lambda: reduced(path), brute_force(streets, banned))
    for route in reduction.routes if reduction else ():
        driven = [int(name[1:]) for name in route.link_ids]
        assert set(pairwise(driven)) <= set(turns) - banned


@given(streets=st.lists(STREETS, min_size=3, max_size=7), most=st.integers(1, 3))
def test_an_undirected_edge_serves_one_route_and_fewer_routes_are_the_best_so_many(streets, most):
    graph = nx.MultiGraph()
    graph.add_nodes_from([1, 4])
    graph.add_edges_from((s.tail, s.head, {"length": s.length, "speed": s.speed}) for s in streets)
    streets = [s for s in streets if s.tail != s.head]
    both = streets + [s._replace(tail=s.head, head=s.tail) for s in streets]
    expected = brute_force(both, most=most, same=lambda at: at % len(streets))
    assert_best(lambda: find_corridor(graph, 1, 4, routes=most), expected)


@given(seed=st.integers(0, 10_000))
def test_larger_networks_with_free_links_agree_with_the_network_simplex(seed):
    graph = nx.gnm_random_graph(30, 170, seed=seed, directed=True)
    for tail, head, edge in graph.edges(data=True):
        edge.update(capacity=1, weight=(seed + 7 * tail + tail * head) % 6)
    links = [Link(*ends) for ends in graph.edges]
    weights = [weight for *_, weight in graph.edges(data="weight")]
    routes = disjoint_routes(links, weights, 0, 1, 99)
    flow = nx.max_flow_min_cost(graph, 0, 1)
    assert len(routes) == nx.maximum_flow_value(graph, 0, 1)
    assert sum(weights[at] for route in routes for at in route) == nx.cost_of_flow(graph, flow)
    for route in routes:
        nodes = [0, *(links[at].head for at in route)]
        assert [links[at].tail for at in route] == nodes[:-1]
        assert len(set(nodes)) == len(nodes)


SCRAPS = st.sampled_from(
    [
        b"",
        b"0",
        b"-1",
        b"nan",
        b"inf",
        b"1e308",
        b"1e-320",
        b"9" * 400,
        b'"',
        b",",
        b"\n",
        b"<",
        b"\xff",
        b"[",
        b"\xc2\xb2",
    ]
) | st.binary(max_size=3)


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
@given(data=st.data())
def test_a_damaged_file_gives_a_scenario_or_our_own_error(writer, data):
    with tempfile.TemporaryDirectory() as folder:
        path = writer(Path(folder), TRAP, POINTS)
        victim = data.draw(st.sampled_from(sorted(Path(folder).iterdir())))
        pieces = re.split(rb"([\w.]+)", victim.read_bytes())
        values = [at for at, piece in enumerate(pieces) if piece[:1].isdigit()] or [0]
        anywhere = st.integers(0, len(pieces) - 1)
        for at in data.draw(st.lists(st.sampled_from(values) | anywhere, min_size=1, max_size=3)):
            pieces[at] = data.draw(SCRAPS)
        victim.write_bytes(b"".join(pieces))
        try:
            with doubts_allowed():
                reduction = reduced(path)
        except InputError as error:
            assert str(error).startswith(folder)
            assert "; " in str(error)
        else:
            assert all(
                route.nodes[0] == "1" and route.nodes[-1] == "4" for route in reduction.routes
            )
            assert Scenario.from_dict(tomllib.loads(reduction._text())) == reduction.scenario


@given(
    roads=st.lists(
        st.tuples(st.floats(50, 200_000), st.floats(3, 40), st.floats(0.3, 8)),
        min_size=1,
        max_size=5,
    )
)
def test_the_default_scenario_is_feasible_and_small_enough_to_run(roads):
    graph = nx.MultiDiGraph(
        [
            (1, 4, {"length": length, "speed": speed, "lanes": lanes})
            for length, speed, lanes in roads
        ]
    )
    with doubts_allowed():
        reduction = find_corridor(graph, 1, 4)
    scenario, targets = reduction.scenario, reduction.scenario.solve()
    model_settings(scenario)
    assert targets.bne.feasible
    simulation = scenario.simulation
    assert simulation.duration >= 19 * targets.bne.equilibrium_latency
    assert simulation.duration / simulation.time_step <= 2_100_000
    if not stated(reduction, "little to gain"):
        assert targets.bane.cost < 0.99 * targets.bne.cost
