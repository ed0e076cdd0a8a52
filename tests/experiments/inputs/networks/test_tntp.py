import pytest

from experiments.common.problems import InputWarning
from experiments.inputs.networks.files import read_network
from solver import InputError
from tests.experiments.inputs.networks.support import (
    doubts_allowed,
    edges,
    edit,
    reduced,
    stated,
    times,
)
from tests.experiments.inputs.networks.writers import TRAP, tntp, write

SI = {"length_unit": "m", "time_unit": "s"}
TWO_WAYS = ["1 2 900 500 40", "2 4 1800 500 40", "1 3 700 800 50", "3 4 600 800 50"]


@pytest.fixture
def network(tmp_path):
    def make(*lines):
        return write(tmp_path / "my_net.tntp", ["<END OF METADATA>", *lines])

    return make


@pytest.mark.parametrize(
    ("header", "length", "time"),
    [
        ("~ tail head capacity (veh/h) length (miles) fftt(min) B Power", 1609.344, 60),
        ("<ORIGINAL HEADER>~\tLength [km]\tFree\xa0Flow Time [h]\tSpeed (km/h)", 1000, 3600),
        ("~ Lengths are in feet, times in 0.01 hours", 0.3048, 36),
    ],
)
def test_units_come_from_the_header(network, header, length, time):
    graph = read_network(network(header, "1 2 900 3 2 ;"))
    assert graph.edges["1", "2", 0] == pytest.approx(
        {"length": 3 * length, "travel_time": 2 * time, "capacity": 0.25}
    )


def test_only_the_unknown_unit_is_asked_for(network):
    with pytest.raises(InputError, match=r"no unit of time; give --time-unit"):
        read_network(network("~ Length (ft)", *TWO_WAYS))


def test_a_given_unit_overrules_the_header_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="header says ft"):
        assert reduced(tntp(tmp_path, TRAP), length_unit="yd").routes[
            0
        ].road.length == pytest.approx(6300)


def test_lengths_that_repeat_the_times_need_no_unit(network):
    reduction = reduced(network("1 4 900 6 6", "1 4 900 8 8"), time_unit="0.01 h")
    assert times(reduction) == pytest.approx([216, 288])
    assert reduction.routes[0].road.speed == pytest.approx(25 * 0.44704)
    assert stated(reduction, "No length on 2")


def test_named_columns_may_come_in_another_order(network):
    header = "~ link_id init_node term_node capacity free_flow_time length ;"
    assert edges(read_network(network(header, "7\t1  2 900 40 500;"), **SI), "length") == {
        ("1", "2"): 500
    }


NAMES = "~ init_node term_node capacity length free_flow_time b power speed lanes ;"


@pytest.mark.parametrize(
    ("header", "unit", "hourly"),
    [
        (["<ORIGINAL HEADER>~ tail head capacity (per lane) length time", NAMES], None, 5400),
        (
            ["~ From To Capacity (pcu/h/ln) Length Free Flow Time B Power Speed limit Lanes"],
            None,
            5400,
        ),
        (["~ Capacities are in vphpl", NAMES], None, 5400),
        ([NAMES.replace("capacity", "capacity_per_lane")], None, 5400),
        (["~ capacity per lane", NAMES], "0.5 veh/h", 2700),
        (
            ["~ tail head capacity (per lane) length time b power speed lanes", NAMES[:-7]],
            None,
            5400,
        ),
        ([NAMES], "veh/h per lane", 5400),
        ([NAMES], None, 1800),
    ],
)
def test_a_capacity_per_lane_is_multiplied_by_the_lanes(network, header, unit, hourly):
    graph = read_network(network(*header, "1 2 1800 500 40 0.15 4 0 3 ;"), capacity_unit=unit, **SI)
    edge = graph.edges["1", "2", 0]
    assert (edge["capacity"] * 3600, edge["lanes"]) == pytest.approx((hourly, 3))


@pytest.mark.parametrize(
    ("header", "unit"), [("~ daily capacity", None), ("~ capacity (veh/day)", None), ("", "vpd")]
)
def test_a_days_capacity_is_spread_over_its_hours_and_is_no_placeholder(network, header, unit):
    with pytest.warns(InputWarning, match="divided by 24"):
        graph = read_network(network(header, "1 2 120000 500 40"), capacity_unit=unit, **SI)
    assert edges(graph, "capacity") == pytest.approx({("1", "2"): 5000 / 3600})


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["~ capacity (per lane)", "1 2 900 500 40"], "no column is headed lanes"),
        (["~ capacity (AM peak)", "1 2 900 500 40"], r"says 'capacity \(am peak\)'"),
        (["~ All flows are per day", "1 2 900 500 40"], "says 'per day'"),
        (["1 2 900 500 40 0.15 4 0 250 1"], "not read: 'toll'"),
        ([NAMES.replace("lanes", "direction"), "1 2 900 500 40 0.15 4 0 -1"], "'direction'"),
        ([NAMES, "1 2 1700 500 40 0 0 0 1", "2 3 1700 500 40 0 0 0 2"], "low for one lane"),
    ],
)
def test_what_may_change_a_value_is_named(network, lines, words):
    with pytest.warns(InputWarning, match=words):
        read_network(network(*lines), **SI)


@pytest.mark.parametrize(("unit", "doubted"), [("mi", False), ("ft", True), ("100 km", True)])
def test_coordinates_on_a_plane_may_be_in_any_unit(network, tmp_path, unit, doubted):
    write(tmp_path / "my_node.tntp", ["1 30000 70000", "4 30100 70000"])
    with doubts_allowed():
        found = reduced(network("1 4 900 1 1", "1 4 900 1 2"), length_unit=unit, time_unit="min")
    assert stated(found, "contradict the coordinates") == doubted


def test_zones_carry_no_through_traffic_but_may_be_the_ends(network):
    path = network("<FIRST THRU NODE> 3", *TWO_WAYS, "1 4 900 2000 200")
    assert times(reduced(path, **SI)) == [100, 200]
    assert times(reduced(path, first_thru_node=1, **SI)) == [80, 100, 200]


def test_placeholder_capacities_limit_nothing(network):
    path = network("1 2 999999 0 0", "2 4 7200 500 50", "1 4 1 600 60")
    capacities = [route.road.capacity() for route in reduced(path, **SI).routes]
    assert capacities == pytest.approx([2, 10 / 25])


@pytest.mark.parametrize("closed", ["1 4 0 700 0.0", "1 4 900 0 inf"])
def test_closed_links_are_no_short_cut(network, closed):
    assert times(reduced(network(*TWO_WAYS, closed), **SI)) == [80, 100]


def test_a_file_without_capacities_is_not_closed(network):
    assert times(
        reduced(network("1 4 0 500 50", "1 4 0 500 60", "1 4 0 9 inf"), **SI)
    ) == pytest.approx([50, 60])


def test_a_cut_file_is_doubted(network):
    with pytest.warns(InputWarning, match="promises 9 links and has 4"):
        read_network(network("<NUMBER OF LINKS> 9", *TWO_WAYS), **SI)


def test_times_that_do_not_follow_from_the_speeds_are_doubted(network):
    rows = (f"1 2 900 {length} {50 / length} 0.15 4 50" for length in (0.1, 0.3, 1, 2, 4))
    with pytest.warns(InputWarning, match="do not follow"):
        read_network(network(*rows), **SI)


def test_coordinates_come_from_the_node_file_unless_it_is_broken(tmp_path):
    tntp(tmp_path, TRAP, {1: (0, 0), 2: (500, 200), 3: (600, 0), 4: (1100, 0)})
    assert reduced(tmp_path).routes[0].line == ((0, 0), (500, 200), (500, 200), (1100, 0))
    edit(tmp_path / "town_node.tntp", "500", "east")
    with pytest.warns(InputWarning, match="are not used"):
        assert not reduced(tmp_path).has_map


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["1 2 900 500"], "line 2: '1 2 900 500' is not a link"),
        (["1 2 900 -5 40"], "line 2: length: -5 is negative"),
        (["1 2 900 5 4", "x 2 900 5 40"], "line 3: node: 'x'"),
        (["<TOTAL OD FLOW> 5", "Origin 1", "2 : 5.0;"], "table of trips"),
        (["~ from to length time lanes", "1 2 500 40 2"], "length: it is not in its usual column"),
        ([], "no links"),
    ],
)
def test_faults_name_their_line(network, lines, message):
    with pytest.raises(InputError, match=f"my_net.tntp: .*{message}"):
        read_network(network(*lines), **SI)
