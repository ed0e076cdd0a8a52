"""Checks on a model's settings, made before anything is allocated."""

from collections.abc import Sequence
from numbers import Integral

from abm.information import Information
from abm.limits import MAX_AGENTS, MAX_DELAYED_POSTINGS
from solver import Corridor, Demand, InputError
from solver.errors import check_number
from solver.limits import check_limit
from solver.numerics import SLACK


def check_settings(
    corridor: Corridor,
    demand: Demand,
    scale: float,
    time_step: float,
    arrivals: str,
    meter: float | None,
    information: Information,
    seed: int,
) -> None:
    """Raise `InputError`, naming the setting, unless a model can run with these."""
    check_number("scale", scale, least=1, most=MAX_AGENTS)
    check_number("time_step", time_step, positive=True, least=1e-6)
    if meter is not None:
        check_number("meter", meter, least=1, most=1e6)
    if arrivals not in ("regular", "poisson"):
        raise InputError(f"arrivals: {arrivals!r} is unknown; give 'regular' or 'poisson'")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed: {seed!r} is not a whole number from 0 up; give one")
    shortest = int(corridor.free_flow_latency.argmin())
    latency = corridor[shortest].free_flow_latency
    if time_step > latency * SLACK:
        raise InputError(
            f"time_step: {time_step:g} s is too long for {corridor.labels[shortest]}, which takes "
            f"{latency:.4g} s; give a shorter time step than that"
        )
    # Unmetered roads break down before they hold more than their jam occupancy.
    under_way = min(demand.total * latency, float(corridor.jam_occupancy.sum()))
    agents = scale * max(under_way, demand.total * time_step)
    check_limit("scale", agents, MAX_AGENTS, "agents", "lower the scale or the demand")
    postings = information.delay / time_step * len(corridor)
    mend = "shorten information.delay or lengthen the step"
    check_limit("time_step", postings, MAX_DELAYED_POSTINGS, "delayed latencies", mend)


def starting_agents(
    corridor: Corridor, start: Sequence[tuple[float, float]], scale: float
) -> list[tuple[int, int]]:
    """The whole numbers of human and autonomous agents that stand for a starting occupancy."""
    if len(start) != len(corridor) or any(len(pair) != 2 for pair in start):
        raise InputError(f"start: give [humans, AVs] for each of the {len(corridor)} roads")
    agents = []
    for road, label, (humans, avs) in zip(corridor, corridor.labels, start, strict=True):
        check_number("start", humans, most=MAX_AGENTS)
        check_number("start", avs, most=MAX_AGENTS)
        agents.append((round(humans * scale), round(avs * scale)))
        if sum(agents[-1]) >= road.jam_occupancy * scale:
            raise InputError(
                f"start: {humans + avs:.5g} vehicles jam {label}; "
                f"give fewer than {road.jam_occupancy:.5g}"
            )
    check_limit("scale", sum(map(sum, agents)), MAX_AGENTS, "agents", "lower the scale")
    return agents
