"""The assumptions that are varied: their ranges, their sources, and what each changes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from experiments.common.numerals import read_numeral
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.scenario.overrides import parse_value, split_key
from experiments.inputs.scenario.roads import values_of_time
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly
from experiments.measures.peak import usual_periods
from experiments.runs.sweeps.limits import MAX_KEYS
from experiments.runs.sweeps.values import kind_of, parse_values
from solver import InputError
from solver.limits import check_limit
from solver.units import Units

Changes = dict[str, Any]

_ASSUMED = "assumed"
_VARIATION = "twice the daily standard deviation of up to about 5% at detectors on I-405 and I-10"
_DROPS = "found at detectors on I-405 and I-10"
_GAPS = "gaps under adaptive cruise control in the CATS Lab's field experiment"
_SYNONYMS = {
    "simulation.compliance": "compliance",
    "information.refresh": "board_age",
    "vehicles.autonomous_reaction": "av_headway",
}


@dataclass(frozen=True)
class Assumption:
    """A number with a range, in metres, seconds and vehicles.

    Attributes:
        kind: "share", "factor", "seconds", or a kind of quantity such as "flow".
        change: the overrides that give it a value; by default `name` is the key to set.
    """

    name: str
    label: str
    kind: str
    low: float
    high: float
    source: str = _ASSUMED
    change: Callable[[Scenario, float], Changes] | None = None

    def applied(self, scenario: Scenario, value: float) -> Scenario:
        if self.change:
            return scenario.override(self.change(scenario, value))
        # A bare tolerance would be a ratio, and a bare speed might be doubted.
        unit = {"seconds": "s", "speed": "m/s"}.get(self.kind)
        return scenario.override({self.name: f"{value!r} {unit}" if unit else value})

    def text(self, value: float, units: Units) -> str:
        if unit := getattr(units, self.kind, None):
            return f"{unit.of(value):g} {unit.name}"
        shown = {"share": f"{value * 100:.3g}%", "factor": f"×{value:g}", "seconds": f"{value:g} s"}
        return shown.get(self.kind, f"{value:g}")


def assumptions_of(scenario: Scenario, ranges: Mapping[str, Any]) -> list[Assumption]:
    """The usual ones with the user's `ranges`. Added keys go first, for the factors to scale."""
    if not isinstance(ranges, Mapping):
        raise InputError("ranges: give a dict of pairs, such as {'demand': (0.9, 1.1)}")
    check_limit("ranges", len(ranges), 2 * MAX_KEYS, "ranges")
    usual, added = {one.name: one for one in _usual(scenario)}, []
    for key, given in ranges.items():
        with located(f"range {key!s:.60}: "):
            name = ".".join(split_key(str(key)))
            name = _SYNONYMS.get(name, name)
            if given is None or (isinstance(given, str) and parse_value(given) is None):
                if not usual.pop(name, None):
                    raise InputError(f"there is no such row to leave out; give one of {[*usual]}")
                continue
            one = _with_range(usual.get(name), name, given)
            # A key that takes only whole numbers would fail between the ends.
            for value in (one.low, one.high, one.low + (one.high - one.low) / math.pi):
                one.applied(scenario, value)
        if name in usual:
            usual[name] = one
        else:
            added.append(one)
    return [*added, *usual.values()]


def count_trips(scenario: Scenario) -> tuple[float, float]:
    """How many trips the run has, and how many of them by AV."""
    busy = (period for period in usual_periods(scenario) if period.demand.total)
    spans = [(one.demand, one.end - one.start) for one in busy]
    if not spans:
        raise InputError(f"{scenario.source}: demand: nobody travels; give some demand")
    return sum(d.total * s for d, s in spans), sum(d.autonomous * s for d, s in spans)


def av_share_of(scenario: Scenario) -> float:
    trips, of_avs = count_trips(scenario)
    return round(of_avs / trips, 9)


def with_detours(scenario: Scenario, factor: float, share: float = 1.0) -> Changes:
    """Every accepted detour times `factor`, for this `share` of those who accept it now."""
    levels = []
    for kind in scenario.to_altruism().kinds:
        seconds, ratio = kind.extra_time * factor, 1 + (kind.tolerance - 1) * factor
        levels.append(
            {"tolerance": f"{seconds} s" if seconds else ratio, "share": kind.share * share}
        )
    return {"altruism": levels}


def _usual(scenario: Scenario) -> list[Assumption]:
    """Those that mean something in this scenario."""
    share, kinds = av_share_of(scenario), scenario.to_altruism().kinds
    fewer, more = round(max(share - 0.1, 0.0), 9), round(min(share + 0.1, 1.0), 9)
    found = [Assumption("av_share", "share of AVs", "share", fewer, more)]
    if scenario.days or not acts_selfishly(scenario):
        least, complying = scenario.simulation.compliance / 2, _setting("simulation.compliance")
        found += [Assumption("compliance", "compliance", "share", least, 1.0, change=complying)]
        if len(kinds) == 1 and not kinds[0].extra_time:
            low, high = (round(1 + (kinds[0].tolerance - 1) * by, 9) for by in (0.5, 1.5))
            found += [Assumption("tolerance", "tolerance", "number", low, high)]
        else:
            found += [
                Assumption("tolerance", "detour accepted", "factor", 0.5, 1.5, change=with_detours)
            ]
    found += [
        Assumption("demand", "demand", "factor", 0.9, 1.1, _VARIATION, _with_demand),
        Assumption("capacity", "capacity", "factor", 0.9, 1.1, _VARIATION, _with_capacity),
    ]
    if has_bottlenecks(scenario):
        found += [
            Assumption("capacity_drop", "capacity drop", "share", 0.05, 0.18, _DROPS, _with_drop)
        ]
    oldest, ageing = max(300.0, 2 * scenario.information.refresh), _setting("information.refresh")
    found += [
        Assumption("av_headway", "AVs' time gap", "seconds", 1.0, 2.2, _GAPS, _with_gap),
        Assumption("board_age", "age of the board", "seconds", 0.0, oldest, change=ageing),
    ]
    if scenario.to_tolls():
        found += [
            Assumption("value_of_time", "value of time", "factor", 0.5, 1.5, change=_with_value)
        ]
    return found


def has_bottlenecks(scenario: Scenario) -> bool:
    return all(road.queues_at_exit for road in scenario.to_corridor())


def _with_range(usual: Assumption | None, name: str, given: Any) -> Assumption:
    ends = parse_values(name, given) if isinstance(given, str) else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{given!r:.40} is not a range; give LOW,HIGH, as in 0.9,1.1, or none")
    kind = kind_of(name).replace("time", "seconds")
    if name == "tolerance":
        # Hers is the scenario's key, whatever levels it replaces.
        timed = any((read := read_numeral(str(end))) and read.unit.strip("%") for end in ends)
        usual, kind = None, "seconds" if timed else "number"
    one = usual or Assumption(name, name, kind, 0.0, 0.0)
    quantity = {"share": "number", "factor": "number", "seconds": "time"}.get(one.kind, one.kind)
    low, high = (parse_quantity(end, quantity) for end in ends)
    if low > high:
        raise InputError(f"{ends[0]} is above {ends[1]}; give the low value first")
    return replace(one, low=low, high=high, source="given by the user")


def _setting(key: str) -> Callable[[Scenario, float], Changes]:
    return lambda _, value: {key: value}


def _scaled(table: Mapping[str, Any], factor: float, *keys: str) -> Changes:
    return {key: value * factor if key in keys else value for key, value in table.items()}


def _with_demand(scenario: Scenario, factor: float) -> Changes:
    """`total_demand` would fail on counts that begin with an empty interval."""
    demand, classes = scenario.to_dict()["demand"], ("human", "autonomous")
    demand["changes"] = [_scaled(one, factor, *classes) for one in demand["changes"]]
    return {"demand": _scaled(demand, factor, *classes)}


def _with_capacity(scenario: Scenario, factor: float) -> Changes:
    """Every lane carries so much more, in incidents and accidents too."""
    tables = scenario.to_dict()
    keys = ("lanes", "bottleneck_lanes", "capacity", "autonomous_capacity", "blocked")
    changes: Changes = {
        name: [_scaled(one, factor, *keys) for one in tables.get(name, ())]
        for name in ("roads", "incidents")
    }
    if scenario.accidents:
        changes["accidents.lanes"] = scenario.accidents.lanes * factor
    return changes


def _on_every_road(scenario: Scenario, **keys: float | None) -> Changes:
    return {"roads": [road | keys for road in scenario.to_dict()["roads"]]}


def _with_drop(scenario: Scenario, drop: float) -> Changes:
    return _on_every_road(scenario, capacity_drop=drop)


def _with_gap(scenario: Scenario, seconds: float) -> Changes:
    """A road's own figure for AVs would hide the gap."""
    plain = _on_every_road(scenario, autonomous_reaction=None, autonomous_capacity=None)
    return plain | {"vehicles.autonomous_reaction": seconds}


def _with_value(scenario: Scenario, factor: float) -> Changes:
    human, av = (
        _scaled(vars(one), factor, "median") for one in values_of_time(scenario.value_of_time)
    )
    return {"value_of_time": {"human": human, "autonomous": av}}
