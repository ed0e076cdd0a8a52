"""Letter case and stray spaces in a scenario's keys and names."""

from collections.abc import Callable, Collection, Mapping
from pathlib import PurePath
from typing import Any

from experiments.common.names import fold
from experiments.inputs.limits import MAX_NESTING
from solver import InputError


def policy_name(name: str, labels: Collection[str] = ()) -> str:
    """The built-in policy or the one of `labels` that `name` spells, or else `name`."""
    name = name.strip()
    usual = fold(name).replace("_", "-")
    if usual != name and _is_built_in(usual):
        return usual
    alike = [label for label in labels if ":" not in label and fold(label) == fold(name)]
    return alike[0] if len(alike) == 1 else name


def is_pandas(value: object) -> bool:
    """Whether it is a Series or a DataFrame, told without importing pandas."""
    return hasattr(value, "reset_index")


def plain_copy(value: Any, field: str, depth: int = 1) -> Any:
    """A copy made of dicts, lists and Python's own numbers, unless it is too deep or too large."""
    if depth > MAX_NESTING:
        raise InputError(
            f"{field:.60}: it nests deeper than the limit of {MAX_NESTING} levels; flatten it"
        )
    if type(value) in (float, str):
        return value
    if isinstance(value, PurePath):
        return str(value)
    if is_pandas(value) and field.lower() == "demand.changes":
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(k): plain_copy(v, f"{field}.{k}", depth + 1) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [plain_copy(item, f"{field}.{n}", depth + 1) for n, item in enumerate(value)]
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{field:.60}: the number has hundreds of digits; give a smaller one")
    return value


def tidy(tables: dict[str, Any]) -> None:
    """Respell a scenario's keys and policy names in place."""
    _respell(tables, fold, "")
    for key, table in tables.items():
        if key not in ("policies", "versions"):
            _fold_keys(table, f"{key}.")
    policies, simulation = tables.get("policies"), tables.get("simulation")
    if not isinstance(policies, dict):
        policies = {}
    _respell(policies, policy_name, "policies.")
    for label, parameters in policies.items():
        if isinstance(parameters, dict):
            _tidy_parameters(label, parameters)
    if not isinstance(simulation, dict):
        return
    for key, choice in simulation.items():
        if key.endswith("_policy") and isinstance(choice, str):
            simulation[key] = policy_name(choice, policies)
        elif key.endswith("_policy") and isinstance(choice, dict):
            _respell(choice, lambda name: policy_name(name, policies), f"simulation.{key}.")


def _is_built_in(name: str) -> bool:
    from abm.policies.registry import POLICIES

    return name in POLICIES


def _fold_keys(value: Any, prefix: str) -> None:
    if isinstance(value, list):
        for index, item in enumerate(value):
            _fold_keys(item, f"{prefix}{index}.")
    elif isinstance(value, dict):
        _respell(value, fold, prefix)
        for key, item in value.items():
            if isinstance(item, dict | list) and not key.endswith("_policy"):
                _fold_keys(item, f"{prefix}{key}.")


def _tidy_parameters(label: str, parameters: dict[str, Any]) -> None:
    """A user's own class keeps the letter case of its parameters."""
    prefix = f"policies.{label}."
    _respell(parameters, lambda key: "rule" if fold(key) == "rule" else key.strip(), prefix)
    if isinstance(parameters.get("rule"), str):
        parameters["rule"] = policy_name(parameters["rule"])
    if ":" not in str(parameters.get("rule", label)):
        _respell(parameters, fold, prefix)
        if isinstance(parameters.get("knows"), str):
            parameters["knows"] = fold(parameters["knows"])


def _respell(table: dict[str, Any], spell: Callable[[str], str], prefix: str) -> None:
    written: dict[str, str] = {}
    for key in table:
        if (first := written.setdefault(spell(key), key)) != key:
            raise InputError(
                f"{prefix}{spell(key):.60}: it is given twice, as {first!r:.60} and as "
                f"{key!r:.60}; keep one"
            )
    respelt = {spelt: table[key] for spelt, key in written.items()}
    table.clear()
    table.update(respelt)
