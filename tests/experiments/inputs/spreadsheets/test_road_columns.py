"""Capacities, bottlenecks and tolls in tables of roads, and what else such tables hold."""

import pytest
from pytest import approx

from tests.experiments.inputs.spreadsheets.support import (
    DEMAND,
    loaded,
    roads_of,
    shown,
    workbook,
    write,
)
from tests.support import refusal

START = "name,length_km,speed_kmh,lanes"


@pytest.fixture
def table(tmp_path):
    return lambda content: write(tmp_path / "roads.csv", content)


def road_with(table, headings, cells):
    scenario, doubts = loaded(table(f"{START},{headings}\nA,10,100,3,{cells}\n"), DEMAND)
    return scenario.roads[0], doubts


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("capacity (veh/h)", "5400"),
        ("Capacity [vph]", '"5,400"'),
        ("capacity", "1.5"),
        ("capacity", "1350 veh/15 min"),
        ("Hourly capacity", "5400"),
        ("capacity_per_lane (veh/h)", "1800"),
        ("Lane capacity (pcu/h)", "1800"),
        ("Capacity (pc/h/ln)", "1800"),
        ("cap_vphpl", "1800"),
        ("CapacityPerLane", "1800 veh/h"),
        ("capacity (veh/h/lane),total capacity (veh/h)", "1800,5400"),
        ("capacity (veh/h/lane),Lanes at bottleneck", "2700,2"),
    ],
)
def test_a_capacity_however_it_is_headed(table, headings, cells):
    road, doubts = road_with(table, headings, cells)
    assert (road.capacity, doubts) == (approx(1.5), [])


@pytest.mark.parametrize(
    ("headings", "cells", "key", "value"),
    [
        ("AV capacity per lane (veh/h)", "2400", "autonomous_capacity", 2),
        ("bottleneck_lanes", "2", "bottleneck_lanes", 2),
        ("capacity_drop", "0.1", "capacity_drop", 0.1),
        ("Capacity drop (%)", "10", "capacity_drop", 0.1),
        ("capacity drop", "10%", "capacity_drop", 0.1),
        ("AV only?", "no", "av_only", None),
    ],
)
def test_the_other_keys(table, headings, cells, key, value):
    road, doubts = road_with(table, headings, cells)
    assert (getattr(road, key), doubts) == (approx(value), [])


def test_tolls_and_reserved_roads(table):
    rows = 'A,9,90,1,$2.50,-$1,\nB,9,90,1,free,"1.5 €",\nC,9,90,1,,,Yes\n'
    scenario, doubts = loaded(table(f"{START},Toll (USD),AV toll,AVs only\n{rows}"), DEMAND)
    tolls = scenario.to_tolls()
    assert (tolls.at(0, False), tolls.at(0, True), doubts) == ([2.5, 0, 0], [-1, 1.5, 0], [])
    assert [road.av_only for road in scenario.to_corridor()] == [False, False, True]


def test_headings_in_two_rows_and_formatted_cells(tmp_path):
    def change(sheet):
        sheet["F3"].number_format, sheet["G3"].number_format = "0%", '#,##0.00 "EUR"'

    rows = [
        ["Length_x000D_\n(km)", "Speed (km/h)", "Road", "Capacity (veh/h)", None, "Capacity drop"],
        [None, None, None, "Human", "AV", None, "Toll"],
        [10, 100, "North_x000D_\nRoad", 1800, 2700, 0.1, 2],
    ]
    scenario, doubts = loaded(workbook(tmp_path / "r.xlsx", change, roads=rows), DEMAND)
    (road,) = scenario.roads
    assert (road.name, road.length, road.toll[0].amount, doubts) == ("North\nRoad", 10_000, 2, [])
    assert (road.capacity, road.autonomous_capacity, road.capacity_drop) == approx((0.5, 0.75, 0.1))


def test_a_title_does_not_rename_a_column(table):
    assert roads_of(table(f"Bottleneck\n{START}\nA,1,36,2")) == ([("A", 1000, 10, 2)], [])


@pytest.mark.parametrize(
    ("headings", "cells", "capacity", "words"),
    [
        ("capacity", "5400", 1.5, "read as veh/h for the whole road"),
        ("capacity per lane", "1800", 1.5, "read as veh/h per lane"),
        ("capacity (veh/day)", "43200", 0.5, "too little for a peak"),
        ("capacity_vph,capacity_vphpl", "5400,2000", 1.5, "disagrees"),
        ("capacity both ways", "9000", None, "call it 'capacity'"),
        ("toll", "yes", None, "column E ('toll')"),
        ("toll per km", "0.1", None, "column E ('toll per km')"),
        ("Direction,Trucks,Surface", "both,12%,tar", None, "('Direction'), column F ('Trucks');"),
    ],
)
def test_what_bears_on_the_answer_is_read_or_named(table, headings, cells, capacity, words):
    road, (doubt,) = road_with(table, headings, cells)
    assert road.capacity == approx(capacity) and road.toll is None and words in doubt


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("capacity drop", "10", "column E ('capacity drop'): 10 leaves the queue no way out"),
        ("capacity", "0", "column E ('capacity'): 0 is too small"),
        ("av_only", "perhaps", "neither yes nor no"),
        ("bottleneck lanes", "4", "wider than the road"),
    ],
)
def test_values_that_cannot_hold(table, headings, cells, words):
    path = table(f"{START},{headings}\nA,10,100,3,{cells}\n")
    assert words in refusal("solve", path, "--human", 1, "--autonomous", 1)


@pytest.mark.parametrize(
    ("rows", "names", "words"),
    [
        ("A,1.2,50,1\nB,2.5,90,2\n,3.7,70,3", "AB", "left out"),
        (",3.7,,\nA,1.2,50,1\nB,2.5,90,2", "AB", "left out"),
        ("A,1.2,50,1\nB,2.5,90,2\n,1.85,70,1.5", "AB", "left out"),
        ("A,1.2,50,1\nSubtotal,1.2,50,1\nB,2.5,90,2", "AB", "left out"),
        ("A,1.2,50,1\nB,2.5,90,2\nZ,3.7,70,3", "ABZ", "if it is a total, delete it"),
        ("A,1,50,1\nB,2,50,1\nC,3,50,1", "ABC", None),
        ("A,1.2,50,1\nB,2.5,90,2\n,3,60,1", ["A", "B", ""], None),
    ],
)
def test_a_row_that_sums_the_others(table, rows, names, words):
    roads, doubts = roads_of(table(f"{START}\n{rows}"))
    assert [road[0] for road in roads] == list(names)
    assert [words in doubt for doubt in doubts] == ([True] if words else [])


def test_results_are_shown_in_the_table_s_units(table):
    path = table("length (mi),speed (mph),capacity (vph)\n5,60,1800\n")
    assert shown(loaded(path, DEMAND)[0]) == ["veh/h", "min", "mi", "mph"]
    assert loaded(path, DEMAND | {"display.length": "km"})[0].units.length.name == "km"
