"""Tables of demand over time."""

import csv

import pytest

from experiments import load_scenario
from tests.experiments.inputs.spreadsheets.support import loaded, write
from tests.support import ROOT, refusal


@pytest.fixture
def table(tmp_path):
    return lambda content: write(tmp_path / "demand.csv", content)


def changes_of(path):
    scenario, doubts = loaded("two-roads", {"demand.changes": path})
    return [value for change in scenario.demand.changes for _, value in change], doubts


@pytest.mark.parametrize(
    "text",
    [
        "time,human,autonomous\n0,0.1,0.2\n5400,0.3,0",
        "Time (min);Humans (veh/h);AV flow [vph]\n0;360;720\n90;1 080;0",
        "hour,human_vph,autonomous\n0,360,12 veh/min\n1.5,1080,0",
        "time,human,autonomous\n0:00,0.1,0.2\n01:30:00,0.3,0",
        "time (hh:mm),human,autonomous\n12:00 AM,0.1,0.2\n1:30 am,0.3,0",
    ],
)
def test_the_same_demand_however_it_is_written(table, text):
    assert changes_of(table(text)) == (pytest.approx([0, 0.1, 0.2, 5400, 0.3, 0]), [])


@pytest.mark.parametrize(
    ("first", "second"),
    [("07:00", "08:30"), ("11:30 am", "1:00 PM"), ("2024-02-29 23:00", "2024-03-01T00:30:00")],
)
def test_clock_times_count_from_the_first_row(table, first, second):
    path = table(f"time,human,av\n{first},0.1,0.2\n{second},0.3,0")
    assert changes_of(path) == ([0, 0.1, 0.2, 5400, 0.3, 0], [])


@pytest.mark.parametrize(
    ("rows", "words"), [("0,1440,0\n900,720,0", "veh/h"), ("0,0.1,0\n8,0.2,0", "time_h")]
)
def test_a_likely_other_unit_gets_a_warning(table, rows, words):
    (doubt,) = changes_of(table(f"time,human,av\n{rows}"))[1]
    assert words in doubt


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,human,av\n600,0,0\n600,0,0", "row 3, column A ('time'): '600' is not after"),
        ("time,human,av\n0,0,-1", "row 2, column C ('av'): -1 is negative"),
        ("time,human,av\n-1,0,0", "too small"),
        ("time,human,av\n0,,0", "it is empty"),
        ("time,human,av\n0:00,0,0\n90,0,0", "one style"),
        ("time,human,av\n7:75,0,0", "no clear time"),
        ("time_min,human,av\n7:30,0,0", "h:mm or mm:ss"),
        ("time,human\n0,1", "no column is called autonomous"),
        ("time,human,autonomous (%)\n0,1,20", "'%' is not a unit of flow"),
    ],
)
def test_refusals(table, text, words):
    message = refusal("solve", "two-roads", "--set", f"demand.changes={table(text)}")
    assert "demand.csv: row" in message and words in message


def test_a_table_that_starts_later_leaves_the_first_demand(table):
    demand = loaded("two-roads", {"demand.changes": table("time,human,av\n600,0,0")})[0].demand
    assert (demand.human, demand.autonomous) == (0.3, 0.3)


def test_the_rush_hour_example_carries_its_counts():
    scenario = load_scenario(ROOT / "examples" / "rush-hour.toml")
    with (ROOT / "examples" / "rush-hour-counts.csv").open() as file:
        counted = sum(int(row["Vehicles counted"]) for row in csv.DictReader(file))
    changes = scenario.demand.changes
    assert (scenario.start_time, scenario.simulation.duration) == ("6:30", 900 * len(changes))
    assert sum(900 * change.autonomous for change in changes) == pytest.approx(0.3 * counted)
