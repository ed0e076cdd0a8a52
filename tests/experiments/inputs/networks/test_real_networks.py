"""Nine published networks and some tricky files, against answers computed elsewhere."""

import json
from itertools import islice

import pytest

from benchmarks.overlap import pairs_of
from experiments import find_corridor, read_network
from tests.experiments.inputs.networks.paths import check_routes
from tests.experiments.inputs.networks.support import doubts_allowed
from tests.support import SHARED, altroute, altroute_json, needs_shared, refusal

pytestmark = needs_shared
NETWORKS = SHARED / "networks"
SI = ("--length-unit", "m", "--time-unit", "s")
DAY = ("--length-unit", "mi", "--time-unit", "min")
CORRIDORS = {
    "Anaheim_net.tntp": (389, 320, (), [446.4, 626.4, 655.2, 1045.5]),
    "EMA_net.tntp": (51, 34, ("--length-unit", "mi", "--time-unit", "h"), [3829.6, 5230.6, 6085.6]),
    "SiouxFalls_net.tntp": (10, 20, ("--time-unit", "0.01h"), [396, 504, 504, 864]),
    "Braess_net.tntp": (1, 2, SI, [50, 50]),
    "Lima": (101772, 100518, (), [612.9, 699.1, 779.8]),
    "piedmont.graphml": (53155115, 53134227, (), [148.3, 160.4, 197.6]),
    "ingolstadt_custom.net.xml": (320006202, 364444448, (), [77.4, 112.2, 113.2]),
}


def command(name, origin, destination, *flags):
    return ("corridor", NETWORKS / name, "--from", origin, "--to", destination, *flags)


@pytest.mark.parametrize("name", CORRIDORS)
def test_the_routes_are_the_known_ones(name):
    origin, destination, flags, expected = CORRIDORS[name]
    _, out, err = altroute(*command(name, origin, destination, *flags, "--json"))
    assert err.count("warning") == err.count("contradict the coordinates") == (name == "Lima")
    routes = json.loads(out)["routes"]
    found = [route["free_flow_time"] for route in routes]
    assert len(found) == len(expected)
    assert sum(found) == pytest.approx(sum(expected), abs=0.05 * len(found))
    # EMA's routes meet, and may be split otherwise.
    if name != "EMA_net.tntp":
        assert found == pytest.approx(expected, abs=0.05)


def test_friedrichshain_has_three_routes_and_none_through_its_free_connectors():
    routes = altroute_json(*command("friedrichshain-center_net.tntp", 75, 216, *SI))["routes"]
    assert len(routes) == 3
    assert min(int(node) for route in routes for node in route["nodes"]) >= 24


def test_arlington_has_one_route_for_cars():
    status, out, err = altroute(*command("Arlington_Signals", 5, 3))
    assert (status, out[:21]) == (0, "1 link-disjoint route")
    assert "only one route" in err


def test_lima_is_doubted_unless_its_feet_are_given():
    lima = command("Lima", 101772, 100518)
    _, out, err = altroute(*lima, "--length-unit", "mi")
    assert "contradict the coordinates" in err
    assert "449 nodes below 100000" in out
    assert altroute(*lima, "--length-unit", "ft")[2] == ""


@pytest.mark.parametrize("name", ["EMA_net.tntp", "Braess_net.tntp"])
def test_unknown_units_are_asked_for(name):
    message = refusal(*command(name, 1, 2))
    assert "--length-unit" in message
    assert "--time-unit" in message


@pytest.mark.parametrize("name", ["piedmont.graphml", "Anaheim_net.tntp"])
def test_with_overlap_most_pairs_have_a_choice_of_real_paths(name):
    graph, choices = read_network(NETWORKS / name), 0
    for ends in islice(pairs_of(graph, 10), 10):
        with doubts_allowed():
            corridor = find_corridor(graph, *ends, overlap=True)
        check_routes(graph, corridor)
        choices += len(corridor.routes) > 1
    assert choices >= 8


@pytest.mark.parametrize(
    ("name", "flags", "key", "expected", "warning"),
    [
        ("lanes_net.tntp", (), "capacity", [2700 / 3600, 900 / 3600], ""),
        ("tram-link.csv", (), "name", ["route 1 (Main Street)"], "--overlap"),
        ("not-roads.graphml", (), "name", ["route 1 (Main Street)"], "no type"),
        ("use-groups", (), "name", ["route 1 (Freeway)", "route 2 (Main Street)"], ""),
        ("speed-units-link.csv", SI[:2], "free_flow_time", [89.5, 127.8], ""),
        ("no-limit.graphml", (), "name", ["route 1 (Motorway)", "route 2 (Town street)"], ""),
        ("day_net.tntp", DAY, "free_flow_time", [60, 240], "50,000 veh/h, which takes 30 lanes"),
        ("day_net.tntp", (*DAY, "--capacity-unit", "veh/day"), "capacity", [0.579, 0.185], "by 24"),
        ("direction.csv", ("--speed-unit", "km/h"), "free_flow_time", [40, 144], ""),
        ("class-limit.net.xml", ("--from", "a", "--to", "d"), "free_flow_time", [137.5, 206.2], ""),
    ],
)
def test_files_that_were_once_misread(name, flags, key, expected, warning):
    path = SHARED / "faults" / name
    status, out, err = altroute("corridor", path, "--from", 1, "--to", 2, *flags, "--json")
    assert status == 0
    found = [route[key] for route in json.loads(out)["routes"]]
    assert found == (expected if key == "name" else pytest.approx(expected, rel=2e-3))
    assert warning in err if warning else not err
    assert "coordinates" not in err


def test_anaheim_from_the_network_to_a_settled_run(tmp_path):
    scenario = tmp_path / "anaheim.toml"
    found = altroute_json(*command("Anaheim_net.tntp", 389, 320, "--out", scenario))
    assert found["routes"][0]["length"] == pytest.approx(5986.9, abs=0.05)
    assert found["routes"][0]["capacity"] == pytest.approx(5400 / 3600)
    targets = altroute_json("solve", scenario)
    assert targets["bne"]["equilibrium_latency"] == pytest.approx(626.4, abs=0.05)
    assert targets["bane"]["equilibrium_latency"] == pytest.approx(446.4, abs=0.05)
    run = altroute_json("run", scenario)
    assert run["status"] == "converged"
    assert run["cost"] == pytest.approx(targets["bane"]["cost"], rel=0.01)
