"""The panels of a scenario with `[days]`: the days so far, and the latest by departure time."""

import math

import numpy as np

from abm import DaysModel
from altroute.dashboard import views
from altroute.dashboard.session import Session
from altroute.dashboard.status import mean_trips, tile
from altroute.dashboard.views import Curve
from experiments.measures.peak import TotalTargets
from experiments.plots import axes, course
from experiments.plots.days import FAR_ABOVE, HOURS, REFERENCES, hours_of
from experiments.runs.days.result import DaysResult
from experiments.runs.days.sections import days_status
from solver.units import Units

_WELCOME = (
    "Press Play. The same commuters travel every day, and choose a road by what they have learnt. "
    "Regret is the time that they would have saved on their best roads; at 0 nobody can do better."
)
_RETIMED_WELCOME = (
    "Press Play. The same commuters travel every day, and learn which road to take and when to "
    "leave. Generalised hours add to their trips what being early and late is worth. Regret is "
    "what their best choices would have saved; at 0 nobody can do better."
)


def hours_curve(model: DaysModel) -> Curve:
    return _daily(model, hours_of(model), "this run", "run")


def panels(
    session: Session, model: DaysModel, targets: list[TotalTargets], hours: Curve, previous: Curve
) -> dict[str, str]:
    """The HTML of each panel. `targets` and `hours` have a value for each day so far."""
    count, measure = session.steps()[1], hours_of(model)
    selfish, best = (
        Curve(
            line["label"], kind, hours.x, np.array([getattr(t, key, None) for t in targets], float)
        )
        for kind, (key, line) in zip(("bne", "bound"), REFERENCES[measure].items(), strict=True)
    )
    shares = [
        _daily(model, "switching", "changed road", "previous", 100),
        _daily(model, "altruistic_regret", "beyond tolerance", "bane", 100),
        _daily(model, "regret", "regret", "run", 100),
    ]
    end = count * max(math.ceil(model.day / count), 1)
    ticks = [(day / end, f"{day:,.0f}") for day in views.ticks(end, whole=True) if day <= end]
    axis = {"x_ticks": ticks, "x_label": "day"}
    late = np.nan_to_num([*hours.y[model.day // 2 :], *selfish.y]).max(initial=0.0)
    costs, label = [previous, selfish, best, hours], f"{HOURS[measure]} a day"
    found = {
        "status": _status(session, model, selfish),
        "learning": views.curves_panel("Learning", label, costs, end, axis, most=FAR_ABOVE * late),
        "regret": views.curves_panel("Regret and changes", "share (%)", shares, end, axis),
    }
    return found | _by_departure(model, session.base.units) if model.days else found


def _daily(model: DaysModel, key: str, label: str, kind: str, factor: float = 1.0) -> Curve:
    values = np.array([getattr(day, key) for day in model.days], dtype=float)
    return Curve(label, kind, np.arange(1.0, len(values) + 1), factor * values)


def _status(session: Session, model: DaysModel, selfish: Curve) -> str:
    today, measure = vars(model.days[-1]) if model.days else {}, hours_of(model)
    unit, absent = HOURS[measure], "jam" if today else "–"
    target = selfish.y[-1] if today else None
    whole = "of the generalised hours" if model.retiming else "of the time travelled"
    tiles = [
        tile("clock", "Day", len(model.days), ",", f"of {session.steps()[1]:,}"),
        tile("hours", unit.capitalize(), today.get(measure), ",.0f", "on this day", absent),
        tile("selfish", "Selfish equilibrium", target, ",.0f", f"{unit} on this day"),
        tile("regret", "Regret", today.get("regret"), ".1%", whole),
        tile("switching", "Changed road", today.get("switching"), ".1%", "of commuters"),
    ]
    welcome = _RETIMED_WELCOME if model.retiming else _WELCOME
    mood, sentence = _sentence(session, model) if today else ("", welcome)
    alerts = [session.problem] if session.problem else []
    return views.render(
        "status", tiles=tiles, mood=mood, sentence=sentence, alerts=alerts, notes=[]
    )


def _sentence(session: Session, model: DaysModel) -> tuple[str, str]:
    today, units = model.days[-1], session.base.units
    if model.day >= session.steps()[1] and not (session.playing or session.failed):
        verdict, events = DaysResult(session.scenario, model).verdict, model.regime.first_day > 1
        words = days_status(vars(verdict), events=events, retiming=bool(model.retiming))
        return verdict.status, words
    if today.jam_time is not None:
        when = axes.elapsed_text(today.jam_time, units)
        return "breakdown", f"A road jammed at {when}. The next day starts with empty roads."
    trips = mean_trips([today.human_trip_time, today.autonomous_trip_time], units)
    return "", f"{trips or 'Nobody travelled.'} The last day brings a verdict."


def _by_departure(model: DaysModel, units: Units) -> dict[str, str]:
    # The axis counts from the earliest departure on offer, which may be before the start.
    day, (first, last) = model.days[-1], model.span
    end, axis = last - first, views.time_axis(units, last, start=first, departure=True)
    times = np.linspace(0, end, len(day.slot_delays) + 1).repeat(2)[1:-1]
    flows = units.flow.of(day.slot_vehicles * (len(day.slot_delays) / end)).repeat(2, axis=0)
    looks, remark = course.looks_by_use(model.corridor, flows.sum(axis=0))
    labels = model.corridor.labels
    roads = [Curve(labels[i], "", times, flows[:, i], look["color"]) for i, look in looks.items()]
    delays = units.time.of(day.slot_delays.repeat(2)) if day.jam_time is None else times * np.nan
    mean = [Curve("mean, against the quickest free flow", "run", times, delays)]
    taken, delay = f"Roads taken on day {day.day:,}{remark}", f"Delay on day {day.day:,}"
    return {
        "taken": views.curves_panel(taken, axes.flow_label(units), roads, end, axis),
        "delay": views.curves_panel(delay, f"delay ({units.time.name})", mean, end, axis),
    }
