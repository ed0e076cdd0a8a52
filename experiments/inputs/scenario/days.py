"""The scenario that holds on each day."""

from collections.abc import Iterator
from typing import Any

from experiments.inputs.scenario.days_table import EventTable, event_changes
from experiments.inputs.scenario.schema import Scenario
from solver import InputError


def daily_scenarios(scenario: Scenario) -> Iterator[tuple[int, Scenario]]:
    """Each day on which something changes, from day 1, with the scenario that holds from then.

    Events apply in the order of their days, so that the later of two wins.
    """
    assert scenario.days is not None
    events = sorted(scenario.days.events, key=lambda event: event.day)
    days = {1, *(event.last_day + 1 for event in events if event.last_day)}
    days.update(event.day + step for event in events for step in range(event.grow_over))
    plain, earlier = scenario.override({"days.events": None}) if events else scenario, None
    for day in sorted(days):
        today = plain
        for event in events:
            if event.day <= day <= (event.last_day or day):
                index = scenario.days.events.index(event)
                try:
                    today = _after(event, day, today)
                except InputError as error:
                    fault = str(error).removeprefix(f"{scenario.source}: ")
                    raise InputError(f"days.events.{index}: {fault}") from None
        if today != earlier:
            yield day, today
        earlier = today


def _after(event: EventTable, day: int, before: Scenario) -> Scenario:
    changes = event_changes(event)
    for place, road in enumerate(event.closed, len(before.incidents)):
        changes[f"incidents.{place}"] = {"road": road, "start": 0, "closed": True}
    if event.av_share is not None:
        points: list[Any] = [before.demand, *before.demand.changes]
        total = sum(point.human + point.autonomous for point in points)
        start = sum(point.autonomous for point in points) / (total or 1)
        grown = min((day - event.day + 1) / event.grow_over, 1.0)
        changes["av_share"] = (
            event.av_share if grown == 1 else start + grown * (event.av_share - start)
        )
    return before.override(changes)
