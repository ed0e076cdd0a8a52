"""Policies by name: the built-in ones, and users' own as `module:Class`."""

from __future__ import annotations

import importlib
import inspect
import traceback
from collections.abc import Mapping
from functools import reduce
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from abm.policies import learning, reactive, turns
from abm.policies.base import Policy
from abm.steering import policy as steering
from solver import InputError
from solver.errors import suggest

if TYPE_CHECKING:
    from abm.population import Group

POLICIES: Mapping[str, type[Policy]] = MappingProxyType(
    {
        rule.name: rule
        for module in (reactive, learning, turns, steering)
        for rule in vars(module).values()
        if isinstance(rule, type) and issubclass(rule, Policy) and rule.name
    }
)
"""The built-in policies: every named `Policy` in the modules above."""


def make_policy(rule: str | type[Policy], /, **parameters: Any) -> Policy:
    """Make a policy with these parameters.

    Args:
        rule: a name from `POLICIES`, a `module:Class`, or a subclass of `Policy`.
        **parameters: the arguments of its constructor.

    Returns:
        The policy, for `run` or for a model.
    """
    kind = find_policy(rule) if isinstance(rule, str) else rule
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"{rule!r} is not a policy; give a name or a subclass of abm.Policy")
    if inspect.isabstract(kind):
        raise InputError(f"{kind.__name__} cannot choose; give it choose(self, driver, latencies)")
    signature = inspect.signature(kind)
    try:
        signature.bind(**parameters)
    except TypeError as error:
        for name in sorted(parameters.keys() - signature.parameters.keys()):
            mend = suggest(name, signature.parameters) if signature.parameters else "remove it"
            raise InputError(f"{name}: {kind.__name__} has no such parameter; {mend}") from None
        raise InputError(f"{kind.__name__} is {error}; set it") from None
    return kind(**parameters)


def day_policies(rule: str | type[Policy], /, **parameters: Any) -> tuple[Policy, Policy]:
    """`make_policy` with the rule's defaults for a run over days, and again for the live board.

    The default `inertia` is for those who all react to one yesterday. Who sees the board looks.
    """
    kind = find_policy(rule) if isinstance(rule, str) else rule
    defaults = getattr(kind, "day_defaults", {})
    # A user's subclass may inherit defaults for parameters that it does not take.
    taken = inspect.signature(kind).parameters if defaults else {}
    defaults = {k: v for k, v in defaults.items() if k in taken and k not in parameters}
    usual = make_policy(rule, **defaults, **parameters)
    if defaults.pop("inertia", None) is None:
        return usual, usual
    return usual, make_policy(rule, **defaults, **parameters)


def find_policy(name: str) -> Any:
    """What `name` stands for. A `module:Class` is imported, which runs that module."""
    if name in POLICIES:
        return POLICIES[name]
    module_name, colon, class_name = name.partition(":")
    if not colon:
        raise InputError(f"no policy is called {name!r}; {suggest(name, POLICIES)}")
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"{name!r} cannot be imported ({type(error).__name__}: {error}); fix the module, or "
            "put it beside the scenario, in the working folder or on PYTHONPATH"
        ) from None
    try:
        return reduce(getattr, class_name.split("."), module)
    except AttributeError:
        raise InputError(f"{module_name} has no {class_name!r}; name a class in it") from None


def ignores_tolerance(kind: type[Policy] | None) -> bool:
    """Whether this is a built-in rule that seeks only the driver's own quickest road."""
    return kind in POLICIES.values() and (
        kind is reactive.BestResponse or not getattr(kind, "bounded", True)
    )


def gives_way(group: Group) -> bool:
    """Whether these drivers avoid queues on purpose. A bounded learner only keeps to her bound."""
    kind = type(group.policy)
    return group.autonomous and not (ignores_tolerance(kind) or hasattr(kind, "bounded"))


def plain_parameters(policy: Policy) -> dict[str, Any]:
    """Those of `parameters_of` that a scenario file can hold: numbers, text and lists of them."""
    plain = {}
    for name, value in parameters_of(policy).items():
        value = value.tolist() if hasattr(value, "tolist") else value
        value = list(value) if isinstance(value, tuple) else value
        items = value if isinstance(value, list) else [value]
        if all(isinstance(item, str | int | float) for item in items):
            plain[name] = value
    return plain


def parameters_of(policy: Policy) -> dict[str, Any]:
    """The constructor's arguments, as far as the policy keeps them under the same names."""
    names = inspect.signature(type(policy)).parameters
    return {name: getattr(policy, name) for name in names if hasattr(policy, name)}


def fault_in_own_policy(error: Exception) -> str | None:
    """Where a user's policy raised `error`, or None if no code of a user's policy was running."""
    place = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        in_policy = isinstance(frame.f_locals.get("self"), Policy)
        if in_policy and not frame.f_globals.get("__name__", "").startswith("abm."):
            place = f"{frame.f_code.co_filename}: line {line}, in {frame.f_code.co_name}"
    mend = "fix the policy, or run it from Python for the traceback"
    return place and f"{place}: {type(error).__name__}: {error!s:.300}; {mend}"
