import networkx as nx
import pytest

from experiments import find_corridor, read_network
from experiments.common.problems import InputWarning
from experiments.inputs.networks.utm import to_utm
from tests.experiments.inputs.networks.support import doubts_allowed, edit, stated
from tests.experiments.inputs.networks.writers import TRAP, Street, gmns, graphml, sumo, tntp, write
from tests.support import ROOT, altroute, altroute_json, refusal

RIVERTON = ROOT / "examples" / "riverton"
SANTIAGO = {1: (-70.66, -33.45), 2: (-70.655, -33.447), 3: (-70.654, -33.45), 4: (-70.648, -33.45)}
POINTS = {1: (0, 0), 2: (500, 200), 3: (600, 0), 4: (1100, 0)}


def ends(*arguments):
    found = altroute_json("corridor", *arguments)
    return found["origin"], found["destination"]


@pytest.mark.parametrize(
    "place", ["-33.4501,-70.6599", "-70.6599, -33.4501", "(-33.45 -70.66)", "33.45°S, 70.66°W"]
)
def test_degrees_come_in_either_order(tmp_path, place):
    assert ends(graphml(tmp_path, TRAP, SANTIAGO), "--from", place, "--to", 4) == ("1", "4")


@pytest.mark.parametrize(
    ("place", "crs", "expected"),
    [
        ((48.76, 11.42), "+proj=utm +zone=32 +ellps=WGS84", (677846.93, 5403601.70)),
        ((48.76, 11.42), "+proj=utm +zone=32 +ellps=bessel +units=m", (677825.29, 5403049.69)),
        ((48.76, 11.42), "+proj=utm +zone=32 +ellps=intl", (677855.36, 5403708.58)),
        ((48.76, 11.42), "+proj=utm +zone=32 +ellps=clrk66", (677852.62, 5403382.79)),
        ((48.76, 11.42), "ETRS89 / UTM zone 32N", (677846.93, 5403601.70)),
        ((-33.45, -70.66), "EPSG:32719", (345713.15, 6297592.03)),
    ],
)
def test_utm_agrees_with_proj(place, crs, expected):
    """The expected values are netconvert's, which uses PROJ."""
    assert to_utm(*place, crs) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "rest", ["+datum=potsdam", "+ellps=intl +towgs84=-87,-98,-121", "+ellps=evrst30", "+units=ft"]
)
def test_degrees_are_not_placed_on_a_datum_or_an_ellipsoid_that_we_do_not_know(tmp_path, rest):
    location = f'<location netOffset="-500000,-5000000" projParameter="+proj=utm +zone=33 {rest}"/>'
    path = edit(sumo(tmp_path, TRAP, POINTS), '<edge id="e0"', f'{location}<edge id="e0"')
    _, _, warned = altroute("corridor", path, "--from", "10,10", "--to", "45.1535,15.014")
    assert "taken as x and y, since degrees cannot be turned into" in warned
    assert to_utm(48.76, 11.42, "ED50 / UTM zone 32N") is None


def test_a_projected_network_takes_degrees_and_its_own_coordinates(tmp_path):
    assert ends(RIVERTON, "--from", "45.1535,15.0", "--to", "503390,5000010") == ("1", "4")
    location = '<location netOffset="-500000,-5000000" projParameter="+proj=utm +zone=33"/>'
    path = edit(sumo(tmp_path, TRAP, POINTS), '<edge id="e0"', f'{location}<edge id="e0"')
    assert ends(path, "--from", "10,10", "--to", "45.1535,15.014") == ("1", "4")


def test_a_place_is_never_a_zone_or_a_node_that_is_cut_off():
    graph = read_network(RIVERTON)
    graph.add_edge("yard", "shed", length=10)
    graph.add_nodes_from(
        [("yard", {"x": 501690, "y": 5000590}), ("shed", {"x": 501690, "y": 5000600})]
    )
    assert find_corridor(graph, (501700, 5000600), 4).origin == "2"


def test_a_place_far_from_any_node_is_doubted():
    graph = nx.path_graph(41)
    nx.set_edge_attributes(graph, 100, "length")
    nx.set_node_attributes(graph, {node: (100 * node, 0) for node in graph}, "pos")
    with pytest.warns(InputWarning, match="is node 0, which is 900 in the network's unit away"):
        find_corridor(graph, [0, 900], 40, routes=1)


def test_places_that_cannot_be_found(tmp_path):
    command = ("corridor", "--to", 4, "--from", "48.1,11.5")
    assert "has no coordinates" in refusal(*command, tntp(tmp_path, TRAP))
    message = refusal(*command, graphml(tmp_path, TRAP, SANTIAGO))
    assert "outside the network; give a latitude from -33.45 to -33.447" in message


@pytest.fixture
def zoned(tmp_path):
    """The command for a TNTP network whose zones 1 and 2 lie behind the nodes 3 and 4."""
    ways = [
        Street(1, 3, 50, lanes=3),
        Street(3, 4, 900),
        Street(3, 4, 990),
        Street(4, 2, 50, lanes=3),
    ]
    path = edit(tntp(tmp_path, ways), "NODE> 1", "NODE> 3")
    trips = [
        "<TOTAL OD FLOW> 2500",
        "Origin 1",
        "1 : 0.0;\t2 :  1800.0; 12 : 5;",
        "Origin\t2",
        "1:700;",
    ]
    write(tmp_path / "town_trips.tntp", trips)
    return ("corridor", path, "--from", 3, "--to", 4)


@pytest.mark.parametrize(
    ("flags", "human", "autonomous"),
    [
        ((), 900, 900),
        (("--from", 1, "--to", 2, "--overlap", "--av-share", "25%"), 1350, 450),
        (("--trips-unit", "0.1 veh/h", "--av-share", 1), 0, 180),
    ],
)
def test_the_trip_table_gives_the_demand(zoned, flags, human, autonomous):
    demand = altroute_json(*zoned, "--trips", *flags)["scenario"]["demand"]
    assert (demand["human"] * 3600, demand["autonomous"] * 3600) == pytest.approx(
        (human, autonomous)
    )


def test_a_trip_table_is_only_mentioned_unless_asked_for(zoned):
    assumptions = " ".join(altroute_json(*zoned)["assumptions"])
    assert "town_trips.tntp is not read; --trips" in assumptions
    assert "made up" in assumptions


def test_gmns_trips_go_by_zone_id_and_doubts_are_stated(tmp_path):
    write(gmns(tmp_path, TRAP) / "node.csv", ["node_id,zone_id", "1,4", "2,", "3,", "4,7"])
    rows = ["4,7,30000,am", "4,7,18000,pm", "1,4,99,am"]
    write(tmp_path / "demand.csv", ["o_zone_id,d_zone_id,volume (veh/day),period", *rows])
    with doubts_allowed():
        found = find_corridor(read_network(tmp_path), 1, 4, trips=True)
    assert found.scenario.to_demand().total * 3600 == pytest.approx(2000)
    for words in ("2 entries from zone 4 to zone 7 are added", "'period'", "over 24 hours"):
        assert stated(found, words)


def test_a_point_that_may_group_thousands_is_doubted(tmp_path):
    table = write(tmp_path / "od.csv", ["origin;destination;trips", "101;102;2.400", "102;101;900"])
    with pytest.warns(InputWarning, match="taken as a decimal point"):
        find_corridor(read_network(RIVERTON), 1, 4, trips=table)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--trips", "--human", 1), "--human: --trips gives the demand too"),
        (("--av-share", 0.3), "add --trips"),
        (("--trips", "--av-share", 30), "--av-share: 30"),
        (("--trips", "--from", 1, "--to", 3), "no trips from zone 1 to zone 1"),
        (("--trips", "absent.tntp"), "absent.tntp"),
        (("--trips", ROOT / "LICENSE"), "no line starts with Origin"),
        (("--trips", RIVERTON / "demand.csv", "--trips-unit", "km"), "--trips-unit"),
    ],
)
def test_trips_that_cannot_be_used(zoned, flags, words):
    assert words in refusal(*zoned, *flags)
