"""Changing a scenario's keys from the command line, a sweep or Python."""

from collections.abc import Mapping
from typing import Any

from experiments.common.names import find_name, fold
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.scenario.display import note_units
from experiments.inputs.scenario.draft import DEMAND_TABLE, Draft
from experiments.inputs.scenario.spelling import plain_copy, policy_name, tidy
from experiments.inputs.scenario.tolerances import read_tolerance
from experiments.inputs.scenario.toml_text import parse_toml
from solver import InputError
from solver.errors import check_number, suggest

_ALIASES = {"human": "demand.human", "autonomous": "demand.autonomous"}
_DERIVED = ("total_demand", "av_share")
_LISTS = ("roads", "altruism", "surges", "incidents", "changes", "events")
_NAMES = ("name", "road")
_MAX_DEPTH = 8


def parse_value(text: str) -> Any:
    """A TOML value where the text is one, None for "none", and otherwise the text itself."""
    if _means_none(text):
        return None
    try:
        parsed = parse_toml(f"value = {text}")
    except InputError:
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def _means_none(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("none", "null")


def parse_assignment(text: str, flag: str = "--set") -> tuple[str, str]:
    """The key and the unparsed value of `KEY=VALUE`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {text!r}: give KEY=VALUE, as in {flag} simulation.scale=5")
    return key.strip(), value


def apply_overrides(draft: Draft, changes: Mapping[str, Any]) -> None:
    """Make `changes` and read the files that the draft names. None or "none" resets a key.

    Besides dotted keys there are `human`, `autonomous`, `tolerance` (for every AV user),
    `total_demand` (at the same share of AVs) and `av_share` (at the same total).
    """
    given = {}
    for key, value in changes.items():
        parts = split_key(str(key))
        parts = ("av_share",) if parts == ("demand", "av_share") else parts
        is_none = _means_none(value) and parts[-1] not in _NAMES
        given[parts] = None if is_none else plain_copy(value, ".".join(parts))
    if given.get(("av_share",)) is not None:
        draft.av_share = given["av_share",]
    draft.start_is_given = ("start_time",) in given
    new_changes = any(parts[:2] == DEMAND_TABLE for parts in given)
    if not new_changes:
        _doubt_first_demand(draft, given)
    # A table of demand is fitted to the other keys when it is read, so its own rows come last.
    for parts in sorted(given, key=lambda parts: parts[:2] == DEMAND_TABLE and len(parts) > 2):
        value = given[parts]
        draft.changed(parts[0])
        if parts == ("tolerance",):
            with located("tolerance: "):
                levels = [] if value is None else [{"tolerance": read_tolerance(value)}]
            draft.tables["altruism"] = levels
        elif ".".join(parts) not in _DERIVED:
            _set(draft, parts, value)
            if isinstance(value, dict | list):
                tidy(draft.tables)
            draft.find_files(parts)
    draft.read_files()
    tidy(draft.tables)
    draft.doubt_times()
    draft.start_demand([name for name in _ALIASES if new_changes and ("demand", name) not in given])
    note_units(draft.tables, draft.resolved)  # Reshaping turns the demand into bare numbers.
    for key in _DERIVED:
        if given.get((key,)) is not None:
            _reshape_demand(draft.tables.get("demand"), key, given[key,])


def shapes_demand_table(key: str) -> bool:
    """Whether a table of demand is read differently under an override of this key."""
    parts = split_key(key)
    lasts = parts in (("simulation",), ("simulation", "duration"))
    return lasts or parts[0] in ("counts", "start_time", "demand")


def _doubt_first_demand(draft: Draft, given: Mapping[tuple[str, ...], Any]) -> None:
    """`--human` looks as if it set the whole peak."""
    demand = draft.tables.get("demand")
    if not isinstance(demand, dict) or demand.get("human") is None or ("total_demand",) in given:
        return
    names = [name for name in _ALIASES if given.get(("demand", name)) is not None]
    if names and (draft.names_demand_table or demand.get("changes")):
        draft.doubts.append(
            f"{draft.source}: demand.{names[0]}: it holds only until the first of demand.changes; "
            "to scale the whole peak, give both classes' total at the start with "
            "--set total_demand=FLOW"
        )


def split_key(key: str) -> tuple[str, ...]:
    """A dotted key's parts, spelt as the schema spells them."""
    first, *rest = _ALIASES.get(fold(key), key).split(".")
    first = fold(first)
    if first in ("policies", "roads") and len(rest) > 2 and not fold(rest[-3]).endswith("toll"):
        # A policy's name may be a dotted module path, and a road's may hold a full stop.
        rest = [".".join(rest[:-1]), rest[-1]]
    if len(rest) >= _MAX_DEPTH:
        raise InputError(f"{key:.60}: no key lies this deep; give one such as simulation.seed")
    parts = [first]
    for part in rest:
        if parts == ["policies"] or (first == "simulation" and parts[-1].endswith("_policy")):
            parts.append(policy_name(part))
        else:
            parts.append(part.strip() if first == "policies" or parts == ["roads"] else fold(part))
    return tuple(parts)


def _set(draft: Draft, parts: tuple[str, ...], value: Any) -> None:
    key = ".".join(parts)
    draft.read_files(above=parts)
    place: Any = draft.tables
    for depth, part in enumerate(parts):
        if not isinstance(place, list | dict):
            above = ".".join(parts[:depth])
            raise InputError(f"{key}: {above} has no keys of its own; set {above} itself")
        slot: Any = _position(draft, place, part, key) if isinstance(place, list) else part
        if depth < len(parts) - 1:
            if isinstance(place, dict) and place.get(slot) is None:
                place[slot] = [] if part in _LISTS else {}
            place = place[slot]
        elif value is None and isinstance(place, list):
            del place[slot]
        elif value is True and parts == ("days", "retiming"):
            place[slot] = dict(place).get(slot) or {}  # Switching it on keeps its keys.
        else:
            place[slot] = value


def _position(draft: Draft, items: list[Any], part: str, key: str) -> int:
    """A list's item by index, or a road by name. The index just past the end adds one."""
    names = [
        str(item.get("name") or f"road {number}") if isinstance(item, dict) else ""
        for number, item in enumerate(items if key.startswith("roads.") else (), 1)
    ]
    named = find_name(part, names)
    index = int(part) if part.isdecimal() and len(part) < 10 else None
    if index is not None and index < len(items):
        if named and index not in named:
            draft.doubts.append(
                f"{draft.source}: {key}: this counts from 0, so it changes {names[index]!r}; "
                f"for the road called {part!r}, give roads.{named[0]}"
            )
        return index
    if len(named) == 1:
        return named[0]
    if index == len(items):
        items.append({})
        return len(items) - 1
    if index is not None:
        raise InputError(f"{key}: there are only {len(items)}; count them from 0")
    mend = f", or a name: {suggest(part, names)}" if names and not named else ""
    raise InputError(f"{key}: {part!r} picks no single item; give an index from 0{mend}")


def _reshape_demand(demand: Any, key: str, given: Any) -> None:
    with located(f"{key}: "):
        value = parse_quantity(given, "flow" if key == "total_demand" else "number")
        check_number(key, value, most=1 if key == "av_share" else 1e9)
        try:
            points = [demand, *(demand.get("changes") or ())]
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
