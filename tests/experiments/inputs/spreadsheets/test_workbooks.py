"""Tables in xlsx workbooks, sound and unsound."""

import datetime
import re
import zipfile

import pytest

from experiments.inputs.spreadsheets import workbooks
from solver import InputError
from tests.experiments.inputs.spreadsheets.support import loaded, rewrite, roads_of, workbook, write

HEADER = ["name", "length_km", "speed", "lanes"]
ROWS = [HEADER, ["A", 1.256, 12.5, 2], [101, "2,5", "25 m/s", None]]
ROADS = [("A", 1256, 12.5, 2), ("101", 2500, 25, 1)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "roads.xlsx"


def refused(path, words):
    with pytest.raises(InputError, match=rf"roads\.xlsx.*{re.escape(words)}"):
        roads_of(path)


def formatted(cell, number_format):
    return lambda sheet: setattr(sheet[cell], "number_format", number_format)


def test_numbers_and_text_under_a_title(path):
    rows = [["Survey"], [], *([None, *row, "note"] for row in ROWS)]
    assert roads_of(workbook(path, roads=rows)) == (ROADS, [])


def test_contents_tell_the_format(path):
    assert roads_of(workbook(path, roads=ROWS).rename(path.with_suffix(".csv")))[0] == ROADS
    assert roads_of(write(path, "length,speed\n100,10"))[0] == [("", 100, 10, 1)]


def test_the_sheet_with_the_table_is_found(path):
    assert roads_of(workbook(path, notes=[["length"]], empty=[], roads=ROWS))[0] == ROADS


def test_of_several_such_sheets_one_must_be_named_or_visible(path):
    sheets = {"old": ROWS[:2], "New": ROWS}
    refused(workbook(path, **sheets), "roads.xlsx#New")
    assert roads_of(f"{path}#new")[0] == ROADS
    refused(f"{path}#nw", "no sheet is called 'nw'")

    def hide(sheet):
        sheet.parent.active, sheet.sheet_state = 1, "hidden"

    assert roads_of(workbook(path, hide, **sheets))[0] == ROADS


def test_one_workbook_holds_roads_and_demand(path):
    demand = [["time", "human", "av"], [datetime.time(0), 0.1, 0.2], [datetime.time(1, 30), 0, 0]]
    demand.append([datetime.timedelta(hours=25, seconds=1), 0.3, 0])
    overrides = {"demand.changes": path, "simulation.duration": "26 h"}
    scenario, doubts = loaded(workbook(path, a=ROWS, b=demand), overrides)
    assert [change.time for change in scenario.demand.changes] == [0, 5400, 90001]
    assert (scenario.demand.autonomous, len(scenario.roads), doubts) == (0.2, 2, [])


def test_a_formula_needs_its_stored_value(path):
    workbook(path, roads=[HEADER, ["=1+1", 1, 10, "=1+2"]])
    refused(path, "row 2, column D ('lanes'): the formula '=1+2' has no stored value")
    empty = re.search("<f>1\\+2</f><v ?/?>(</v>)?", sheet_xml(path))[0]
    refused(rewrite(path, empty, "<f>1+2</f><v>0</v>"), "has no stored value")
    assert roads_of(rewrite(path, "<v>0</v>", "<v>3</v>"))[0] == [("=1+1", 1000, 10, 3)]


def sheet_xml(path):
    with zipfile.ZipFile(path) as archive:
        return archive.read("xl/worksheets/sheet1.xml").decode()


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (datetime.date(2024, 5, 1), "is a date"),
        (datetime.time(1, 30), "is a date or a time"),
        (True, "'True' is not a number"),
        ("#REF!", "'#REF!' is not a number"),
    ],
)
def test_cells_that_are_not_numbers(path, value, words):
    refused(workbook(path, roads=[HEADER, ["A", 1, 10, value]]), words)


@pytest.mark.parametrize(
    ("number_format", "speed"),
    [
        ('0.0 "km/h"', 10),
        (r"0\ \k\m\/\h", 10),
        ('General" mph"', 16.09344),
        ("#,##0.00_);[Red](#,##0.00)", 36),
        ("0.00E+00", 36),
    ],
)
def test_a_unit_in_the_number_format(path, number_format, speed):
    workbook(path, formatted("B2", number_format), roads=[["length", "speed"], [1000, 36]])
    assert roads_of(path) == ([("", 1000, speed, 1)], [])


@pytest.mark.parametrize("number_format", ['0 "mi"', '0 "leagues"', '0.0,"km"', "0%"])
def test_a_number_format_that_shows_something_else(path, number_format):
    refused(workbook(path, formatted("B2", number_format), roads=ROWS), "number format")


def test_a_merged_cell_holds_for_each_of_its_rows(path):
    workbook(path, lambda sheet: sheet.merge_cells("D2:D3"), roads=[*ROWS, ["C", 1, 10]])
    assert [road[3] for road in roads_of(path)[0]] == [2, 2, 1]


def test_hidden_rows_are_read_with_a_warning(path):
    workbook(path, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), roads=ROWS)
    roads, (doubt,) = roads_of(path)
    assert roads == ROADS and "hidden rows" in doubt


@pytest.mark.parametrize("claim", ["A1:XFD1048576", "A1:A1"])
def test_the_claimed_size_is_ignored(path, claim):
    assert roads_of(rewrite(workbook(path, roads=ROWS), "A1:D3", claim))[0] == ROADS


def test_rows_and_cells_are_limited(path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_SHEET_ROWS", 10_000)
    refused(
        rewrite(workbook(path, roads=ROWS), '<row r="3"', '<row r="9999999999"'), "rows is over"
    )
    monkeypatch.setattr(workbooks, "MAX_SHEET_CELLS", 10_000)
    refused(rewrite(workbook(path, roads=ROWS), 'r="D2"', 'r="XFD2"'), "cells is over")


def test_a_zip_bomb_is_refused(path):
    rewrite(workbook(path, roads=ROWS), "<sheetData>", " " * 50_000_000 + "<sheetData>")
    assert path.stat().st_size < 100_000
    refused(path, "unpacked bytes is over the limit")


def test_tags_and_sheets_are_limited(path):
    refused(rewrite(workbook(path, roads=ROWS), "<sheetData>", "<c/>" * 5_000_000), "XML tags is")
    many = "<sheets>" + '<sheet name="a" sheetId="1" r:id="rId1"/>' * 200
    refused(rewrite(workbook(path, roads=ROWS), "<sheets>", many, "xl/workbook.xml"), "201 sheets")


def test_entities_are_refused(path):
    entities = '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><worksheet '
    refused(rewrite(workbook(path, roads=ROWS), "<worksheet ", entities), "XML entities")


def test_damaged_workbooks(path):
    refused(rewrite(workbook(path, roads=ROWS), "</sheetData>", ""), "cannot be read")
    refused(write(path, path.read_bytes()[:500]), "cannot be read")


def test_other_workbook_formats_get_a_mend(tmp_path):
    with zipfile.ZipFile(tmp_path / "roads.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    write(tmp_path / "roads.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100))
    for name in ("roads.ods", "roads.xls"):
        with pytest.raises(InputError, match=rf"{name}: .*save it as \.xlsx or CSV"):
            roads_of(tmp_path / name)
