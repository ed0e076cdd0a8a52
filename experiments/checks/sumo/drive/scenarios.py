"""What a drive accepts of a scenario, and the variants of it that are run."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from experiments.checks.sumo.drive.calibration import FITTED_KEYS
from experiments.checks.sumo.drive.network import Layout
from experiments.checks.sumo.rings import check_drivable
from experiments.inputs.scenario.schema import Scenario
from solver import InputError, Road
from solver.errors import check_number
from solver.limits import check_limit

MAX_ROADS, MAX_LANES = 20, 8
MIN_SPEED, MAX_SPEED = 5.0, 60.0
MIN_LENGTH, MAX_LENGTH, MIN_FREE_FLOW = 300.0, 200_000.0, 30.0
MIN_TAU, MAX_VEHICLE_LENGTH = 0.1, 30.0

# A key that is not listed must keep its default, so that a new one is never silently ignored.
_HONOURED = {
    "": "format road_model start_time demand vehicles roads altruism simulation information "
    "policies start surges incidents value_of_time display versions",
    "roads": "name length speed lanes human_reaction autonomous_reaction bottleneck_lanes "
    "capacity_drop capacity autonomous_capacity av_only toll autonomous_toll",
    "simulation": "duration average_from time_step scale seed arrivals human_policy "
    "autonomous_policy compliance fallback_policy record_trips",
    "start": "",
    "incidents": "road start end closed",
}
_REASONS = {
    "start": "SUMO's roads start empty",
    "incidents": "in SUMO an incident can only close a road (closed = true)",
    "accidents": "in SUMO an incident can only close a whole road",
    "days": "SUMO drives one day only",
    "simulation.meter": "SUMO's roads have no meters",
}


def check_scenario(scenario: Scenario) -> None:
    """Refuse what SUMO's open roads cannot stand for."""
    corridor = scenario.to_corridor()
    if not corridor[0].queues_at_exit:
        raise InputError(
            "road_model: no open road acts as a uniform one; "
            'set road_model = "bottleneck", or check these roads on rings, without --drive'
        )
    for key in _unhonoured(scenario):
        reason = _REASONS.get(key) or _REASONS.get(key.split(".")[0], "SUMO cannot honour this")
        raise InputError(f"{key}: {reason}; remove it to use --drive")
    check_limit("roads", len(corridor), MAX_ROADS, "roads to drive in SUMO", "keep fewer")
    for index, road in enumerate(corridor):
        check_drivable(road, index)
        try:
            _check_road(road, f"roads.{index}")
        except InputError as error:
            raise InputError(f"{error} to drive it in SUMO") from None


def _unhonoured(table: BaseModel, kind: str = "", place: str = "") -> Iterator[str]:
    for key, value in table:
        if key not in _HONOURED[kind].split():
            if value != type(table).model_fields[key].get_default(call_default_factory=True):
                yield place + key
        elif not kind and key in _HONOURED and isinstance(value, tuple):
            for index, item in enumerate(value):
                yield from _unhonoured(item, key, f"{key}.{index}.")
        elif not kind and key in _HONOURED:
            yield from _unhonoured(value, key, f"{key}.")


def _check_road(road: Road, place: str) -> None:
    for key, lanes in (("lanes", road.lanes), ("bottleneck_lanes", road.exit_lanes)):
        if lanes % 1:
            raise InputError(f"{place}.{key}: {lanes:g} is not a whole number; give whole lanes")
        check_number(f"{place}.{key}", lanes, most=MAX_LANES)
    check_number(f"{place}.speed", road.speed, least=MIN_SPEED, most=MAX_SPEED)
    shortest = max(MIN_LENGTH, MIN_FREE_FLOW * road.speed)
    check_number(f"{place}.length", road.length, least=shortest, most=MAX_LENGTH)
    for key in ("length", "min_gap"):
        check_number(f"vehicles.{key}", getattr(road.vehicles, key), most=MAX_VEHICLE_LENGTH)
    stated = road.human_capacity, road.autonomous_capacity or road.human_capacity
    keys = ("human_reaction", "capacity"), ("autonomous_reaction", "autonomous_capacity")
    for tau, capacity, (reaction_key, capacity_key) in zip(
        Layout.of(road).taus, stated, keys, strict=True
    ):
        if tau < MIN_TAU:
            key, mend = (capacity_key, "less") if capacity else (reaction_key, "more")
            raise InputError(
                f"{place}.{key}: vehicles would keep under {MIN_TAU:g} s beyond min_gap; "
                f"give {mend}"
            )


def calibrated(scenario: Scenario, roads: list[dict[str, Any]], factor: float = 1.0) -> Scenario:
    """The scenario with what was measured. A `factor` makes its capacities deliberately wrong."""
    tables = scenario.to_dict()
    for table, measured, road in zip(tables["roads"], roads, scenario.to_corridor(), strict=True):
        table.update({key: measured[key] for key in FITTED_KEYS})
        table.update(human_reaction=None, autonomous_reaction=None)
        bumper_to_bumper = road.lanes * table["speed"] / road.vehicles.jam_spacing
        for key in ("capacity", "autonomous_capacity"):
            table[key] = min(table[key] * factor, bumper_to_bumper)
    return Scenario.from_dict(tables, scenario.source)
