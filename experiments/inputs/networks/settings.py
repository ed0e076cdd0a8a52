"""The demand, tolerance and simulation settings that suit a corridor whose user gave none."""

import math
from collections.abc import Mapping
from typing import Any

from experiments.common.units import unit_size
from experiments.inputs.networks.links import Notes
from experiments.inputs.scenario.schema import Scenario
from solver import Corridor, Demand, bne

_TIE = 1.05
"""Routes within this factor of the quickest leave altruism next to nothing to gain."""
_HUMAN_LOAD = 0.6
_SPILLS = (0.5, 0.25, 0.1)
_LIGHT_LOAD = 0.8
_USUAL_TOLERANCE = 1.5
_AGENTS = 2_000
_MAX_SCALE = 1_000
_STEPS_A_TRIP = 100
_TRIP_TIMES = (20, 80)
_TRIPS = 1_000_000
_EVERYDAY = {"flow": "veh/h", "time": "min", "length": "km", "speed": "km/h"}
_KINDS = {"length": "length", "speed": "speed"}
_KINDS |= dict.fromkeys(("capacity", "human", "autonomous"), "flow")


def scenario_for(
    corridor: Corridor,
    road_model: str,
    given: Mapping[str, Any],
    notes: Notes,
    *,
    everyday_units: bool,
) -> Scenario:
    """`corridor` is sorted by latency. `given` may hold `human`, `autonomous` and `tolerance`."""
    demand, reason = _demand(corridor, 3600 if everyday_units else 1)
    tolerance = _tolerance(corridor)
    roads: list[dict[str, Any]] = [
        {"name": road.name, "length": road.length, "speed": road.speed, "lanes": road.lanes}
        for road in corridor
    ]
    tables: dict[str, Any] = {
        "demand": vars(demand),
        "roads": roads,
        "altruism": [{"tolerance": tolerance}],
    }
    if road_model == "bottleneck":
        tables["road_model"] = road_model
        for table, road in zip(roads, corridor, strict=True):
            table.update(bottleneck_lanes=road.exit_lanes, capacity=road.capacity())
    scenario = Scenario.from_dict(tables, "corridor").override(given)
    if everyday_units:
        # Read back from the rounded text, so that the saved file gives this very scenario.
        tables = in_everyday_units(scenario.to_dict()) | {"display": _EVERYDAY}
        scenario = Scenario.from_dict(tables, "corridor")
    if given.keys() >= {"human", "autonomous"} and _fits_the_quickest(scenario):
        notes.assume(
            "The quickest route carries all of this demand freely, so nobody has a reason to take "
            "another; solve and run take more with --set total_demand=FLOW."
        )
    missing = [name for name in ("human", "autonomous") if name not in given]
    if len(missing) == 2:
        notes.assume(f"No demand was given, so it is made up: {reason}.")
    elif missing:
        notes.assume(
            f"No {missing[0]} demand was given, so it keeps its made-up default: {reason}."
        )
    if "tolerance" not in given:
        enough = ", enough for the next slower route" if tolerance > _USUAL_TOLERANCE else ""
        notes.assume(f"No tolerance was given, so every AV user has {tolerance:g}{enough}.")
    return scenario.override({"simulation": _simulation(scenario, notes)})


def in_everyday_units(tables: dict[str, Any]) -> dict[str, Any]:
    """A scenario's tables with lengths in km, speeds in km/h and flows in veh/h.

    Twelve digits keep a tie between two routes within the solver's tolerance.
    """

    def converted(table: dict[str, Any]) -> dict[str, Any]:
        texts = {
            key: f"{table[key] / unit_size(_EVERYDAY[kind], kind):.12g} {_EVERYDAY[kind]}"
            for key, kind in _KINDS.items()
            if key in table
        }
        return table | texts

    roads = [converted(road) for road in tables["roads"]]
    return tables | {"demand": converted(tables["demand"]), "roads": roads}


def _fits_the_quickest(scenario: Scenario) -> bool:
    human, autonomous = scenario.to_corridor()[0].headways()
    return human * scenario.demand.human + autonomous * scenario.demand.autonomous <= 1


def _quick_roads(corridor: Corridor) -> int:
    return int((corridor.free_flow_latency <= _TIE * corridor.free_flow_latency[0]).sum())


def _demand(corridor: Corridor, period: float) -> tuple[Demand, str]:
    """A demand that selfish drivers meet with congestion, and altruistic ones without.

    It is round in vehicles a `period`.
    """

    def rounded(*flows: float) -> Demand:
        return Demand(*(_rounded(flow * period) / period for flow in flows))

    quick = _quick_roads(corridor)
    which = "the quickest route" if quick == 1 else f"the {quick} quickest routes"
    human = _HUMAN_LOAD * corridor[0].capacity(0)
    quick_capacity = sum(road.capacity(1) for road in corridor.roads[:quick])
    room = quick_capacity - _HUMAN_LOAD * corridor[0].capacity(1)
    for spill in _SPILLS if quick < len(corridor) else ():
        overflow = spill * min(corridor[quick].capacity(1), quick_capacity)
        demand = rounded(human, room + overflow)
        if bne(corridor, demand).feasible:
            return demand, (
                f"humans take {_HUMAN_LOAD:.0%} of the quickest route's capacity, and AVs fill "
                f"{which} and overflow by {spill:.0%} of that capacity or the next route's, "
                "whichever is less"
            )
    cause = (
        "no route is clearly slower"
        if quick == len(corridor)
        else "selfish drivers cannot be carried at all beyond that capacity"
    )
    share = _LIGHT_LOAD / 2
    human = share * sum(road.capacity(0) for road in corridor.roads[:quick])
    return rounded(human, share * quick_capacity), (
        f"humans and AVs each take {share:.0%} of the capacity of {which}, since {cause}; "
        "altruism has little to gain here"
    )


def _tolerance(corridor: Corridor) -> float:
    latency, quick = [road.free_flow_latency for road in corridor], _quick_roads(corridor)
    if quick == len(corridor):
        return _USUAL_TOLERANCE
    return min(max(_USUAL_TOLERANCE, math.ceil(10 * _TIE * latency[quick] / latency[0]) / 10), 1e9)


def _simulation(scenario: Scenario, notes: Notes) -> dict[str, float]:
    """Enough agents and trip times to settle on the targets, at a cost of seconds."""
    corridor, targets = scenario.to_corridor(), scenario.solve()
    quickest = corridor[0].free_flow_latency
    in_use = [quickest]
    for answer in (targets.bne, targets.bane):
        if answer.feasible:
            roads = answer.to_dict()["roads"]
            in_use += [road["latency"] for road in roads if road["human"] + road["autonomous"]]
    if not targets.bane.feasible:
        demand = scenario.to_demand()
        most = sum(road.capacity(demand.autonomous / demand.total) for road in corridor)
        notes.doubt(
            f"the routes cannot carry this demand, which is {demand.total / most:.0%} of their "
            "capacity, in any equilibrium; lower it or check its unit",
            about="demand",
        )
    flow = min(scenario.to_demand().total, sum(road.capacity(1) for road in corridor))
    fewest, most = _TRIP_TIMES
    scale = math.ceil(_AGENTS / max(flow * quickest, _AGENTS / _MAX_SCALE))
    scale = min(scale, math.ceil(_TRIPS / max(flow * fewest * max(in_use), 1)))
    step = max(_round_step(quickest / _STEPS_A_TRIP), _round_step(max(in_use) / 10_000))
    step = max(min(step, _round_step(quickest)), 1e-6)
    trip_times = min(max(_TRIPS / max(flow * scale * max(in_use), 1), fewest), most)
    duration = _rounded(trip_times * max(in_use), 2)
    notes.assume(
        f"A run lasts about {trip_times:.0f} trips on the slowest route in use, in steps of "
        f"{step:g} s, with {scale:,} agent{'s' * (scale > 1)} per vehicle."
    )
    settings = {"duration": duration, "time_step": step, "scale": scale}
    return settings | ({"record_trips": False} if flow * scale * duration > 10 * _TRIPS else {})


def _round_step(longest: float) -> float:
    """The largest of 1, 2, 5, 10, 20 and so on, or of their tenths, within `longest`."""
    exponent = math.floor(math.log10(longest))
    steps = (float(f"{digit}e{power}") for power in (exponent, exponent - 1) for digit in (5, 2, 1))
    return next(step for step in steps if step <= longest)


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
