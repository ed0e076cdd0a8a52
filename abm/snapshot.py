"""A model's whole state as plain data, from which an equal model carries on identically."""

from __future__ import annotations

from dataclasses import astuple
from typing import TYPE_CHECKING, Any, cast

from abm.breakdown import Breakdown
from abm.format_1 import upgraded as from_format_1
from abm.format_2 import upgraded as from_format_2
from abm.plain_data import NotPlainError, decode, encode
from solver import InputError

if TYPE_CHECKING:
    from abm.days.model import DaysModel
    from abm.model import TrafficModel
    from abm.traffic import Traffic


def capture(model: Traffic) -> Any:
    """The state of `model` between two steps, in JSON's types."""
    from abm.drivers import Driver

    agents: Any = model.agents
    for other in (agent for agent in agents if not isinstance(agent, Driver)):
        raise InputError(
            f"checkpoint: the model holds a {type(other).__name__}, and only drivers can be "
            "stored; remove it, or pickle the model instead"
        )
    state = {
        "parts": {name: part.get_state() for name, part in model.parts().items()},
        "python_random": model.random.getstate(),
        "breakdown": model.breakdown and astuple(model.breakdown),
        "drivers": [driver.get_state() for driver in agents],
        "policies": [policy.get_state() for policy in model.policies],
    }
    try:
        return encode(state)
    except NotPlainError as error:
        raise InputError(
            f"checkpoint: a policy or a driver's memory holds a {error}, which cannot be stored; "
            "keep to numbers, text, lists, dicts and arrays, or define get_state and set_state"
        ) from None


def restore(model: Traffic, captured: Any) -> None:
    """Give a new, empty model the captured state of one that was built with the same settings."""
    state = decode(captured)
    if "lines" in state:
        state = from_format_1(state, cast("TrafficModel", model))
    model.prepare_for(state["parts"]["model"])
    if "trip_blocks" in state["parts"]["model"]:
        state = from_format_2(state, cast("DaysModel", model))
    drivers = {}
    for attributes in state["drivers"]:
        driver = model.restored_driver(attributes)
        driver.set_state(attributes)
        drivers[driver.unique_id] = driver
    for name, part in model.parts().items():
        part.set_state(state["parts"][name], drivers)
    model.random.setstate(state["python_random"])
    model.breakdown = state["breakdown"] and Breakdown(*state["breakdown"])
    for policy, policy_state in zip(model.policies, state["policies"], strict=True):
        policy.set_state(policy_state)
