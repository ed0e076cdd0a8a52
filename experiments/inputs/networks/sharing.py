"""What overlapping routes share, and whether a shared link would be the real bottleneck."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from experiments.inputs.networks.links import Link, Notes, counted
from experiments.inputs.networks.routes import Route, length_and_time, link_capacities
from experiments.inputs.networks.search import overlap
from solver.numerics import SLACK


class SharedLink(NamedTuple):
    """A link that several routes use. Capacities are in human drivers a second."""

    link: Link
    routes: tuple[int, ...]
    """Their positions, from 0."""
    capacity: float
    claimed: float
    """What those routes carry together as separate roads."""


def with_shares(
    routes: Sequence[Route], chains: Sequence[Sequence[Link]], default_speed: float | None
) -> list[Route]:
    """The routes, each with the length and time of its links that another uses too."""
    uses = Counter(id(link) for chain in chains for link in chain)
    result = []
    for route, chain in zip(routes, chains, strict=True):
        sizes = [length_and_time(link, default_speed) for link in chain if uses[id(link)] > 1]
        length, time = (sum(size[at] for size in sizes) for at in (0, 1))
        result.append(replace(route, shared_length=float(length), shared_time=float(time)))
    return result


def shared_bottleneck(
    routes: Sequence[Route], chains: Sequence[Sequence[Link]], default_speed: float | None
) -> SharedLink | None:
    """The shared link that falls furthest short of what its routes carry together, if any does."""
    users: defaultdict[int, list[int]] = defaultdict(list)
    sized: dict[int, tuple[Link, float]] = {}
    for number, chain in enumerate(chains):
        for link in chain:
            users[id(link)].append(number)
        for at, capacity in link_capacities(chain, default_speed).items():
            sized[id(chain[at])] = chain[at], capacity
    shared = (
        SharedLink(link, tuple(who), capacity, sum(routes[at].road.capacity() for at in who))
        for key, (link, capacity) in sized.items()
        if len(who := users[key]) > 1
    )
    short = (one for one in shared if one.claimed > one.capacity * SLACK)
    return max(short, key=lambda one: one.claimed - one.capacity, default=None)


def note_sharing(
    routes: Sequence[Route],
    chains: Sequence[Sequence[Link]],
    worst: SharedLink | None,
    notes: Notes,
) -> None:
    notes.assume(
        f"The routes are the quickest one and alternatives that take at most {overlap.SLOWEST:g} "
        f"times as long, have {overlap.LEAST_OWN:.0%} of their time or more on new links, and "
        "share as little as the search could find."
    )
    if any(route.shared_time or route.shared_length for route in routes):
        shares = ", ".join(f"{route.shared:.0%}" for route in routes)
        notes.assume(
            f"Of the routes' free-flow times, {shares} lie on links that another route uses too. "
            "Such a link counts in each route's time, and each has all of its capacity."
        )
    if worst is None:
        return
    link = worst.link
    name = f" ({link.name:.60})" if link.name else ""
    numbers = ", ".join(str(at + 1) for at in worst.routes)
    notes.doubt(
        f"the shared link from {link.tail} to {link.head}{name} would be the real bottleneck: it "
        f"carries {worst.capacity * 3600:,.0f} veh/h, but as separate roads its "
        f"{counted(len(worst.routes), 'route')} ({numbers}) carry {worst.claimed * 3600:,.0f}; "
        f"{_mend(chains, link)}",
    )


def _mend(chains: Sequence[Sequence[Link]], link: Link) -> str:
    """Other ends, if the link lies before the routes part or after they join."""
    first = chains[0]
    everyones = set.intersection(*({id(one) for one in chain} for chain in chains))
    own = [at for at, one in enumerate(first) if id(one) not in everyones]
    mend = "results hold only while their flow fits it"
    if any(one is link for one in (*first[: own[0]], *first[own[-1] + 1 :])):
        ends = f"--from {first[own[0]].tail} --to {first[own[-1]].head}"
        return f"{mend}, or try {ends}, between which the routes differ"
    return mend
