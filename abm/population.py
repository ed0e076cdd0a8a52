"""The groups of like drivers that the demand is made of."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, product
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from abm.policies.base import Policy
from abm.policies.registry import day_policies, make_policy, parameters_of
from abm.saving import Saved
from abm.trips import Traits
from abm.view import View
from solver import Altruism, InputError
from solver.demand import SELFISH
from solver.errors import check_number

if TYPE_CHECKING:
    from abm.drivers import Driver

KNOWLEDGE = ("own", "yesterday", "live")
Part = TypeVar("Part")
Rule = str | Policy | type[Policy]


class Followers(NamedTuple):
    """The `share` of a class that follows `rule`. A plain pair of the two will do as well.

    Attributes:
        knows: what they know, if not what the others do.
        live_rule: over days, the form of the rule for those of them who see the live board.
    """

    rule: Rule
    share: float
    knows: str | None = None
    live_rule: Policy | None = None


PolicyMix = Rule | Sequence[tuple[Rule, float] | Followers]
"""One policy, or pairs of a policy and the share of drivers who follow it."""


@dataclass(eq=False)
class Group(Saved):
    """Drivers of one class, tolerance, policy and access to information.

    `share` is of their class's demand, and `pool` holds those who are between trips. `knows` is
    "live", "yesterday" or "own", and those who do not see the live board have a fixed `view`.
    `least_ranks` are the shares that come before it in tolerance, in rule and in knowledge.
    """

    saved_drivers = ("pool",)

    index: int
    autonomous: bool
    tolerance: float
    extra_time: float
    policy: Policy
    knows: str
    share: float
    learns: bool
    least_ranks: tuple[float, float, float]
    pool: deque[Driver] = field(default_factory=deque)
    view: View | None = None

    @property
    def informed(self) -> bool:
        return self.knows != "own"

    @property
    def traits(self) -> Traits:
        label = self.policy.label
        return Traits(self.autonomous, self.tolerance, self.extra_time, label, self.informed)


def form_groups(
    human_policy: PolicyMix,
    autonomous_policy: PolicyMix,
    altruism: Altruism,
    knows: Mapping[str, float],
    *,
    earlier: Sequence[Group] | None = None,
) -> list[Group]:
    """The groups, humans first and then AV users by tolerance.

    In a run over days, a rule that one of the `earlier` groups of its class follows carries on.
    """
    groups: list[Group] = []
    for autonomous, key, mix, levels in (
        (False, "human_policy", human_policy, SELFISH.kinds),
        (True, "autonomous_policy", autonomous_policy, altruism.kinds),
    ):
        old = {id(g.policy): g.policy for g in earlier or () if g.autonomous == autonomous}
        rules = [
            ((_carried_on(usual, live, old), source), share)
            for usual, live, source, share in _own_copies(key, mix, earlier is not None)
        ]
        by_level = _ranked((level, level.share) for level in levels)
        for (level, of_level, low), (rule, of_rule, middle) in product(by_level, _ranked(rules)):
            policies, own_source = rule
            if not autonomous:
                policies[0].check_suits_humans()
            for source, of_source, high in _ranked(
                [(own_source, 1.0)] if own_source else knows.items()
            ):
                if (share := of_level * of_rule * of_source) > 0:
                    policy = policies[source == "live"]
                    kind = autonomous, level.tolerance, level.extra_time, policy, source
                    learns = type(policy).learn is not Policy.learn
                    groups.append(Group(len(groups), *kind, share, learns, (low, middle, high)))
    return groups


def trait_of(groups: Sequence[Group], trait: str, indices: np.ndarray) -> np.ndarray:
    """An attribute of the group at each of these indices."""
    return np.array([getattr(group, trait) for group in groups]).take(indices)


def followers_in(mix: PolicyMix) -> list[Followers]:
    if isinstance(mix, str | Policy | type):
        return [Followers(mix, 1.0)]
    return [Followers(*entry) for entry in mix]


def _ranked(parts: Iterable[tuple[Part, float]]) -> list[tuple[Part, float, float]]:
    """Each part with its share, and with the sum of the shares before it."""
    listed = list(parts)
    before = accumulate((share for _, share in listed), initial=0.0)
    return [(*part, rank) for part, rank in zip(listed, before, strict=False)]


def _carried_on(usual: Policy, live: Policy, old: dict[int, Policy]) -> tuple[Policy, Policy]:
    def find(policy: Policy) -> Policy:
        for key, other in old.items():
            same = repr(parameters_of(other)) == repr(parameters_of(policy))
            if same and type(other) is type(policy):
                return old.pop(key)
        return policy

    found = find(usual)
    return found, found if live is usual else find(live)


def _own_copies(
    name: str, mix: PolicyMix, over_days: bool
) -> list[tuple[Policy, Policy, str | None, float]]:
    """Fresh policies, so that the caller's objects can serve any number of models.

    Each comes as usual and for the live board, with what its followers know and their share.
    """
    entries = followers_in(mix)
    for entry in entries:
        check_number(f"{name}: share", entry.share, most=1)
    total, copies = sum(entry.share for entry in entries), []
    if abs(total - 1) > 1e-6:
        raise InputError(f"{name}: the shares add up to {total:g}; make them add up to 1")
    for rule, share, knows, live_rule in entries:
        try:
            if isinstance(rule, Policy):
                usual, live = copy.deepcopy((rule, live_rule or rule))
            else:
                usual, live = day_policies(rule) if over_days else (make_policy(rule),) * 2
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        copies.append((usual, live, knows, share / total))
    return copies
