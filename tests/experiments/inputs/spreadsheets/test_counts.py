"""Count tables as agencies export them, and how a run is fitted to them."""

import datetime

import pytest
from pytest import approx

from solver import InputError
from tests.experiments.inputs.spreadsheets.support import loaded, rewrite, shown, workbook, write

SHARE = {"av_share": 0.25}
DAY = "time,count|" + "|".join(f"{hour}:00,{100 + hour}" for hour in range(24))


@pytest.fixture
def load(tmp_path):
    """Load a table, whose rows are parted by bars, with a road that has no demand of its own."""
    roads = write(tmp_path / "roads.csv", "length,speed,lanes\n1000,20,4\n")

    def load(table, overrides=()):
        if isinstance(table, str):
            table = write(tmp_path / "counts.csv", table.replace("|", "\n"))
        return loaded(roads, {"demand.changes": table} | dict(overrides))

    return load


def hourly(scenario):
    """Each change's time, and its humans and AVs in veh/h."""
    changes = scenario.demand.changes
    return [(c.time, round(c.human * 3600, 6), round(c.autonomous * 3600, 6)) for c in changes]


QUARTERS = [(0, 900, 300), (900, 3300, 1100)]


@pytest.mark.parametrize(
    ("first", "second", "start"),
    [
        ("07:00", "07:15", "7:00"),
        ("07:00-07:15", "07:15 – 07:30", "7:00"),
        ("7:00 to 7:14", "7:15 to 7:29", "7:00"),
        ("11:45-12:00 PM", "12:00-12:15 PM", "11:45"),
        ("23:45", "00:00", "23:45"),
        ("23:30-23:45", "23:45-00:00", "23:30"),
        ("03/14/2024 7:00 AM", "03/14/2024 7:15 AM", "7:00"),
        ("03/04/2024 07:00", "03/04/2024 07:15", "7:00"),
        ("31.12.23 23:45", "01.01.24 00:00", "23:45"),
        ('"Thu, Feb 29, 2024 23:45"', "1-Mar-24 0:00", "23:45"),
        ("2024-03-14 07:00-07:15", "2024-03-14 07:15-07:30", "7:00"),
        ("2024-03-14T01:45:00-05:00", "2024-03-14T02:00:00-05:00", "1:45"),
        ("20240314074500", "20240314080000", "7:45"),
        ("0-15 min", "15-30 min", None),
    ],
)
def test_the_same_counts_however_their_times_are_written(load, first, second, start):
    scenario, doubts = load(f'time,count|{first},300|{second},"1,100"', SHARE)
    assert (hourly(scenario), doubts) == (QUARTERS, [])
    assert (scenario.start_time, scenario.simulation.duration) == (start, 1800)
    assert shown(scenario)[:2] == ["veh/h", "min"]


@pytest.mark.parametrize(
    "table",
    [
        "time (hhmm),human (veh/15 min),AV per 15 minutes|0745,225,75|800,825,275",
        "From,To,Human count,AV count|7:45,8:00,225,75|8:00,8:15,825,275",
        "Period ending,Volume (vph),AV share|7:59,1200,0.25|8:14,4400,25%",
        "Date,Time,15-min volume,% AV|14/03/2024,7:45,300,25|,8:00,1100,25",
        "Station,Time,Total count,AV count|401,7:45,300,75|401,8:00,1100,275",
        "Time,Vehicles per 15 minutes,|,Human,AV|7:45,225,75|8:00,825,275",
        "Time,Human count,AV count|,-,-|7:45,225,75|8:00,825,275",
        "Time,Human,AV|hh:mm,veh/15 min,|7:45,225,75|8:00,825,275",
        "Date:,2024-03-14,Total:,1400|Time,Count,AV count|7:45,300,75|8:00,1100,275",
    ],
)
def test_the_same_counts_however_their_columns_are_headed(load, table):
    scenario, doubts = load(table)
    assert (hourly(scenario), scenario.start_time, doubts) == (QUARTERS, "7:45", [])


@pytest.mark.parametrize(
    ("table", "times", "words"),
    [
        ("time,count|0745,300|0800,300", [0, 900], "is read as a clock time"),
        ("time,count|730,300|745,300|800,300", [0, 900, 1800], "is read as a clock time"),
        ("time,volume|7:00,300|7:15,300", [0, 900], "counted in 15 min"),
        ("time,count|7:00,300|7:15,300|8:00,300", [0, 900, 3600], "30 min from 7:30 have no row"),
        ("time,count|6:45,|7:00,300|7:15,300", [0, 900], "not to start at 7:00"),
        ("time,count|7:00,300|7:15,300|7:30,*", [0, 900], "not to end at 7:30"),
        ("time,count|7:00,300|7:15,300|,600", [0, 900], "sums or means"),
        ("time,count|7:00,300|Hourly total,300|7:15,300", [0, 900], "a note or a total"),
        ("id,time,count|1,7:00,300|1,7:15,300|1,Total,600", [0, 900], "a note or a total"),
        ("time,count,direction|7:00,300,N|7:15,300,N", [0, 900], "column C ('direction')"),
        ("time,count,HV count|7:00,300,9|7:15,300,9", [0, 900], "heavy vehicles"),
        ("date,time,count|3/4/24,23:45,300|4/4/24,0:00,300", [0, 900], "the day is taken"),
        ("date,time,count|3/4/24,23:45,300|3/5/24,0:00,300", [0, 900], "the month is taken"),
        (
            "date,time,flow (vph)|2024-03-14,0:00,1200|2024-03-15,0:15,1200",
            [0, 87300],
            "takes Thursday 2024-03-14",
        ),
        ("date;time;flow (vph)|1.3.24;07.00;1.200|1.3.24;07.15;720", [0, 900], "is ambiguous"),
        ("time,flow (vph)|0:00,1.200|0:15,1.440", [0, 900], "'1.200' is ambiguous"),
        ("time;flow (vph)|0:00;1.200|0:15;720", [0, 900], "'1.200' is ambiguous"),
    ],
)
def test_what_is_guessed_or_left_out_is_said(load, table, times, words):
    scenario, (doubt,) = load(table, SHARE)
    assert [row[0] for row in hourly(scenario)] == times and hourly(scenario)[0] == (0, 900, 300)
    assert words in doubt and "counts.csv" in doubt


@pytest.mark.parametrize(
    ("table", "overrides", "words"),
    [
        ("time,count|7:00,1|7:15,1", {}, "only a total; give the share of AVs"),
        ("time,count|7:00,1|7:15,1", {"av_share": 30}, "av_share: .*at most 1"),
        ("time,count,AV share|7:00,1,30|7:15,1,30", {}, "30 is not a share"),
        ("time,count,AV count|7:00,1,2|7:15,1,0", {}, "more than the total"),
        ("time,count|7:00,1", SHARE, "length of its interval is unknown"),
        ("time,count|7:00,1|7:15,|7:30,1", SHARE, "it is empty"),
        ("time,count|45727.25,1|45727.5,1", SHARE, "numbers for dates"),
        ("time,count|1741935600,1|1741936500,1", SHARE, "numbers for dates"),
        ("time,count|7:00-8:00,1|7:15-8:15,1", SHARE, "do not overlap"),
        ("time,count|12:45,1|1:00,1", SHARE, "24-hour clock"),
        ("time,dir,count|7:00,N,1|7:00,S,1|7:15,N,1|7:15,S,1", SHARE, "counts.where.dir=N"),
        ("time,flow (veh/h/lane)|7:00,900", SHARE, "for one lane"),
        ("date,time,count|1/2/24,7:00,1|5/2/24,7:00,1", SHARE, "day or the month may come first"),
        ("date,time,count|31/02/2024,7:00,1", SHARE, "'31/02/2024' is no date"),
        ("time,count|7:00,1|7:15,1", SHARE | {"start_time": "7:30"}, "before the start_time"),
        ("time,count|7:00,1|7:15,1", SHARE | {"start_time": "6:00"}, "after the run does"),
    ],
)
def test_refusals(load, table, overrides, words):
    with pytest.raises(InputError, match=words):
        load(table, overrides)


def test_a_heading_settles_day_and_month(load):
    table = "date ({}),time,flow (vph)|1/2/24,7:00,4|3/2/24,7:00,4"
    for layout, days in (("dd/mm/yy", 2), ("mm/dd/yy", 60)):
        assert hourly(load(table.format(layout), SHARE)[0])[1][0] == days * 86_400


def test_hours_of_the_day(load):
    for table in ("Hour,Volume|7,400|8,800", "Hour,Volume|07-08,400|08-09,800"):
        scenario, doubts = load(table, SHARE)
        assert (hourly(scenario), doubts) == ([(0, 300, 100), (3600, 600, 200)], [])
        assert scenario.start_time == "7:00"


def test_a_merged_unit_and_clock_times_filled_down_past_midnight(load, tmp_path):
    def change(sheet):
        sheet.merge_cells("A1:A2")
        sheet.merge_cells("B1:C1")
        sheet["A3"].number_format = sheet["A4"].number_format = "hh:mm"

    rows = [["Time", "Vehicles per 15 minutes"], [None, "Human", "AV"]]
    rows += [[95 / 96, 225, 75], [1, 825, 275]]
    scenario, doubts = load(workbook(tmp_path / "counts.xlsx", change, counts=rows))
    assert (hourly(scenario), scenario.start_time, doubts) == (QUARTERS, "23:45", [])


def test_a_workbook_s_dates_beside_its_times(load, tmp_path):
    rows = [["Date", "Time", "Count"], [datetime.date(2024, 3, 4), datetime.time(23, 45), 300]]
    rows.append([datetime.date(2024, 3, 5), datetime.time(0), 1100])
    scenario, doubts = load(workbook(tmp_path / "counts.xlsx", counts=rows), SHARE)
    assert (hourly(scenario), doubts) == (QUARTERS, [])


def test_thousands_typed_as_text_among_numbers(load, tmp_path):
    rows = [["Time", "Count"], ["7:00", 300], ["7:15", "1.100"]]
    scenario, (doubt,) = load(workbook(tmp_path / "counts.xlsx", counts=rows), SHARE)
    assert hourly(scenario) == QUARTERS and "'1.100' is ambiguous" in doubt


def test_formulas_that_all_store_zero(load, tmp_path):
    rows = [["time", "human", "av"], [0, 0.1, 7], [900, 0.1, 7]]
    path = rewrite(workbook(tmp_path / "c.xlsx", counts=rows), "<v>7</v>", "<f>B2/2</f><v>0</v>")
    (doubt,) = load(rewrite(path, 'fullCalcOnLoad="1"', "", "xl/workbook.xml"))[1]
    assert "column C ('av')" in doubt and "recalculate" in doubt


def test_a_total_that_disagrees_with_the_classes(load):
    table = "time,total,human (vph),av (vph)|0,{},900,300"
    assert load(table.format(1200))[1] == []
    assert "not the sum" in load(table.format(1500))[1][0]


def test_a_start_time_and_a_duration_pick_part_of_a_day(load):
    window = {"start_time": "6:30", "simulation.duration": "2 h"}
    scenario, doubts = load(DAY, window | {"av_share": 0})
    assert (hourly(scenario)[:2], doubts) == ([(0, 106, 0), (1800, 107, 0)], [])
    assert scenario.demand.human == approx(106 / 3600)


def test_a_ramp_is_entered_part_of_the_way_up(load):
    table = "time,human,av|6:00,0.1,0|7:00,0.5,0"
    assert load(table, {"start_time": "6:15", "demand.ramp": True})[0].demand.human == approx(0.2)


def test_a_table_s_clock_counts_from_the_scenario_s(load):
    given = {"human": 0.1, "autonomous": 0, "start_time": "6:00"}
    assert hourly(load("time,human,av|7:00,0.5,0", given)[0]) == [(3600, 1800, 0)]


@pytest.mark.parametrize(
    ("duration", "words"),
    [("1 h", "leaves out 23 of its 24"), ("25 h", "last row's demand goes on")],
)
def test_a_run_that_is_shorter_or_longer_than_its_table(load, duration, words):
    (doubt,) = load(DAY, SHARE | {"simulation.duration": duration})[1]
    assert words in doubt


def test_the_share_under_demand_and_its_overrides(tmp_path):
    write(tmp_path / "c.csv", "time,count\n7:00,100\n7:15,200\n")
    write(tmp_path / "pm.csv", "time,count\n16:00,100\n16:15,200\n")
    write(tmp_path / "both.csv", "time,human,av\n0,0.1,0.1\n")
    text = "roads = [{length = 900, speed = 20}]\n[demand]\nchanges = 'c.csv'\nav_share = '25%'"
    path = write(tmp_path / "my.toml", text)
    scenario, doubts = loaded(path)
    assert (hourly(scenario), doubts) == ([(0, 300, 100), (900, 600, 200)], [])
    for source in (path, scenario):
        for key in ("av_share", "demand.av_share"):
            assert hourly(loaded(source, {key: 0.5})[0])[1] == (900, 400, 400)
        evening = loaded(source, {"demand.changes": "pm.csv"})[0]
        assert (hourly(evening), evening.start_time) == (hourly(scenario), "16:00")
    assert "25% of AVs is kept" in loaded(scenario, {"demand.changes": "pm.csv"})[1][0]
    assert "it is ignored" in loaded(path, {"demand.changes": "both.csv"})[1][0]
