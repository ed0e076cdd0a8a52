"""A model's whole state as plain data, from which an equal model carries on identically."""

from __future__ import annotations

from collections import deque
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

from abm.breakdown import Breakdown
from abm.plain_data import NotPlainError, decode, encode
from abm.road_state import TALLIES
from solver import InputError

if TYPE_CHECKING:
    from abm.model import TrafficModel

_COUNTS = ("step_count", "departures", "violations", "switches", "repeat_trips")
_REBUILT_ON_DRIVERS = ("model", "group", "unique_id", "pos")


def capture(model: TrafficModel) -> Any:
    """The state of `model` between two steps, in JSON's types."""
    drivers: Any = model.agents
    trips = model.trip_log.rows()  # This may thin their sample, so it comes first.
    state = {
        "parts": {
            name: {field: getattr(part, field) for field in fields}
            for name, (part, fields) in _parts(model).items()
        },
        "generators": {name: rng.bit_generator.state for name, rng in _generators(model).items()},
        "python_random": model.random.getstate(),
        "breakdown": model.breakdown and astuple(model.breakdown),
        "meters": [road.meter for road in model.roads],
        "lines": {name: [one.unique_id for one in line] for name, line in _lines(model).items()},
        "drivers": [
            [one.group.index, {k: v for k, v in vars(one).items() if k not in _REBUILT_ON_DRIVERS}]
            for one in drivers
        ],
        "policies": [policy.get_state() for policy in model.policies],
        "road_log": model.road_log.rows(),
        "trip_log": trips,
    }
    try:
        return encode(state)
    except NotPlainError as error:
        raise InputError(
            f"checkpoint: a policy or a driver's memory holds a {error}, which cannot be stored; "
            "keep to numbers, text, lists, dicts and arrays, or define get_state and set_state"
        ) from None


def restore(model: TrafficModel, captured: Any) -> None:
    """Give a new, empty model the captured state of one that was built with the same settings."""
    state = decode(captured)
    drivers = {}
    for group, attributes in state["drivers"]:
        driver = model.new_driver(model.groups[group])
        vars(driver).update(attributes)
        drivers[driver.unique_id] = driver

    last_step = max(state["parts"]["model"]["step_count"] - 1, 0) * model.time_step
    model.adopt(model.schedule.conditions_at(model.corridor, model.demand, last_step))
    for road, meter in zip(model.roads, state["meters"], strict=True):
        road.configure(road.road, meter, closed=road.closed, time=0.0)
    for name, line in _lines(model).items():
        line.extend(drivers[unique_id] for unique_id in state["lines"][name])
    for name, (part, fields) in _parts(model).items():
        for field in fields:
            setattr(part, field, state["parts"][name][field])
    if model.board.live:
        model.board.human, model.board.autonomous = model.outlook.human, model.outlook.autonomous
    for name, rng in _generators(model).items():
        rng.bit_generator.state = state["generators"][name]
    model.random.setstate(state["python_random"])
    for policy, policy_state in zip(model.policies, state["policies"], strict=True):
        policy.set_state(policy_state)
    model.road_log.load(state["road_log"])
    model.trip_log.load(state["trip_log"])
    model.breakdown = state["breakdown"] and Breakdown(*state["breakdown"])
    model.running = model.breakdown is None


def _parts(model: TrafficModel) -> dict[str, tuple[object, tuple[str, ...]]]:
    """The objects whose attributes change during a run, and those attributes."""
    return {
        "model": (model, (*_COUNTS, "clock", "next_change")),
        "outlook": (model.outlook, ("human", "autonomous", "next_exit", "no_exit_before")),
        "draws": (model.draws, ("waiting",)),
        "source": (model.source, ("due", "turn", "rates")),
        "source_draws": (model.source.draws, ("waiting",)),
        "board": (model.board, ("human", "autonomous", "marginal", "pending", "next_refresh")),
        "backlog_watch": (model.backlog_watch, ("next_reading", "readings")),
        "road_log": (model.road_log, ("stride", "count")),
        "trip_log": (model.trip_log, ("sampled_share",)),
        **{
            f"road {road.index}": (road, (*TALLIES, "odometer", "updated", "finishes"))
            for road in model.roads
        },
    }


def _lines(model: TrafficModel) -> dict[str, deque[Any]]:
    """Every place where a driver can be."""
    return {
        **{f"road {road.index}": road.travelling for road in model.roads},
        **{f"queue {road.index}": road.queue for road in model.roads},
        **{f"pool {group.index}": group.pool for group in model.groups},
    }


def _generators(model: TrafficModel) -> dict[str, Any]:
    return {"model": model.rng, "departures": model.source.draws.rng, "noise": model.board.rng}
