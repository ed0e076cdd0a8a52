"""A drive as readable tables."""

from typing import Any

from experiments.checks.sumo.drive.comparison import CASES, GAIN_WITHIN, HOURS_WITHIN, MODELS
from experiments.checks.sumo.drive.network import FOLLOWING
from solver.display import Rows, Section, number
from solver.units import Units

_KEY = (
    "Vehicle-hours count every trip from the wish to depart to the road's end, at one agent a "
    "vehicle. The gain is the share saved against selfish AV users and no tolls. A model passes "
    f"if both totals are within {HOURS_WITHIN:.0%} of SUMO's and the gain within "
    f"{100 * GAIN_WITHIN:.0f} points. The last two rows are the calibrated model made wrong on "
    "purpose."
)
_CLASSES = ("humans", "human", "capacity"), ("AVs", "autonomous", "autonomous_capacity")
_SHOWN = {"sumo": "SUMO", "altroute": "calibrated", "uncalibrated": "uncalibrated"}


def drive_sections(summary: dict[str, Any], labels: list[str], units: Units) -> list[Section]:
    """What `altroute validate --drive` shows, from `Drive.summary`."""
    seeds = summary["as_given"]["seeds"]
    heading = (
        f"SUMO {summary['sumo_version']}, {FOLLOWING[summary['model']].label} on open roads, "
        f"{seeds[0]['vehicles']:,} vehicles."
    )
    gains = [seed["sumo"] for seed in summary["gain"]["seeds"] if seed["sumo"] is not None]
    if len(gains) > 1:
        heading += (
            f" Means of {len(seeds)} seeds; SUMO's gain runs from {min(gains):z.1%} "
            f"to {max(gains):z.1%}."
        )
    shares = [["share of trips", *_SHOWN.values()]] + [
        [f"{name}, {label}", *(number(road[side], ".1%") for side in _SHOWN)]
        for case, name in CASES.items()
        for label, road in zip(labels, summary[case]["shares"], strict=True)
    ]
    measured = _calibration(summary["calibration"], labels, units)
    return [heading, _totals(summary), _KEY, shares, measured, *summary["notes"]]


def _totals(summary: dict[str, Any]) -> Rows:
    rows = [["vehicle-hours", "selfish", "error", "as given", "error", "gain", "error", "check"]]
    for side, label in {"sumo": "SUMO", **MODELS}.items():
        errors, row = summary["errors"].get(side), [label]
        for case in CASES:
            error = number(errors[case], "+z.1%") if errors else ""
            row += [number(summary[case][side], ",.1f"), error]
        row.append(number(summary["gain"][side], "z.1%"))
        if errors:
            points = "-" if errors["gain"] is None else f"{100 * errors['gain']:+z.1f} points"
            verdict = "-" if errors["gain"] is None else "pass" if errors["passed"] else "FAIL"
        rows.append([*row, *((points, verdict) if errors else ("", ""))])
    return rows


def _calibration(roads: list[dict[str, Any]], labels: list[str], units: Units) -> Rows:
    flow, speed = units.flow, units.speed
    heading = [f"each class alone ({flow.name})", f"speed ({speed.name})", "before a queue"]
    return [[*heading, "from a queue", "drop", "calibrated capacity", "and drop"]] + [
        [
            f"{label}, {name}",
            speed.number(road[kind]["speed"]),
            flow.number(road[kind]["before_queue"]),
            flow.number(road[kind]["discharge"]),
            f"{road[kind]['drop']:.1%}",
            flow.number(road[capacity]),
            f"{road['capacity_drop']:.1%}",
        ]
        for label, road in zip(labels, roads, strict=True)
        for name, kind, capacity in _CLASSES
    ]
