"""Times of day in a scenario, such as "7:30", which count from its `start_time`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from experiments.common.clock import DAY, clock_text, seconds_of_day
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from solver import InputError

_MOMENTS = ("time", "start", "end", "average_from")


def _time_of_day(value: object) -> str:
    if (seconds := seconds_of_day(value)) is None or seconds >= DAY:
        raise InputError(f'{value!s:.40} is not a time of day; give one such as "6:00"')
    return clock_text(seconds)


TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


def is_start(tables: dict[str, Any], time: object) -> bool:
    """Whether the first demand change, at `time`, is at the start of the run.

    Where the scenario has no other demand to start from, its time of day becomes the start.
    """
    if (seconds := seconds_of_day(time)) is None:
        return parse_quantity(time, "time") == 0
    if tables.get("start_time") is None and tables["demand"].get("human") is None:
        tables["start_time"] = time
    return seconds == seconds_of_day(tables.get("start_time"))


def seconds_from_start(value: object, start_time: object) -> float | None:
    """The seconds into the run of a time of day; None if `value` is not one."""
    if (seconds := seconds_of_day(value)) is None:
        return None
    if (start := seconds_of_day(start_time)) is None:
        raise InputError(
            f"{value!s:.20} is a time of day, and the run has no start; "
            'write start_time = "6:00" at the top of the file'
        )
    if seconds < start:
        raise InputError(
            f"{value!s:.20} is before the start_time, {start_time}; "
            "give a later time (past midnight, 24:30 and so on)"
        )
    return seconds - start


def toll_timetables(tables: dict[str, Any]) -> dict[str, list[Any]]:
    """The tolls that are lists of steps, by field."""
    roads = tables.get("roads")
    return {
        f"roads.{index}.{key}": road[key]
        for index, road in enumerate(roads if isinstance(roads, list) else ())
        for key in ("toll", "autonomous_toll")
        if isinstance(road, dict) and isinstance(road.get(key), list)
    }


def retimes(tables: Mapping[str, Any]) -> bool:
    """Whether commuters choose their times, and so may leave before the start."""
    days = tables.get("days")
    return isinstance(days, Mapping) and days.get("retiming") not in (None, False)


def has_events(tables: dict[str, Any]) -> bool:
    """Whether anything but the demand changes during the run."""
    timed = any(steps[1:] for steps in toll_timetables(tables).values())
    return timed or bool(tables.get("incidents") or tables.get("surges"))


def count_from_start(tables: dict[str, Any]) -> None:
    """Turn the times of day into seconds from the start, in place."""
    for steps in toll_timetables(tables).values():
        _begin_at(steps, seconds_of_day(tables.get("start_time")), keep_all=retimes(tables))
    for field, table, key in _moments(tables, ""):
        with located(f"{field}: "):
            seconds = seconds_from_start(table[key], tables.get("start_time"))
        if seconds is not None:
            table[key] = seconds


def _begin_at(steps: list[Any], start: float | None, *, keep_all: bool) -> None:
    """Of a toll's steps up to the start, keep the one that is in force then, or all of them."""
    times = [seconds_of_day(step.get("time")) if isinstance(step, dict) else None for step in steps]
    passed = [time for time in times if start is not None and time is not None and time <= start]
    # Steps that are out of order, or that seem meant for the coming night, are left to be refused.
    if start is None or (len(steps) == len(passed) > 1 and start - passed[-1] > DAY / 2):
        return
    if passed and passed == sorted(set(passed)) == times[: len(passed)]:
        kept = [step | {"time": time - start} for step, time in zip(steps, passed, strict=False)]
        steps[: len(passed)] = kept if keep_all else [kept[-1] | {"time": 0.0}]


def _moments(value: Any, prefix: str) -> Iterator[tuple[str, dict[str, Any], str]]:
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            if key != "policies":
                yield from _moments(item, f"{prefix}{key}.")
        elif key in _MOMENTS and type(item) is not float:
            yield f"{prefix}{key}", value, key
