"""Keys, and the values of a varied key from text: lists, ranges and `all`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from abm.policies.registry import POLICIES
from experiments.common.names import fold
from experiments.common.units import unit_size
from experiments.inputs.scenario.overrides import parse_value, split_key
from experiments.runs.sweeps.limits import MAX_VALUES
from solver import InputError
from solver.limits import check_limit

POLICY_KEYS = (
    "simulation.autonomous_policy",
    "simulation.human_policy",
    "simulation.fallback_policy",
)

_FIELDS_BY_KIND = {
    "flow": "human autonomous total_demand capacity autonomous_capacity",
    "length": "length min_gap",
    "speed": "speed",
    "time": "duration average_from time_step refresh delay start end time latency "
    "human_reaction autonomous_reaction jitter",
}
_ONE_VALUE = ("_policy", "tolerance", "knows")
"""Keys whose tables are single values: mixes and distributions."""
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)
_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([A-Za-z%/ ]*)")


class Setting(NamedTuple):
    key: str
    value: Any
    varied: bool


def settings_of(
    varied: Iterable[tuple[str, Any]], fixed: Iterable[tuple[str, Any]]
) -> dict[tuple[str, ...], Setting]:
    """By the place in the scenario that each key means, however it is spelt."""
    found: dict[tuple[str, ...], Setting] = {}
    for pairs, is_varied in ((varied, True), (fixed, False)):
        for key, value in pairs:
            place = split_key(key)
            if place in found and found[place].varied:
                clash = "given twice" if is_varied else "both set and varied"
                raise InputError(f"{key}: it is {clash}; keep one of the two")
            found[place] = Setting(".".join(place) if "." in key else fold(key), value, is_varied)
    return found


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `simulation.scale = 5` as nested tables; this joins the keys again."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not fold(key).endswith(_ONE_VALUE):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def kind_of(key: str) -> str:
    """The kind of quantity that a key holds, if it holds one."""
    field = "" if key.startswith(("policies.", "value_of_time.")) else key.rpartition(".")[2]
    return next((kind for kind, of in _FIELDS_BY_KIND.items() if field in of.split()), "number")


def parse_values(key: str, text: str) -> list[Any]:
    """The values in text such as "none, 1.5", "0:2 min:30 s" or "{ logit = 1 }, threshold"."""
    items = _split(text)
    if len(items) == 1 and isinstance(listed := parse_value(text), list):
        plain = listed and not any(isinstance(one, list | dict) for one in listed)
        return listed if plain else [listed]
    _check_units(key, [amount for item in items if (amount := _amount(item))])
    values: list[Any] = []
    for item in items:
        if not item:
            raise InputError("a value is empty; give values between commas, or none for a default")
        values += expand(key, item) or [parse_value(item)]
        check_limit("values", len(values), MAX_VALUES, "values")
    return values


def none_for_text(value: Any) -> Any:
    """TOML has no null, so "none" stands for it, as on the command line."""
    return None if isinstance(value, str) and parse_value(value) is None else value


def expand(key: str, text: str) -> list[Any]:
    """What a range or `all` stands for; empty for any other text."""
    if key in POLICY_KEYS:
        humans = key == "simulation.human_policy"
        names = [name for name, rule in POLICIES.items() if not (humans and rule.autonomous_only)]
        return names if fold(text) == "all" else []
    parts = text.split(":")
    amounts = [amount for part in parts if (amount := _amount(part))]
    if len(parts) == 1 or len(amounts) < len(parts):
        return []
    if len(parts) != 3:
        raise InputError(f"{text!r:.60} is not a range; give FIRST:LAST:STEP, as in 1:2:0.25")
    return _range(key, amounts, text)


def _range(key: str, amounts: list[tuple[Decimal, str]], text: str) -> list[Any]:
    """Decimal steps give 1.1, 1.2 and 1.3 as they are typed, and reach the last value."""
    if not amounts[0][1] and not amounts[1][1]:
        amounts = [(number, amounts[2][1]) for number, _ in amounts]
    _check_units(key, amounts)
    units, kind = {unit for _, unit in amounts if unit}, kind_of(key)
    # A bare tolerance is a ratio, but one with a unit is a time.
    kind = "time" if key.endswith("tolerance") else kind
    if len(units) > 1:
        amounts = [(n * Decimal(repr(unit_size(u, kind))) if u else n, "") for n, u in amounts]
        units = {"s"} if key.endswith("tolerance") else units
    first, last, step = (number for number, _ in amounts)
    if not step or (last - first) / step < 0:
        raise InputError(f"{text!r:.60} never gets to its last value; give FIRST:LAST:STEP")
    steps = (last - first) / step + Decimal("1e-9")
    check_limit(f"{text:.60}", float(steps) + 1, MAX_VALUES, "values", "take longer steps")
    numbers = [first + index * step for index in range(int(steps) + 1)]
    if len(units) == 1:
        return [f"{number} {min(units)}" for number in numbers]
    whole = first.as_tuple().exponent == step.as_tuple().exponent == 0
    return [int(number) if whole else float(number) for number in numbers]


def _amount(text: str) -> tuple[Decimal, str] | None:
    match = _AMOUNT.fullmatch(text)
    return (Decimal(match[1]), match[2].strip()) if match else None


def _check_units(key: str, amounts: list[tuple[Decimal, str]]) -> None:
    """Refuse "1000,2000 veh/h" and "1,440 veh/h", whose bare numbers would be in veh/s."""
    units = [unit for _, unit in amounts if unit]
    for number, unit in amounts:
        if units and number and not unit:
            selfish = f" (0 {units[0]} is selfish)" * (key.endswith("tolerance") and number == 1)
            raise InputError(
                f"{number} has no unit, unlike the values beside it; give each its own, as in "
                f"{number} {units[0]}{selfish}, and no comma within a number"
            )


def _split(text: str) -> list[str]:
    """The items between the commas that lie outside quotes, lists and tables."""
    items: list[list[str]] = [[]]
    depth = 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            items.append([])
        else:
            items[-1].append(token)
    return ["".join(item).strip() for item in items]
