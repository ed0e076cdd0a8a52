"""A varied key with its values, and how tables and plots show them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

from abm.policies.base import Policy
from abm.policies.registry import POLICIES, plain_parameters
from experiments.common.numerals import read_numeral
from experiments.common.problems import located
from experiments.common.units import parse_quantity, unit_size
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.spelling import policy_name
from experiments.runs.sweeps.limits import MAX_VALUES
from experiments.runs.sweeps.values import POLICY_KEYS, expand, kind_of, none_for_text, parse_values
from solver import InputError
from solver.limits import check_limit
from solver.units import SI, Unit, Units

Cell = float | str
"""A value in a table: a number in metres, seconds and vehicles, or text that `--set` takes."""

VARIANT = "variant"
"""The key of the axis of named variants."""

_PLAIN = {
    "human": "human demand",
    "demand.human": "human demand",
    "autonomous": "AV demand",
    "demand.autonomous": "AV demand",
    "av_share": "share of AVs",
    "simulation.autonomous_policy": "AV users' policy",
    "simulation.human_policy": "humans' policy",
    "days.count": "days",
}


@dataclass(frozen=True)
class Axis:
    """One varied key. `values` go to the scenario, and `cells` stand for them in tables."""

    key: str
    values: tuple[Any, ...]
    cells: tuple[Cell, ...]
    units: Units = SI
    roads: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, key: str, given: Any) -> Axis:
        """From text as `--vary` takes it, or from any sequence of values."""
        with located(f"{key}: "):
            if key == "simulation.seed":
                raise InputError("replications vary it already; give their number, as in --seeds 5")
            values = parse_values(key, given) if isinstance(given, str) else _listed(key, given)
            if not values:
                raise InputError("there are no values; give at least one")
            cells: dict[Cell, None] = {}
            for value in values:
                cell = cell_of(key, value)
                if cell in cells and is_policy(value):
                    cell = f"{cell} #{len(cells) + 1}"
                if cell in cells:
                    raise InputError(f"{cell!s:.60} is given twice; give each value once")
                cells[cell] = None
        return cls(key, tuple(values), tuple(cells))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def numeric(self) -> bool:
        return self.scale is not None

    @cached_property
    def scale(self) -> tuple[list[float], str] | None:
        """Where each value lies on a number line, and that line's heading; None for categories."""
        size = self.unit.size
        numbers = [cell / size for cell in self.cells if not isinstance(cell, str)]
        if len(numbers) == len(self):
            return numbers, self.heading
        # Tolerances in time stay text, since a bare number is a ratio. That of 1 allows no time.
        if self.key.endswith("tolerance") and set(numbers) <= {1}:
            with suppress(InputError):
                unit = self._given_unit("time") or self.units.time
                seconds = [0 if cell == 1 else parse_quantity(cell, "time") for cell in self.cells]
                return [one / unit.size for one in seconds], f"{self.words} ({unit.name})"
        return None

    @property
    def positions(self) -> list[float]:
        """On the `scale`, or else 0, 1, 2 and so on."""
        return self.scale[0] if self.scale else list(range(len(self)))

    def shown_for(self, scenario: Scenario) -> Axis:
        """The axis with the scenario's units and its roads' names."""
        roads = {str(index): name for index, name in enumerate(scenario.to_corridor().labels)}
        return replace(self, units=scenario.units, roads=roads)

    @property
    def unit(self) -> Unit:
        """The one in which the values were given, or else the scenario's."""
        if (kind := kind_of(self.key)) == "number":
            return Unit("", 1.0, 0)
        # Some times last seconds, whatever unit suits the trips.
        brief = self.key.endswith(("_reaction", ".time_step"))
        return self._given_unit(kind) or getattr(SI if brief else self.units, kind)

    def _given_unit(self, kind: str) -> Unit | None:
        numerals = (read_numeral(value) for value in self.values if isinstance(value, str))
        if len(given := {one.unit for one in numerals if one and one.unit}) == 1:
            with suppress(InputError):
                return Unit(min(given), unit_size(min(given), kind), 0)
        return None

    @property
    def words(self) -> str:
        """The key in plain words."""
        first, *rest = parts = self.key.split(".")
        if first == "roads" and rest:
            parts = [self.roads.get(rest[0], rest[0]), *rest[1:]]
        elif first in ("simulation", "policies") and rest:
            parts = rest
        return _PLAIN.get(self.key) or " ".join(parts).replace("_", " ")

    @property
    def heading(self) -> str:
        return f"{self.words} ({self.unit.name})" if self.unit.name else self.words

    def name(self, label: str) -> str:
        """One of the `labels` with its key and unit, such as "refresh = 30 s"."""
        return f"{self.words} = {label} {self.unit.name if label[-1:].isdigit() else ''}".rstrip()

    @property
    def labels(self) -> list[str]:
        """The values in `unit`, as short as they can be while no two look alike."""
        size = self.unit.size
        cells = [cell if isinstance(cell, str) else cell / size for cell in self.cells]
        for digits in (4, 6, 10, 17):
            labels = [_label(cell, digits) for cell in cells]
            if len(set(labels)) == len(labels):
                break
        return labels


def is_policy(value: object) -> bool:
    """Whether this is a policy from Python rather than a name."""
    return isinstance(value, Policy) or (isinstance(value, type) and issubclass(value, Policy))


def cell_of(key: str, value: Any) -> Cell:
    if is_policy(value):
        return _policy_label(value)
    if type(value) is int:
        return value
    if key in POLICY_KEYS and isinstance(value, str):
        return policy_name(value)
    with suppress(InputError):
        return parse_quantity(value, kind_of(key))
    return value if isinstance(value, str) else inline_toml(value)


def inline_toml(value: Any) -> str:
    """A value on one line, as `--set` reads it."""
    if is_policy(value):
        return _policy_label(value)
    if isinstance(value, Mapping):
        pairs = (f"{_toml_key(str(key))} = {inline_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_toml, value))}]"
    return "none" if value is None else json.dumps(value, ensure_ascii=False, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _label(cell: Cell, digits: int) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.0f}" if 1e3 <= cell < 1e15 and digits == 4 else f"{cell:.{digits}g}"


def _listed(key: str, given: Any) -> list[Any]:
    if isinstance(given, Set):
        raise InputError("a set has no order; give a list")
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        given = [given]
    values: list[Any] = []
    for item in islice(given, MAX_VALUES + 1):
        if isinstance(item, str):
            values += expand(key, item) or [none_for_text(item)]
        else:
            values.append(item.tolist() if hasattr(item, "tolist") else item)
        check_limit("values", len(values), MAX_VALUES, "values")
    return values


def _policy_label(rule: Policy | type[Policy]) -> str:
    kind = rule if isinstance(rule, type) else type(rule)
    name = kind.name if POLICIES.get(kind.name) is kind else kind.__name__
    parameters = {} if isinstance(rule, type) else plain_parameters(rule)
    shown = [f"{k}={v}" for k, v in parameters.items()]
    return f"{name}({', '.join(shown)})" if shown else name
