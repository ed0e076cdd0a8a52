"""A refusal of a count file proposes the settings that give the right run at the second try."""

import shlex

import pandas as pd
import pytest

from experiments.inputs.scenario.overrides import parse_assignment, parse_value
from solver import InputError
from tests.experiments.inputs.spreadsheets.support import MORNING, ROAD, loaded, vehicles, write


def advice(error):
    """The settings at the end of a refusal, as a shell would pass them."""
    words = shlex.split(str(error.value).rpartition(" as in ")[2])
    return {key: parse_value(text) for key, text in map(parse_assignment, words[1::2])}


def second_try(load, lines, overrides=MORNING):
    """Follow the first refusal's own settings."""
    with pytest.raises(InputError) as error:
        load(lines, overrides)
    return load(lines, overrides | advice(error))


QUARTERS = pd.date_range("2025-03-17", periods=96 * 2, freq="15min")
WIDE = ",".join(f"V{number:02}" for number in range(96))
EXPORTS = {
    "parts of the date": [
        "Request,Yr,M,D,HH,MM,Vol,Direction",
        *(
            f"7,25,3,{t.day},{t.hour},{t.minute},{t.hour + (way == 'SB')},{way}"
            for way in ("NB", "SB")
            for t in QUARTERS
        ),
    ],
    "numbered intervals": [
        f"NB_SCATS_SITE,QT_INTERVAL_COUNT,NB_DETECTOR,{WIDE},QT_VOLUME_24HOUR",
        *(
            f"{site},2025-03-17 00:00:00,{loop},"
            + "".join(f"{number // 4 * loop}," for number in range(96))
            + "999"
            for site in (100, 101)
            for loop in (1, 2)
        ),
    ],
    "foreign headings under a title": [
        "Zählstelle:;12",
        "Datum;Uhrzeit;Nr;Kfz",
        *(f"{t:%d.%m.%Y;%H:%M};{number};{t.hour}" for number, t in enumerate(QUARTERS)),
    ],
    "a counter's report": [
        "3/17/2025",
        '"Number","Date","Time","Channel 1","Channel 2"',
        *(f"{n},{t:%m/%d/%Y,%I:%M %p},{t.hour},3" for n, t in enumerate(QUARTERS)),
        ",AM Peak,11:00 AM,44,12",
    ],
    "no header": [f"{t:%m/%d/%Y %H:%M:%S},400001,N,{t.hour}" for t in QUARTERS],
    "hours that are stamped with their end": [
        "Identifiant arc;Date et heure de comptage;Débit horaire;Taux d'occupation",
        *(
            f"{arc};2025-03-17T{hour + 1:02}:00:00+01:00;{4 * hour * arc}.0;1.5"
            for hour in range(22, -1, -1)
            for arc in (1, 2)
        ),
    ],
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_one_refusal_gives_all_the_settings_that_an_export_needs(tmp_path, kind):
    scenario = write(tmp_path / "my.toml", ROAD)
    given = MORNING | {"demand.changes": write(tmp_path / "c.csv", "\n".join(EXPORTS[kind]))}
    with pytest.raises(InputError) as error:
        loaded(scenario, given)
    assert vehicles(loaded(scenario, given | advice(error))[0]) == 4 * (6 + 7)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Motorcycles,Cars & Trailers,<6 Axl Multi,>6 Axl Multi,Not Classed", "1,90,4,3,2"),
        ("Cars,Trucks,Trucks %,Mean speed", "80,20,20,55"),
        ("Lane 1 Flow,Lane 1 Speed,Lane 2 Flow,Lane 2 Speed", "60,55,40,65"),
        ("<15,15-30,30-45,45+,Mean", "5,60,30,5,28"),
        ("vol_1_19kph,vol_20_25kph,vol_26_160kph", "10,60,30"),
        ("Channel 1,Channel 2,Channel 3", "100,70,5"),
        ("Volume N,Volume S", "100,70"),
        ("S/B,N/B", "100,70"),
    ],
)
def test_the_advice_adds_up_classes_and_lanes_but_not_directions(load, headings, cells):
    lines = [f"Time,{headings}", f"6:00,{cells}", f"7:00,{cells}"]
    assert vehicles(second_try(load, lines)[0]) == 200


@pytest.mark.parametrize(
    ("heading", "counts"),
    [
        ("Lane", {"1": 60, "2": 40}),
        ("Lane", {"1": 60, "2": 40, "Total": 100}),
        ("Lane", {"NB1": 100, "SB1": 40}),
        ("Class", {"Lights": 90, "Buses": 10, "Pedestrians": 7}),
        ("Class", {"1": 100, "2": 90, "3": 10}),
    ],
)
def test_the_advice_adds_up_the_rows_of_one_direction(load, heading, counts):
    rows = [
        f"2025-03-11 {hour}:00,{part},{way},{count + (way == 'S')}"
        for hour in (6, 7)
        for way in "NS"
        for part, count in counts.items()
    ]
    assert vehicles(second_try(load, [f"Time,{heading},Direction,Count", *rows])[0]) == 200


def test_lanes_that_have_a_code_and_a_name_are_added_up_once(load):
    rows = [f"2025-03-11 {hour}:00,{n + 4},Lane {n},50" for hour in (6, 7) for n in (1, 2)]
    assert vehicles(second_try(load, ["Time,LaneCode,LaneName,Count", *rows])[0]) == 200


@pytest.mark.parametrize(
    ("heading", "total"),
    [("15 min ending", 24), ("Intervallende", 24), ("Zeit", 16), ("Kalender", 16)],
)
def test_the_advice_knows_ends_by_their_heading(load, heading, total):
    rows = [f"{time:%H:%M},{2 + 8 * (n == 8)}" for n, time in enumerate(QUARTERS[24:34])]
    assert vehicles(second_try(load, [f"{heading},Count", *rows])[0]) == total


def test_the_advice_gives_an_intensity_its_unit(load):
    lines = ["fecha;intensidad", *(f"{time};400" for time in QUARTERS[:96])]
    assert vehicles(second_try(load, lines)[0]) == 800
    (doubt,) = load(lines, MORNING, time="fecha", count="intensidad")[1]
    assert "counts.unit=veh/h" in doubt


def test_the_advice_passes_over_places_and_a_column_that_never_changes(load):
    lines = ["From,To,Tid,Timer total,Mengde", "Ash,Elm,6:00,1,120", "Ash,Elm,7:00,1,80"]
    assert vehicles(second_try(load, lines)[0]) == 200


def test_times_that_start_with_a_month_need_no_advice(load):
    lines = ["Time,Count", '"Aug 14, 2025 6:00 AM",120', '"Aug 14, 2025 7:00 AM",80']
    assert vehicles(load(lines)[0]) == 200


def test_speed_bins_are_not_taken_for_hours(load):
    lines = ["Uhrzeit,0-30,31-40,41-50", "6:00,10,60,30", "7:00,20,50,30"]
    assert vehicles(second_try(load, lines)[0]) == 200


@pytest.mark.parametrize(
    "lines",
    [
        ["Station,AADT,Year", "1,12000,2024", "2,9000,2024"],
        ["Site,Count", "1,120", "2,90"],
        ["Site,Date,NB,SB", "1,2025-03-10,120,99", "2,2025-03-10,90,80"],
    ],
)
def test_counts_without_times_are_refused_for_that(load, lines):
    with pytest.raises(InputError, match="no column holds times of day; give counts by the hour"):
        load(lines)


def test_a_row_for_each_vehicle_is_refused_without_proposing_a_count(load):
    rows = [f"{n},6:{n:02}:{7 * n % 60:02},{2 + n % 3},{30 + n}" for n in range(20)]
    with pytest.raises(InputError, match="as if each row were one vehicle") as error:
        load(["Veh. No.,Time,Class,Speed", *rows])
    assert "--set" not in str(error.value)


@pytest.mark.parametrize("date", ["2503{}", "{}0325"])
def test_german_hourly_counts_with_dates_of_six_digits(load, date):
    rows = [
        f"9001;{date.format(day)};{hour:02};{100 * hour + day:5};-;   50"
        for day in range(10, 17)
        for hour in range(1, 25)
    ]
    scenario, doubts = second_try(load, ["Zst;Datum;Stunde;KFZ_R1;K_KFZ_R1;Lkw_R1", *rows])
    # The hours that end at 7:00 and 8:00, from Monday the 10th to Friday the 14th.
    assert vehicles(scenario) == 712 + 812
    assert "is read as 2025-03-10" in doubts[0]


def test_one_refusal_also_asks_for_places_that_were_counted_on_other_days(load):
    rows = [
        f"{site},{way},2025-03-{day},{hour}:00,{count}"
        for site, day, count in ((7, 11, 100), (7, 12, 200), (8, 10, 900))
        for way in "NS"
        for hour in (6, 7)
    ]
    scenario, _ = second_try(load, ["site,direction,date,time,count", *rows])
    assert vehicles(scenario) == 200


def test_one_refusal_also_asks_whether_the_day_comes_first(load):
    rows = [f"0{day}/03/2025 {hour}:00,5,6" for day in (4, 7) for hour in (6, 7)]
    with pytest.raises(InputError, match=r"counts\.day_first=true.*counts\.count=Channel 1"):
        load(["time,Channel 1,Channel 2", *rows])
