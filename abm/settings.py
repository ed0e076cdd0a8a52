"""Checks on a model's settings, made before anything is allocated."""

from collections.abc import Sequence
from math import inf

from abm.information import Information
from abm.limits import MAX_AGENTS, MAX_DELAYED_POSTINGS
from abm.schedule import Schedule
from solver import Corridor, Demand, InputError
from solver.errors import check_choice, check_number
from solver.limits import check_limit
from solver.numerics import SLACK

Start = Sequence[Sequence[float]]
"""Humans and AVs on each road, in vehicles, and perhaps its latency."""


def check_settings(
    corridor: Corridor,
    demand: Demand,
    scale: float,
    time_step: float,
    arrivals: str,
    meter: float | None,
    schedule: Schedule,
) -> None:
    """Raise `InputError`, naming the setting, unless a model can run with these."""
    check_number("scale", scale, least=1, most=MAX_AGENTS)
    check_number("time_step", time_step, positive=True, least=1e-6)
    if meter is not None:
        check_number("meter", meter, least=1, most=1e6)
    check_choice("arrivals", arrivals, ("regular", "poisson"))
    shortest = int(corridor.free_flow_latency.argmin())
    latency = corridor[shortest].free_flow_latency
    if time_step > latency * SLACK:
        raise InputError(
            f"time_step: {time_step:g} s is too long for {corridor.labels[shortest]}, which takes "
            f"{latency:.4g} s; give a shorter time step than that"
        )
    peak = max([demand, *(change.demand for change in schedule.changes)], key=lambda one: one.total)
    agents = scale * max(_under_way(corridor, peak), peak.total * time_step)
    check_limit("scale", agents, MAX_AGENTS, "agents", "lower the scale or the demand")


def check_access(
    corridor: Corridor, demand: Demand, information: Information, schedule: Schedule
) -> None:
    """Raise `InputError` unless everyone has a road, and the board can hold its readings."""
    demands = [demand, *(change.demand for change in schedule.changes)]
    if all(road.av_only for road in corridor) and any(one.human for one in demands):
        raise InputError("roads: all are for AVs only, so humans have none; open one to them")
    postings = information.delay / information.interval * len(corridor)
    mend = "shorten it or lengthen information.refresh"
    check_limit("information.delay", postings, MAX_DELAYED_POSTINGS, "delayed latencies", mend)


def _under_way(corridor: Corridor, demand: Demand) -> float:
    """About how many vehicles selfish traffic has on the roads: all take the last road's time."""
    autonomy, room = demand.autonomous / (demand.total or 1.0), 0.0
    for road in sorted(corridor, key=lambda road: road.free_flow_latency):
        room += road.capacity(autonomy)
        if room >= demand.total:
            break
    # Demand beyond the capacity ends a run before many more are under way.
    return min(demand.total, room) * road.free_flow_latency


def starting_agents(corridor: Corridor, start: Start, scale: float) -> list[tuple[int, int]]:
    """The whole numbers of human and autonomous agents that stand for a starting occupancy."""
    if len(start) != len(corridor) or any(len(given) not in (2, 3) for given in start):
        raise InputError(f"start: give [humans, AVs] for each of the {len(corridor)} roads")
    agents = []
    for road, label, (humans, avs, *_) in zip(corridor, corridor.labels, start, strict=True):
        check_number("start", humans, most=MAX_AGENTS)
        check_number("start", avs, most=MAX_AGENTS)
        agents.append((round(humans * scale), round(avs * scale)))
        if road.av_only and agents[-1][0]:
            raise InputError(f"start: {label} is for AVs only; give it no humans")
        if road.latency(*(count / scale for count in agents[-1])) == inf:
            raise InputError(
                f"start: {humans + avs:.5g} vehicles jam {label}; "
                f"give fewer than {road.jam_occupancy:.5g}"
            )
    check_limit("scale", sum(map(sum, agents)), MAX_AGENTS, "agents", "lower the scale")
    return agents
