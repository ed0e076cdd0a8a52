import pytest

from experiments.common.problems import InputWarning
from experiments.inputs.networks.files import read_network
from solver import InputError
from tests.experiments.inputs.networks.support import edges, reduced, stated
from tests.experiments.inputs.networks.writers import TRAP, gmns, write

ENDS = "from_node_id,to_node_id"
# A thousandth of a degree of latitude is 111.195 m.
IN_DEGREES = ["node_id,x_coord,y_coord", "1,13.4,52.5", "2,13.4,52.501", "3,13.4,52.503"]


@pytest.fixture
def network(tmp_path):
    def make(links, nodes=None, config=("long_length,speed", "m,m/s"), **options):
        for name, lines in {"link": links, "node": nodes, "config": config}.items():
            if lines:
                write(tmp_path / f"{name}.csv", lines)
        return read_network(tmp_path, **options)

    return make


def zones(graph):
    return {node for node, zone in graph.nodes(data="zone") if zone}


@pytest.mark.parametrize("name", ["", "link.csv", "node.csv"])
def test_the_folder_or_a_table_names_the_network(tmp_path, name):
    gmns(tmp_path, TRAP, {1: (0, 0)})
    assert len(reduced(tmp_path / name).routes) == 2


def test_headers_cut_to_ten_letters_and_ids_with_spaces(network):
    header = "FROM_NODE_,TO_NODE_ID,LENGTH,FREE_SPEED,LANES,CAPACITY,ALLOWED_US"
    graph = network([header, "a b,7.0,100,10,2,900,auto", "7,a b,100,10,2,900,bike"])
    assert list(graph.edges(data=True)) == [
        ("a b", "7", {"length": 100, "travel_time": 10, "lanes": 2, "capacity": 0.5})
    ]


def test_only_links_for_cars_count(network, tmp_path):
    write(tmp_path / "use_group.csv", ["use_group,uses", 'wheels,"mv, bike"', 'mv,"sov, bus"'])
    uses = [
        "ALL,,",
        "walk;bike;auto,,",
        ",arterial,1",
        "wheels,,",
        '"WALK, BIKE",,',
        "hov2,,1",
        ",Sidewalk,",
        ",,0",
    ]
    rows = (f"0,{at},100,{cells}" for at, cells in enumerate(uses, 1))
    graph = network([f"{ENDS},length,allowed_uses,facility_type,lanes", *rows])
    assert set(graph.successors("0")) == {"1", "2", "3", "4"}


@pytest.mark.parametrize(
    ("column", "uses", "admitted"),
    [
        ("allowed_uses", "non-auto", False),
        ("allowed_uses", "No cars", False),
        ("allowed_uses", "Mixed  Traffic", True),
        ("allowed_uses", "walk bike auto", True),
        ("allowed_uses", "bus only", False),
        ("allowed_uses", "\"['bike', 'auto']\"", True),
        ("modes", "tcw", True),
        ("modes", "tw", False),
    ],
)
def test_a_use_may_have_several_words(network, tmp_path, column, uses, admitted):
    groups = ['non-auto,"walk, bike"', "no cars,non-auto", 'mixed traffic,"sov, truck"']
    write(tmp_path / "use_group.csv", ["use_group,uses", *groups])
    graph = network([f"{ENDS},length,{column}", "1,2,5,auto", f"2,3,5,{uses}"])
    assert graph.has_edge("2", "3") == admitted


@pytest.mark.parametrize(
    "header",
    [
        "direction,speed_ab,speed_ba,capacity_ab,capacity_ba,lanes_ab,lanes_ba",
        "Dir,AB_Speed,BA_Speed,AB_Capacity,BA_Capacity,AB_Lanes,BA_Lanes",
    ],
)
def test_each_direction_has_its_own_columns(network, header):
    rows = ["1,2,100,0,10,20,3600,1800,2,1", "2,3,100,-1,,25,,900,,1", "3,4,100,1,5,9,900,9,1,1"]
    graph = network([f"a_node,b_node,length,{header}", *rows])
    assert edges(graph, "travel_time") == {
        ("1", "2"): 10,
        ("2", "1"): 5,
        ("3", "2"): 4,
        ("3", "4"): 20,
    }
    assert list(edges(graph, "capacity").values()) == pytest.approx([1, 0.5, 0.25, 0.25])


@pytest.mark.parametrize(
    ("heading", "hourly"),
    [
        ("capacity_per_lane", 3600),
        ("Capacity (veh/h/lane)", 3600),
        ("Total capacity", 1800),
        ("capacity (per link)", 1800),
    ],
)
def test_a_heading_says_whom_a_capacity_is_for(network, heading, hourly):
    graph = network([f"{ENDS},length_km,speed_mph,lanes,{heading}", "1,2,1.609344,60,2,1800"])
    assert graph.edges["1", "2", 0] == pytest.approx(
        {"length": 1609.344, "travel_time": 60, "lanes": 2, "capacity": hourly / 3600}
    )


def test_a_cell_with_a_unit_needs_no_other(network):
    links = [f"{ENDS},length,free_speed", "1,2,2 km,72 km/h", "2,3,500,0"]
    graph = network(links, config=None, length_unit="ft")
    assert edges(graph, "length") == pytest.approx({("1", "2"): 2000, ("2", "3"): 152.4})
    assert edges(graph, "travel_time")["1", "2"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("direction", "NB"),
        ("lanes (both directions)", "4"),
        ("toll", "2.5"),
        ("AMCapacity", "9"),
        ("lanes_ba", "2"),
    ],
)
def test_a_column_that_is_not_read_is_named(network, heading, cell):
    with pytest.warns(InputWarning, match=f"not read: '{heading[:5]}"):
        network([f"{ENDS},length,{heading}", f"1,2,5,{cell}"])


def test_a_table_that_is_not_read_is_named_and_harmless_columns_are_not(network, tmp_path):
    links = [f"{ENDS},length,toll,bike_facility,grade,row_width", "1,2,5,0.0,lane,2,20"]
    network(links)
    write(tmp_path / "movement.csv", ["mvmt_id"])
    with pytest.warns(InputWarning, match=r"not read: movement\.csv"):
        network(links)


def test_connectors_carry_no_through_traffic_even_without_zones(network, tmp_path):
    rows = ["1,2,9,centroid connector", "2,3,900,local", "2,3,990,local", "3,4,9,Centroid"]
    network([f"{ENDS},length,facility_type", *rows, "2,9,9,centroid", "9,3,9,centroid"])
    with pytest.warns(InputWarning, match="only one route"):
        assert reduced(tmp_path).routes[0].road.length == 918


def test_an_unknown_use_is_doubted(network):
    with pytest.warns(InputWarning, match="'pkw' is unknown"):
        network([f"{ENDS},length,allowed_uses", "1,2,5,auto", "2,1,5,PKW"])


def test_capacities_that_look_like_totals_are_doubted(network):
    with pytest.warns(InputWarning, match="high for one lane"):
        network([f"{ENDS},length,lanes,capacity", "1,2,5,3,5400"])
    assert edges(network(None, capacity_unit="veh/h per link"), "capacity") == {("1", "2"): 1.5}


def test_directions(network):
    graph = network(
        [f"{ENDS},length,directed,dir_flag", "1,2,5,,", "2,3,5,FALSE,1", "3,4,5,1,-1", "4,5,5,,0"]
    )
    assert {tail + head for tail, head in graph.edges()} == {"12", "23", "32", "34", "45", "54"}


@pytest.mark.parametrize(
    "rows", [["1;2;1,25;1.400", "2;3;1,256;900"], ["1;2;1.25;1,400", "2;3;1.256;900"]]
)
def test_the_table_settles_its_decimal_mark(network, rows):
    graph = network(["from_node_id;to_node_id;length;capacity", *rows])
    assert edges(graph, "length")["2", "3"] == 1.256
    assert edges(graph, "capacity")["1", "2"] == pytest.approx(1400 / 3600)


def test_without_a_config_units_are_asked_for_or_read_from_headers(network):
    with pytest.raises(InputError, match=r"--length-unit .* and --speed-unit"):
        network([f"{ENDS},length,free_speed", "1,2,5,36"], config=None)
    graph = network([f"{ENDS},Length (km),Free speed (km/h)", "1,2,5,36"], config=None)
    assert edges(graph, "travel_time") == pytest.approx({("1", "2"): 500})


def test_coordinates_tell_an_unstated_unit_and_missing_lengths(network):
    graph = network([f"{ENDS},length", "1,2,0.07", "2,3,"], IN_DEGREES, config=None)
    expected = {("1", "2"): 0.07 * 1609.344, ("2", "3"): 222.39}
    assert edges(graph, "length") == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("nodes", "length"),
    [(IN_DEGREES, 370), (["node_id,x_coord,y_coord", "1,9e5,0", "2,9e5,365"], 370)],
)
def test_feet_that_are_called_miles_are_mended_with_a_warning(network, nodes, length):
    config = ["short_length,long_length", "foot,mile"]
    with pytest.warns(InputWarning, match="contradict the coordinates"):
        graph = network([f"{ENDS},length", f"1,2,{length}"], nodes, config)
    assert edges(graph, "length") == pytest.approx({("1", "2"): length * 0.3048})


def test_a_smaller_contradiction_is_reported_and_not_mended(network, tmp_path):
    network([f"{ENDS},length", "1,2,0.112", "1,2,0.113"], IN_DEGREES, ["long_length", "mile"])
    with pytest.warns(InputWarning, match=r"contradict the coordinates: a typical link is 1\.6"):
        assert reduced(tmp_path, 1, 2).routes[0].road.length == pytest.approx(0.112 * 1609.344)


def test_a_sketch_in_kilometres_is_no_contradiction(network, tmp_path):
    nodes = ["node_id,x_coord,y_coord", "1,0,0", "2,1.5,0"]
    network([f"{ENDS},length", "1,2,1.5", "1,2,2"], nodes, ["short_length,long_length", "m,km"])
    assert reduced(tmp_path, 1, 2).routes[0].road.length == 1500


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        (["1,,", "2,Centroid,", "3,,"], {"2"}),
        (["1,,1", "2,,2", "3,,0", "500,,1", "501,,2"], {"1", "2", "3"}),
        (["1,,1", "2,,2", "3,,", "4,,", "5,,"], {"1", "2"}),
        (["1,,1", "2,,1", "3,,1", "500,,1"], set()),
        (["500,,500", "501,,501"], set()),
    ],
    ids=["marked", "numbered apart", "namesakes", "accident", "every node"],
)
def test_zones(network, nodes, expected):
    links = [f"{ENDS},length", "1,500,5", "2,501,5", "3,501,5", "500,501,5"]
    graph = network(links, ["node_id,node_type,zone_id", *nodes])
    assert zones(graph) == expected
    assert stated(graph, "zones") == bool(expected)
    assert zones(network(links, first_thru_node=2)) == {"1"}


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (["from_node_id,length", "1,5"], "row 1: no column is called to_node_id"),
        ([f"{ENDS},length", "1,2,5", "2,3,far"], "line 3: length: 'far'"),
        ([f"{ENDS},length", '1,2,"1,256"'], "line 2: length: .*ambiguous"),
        ([f"{ENDS},length", "1,2,1,5"], "row 2: it has 4 cells and the header 3"),
        ([f"{ENDS},length,directed", "1,2,5,maybe"], "line 2: directed"),
        ([f"{ENDS},length,direction", "1,2,5,1", "2,3,5,2"], "line 3: direction: '2'"),
        ([f"{ENDS},length,free_speed", "1,2,5,fast"], "line 2: free_speed: 'fast'"),
        ([f"{ENDS},length,link_type", ",,km,", "1,2,5,local"], "line 2: from_node_id: it is blank"),
        ([f"{ENDS},length", "1,2,"], "length: the link from '1' to '2' has none"),
        ([f"{ENDS},length,allowed_uses", "1,2,5,walk"], "no link admits cars"),
    ],
)
def test_faults_name_their_place(network, links, message):
    with pytest.raises(InputError, match=f"link.csv: {message}"):
        network(links)
