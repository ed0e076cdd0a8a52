"""Doubts about a valid scenario that no real corridor would match, whatever it was read from."""

import re
from collections.abc import Iterator
from typing import Any

from experiments.common.units import DOUBTFUL_SPAN
from experiments.inputs.scenario.clock import toll_timetables
from experiments.inputs.scenario.tables import DemandTable
from solver import Corridor, Road

_MOST_LANES = 12
_LANE_CAPACITY = {"capacity": (200, 3000), "autonomous_capacity": (200, 7200)}
"""In veh/h: from a short green at a signal to headways of 1.2 s for humans and 0.5 s for AVs."""
_MOTORWAY = re.compile(r"(\S+ )?(motorway|freeway|autobahn|interstate)( \S+)?", re.IGNORECASE)
_TOWN_SPEED = 55 / 3.6
_MOST_LOAD = 10.0
"""People overload roads on purpose, but this far only by a slip of units."""


def road_doubts(corridor: Corridor) -> list[str]:
    """One doubt of each kind, about the first road that raises it."""
    found: dict[str, list[str]] = {}
    for index, road in enumerate(corridor):
        for key, doubt in _doubts_about(road):
            name = f" ({road.name!r:.40})" if road.name else ""
            found.setdefault(key, []).append(f"roads.{index}.{key}{name}: {doubt}")
    return [
        first + (f" (and so for {len(others)} more)" if others else "")
        for first, *others in found.values()
    ]


def demand_doubts(demand: DemandTable, corridor: Corridor) -> list[str]:
    """A doubt if the demand is ever many times what all the roads carry together."""
    humans, avs = ((1 / headways).sum() for headways in corridor.headways())
    flows = [(change.human, change.autonomous) for change in demand.changes]
    flows.append((demand.human, demand.autonomous))
    load, total = max((human / humans + av / avs, human + av) for human, av in flows)
    if load < _MOST_LOAD:
        return []
    return [
        f"demand: {total * 3600:,.0f} veh/h is about {load:,.0f} times what the "
        'roads carry; a number without a unit is in veh/s, so write it as in "3000 veh/h", and '
        "check the roads' lanes"
    ]


def time_doubts(tables: dict[str, Any]) -> dict[str, str]:
    """By field, a doubt about each timetable whose bare times all lie in the first seconds."""
    demand = tables.get("demand")
    changes = demand.get("changes") if isinstance(demand, dict) else None
    events = {
        "demand.changes": changes,
        **{key: tables.get(key) for key in ("incidents", "surges")},
    }
    doubts = {}
    for field, rows in (events | toll_timetables(tables)).items():
        listed = [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
        times = [row[key] for row in listed for key in ("time", "start", "end") if key in row]
        # People do try out short surges and incidents, so these are doubted only as hours of a day.
        span = 24 * bool(tables.get("start_time")) if field in events else DOUBTFUL_SPAN
        if all(type(time) in (int, float) for time in times) and 0 < max(times, default=0) <= span:
            last = f"{max(times):g}"
            doubts[field] = (
                f'{last} has no unit, so it is read as seconds; write "{last} min", "{last} s" or '
                'a time of day such as "7:00"'
            )
    return doubts


def _doubts_about(road: Road) -> Iterator[tuple[str, str]]:
    if road.lanes > _MOST_LANES:
        yield (
            "lanes",
            f"{road.lanes:g} lanes are more than real roads have in one direction; check it",
        )
    if road.speed < _TOWN_SPEED and _MOTORWAY.fullmatch(road.name):
        yield "speed", f"{road.speed * 3.6:.0f} km/h is slow for such a road; give its free speed"
    stated = {"capacity": road.human_capacity, "autonomous_capacity": road.autonomous_capacity}
    for key, capacity in stated.items():
        least, most = _LANE_CAPACITY[key]
        if capacity and not least <= (a_lane := round(capacity * 3600 / road.exit_lanes)) <= most:
            yield (
                key,
                f"{a_lane:,} veh/h per lane, on {road.exit_lanes:g} lane(s), is outside the usual "
                f"{least:,} to {most:,}; check its unit and the road's lanes",
            )
