"""The file of a priced scenario, in the user's units and over nothing of her own."""

from pathlib import Path
from typing import Any

import tomli_w

from experiments.common.clock import clock_text
from experiments.common.files import stamps
from experiments.common.files.writing import write_text
from experiments.common.units import parse_quantity
from experiments.common.versions import versions
from experiments.inputs.scenario.schema import Scenario
from solver.units import Units

_HEADER = (
    "# AV users are selfish here, and a road's toll is paid once for each trip.\n"
    "# Tolls are in the currency of value_of_time, and a negative one is a reward.\n"
    "# Bare numbers are in metres, seconds and vehicles.\n\n"
)
_FLOWS = ("human", "autonomous", "capacity", "autonomous_capacity")
_KINDS = {"length": "length", "speed": "speed"}
_MOMENTS = ("time", "start", "end", "average_from")
_WITH_UNITS = ("demand", "roads", "simulation", "surges", "incidents", "accidents")


def save_priced(scenario: Scenario, path: Path, *, force: bool) -> None:
    check_path(path, force=force)
    write_text(path, stamps.stamped("prices", _HEADER + tomli_w.dumps(_tables(scenario))))


def as_written(scenario: Scenario) -> Scenario:
    """The scenario that its file would give, whose flows may differ in their last digits."""
    tables = _tables(scenario)
    return scenario.override({key: tables[key] for key in tables.keys() & _WITH_UNITS})


def check_path(path: Path, *, force: bool) -> None:
    """Raise `InputError` unless a priced scenario may be written to `path`."""
    stamps.check_scenario_path("prices", path, force=force)


def _tables(scenario: Scenario) -> dict[str, Any]:
    """Only what differs from the defaults, so that `run --days` still picks its own scale."""
    tables = scenario.model_dump(mode="json", exclude_defaults=True, exclude={"versions"})
    if "scale" in scenario.simulation.model_fields_set:
        tables.setdefault("simulation", {})["scale"] = scenario.simulation.scale
    for road in tables["roads"]:
        if len(steps := road.get("autonomous_toll", ())) == 1:
            road["autonomous_toll"] = steps[0]["amount"]
    for key in tables.keys() & _WITH_UNITS:
        tables[key] = _in_units(key, tables[key], scenario.units)
    kept = {key: table for key, table in tables.items() if table or key in ("days", "display")}
    return {"format": scenario.format, **kept, "versions": versions()}


def _in_units(key: str, value: Any, units: Units) -> Any:
    """`value` with its numbers as people write them: flows always, others if that is exact."""
    if isinstance(value, dict):
        shares = key.endswith("_policy")
        return value if shares else {k: _in_units(k, item, units) for k, item in value.items()}
    if isinstance(value, list):
        return [_in_units(key, item, units) for item in value]
    start = units.clock_start
    if key in _MOMENTS and start is not None and value == round(value) and start + value >= 0:
        return clock_text(start + value)
    if key in _FLOWS and units.flow.size != 1:
        # Flows come out of sums and shares, so that many would differ in their last digit.
        return f"{units.flow.of(value):.12g} {units.flow.name}"
    if key == "rate":
        return f"{value * 3600:.12g} per hour"
    if kind := "time" if key in (*_MOMENTS, "duration") else _KINDS.get(key):
        unit = getattr(units, kind)
        text = f"{unit.of(value):.12g} {unit.name}"
        return text if unit.size != 1 and parse_quantity(text, kind) == value else value
    return value
