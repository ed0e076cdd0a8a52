"""The headline numbers, and the run's state in words that a newcomer can act on."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from altroute.dashboard.session import Session
from altroute.dashboard.views import render
from experiments.measures.peak import TotalTargets, periods
from experiments.measures.totals import WHO, Totals
from experiments.plots.axes import duration_text, elapsed_text
from experiments.runs.result import Result
from experiments.runs.sections import status_sentence
from solver import Infeasible, Targets, selfish_peak
from solver.targets import in_units
from solver.units import Units

_WELCOME = "Press Play. Humans want the quickest road; altruistic AV users accept a slower one. "
_STEADY = (
    "The cost is the number of vehicles under way, so less is better. The targets are the best "
    "that selfish and altruistic traffic can settle at."
)
_PEAK = (
    "Demand varies, so the measure is the vehicle-hours of all trips begun, each followed to its "
    "end. Less is better."
)
_TARGETS = (
    ("bne", "Selfish target (BNE)", "best equilibrium of selfish drivers"),
    ("bane", "Altruistic target (BANE)", "best equilibrium with altruistic AV users"),
)

Tile = dict[str, Any]


class RunMeasures(NamedTuple):
    """The run as it was last measured."""

    summary: dict[str, Any]
    totals: Totals | None
    references: TotalTargets


def measure_run(session: Session, result: Result, *, whole: bool) -> RunMeasures:
    """Unless `whole`, the bound is left out, which would make a playing run stutter."""
    if not session.is_peak:
        return RunMeasures(result.quick_summary, None, TotalTargets())
    model, references = result.model, TotalTargets()
    if whole:
        references = result.total_targets
    elif all(value is None for key, value in session.base.start if key != "factor"):
        fluid = selfish_peak(periods(model.corridor, model.demand, model.schedule, model.clock))
        references = TotalTargets(None if isinstance(fluid, Infeasible) else fluid.vehicle_hours)
    return RunMeasures(result.quick_summary, result.totals, references)


def status_panel(session: Session, result: Result, reading: RunMeasures | None) -> str:
    """`reading` is None before the run's first step."""
    model, targets, units = result.model, result.targets, session.base.units
    summary = reading.summary if reading else {}
    alerts = _alerts(session, targets, broken=bool(summary.get("breakdown")))
    clock = "h:min:s" if units.clock_start is None else "time of day"
    tiles = [
        tile("clock", "Time", model.clock, "", clock) | {"text": elapsed_text(model.clock, units)},
        tile("now", "Cost now", model.cost, ",.1f", "vehicles under way"),
        *(
            _peak_tiles(reading, units)
            if session.is_peak
            else _steady_tiles(session, targets, summary)
        ),
    ]
    mood, notes = summary.get("status", ""), []
    if reading is None:
        sentence = _WELCOME + (_PEAK if session.is_peak else _STEADY)
    elif reading.totals and mood != "breakdown":
        mood, sentence = "", _peak_sentence(reading.totals, reading.references, units)
    else:
        sentence = status_sentence(summary, units)
        if mood != "unsettled" and not session.playing and not alerts:
            notes = summary["notes"]
    return render("status", tiles=tiles, mood=mood, sentence=sentence, alerts=alerts, notes=notes)


def tile(
    name: str, title: str, value: float | None, layout: str, remark: str, absent: str = "–"
) -> Tile:
    """A headline number, or `absent` if there is none."""
    value = None if value is None or math.isnan(value) else value
    text = absent if value is None else format(value, layout)
    return {"name": name, "title": title, "value": value, "text": text, "remark": remark}


def mean_trips(times: Iterable[float | None], units: Units) -> str:
    """A sentence on the humans' and the AV users' mean trip; empty if neither has one."""
    pairs = zip(times, WHO.values(), strict=True)
    means = [f"{duration_text(time, units)} for {who}" for time, who in pairs if time]
    return f"The mean trip takes {' and '.join(means)}." if means else ""


def _steady_tiles(session: Session, targets: Targets, summary: dict[str, Any]) -> list[Tile]:
    mean, window = summary.get("cost"), "no mean to show"
    if mean is not None:
        window = " to ".join(elapsed_text(time, session.base.units) for time in summary["window"])
    tiles = [tile("mean", "Mean cost", mean, ",.2f", window)]
    for name, title, remark in _TARGETS:
        cost, untolled = getattr(targets, name).cost, ", without tolls" * bool(session.model.tolls)
        tiles.append(tile(name, title, cost, ",.2f", remark + untolled, "infeasible"))
    return tiles


def _peak_tiles(reading: RunMeasures | None, units: Units) -> list[Tile]:
    totals, known = (reading.totals, reading.references) if reading else (None, TotalTargets())
    trips = "of all trips begun"
    if totals:
        trips = f"trips begun by {elapsed_text(totals.window[1], units)}"
    selfish = known.reasons.get("selfish", "calculated for this demand")
    bound = "no routing needs less" if known.bound is not None else "shown when paused"
    return [
        tile("hours", "Vehicle-hours", totals.vehicle_hours if totals else None, ",.0f", trips),
        tile("selfish", "Selfish equilibrium", known.selfish, ",.0f", selfish),
        tile("bound", "Lower bound", known.bound, ",.0f", known.reasons.get("bound", bound)),
    ]


def _peak_sentence(totals: Totals, references: TotalTargets, units: Units) -> str:
    parts = []
    if references.selfish:
        change = totals.vehicle_hours / references.selfish - 1
        against = f"{abs(change):.1%} {'less' if change < 0 else 'more'} time than"
        against = "the same time as" if abs(change) < 0.0005 else against
        parts.append(f"The trips so far take {against} in the selfish equilibrium.")
    trips = mean_trips((kind.mean_trip_time for kind in totals.classes), units)
    parts.append(trips or "Nobody has set out yet.")
    if totals.longest_queue_length:
        length = units.length.text(totals.longest_queue_length)
        parts.append(f"By the time these trips end, the longest queue reaches {length}.")
    if not totals.queue_fits:
        parts.append("A queue reaches back beyond its road's entrance.")
    return " ".join(parts)


def _alerts(session: Session, targets: Targets, *, broken: bool) -> list[str]:
    alerts, units = [session.problem] if session.problem else [], session.base.units
    if broken:
        alerts.append(_breakdown_help(session, targets))
    elif session.is_peak:
        # Too much demand for a while is what a peak is about.
        return alerts
    if isinstance(targets.bane, Infeasible):
        alerts.append(
            f"Infeasible demand: {in_units(targets.bane.reason, units)}. With no equilibrium to "
            "settle at, traffic piles up for as long as this lasts. Lower the demand or raise the "
            "AV share."
        )
    elif isinstance(targets.bne, Infeasible):
        alerts.append(
            f"Infeasible for selfish drivers: {in_units(targets.bne.reason, units)}. "
            "Only altruistic traffic can carry this demand."
        )
    return alerts


def _breakdown_help(session: Session, targets: Targets) -> str:
    model, remedies = session.model, ["lower the demand"]
    if model.meter is None and not model.corridor[0].queues_at_exit:
        what = "The fuller a uniform road gets, the fewer vehicles leave it, and it never clears."
        remedies.append("choose bottleneck roads")
        if targets.bane.feasible:
            remedies.append("turn on metering")
    else:
        what = "More vehicles arrive than the roads let through, so waits keep growing."
    if session.scenario.information.delay:
        remedies.append("shorten the information delay")
    if session.shocks:
        remedies.append("press Reset to clear your surges and incidents")
    return f"{what} Such a run has no mean cost. To try again, {', or '.join(remedies)}."
