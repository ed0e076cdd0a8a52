"""Changing a scenario's keys from the command line, a sweep or Python."""

import copy
import tomllib
from collections.abc import Mapping
from typing import Any

from experiments.problems import located
from experiments.scenario.units import parse_quantity
from solver import InputError
from solver.errors import check_number, suggest

_ALIASES = {"human": "demand.human", "autonomous": "demand.autonomous"}
_DERIVED = ("total_demand", "av_share")
_LISTS = ("roads", "altruism", "surges", "incidents", "changes")
_MAX_DEPTH = 8


def parse_value(text: str) -> Any:
    """A TOML value where the text is one, None for "none", and otherwise the text itself."""
    if text.strip().lower() in ("none", "null"):
        return None
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def parse_assignment(text: str, flag: str = "--set") -> tuple[str, str]:
    """The key and the unparsed value of `KEY=VALUE`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {text!r}: give KEY=VALUE, as in {flag} simulation.scale=5")
    return key.strip(), value


def apply_overrides(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a scenario's tables with `changes` made. A value of None restores the default.

    Besides dotted keys there are `human`, `autonomous`, `tolerance` (for every AV user),
    `total_demand` (at the same share of AVs) and `av_share` (at the same total).
    """
    data = copy.deepcopy(dict(tables))
    for key, given in changes.items():
        value = given.tolist() if hasattr(given, "tolist") else copy.deepcopy(given)
        if key == "tolerance":
            with located("tolerance: "):
                tolerance = parse_quantity(value, "number")
            check_number(key, tolerance, least=1)
            data["altruism"] = [{"tolerance": tolerance, "share": 1.0}]
        elif key not in _DERIVED:
            _set(data, _ALIASES.get(key, key), value)
    for key in _DERIVED:
        if key in changes:
            _reshape_demand(data.get("demand"), key, changes[key])
    return data


def _set(data: dict[str, Any], key: str, value: Any) -> None:
    parts = key.split(".")
    if parts[0] == "policies" and len(parts) > 3:
        # A policy's own name may be a dotted module path.
        parts = [parts[0], ".".join(parts[1:-1]), parts[-1]]
    if len(parts) > _MAX_DEPTH:
        raise InputError(f"{key:.60}: no key lies this deep; give one such as simulation.seed")
    place: Any = data
    for depth, part in enumerate(parts):
        if not isinstance(place, list | dict):
            above = ".".join(parts[:depth])
            raise InputError(f"{key}: {above} has no keys of its own; set {above} itself")
        slot = _position(place, part, key) if isinstance(place, list) else part
        if depth < len(parts) - 1:
            if isinstance(place, dict):
                place.setdefault(slot, [] if part in _LISTS else {})
            place = place[slot]  # type: ignore[index]
        elif value is None and isinstance(place, list):
            del place[int(slot)]
        else:
            place[slot] = value  # type: ignore[index]


def _position(items: list[Any], part: str, key: str) -> int:
    """A list's item by index or by name. The index just past the end adds one."""
    if part.isdecimal() and len(part) < 10:
        if int(part) > len(items):
            raise InputError(f"{key}: there are only {len(items)}; count them from 0")
        if int(part) == len(items):
            items.append({})
        return int(part)
    names = [
        str(item.get("name") or f"road {number}") if isinstance(item, dict) else ""
        for number, item in enumerate(items, 1)
    ]
    if key.startswith("roads.") and names.count(part) == 1:
        return names.index(part)
    mend = f", or a name: {suggest(part, names)}" if key.startswith("roads.") else ""
    raise InputError(f"{key}: {part!r} picks no single item; give an index from 0{mend}")


def _reshape_demand(demand: Any, key: str, given: Any) -> None:
    with located(f"{key}: "):
        value = parse_quantity(given, "flow" if key == "total_demand" else "number")
        check_number(key, value, most=1 if key == "av_share" else 1e9)
        try:
            points = [demand, *demand.get("changes", ())]
            flows = [[parse_quantity(p[name], "flow") for name in _ALIASES] for p in points]
        except (AttributeError, KeyError, TypeError):
            raise InputError("it needs a demand to start from; give human and autonomous") from None
        if key == "total_demand" and sum(flows[0]) == 0:
            raise InputError(
                "the demand is 0, so it has no share of AVs; give human and autonomous"
            )
    for point, (human, autonomous) in zip(points, flows, strict=True):
        if key == "av_share":
            total = human + autonomous
            point.update(human=total * (1 - value), autonomous=total * value)
        else:
            factor = value / sum(flows[0])
            point.update(human=human * factor, autonomous=autonomous * factor)
