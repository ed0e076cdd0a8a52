"""The settings that the page offers, and the scenario that they make."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from abm.policies.registry import POLICIES
from experiments.common.numerals import read_numeral
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.scenario.roads import BOTTLENECK_KEYS
from experiments.inputs.scenario.schema import Scenario
from experiments.plots.traffic import round_up
from solver import InputError
from solver.errors import check_number

Value = float | str | None

AS_LOADED = "as in the scenario"
NO_METER = "off"
_METERS = (1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 10.0)
_ROAD_MODELS = {
    "bottleneck": "Queues form where a road narrows, or else at its entrance, and clear again.",
    "uniform": "The paper's road, without lane drops. All of it slows as it fills, and it can jam.",
}
_KNOWLEDGE = {
    "own": "their own trips",
    "yesterday": "yesterday's times",
    "live": "live times too",
}
_POLICY_KEYS = ("simulation.human_policy", "simulation.autonomous_policy")


@dataclass(frozen=True)
class Control:
    """A list of `choices` by their captions, or else a number with a slider from `span`."""

    key: str
    label: str
    value: Value
    hint: str = ""
    span: tuple[float, float, float] | None = None
    """Least, most and step. The box beside the slider takes any other value."""
    choices: tuple[tuple[str, str], ...] = ()
    unit: str = ""
    """Of `value` and `span`, and of a bare number that is entered."""


def controls(base: Scenario, scenario: Scenario, settings: Mapping[str, Value]) -> list[Control]:
    """The controls for `scenario`, which `settings` made out of `base`."""
    flow, time = base.units.flow, base.units.time
    total, share = _demand(base, settings)
    capacity = sum(max(road.capacity(0), road.capacity(1)) for road in base.to_corridor())
    step = round_up(flow.of(capacity) / 400)
    most = math.ceil(flow.of(max(1.2 * capacity, total)) / step) * step
    delay, meter = _tidy(time.of(scenario.information.delay)), scenario.simulation.meter
    meters = sorted({*_METERS, base.simulation.meter or 1.0})
    kind = "bottleneck" if scenario.to_corridor()[0].queues_at_exit else "uniform"
    peak = bool(base.demand.changes)
    offered = [
        Control(
            "total_demand",
            f"{'Peak demand' if peak else 'Demand'} ({flow.name})",
            _tidy(flow.of(total)),
            "Demand at other times changes in proportion." * peak,
            (0, most, step),
            unit=flow.name,
        ),
        Control("av_share", "AV share", round(share, 4), span=(0, 1, 0.01)),
        _tolerance_control(scenario),
        Control(
            "road_model",
            "Kind of road",
            kind,
            _ROAD_MODELS[kind],
            choices=tuple((name, name) for name in _ROAD_MODELS),
        ),
        _policy_control("human_policy", "Humans' policy", base, scenario),
        _policy_control("autonomous_policy", "AV users' policy", base, scenario),
        Control(
            "information.delay",
            f"Information delay ({time.name})",
            delay,
            "The age of the trip times that drivers see.",
            (0, max(180, delay), 5) if time.size == 1 else (0, max(15, delay), 0.5),
            unit=time.name,
        ),
        Control(
            "simulation.meter",
            "Metering",
            NO_METER if meter is None else str(meter),
            "Queues vehicles once a road takes this many times its free-flow time.",
            choices=(
                (NO_METER, NO_METER),
                *((str(one), f"at {one:g} ×") for one in meters),
            ),
        ),
        # As text, since a browser's numbers cannot hold every seed.
        Control("simulation.seed", "Seed", str(scenario.simulation.seed)),
    ]
    if base.days and scenario.days:
        # Only those who see the live board can see an old one.
        if not scenario.days.knows.get("live"):
            offered = [control for control in offered if control.key != "information.delay"]
        offered.insert(4, _knowledge_control(base.days.knows, scenario.days.knows))
    return offered


def with_unit(control: Control, value: Value) -> Value:
    """An entry in `control`, with the control's unit unless it has one of its own."""
    numeral = read_numeral(str(value)) if control.unit else None
    return f"{value} {control.unit}" if numeral and not numeral.unit else value


def adjusted(base: Scenario, settings: Mapping[str, Value]) -> Scenario:
    """`base` with the controls that were moved."""
    changes: dict[str, Any] = dict(settings)
    keys = {"information.delay", *(control.key for control in controls(base, base, {}))}
    for key in changes.keys() - keys:
        raise InputError(f"{key!s:.40} is not a control; set it in the scenario")
    changes = {key: value for key, value in changes.items() if value != AS_LOADED}
    for key in _POLICY_KEYS:
        if key in changes and changes[key] not in _policy_names(base):
            # Any other name could be a module to import.
            raise InputError(f"{key}: {changes[key]!r:.40} is not on the list; choose one that is")
    if changes.get("simulation.meter") == NO_METER:
        changes["simulation.meter"] = None
    if (seed := str(changes.get("simulation.seed")).strip()).isdecimal() and len(seed) < 30:
        changes["simulation.seed"] = int(seed)
    if changes.get("road_model") == "uniform":
        changes["roads"] = [
            {key: value for key, value in road.items() if key not in BOTTLENECK_KEYS}
            for road in base.to_dict()["roads"]
        ]
    if changes.pop("total_demand", None) is not None:
        changes["demand"] = _scaled_demand(base, _demand(base, settings)[0])
    return base.override(changes)


def _demand(base: Scenario, settings: Mapping[str, Value]) -> tuple[float, float]:
    """The highest total demand and its share of AVs, which a demand of 0 must not lose."""
    demands = [base.to_demand(), *(change.demand for change in base.to_schedule().changes)]
    top = max(demands, key=lambda demand: demand.total)
    total = top.total
    share = settings.get("av_share", top.autonomous / total if total else 0.5)
    with located("total_demand: "):
        total = parse_quantity(settings.get("total_demand", total), "flow")
    check_number("total_demand", total)
    with located("av_share: "):
        return total, parse_quantity(share, "number")


def _scaled_demand(base: Scenario, total: float) -> dict[str, Any]:
    """The demand's table, with the same course over time and `total` at its highest."""
    table: dict[str, Any] = base.to_dict()["demand"]
    highest, _ = _demand(base, {})
    for point in (table, *table.get("changes", ())):
        for kind in ("human", "autonomous"):
            # No demand has no share of AVs to keep, so it gets an even one.
            point[kind] = point[kind] * (total / highest) if highest else total / 2
    return table


def _tidy(number: float) -> float:
    return float(f"{number:.12g}")


def _tolerance_control(scenario: Scenario) -> Control:
    """In minutes or seconds where the scenario's tolerances are times, and else as a ratio."""
    kinds, unit = scenario.to_altruism().kinds, scenario.units.time
    timed = any(k.extra_time for k in kinds) or any(
        isinstance(level.tolerance, str) for level in scenario.altruism
    )
    values = [_tidy(unit.of(k.extra_time)) if timed else k.tolerance for k in kinds]
    if len(kinds) > 1:
        hint = "The scenario mixes tolerances. Move this to give every AV user the same one."
    elif timed:
        hint = "AV users accept a trip up to this much longer than the quickest. 0 is selfish."
    else:
        hint = "AV users accept a trip up to this many times as long as the quickest. 1 is selfish."
    value = values[0] if len(kinds) == 1 else None
    if not timed:
        return Control("tolerance", "Tolerance", value, hint, (1, max(3, *values), 0.05))
    span = 0, max(unit.of(1200.0), *values), round_up(unit.of(10.0))
    return Control("tolerance", f"Tolerance ({unit.name})", value, hint, span, unit=unit.name)


def _knowledge_control(loaded: Mapping[str, float], chosen: Mapping[str, float]) -> Control:
    choices = [*[(AS_LOADED, "the scenario's mix")] * (len(loaded) > 1), *_KNOWLEDGE.items()]
    value = AS_LOADED if len(chosen) > 1 else next(iter(chosen))
    return Control("days.knows", "Drivers know", value, choices=tuple(choices))


def _policy_names(base: Scenario) -> list[str]:
    return list(dict.fromkeys([*POLICIES, *base.policies]))


def _policy_control(field: str, label: str, base: Scenario, scenario: Scenario) -> Control:
    def built_in(name: str) -> Any:
        return POLICIES.get(str(base.policies.get(name, {}).get("rule", name)))

    names = [
        name
        for name in _policy_names(base)
        if field == "autonomous_policy" or not getattr(built_in(name), "autonomous_only", False)
    ]
    choices = [(name, name) for name in names]
    loaded, chosen = getattr(base.simulation, field), getattr(scenario.simulation, field)
    if loaded not in names:
        choices.insert(0, (AS_LOADED, loaded if isinstance(loaded, str) else "the scenario's mix"))
    if isinstance(chosen, dict):
        hint = ", ".join(f"{share:.0%} {name}" for name, share in chosen.items())
    else:
        rule = built_in(chosen)
        hint = (inspect.getdoc(rule) or "").partition("\n")[0].replace("`", "") if rule else ""
    if field == "autonomous_policy" and scenario.simulation.compliance < 1:
        hint += f" Only {scenario.simulation.compliance:.0%} of AV users comply."
    value = chosen if chosen in names else AS_LOADED
    return Control(f"simulation.{field}", label, value, hint, choices=tuple(choices))
