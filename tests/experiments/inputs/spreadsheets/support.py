"""Writing tables, and reading them as a user would."""

import warnings
import zipfile

import openpyxl

from experiments import load_scenario
from experiments.common.problems import InputNote

DEMAND = {"human": 0.1, "autonomous": 0.2}
ROAD = "roads = [{length = 900, speed = 20, lanes = 4}]\n"
MORNING = {"start_time": "6:00", "simulation.duration": "2 h"}


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def loaded(source, overrides=None):
    """The scenario, and the text of each warning that loading it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scenario = load_scenario(source, overrides)
    return scenario, [
        str(warning.message) for warning in caught if warning.category is not InputNote
    ]


def roads_of(path):
    """Each road's name, length, speed and lanes, and the warnings."""
    scenario, doubts = loaded(path, DEMAND)
    rounded = [(r.name, round(r.length, 6), round(r.speed, 6), r.lanes) for r in scenario.roads]
    return rounded, doubts


def workbook(path, change=None, **sheets):
    """Save `sheets`, each a list of rows, after `change` has had the first of them."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(path)
    return path


def rewrite(path, old, new, part="xl/worksheets/sheet1.xml"):
    """Replace text in a workbook's XML."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    parts[part] = parts[part].replace(old.encode(), new.encode())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def shown(scenario):
    """The names of the units of flow, time, length and speed in which results are shown."""
    return [getattr(scenario.units, kind).name for kind in ("flow", "time", "length", "speed")]


def vehicles(scenario):
    changes, end = scenario.demand.changes, scenario.simulation.duration
    times = [min(change.time, end) for change in changes] + [end]
    spans = zip(changes, times, times[1:], strict=False)
    return round(sum((one.human + one.autonomous) * (b - a) for one, a, b in spans), 6)
