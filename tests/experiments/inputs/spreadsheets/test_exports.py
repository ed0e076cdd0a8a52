"""Counts as agencies publish them: several days and places, in any order, and `[counts]`."""

import datetime
import random
import warnings

import pandas as pd
import pytest
from pytest import approx

from experiments import load_scenario
from experiments.inputs.spreadsheets.demand import reading
from experiments.runs.sweeps.loading import Loader
from solver import InputError
from tests.experiments.inputs.spreadsheets.support import MORNING, ROAD, vehicles, workbook, write
from tests.support import SHARED, altroute, needs_shared

# From Friday 2025-03-14, each hour has 100 times the day's number and the hour.
HOURS = [
    (datetime.datetime(2025, 3, 14 + day, hour), 100 * (day + 1) + hour)
    for day in range(5)
    for hour in range(24)
]
DAYS = ["time,count", *(f"{time},{count}" for time, count in HOURS)]


def hours(length):
    return {"start_time": "6:00", "simulation.duration": f"{length} h"}


@needs_shared
@pytest.mark.parametrize(
    ("name", "settings", "total", "start", "length", "words"),
    [
        ("first-day.csv", hours(4), 1080, "6:00", 4, "takes Wednesday 2025-01-01"),
        ("first-day.csv", hours(4) | {"counts.day": "2025-01-02"}, 10_800, "6:00", 4, None),
        ("gap-in-flows.csv", hours(4), 12_000, "6:00", 4, "60 min from 8:00 have no row"),
        ("gap-in-flows.csv", {}, 14_400, "6:00", 6, "have no row"),
        ("last-minute.csv", hours(1), 2000, "6:00", 1, "the end of 15 min"),
        ("hours-1-to-24.csv", hours(2), 5000, "6:00", 2, "the end of 60 min"),
        ("repeated-rows.csv", {}, 10_000, "6:00", 4, None),
        ("unsorted.csv", {}, 2700, "6:30", 1.5, "Speed Value"),
        ("newest-first.csv", {}, 4000, "6:00", 4, None),
        ("blank-outside-window.csv", hours(4), 5400, "6:00", 4, None),
        ("channels.txt", {"counts.count": "Channel 1"}, 770, "7:00", 0.75, None),
        ("header-not-named.csv", {}, 1540, "7:00", 0.75, "the end of 15 min"),
        ("starts-at-noon.csv", hours(4), 10_800, "6:00", 4, "takes Wednesday 2025-03-12"),
        ("hours-in-columns.csv", {}, 5220, "0:00", 24, None),
        ("minutes-of-day.csv", {}, 1200, "7:00", 0.75, None),
        ("ends-from-midnight.csv", hours(4), 5300, "6:00", 4, None),
    ],
)
def test_the_reference_files(load, name, settings, total, start, length, words):
    scenario, doubts = load(SHARED / "faults" / "counts" / name, settings)
    assert (vehicles(scenario), scenario.start_time) == (total, start)
    assert scenario.simulation.duration == 3600 * length
    assert words in doubts[0] if words else not doubts


@pytest.mark.parametrize(
    ("day", "total"),
    [
        ("2025-03-17", 813),
        (datetime.date(2025, 3, 15), 413),
        ("Tuesday", 1013),
        ("sun", 613),
        ("weekdays", (213 + 813 + 1013) / 3),
    ],
)
def test_a_day_or_a_mean_whatever_the_order_and_the_repeats(load, day, total):
    rows = DAYS[1:] + DAYS[1::3]
    random.Random(0).shuffle(rows)
    scenario, doubts = load([DAYS[0], *rows], MORNING, day=day)
    assert (vehicles(scenario), doubts) == (approx(total), [])


def test_a_day_is_whole_and_a_night_goes_on_into_the_next(load):
    assert vehicles(load(DAYS, day="Saturday")[0]) == 24 * 200 + 276
    night = {"start_time": "23:00", "simulation.duration": "2 h"}
    assert vehicles(load(DAYS, night, day="Saturday")[0]) == 223 + 300


def test_without_a_day_the_first_is_taken_and_named(load):
    scenario, (doubt,) = load(DAYS, MORNING)
    assert vehicles(scenario) == 213
    assert "takes Friday 2025-03-14" in doubt and "--set counts.day=" in doubt


def test_several_days_without_dates_are_not_passed_over_in_silence(load):
    table = ["time,count", *(f"{time:%H:%M},{count}" for time, count in HOURS)]
    assert "leaves out 112 of" in load(table, MORNING)[1][0]


def test_a_count_from_noon_has_its_morning_on_the_next_day(load):
    assert vehicles(load([DAYS[0], *DAYS[13:37]], MORNING)[0]) == 413


def test_the_command_says_what_it_read(tmp_path):
    write(tmp_path / "days.csv", "\n".join(DAYS))
    text = "[demand]\nchanges = 'days.csv'\nav_share = 0.3\n[counts]\nday = 2025-03-15"
    status, _, err = altroute("solve", write(tmp_path / "my.toml", ROAD + text))
    assert status == 0 and err.startswith("altroute: note: ")
    assert err.endswith(
        "days.csv: 5,076 vehicles from 0:00 to 24:00, in 'count', for Saturday 2025-03-15\n"
    )


@pytest.mark.parametrize("cell", ["", "-1", "*"])
def test_a_blank_matters_only_in_the_run_and_a_mean_leaves_it_out(load, cell):
    table = [line.replace("07:00:00,107", f"07:00:00,{cell}") for line in DAYS]
    assert vehicles(load(table, hours(1), day="Friday")[0]) == 106
    assert vehicles(load(table, MORNING, day="weekdays")[0]) == approx(1018 / 3 + 914 / 2)
    with pytest.raises(InputError, match=r"row 9, column B .*simulation.duration=60min"):
        load(table, MORNING, day="Friday")


def test_a_gap_matters_only_in_the_run(load):
    table = ["time,flow (veh/h)", *DAYS[1:8], *DAYS[9:25]]
    assert load(table, hours(1))[1] == []
    assert "60 min from 7:00 have no row" in load(table, MORNING)[1][0]


def test_a_repeat_that_differs_matters_only_in_the_run(load):
    table = [*DAYS, "2025-03-14 07:00:00,5"]
    assert vehicles(load(table, MORNING, day="Monday")[0]) == 813
    with pytest.raises(InputError, match="row 9: another row has the same time"):
        load(table, MORNING, day="Friday")


PLACES = ["Station,Dir,Date,Time,Cars,Trucks"] + [
    f"0{station},{way},{'2025-03-14' if (station, way, hour) == (401, 'N', 6) else ''},"
    f"{hour}:00,{station + hour + (way == 'S')},10"
    for hour in (6, 7)
    for station in (401, 402)
    for way in "NS"
]


@pytest.mark.parametrize(
    ("where", "count", "total"),
    [
        ({"station": 401, "dir": "n"}, "cars", 815),
        ({"station": 402, "dir": "S"}, ["Cars", "column F"], 839),
        ({"station": [401, 402], "dir": "N"}, "Cars", 1632),
    ],
)
def test_rows_are_kept_and_columns_and_places_added_up(load, where, count, total):
    scenario, doubts = load(PLACES, where=where, count=count, day="2025-03-14")
    assert (vehicles(scenario), doubts) == (total, [])


def test_a_sum_needs_each_of_its_places(load):
    with pytest.raises(InputError, match=r"only some of the values in counts\.where"):
        load(PLACES[:-1], MORNING, where={"station": 402, "dir": ["N", "S"]}, count="Cars")


def test_a_mean_of_places_that_were_counted_on_other_days_is_doubted(load):
    table = ["site,time,count", *(f"{time.day % 2},{time},{count}" for time, count in HOURS)]
    (doubt,) = load(table, day="weekdays")[1]
    assert "several places" in doubt and "counts.where.site=0" in doubt


@pytest.mark.parametrize(
    "heading",
    [
        lambda hour: f"{hour}:00",
        lambda hour: f"{hour + 1}:00",
        lambda hour: f"{hour:02}00-{(hour + 1) % 24:02}00",
        lambda hour: f"{hour}-{hour + 1}",
        lambda hour: f"{hour % 12 or 12}:00-{hour % 12 + 1}:00{'PM' if 10 < hour < 23 else 'AM'}",
        lambda hour: f"{hour % 12 or 12} {'am' if hour < 12 else 'pm'}",
        lambda hour: f"hour_{hour:02}",
        lambda hour: f"{hour + 1}",
    ],
)
def test_hours_in_columns(load, heading):
    table = [f"Date,{','.join(map(heading, range(24)))},Total"]
    table += [f"3/14/2025,{',' * 12}{'5,' * 12}60", f"3/15/2025,{str([*range(24)])[1:-1]},276"]
    assert vehicles(load(table, MORNING, day="2025-03-15")[0]) == 13
    first = load(table, day="Friday")[0]
    assert (first.start_time, vehicles(first)) == ("12:00", 60)


def test_hours_in_columns_of_another_order_above_a_total(load):
    table = ["Date,8:00,7:00,6:00", "3/14/2025,3,2,1", "Total,3,2,1"]
    assert vehicles(load(table, MORNING)[0]) == 3


def test_ends_by_name_and_by_their_last_minutes(load):
    assert vehicles(load(DAYS, MORNING, end="time", day="Friday")[0]) == 107 + 108
    table = ["time,count", "6:14,1", "6:29:59,2", "6:42,3", "6:59,4", "7:14,5", "7:29,6"]
    scenario, (doubt,) = load(table, hours(1))
    assert vehicles(scenario) == 10 and "the end of 15 min" in doubt


@pytest.mark.parametrize("last", ["2025-03-15 0:00", "2025-03-14 0:00"])
def test_dated_times_from_one_step_past_midnight_to_midnight_are_ends(load, last):
    scenario, (doubt,) = load(["time,count", *DAYS[2:25], f"{last},124"], MORNING)
    assert vehicles(scenario) == 107 + 108 and "the end of 60 min" in doubt


def test_such_times_may_be_named_as_starts(load):
    table = ["time,count", *DAYS[2:26]]
    assert "counts.time if they are starts" in load(table, MORNING)[1][0]
    scenario, doubts = load(table, MORNING, time="time")
    assert (vehicles(scenario), doubts) == (106 + 107, [])


def test_a_change_of_flow_at_midnight_does_not_make_the_times_ends(load):
    scenario, doubts = load(["time,total (vph)", "12:00,200", "24:00,0"])
    assert (scenario.start_time, vehicles(scenario), doubts) == ("12:00", 2400, [])


def test_a_count_with_decimals_is_no_flow(load):
    assert vehicles(load(["time,count", "6:00,12.5", "6:15,13.5"])[0]) == 26


@pytest.mark.parametrize("unit", ["(veh/s)", "VEH/S", "veh_s", "per s", "/s", "(1/s)"])
def test_an_s_after_a_flow_is_a_second(load, unit):
    assert vehicles(load([f"time,flow {unit}", "6:00,2", "6:15,1"])[0]) == 2700


def test_daily_totals_are_said_to_have_no_peak(load):
    table = ["Date,Kfz", "2025-03-14,2400", "2025-03-15,4800"]
    scenario, (doubt,) = load(table, MORNING, count="Kfz", day="Friday")
    assert vehicles(scenario) == 200 and "there is no peak" in doubt


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("YYYY,MM,DD,Hour", "2025,12,{day},{hour}"),
        ("Year_Record,Month_Record,Day_Record,Hour", "2025,12,{day},{hour}"),
        ("Year,Month,Day,Date,Hour", "2025,12,5,2025-12-{day},{hour}"),
    ],
)
def test_dates_in_parts(load, headings, cells):
    rows = [f"{cells.format(day=day, hour=hour)},{day}" for day in (14, 15) for hour in (6, 7)]
    scenario, _ = load([f"{headings},Count", *rows], day="2025-12-15")
    assert (scenario.start_time, vehicles(scenario)) == ("6:00", 30)


def test_a_weekday_under_its_date(load):
    table = ["Date,Time,Count", "3/14/2025,6:00,1", "Friday,7:00,2", ",8:00,4"]
    assert vehicles(load(table, day="Friday")[0]) == 7
    with pytest.raises(InputError, match="'AM Peak' is no date"):
        load([*table, "AM Peak,7:00,6", "3/15/2025,6:00,1"], day="weekdays")


def test_a_unit_may_be_given(load):
    table = ["time,q", "6:00,1200", "6:05,600"]
    assert vehicles(load(table, count="q")[0]) == 1800
    assert vehicles(load(table, count="q", unit="veh/h")[0]) == 150


def test_day_and_month_that_could_be_swapped(load):
    table = ["date,time,count", "3/4/25,6:00,1", "3/4/25,7:00,1", "3/7/25,6:00,2", "3/7/25,7:00,2"]
    with pytest.raises(InputError, match=r"counts\.day_first=true"):
        load(table, day="Thursday")
    assert vehicles(load(table, day="Thursday", day_first=True)[0]) == 3
    assert vehicles(load(table, day="Friday", day_first=False)[0]) == 4
    scenario, (doubt,) = load(table, day="2025-07-03")
    assert vehicles(scenario) == 4 and "the day is taken" in doubt


def local_hours(first, last):
    times = pd.date_range(first, last, freq="h", tz="America/New_York", inclusive="left")
    return pd.Series(times.hour + 100.0, times)


@pytest.mark.parametrize(("day", "length"), [("2025-03-09", 23), ("2025-11-02", 25)])
def test_the_days_when_the_clocks_change(load, day, length):
    counts = local_hours(pd.Timestamp(day) - pd.Timedelta(days=1), f"{day} 23:30")
    scenario, (doubt,) = load(counts, day=day)
    assert scenario.simulation.duration == 3600 * length and "the clocks change" in doubt
    assert vehicles(scenario) == counts[day].sum()
    for table in (counts, counts.tz_localize(None)):
        scenario, doubts = load(table, MORNING, day=day)
        assert (vehicles(scenario), doubts) == (213, [])


def test_an_hour_that_comes_twice_without_a_zone(load):
    table = ["time,count", *(f"2025-11-02 {hour}:00,{n}" for n, hour in enumerate((0, 1, 1, 2)))]
    scenario, (doubt,) = load(table)
    assert vehicles(scenario) == 4.5 and "1:00 comes twice" in doubt


def test_a_mean_keeps_to_the_clock_in_summer_and_winter(load):
    assert (
        vehicles(load(local_hours("2025-03-06", "2025-03-12"), MORNING, day="weekdays")[0]) == 213
    )


def test_times_in_utc_are_said_to_be(load):
    assert "in UTC" in load(["time,count", "2025-03-14T06:00Z,1", "2025-03-14T07:00Z,1"])[1][0]


def test_pandas_tables(load):
    series = pd.Series([1.5, 2.5], pd.date_range("2025-03-14 6:00", periods=2, freq="15min"))
    by_hour = pd.Series([1, 3], pd.Index([6, 7], name="hour"), name="Kfz")
    frame = pd.DataFrame({"time": ["6:00", "6:15"], "count": [1, 3]}, index=[5, 9])
    since_midnight = series.set_axis(series.index - pd.Timestamp("2025-03-14"))
    for table in (series, by_hour, frame, frame.set_index("time"), since_midnight):
        scenario, doubts = load(table)
        assert (vehicles(scenario), scenario.start_time, doubts) == (4, "6:00", [])
    assert vehicles(load(series.rename("flow (veh/h)"))[0]) == 1
    classes = pd.DataFrame({"time": [0, 900], "human": [0.1, 0.2], "autonomous": [0.3, 0.0]})
    changed = load_scenario("two-roads").override({"demand.changes": classes})
    assert (changed.demand.autonomous, changed.demand.changes[1].human) == (0.3, 0.2)


def test_a_workbook_whose_headings_are_unknown(load, tmp_path):
    rows = [["Zeit", "Kfz"], [datetime.time(6), 5], [datetime.time(7), 8]]
    path = workbook(tmp_path / "c.xlsx", notes=[["Counted by hand"]], counts=rows)
    assert vehicles(load(path, time="Zeit", count="Kfz")[0]) == 13


@pytest.mark.parametrize(
    ("table", "counts", "words"),
    [
        (DAYS, {"day": "2025-04-01"}, "from 2025-03-14 to 2025-03-18; .*counts.day=2025-03-18"),
        (DAYS, {"day": "3/4/2025"}, "counts.day: 3/4/2025 is not a day"),
        (DAYS, {"dya": 1}, "counts.dya: .*choose from day"),
        (DAYS, {"count": "flow"}, "counts.count: no column is called 'flow'; .*'time', 'count'"),
        (DAYS, {"count": []}, "counts.count: .* does not fit"),
        (DAYS, {"unit": "km"}, "counts.unit: 'km' is not a unit of flow"),
        (PLACES, {"count": "Cars", "where": {"dir": "E"}}, "no row has 'E' .*'N', 'S'"),
        (
            PLACES,
            {"count": "Cars", "date": "Trucks", "where": {"dir": "N", "station": 401}},
            "no date",
        ),
        (["time,count", "6:00,1", "7:00,1"], {"day": "Monday"}, "no row has a date"),
        (["time,count", "7:00-7:15,", "Ash,4", "7:15-7:30,"], {}, "give a time in each row"),
        (pd.Series([1, 2]), {}, "its index holds no times"),
        ([], {"day": "Monday"}, "no header names"),
        ((), {"day": "Monday"}, "counts: .*demand.changes names none"),
    ],
)
def test_refusals(load, table, counts, words):
    with pytest.raises(InputError, match=words):
        load(table, **counts)


@pytest.mark.parametrize("heading", ["time", "end"])
def test_days_may_be_counted_in_different_intervals(load, heading):
    lines = [f"{heading},count"]
    for day, minutes, count in ((10, 60, 400), (11, 15, 200), (12, 15, 300)):
        starts = pd.date_range(f"2025-03-{day} 5:00", f"2025-03-{day} 13:00", freq=f"{minutes}min")
        lines += [f"{start},{count}" for start in starts]
    for day, total in (("Monday", 800), ("Tuesday", 1600), ("weekdays", 1600)):
        scenario, doubts = load(lines, MORNING, day=day)
        assert vehicles(scenario) == total and not doubts


def test_a_detectors_error_code_matters_only_inside_the_run(load):
    lines = [*DAYS[:3], "2025-03-14 02:00:00,E12", *DAYS[4:25]]
    assert vehicles(load(lines, MORNING)[0]) == 213
    with pytest.raises(InputError, match="'E12' is no number"):
        load(lines, {"start_time": "1:00", "simulation.duration": "2 h"})


def test_too_many_rows_are_refused(load, monkeypatch):
    monkeypatch.setattr(reading, "_LAYOUT", reading._LAYOUT._replace(most_rows=100))
    with pytest.raises(InputError, match="over the limit of 100"):
        load(DAYS)


def test_a_sweep_reads_the_table_again_for_each_day_and_start(tmp_path):
    write(tmp_path / "days.csv", "\n".join(DAYS))
    text = "[demand]\nchanges = 'days.csv'\nav_share = 0.3\n[counts]\nday = 'Friday'"
    path, loader = write(tmp_path / "my.toml", ROAD + text), Loader()
    with warnings.catch_warnings(action="ignore"):
        found = [loader.load(path, one) for one in ({}, MORNING, MORNING | {"counts.day": "Mon"})]
    assert list(map(vehicles, found)) == [2676, 213, 813]


def test_a_mean_says_when_one_of_its_days_has_none_of_the_runs_hours(tmp_path):
    rows = ["2025-03-10 23:00,5", "2025-03-11 6:00,100", "2025-03-11 7:00,200"]
    counts = write(tmp_path / "counts.csv", "\n".join(["time,count", *rows]))
    settings = MORNING | {"demand.changes": counts, "counts.day": "weekdays", "av_share": 0}
    with pytest.warns(UserWarning, match=r"300 vehicles.*2 weekdays.*these hours have only 1"):
        load_scenario(write(tmp_path / "my.toml", ROAD), settings)
