"""The scenario that holds on each day."""

from collections.abc import Iterator
from typing import Any

from experiments.common.progress import progress_bar
from experiments.inputs.scenario.days_table import EventTable, event_changes
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import with_selfish_avs, without_tolls
from solver import InputError


def daily_scenarios(scenario: Scenario) -> Iterator[tuple[int, Scenario]]:
    """Each day on which something changes, from day 1, with the scenario that holds from then.

    Events apply in the order of their days, so that the later of two wins.
    """
    assert scenario.days is not None
    events = sorted(enumerate(scenario.days.events), key=lambda pair: pair[1].day)
    days = {1, *(event.last_day + 1 for _, event in events if event.last_day)}
    days.update(event.day + step for _, event in events for step in range(event.grow_over))
    plain, earlier = scenario.override({"days.events": None}) if events else scenario, None
    # Yesterday's events, how far each had grown, and the scenario after each. Most still hold.
    applied: list[tuple[tuple[int, float], Scenario]] = []
    for day in progress_bar("days of events", sorted(days), delay=1):
        today, held = plain, 0
        for index, event in events:
            if event.day <= day <= (event.last_day or day):
                stage = index, min((day - event.day + 1) / event.grow_over, 1.0)
                if held == len(applied) or applied[held][0] != stage:
                    try:
                        applied[held:] = [(stage, _after(event, stage[1], today))]
                    except InputError as error:
                        fault = str(error).removeprefix(f"{scenario.source}: ")
                        raise InputError(f"days.events.{index}: {fault}") from None
                today, held = applied[held][1], held + 1
        for gone in scenario.days.without or ():
            today = (with_selfish_avs if gone == "altruism" else without_tolls)(today)
        if today != earlier:
            yield day, today
        earlier = today


def _after(event: EventTable, grown: float, before: Scenario) -> Scenario:
    changes = event_changes(event)
    if event.av_share is not None:
        points: list[Any] = [before.demand, *before.demand.changes]
        total = sum(point.human + point.autonomous for point in points)
        start = sum(point.autonomous for point in points) / (total or 1)
        changes["av_share"] = (
            event.av_share if grown == 1 else start + grown * (event.av_share - start)
        )
    after = before.override(changes) if changes else before
    # Closures are counted on from any incidents that the event itself has set.
    closures = {
        f"incidents.{place}": {"road": road, "start": 0, "closed": True}
        for place, road in enumerate(event.closed, len(after.incidents))
    }
    return after.override(closures) if closures else after
