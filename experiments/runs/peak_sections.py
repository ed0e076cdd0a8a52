"""A run's totals as readable tables: against the targets, by driver and by road."""

from typing import Any

from experiments.measures.totals import WHO
from solver.display import Rows, Section, number
from solver.units import Units


def peak_sections(summary: dict[str, Any], units: Units) -> list[Section]:
    """The totals and all that they are compared with."""
    tolled, selfish = bool(summary["tolls"]), summary["selfish_run"]
    sections: list[Section] = [totals_sentence(summary, units) + _saving(selfish, tolled)]
    sections += [against_targets(summary, "", tolled), *total_sections(summary, units, tolled)]
    return [*sections, *missing_references(summary, targets=summary["demand_varies"])]


def total_sections(summary: dict[str, Any], units: Units, tolled: bool) -> list[Section]:
    """Who travelled where, the queues, and the tolls."""
    totals, gain = summary["totals"], summary["selfish_run"]["net_gain"]
    sections = [_by_driver(summary, units, tolled), _by_road(totals, units), _queues(totals, units)]
    if totals["priced_gap"] is not None:
        sections.append(
            f"The revenue (tolls minus rewards) was {totals['revenue']:,.2f}. "
            + ("" if gain is None else f"Against the selfish run, drivers {_gained(gain)}. ")
            + f"Over all trips, the gap in time plus money was {totals['priced_gap']:.2%}."
        )
    return sections


def missing_references(summary: dict[str, Any], *, targets: bool = True) -> list[str]:
    reasons = summary["total_targets"]["reasons"] if targets else {}
    missing = {
        "run with selfish AV users": summary["selfish_run"]["reason"],
        "selfish equilibrium": reasons.get("selfish"),
        "bound": reasons.get("bound"),
    }
    return [f"There is no {what}: {why}." for what, why in missing.items() if why]


def totals_sentence(summary: dict[str, Any], units: Units) -> str:
    """The vehicles, their hours and their delay."""
    totals = summary["totals"]
    return (
        f"{totals['vehicles']:,.0f} vehicles set out {span(totals['window'], units)}. Their trips "
        f"took {hours_text(totals['vehicle_hours'])} vehicle-hours, of which "
        f"{hours_text(totals['delay_hours'])} were delay."
    )


def drivers_label(kind: dict[str, Any], units: Units) -> str:
    """A class of drivers or, if `kind` has a tolerance, a level of it."""
    who = WHO[kind["drivers"]]
    if kind["drivers"] == "human" or "tolerance" not in kind:
        return who
    if kind["extra_time"]:
        return f"{who}, tolerance +{duration(kind['extra_time'], units)}"
    return f"{who}, tolerance {kind['tolerance']:.4g}"


def duration(seconds: float, units: Units) -> str:
    """A length of time, without needless zeros."""
    digits = units.time.number(seconds)
    return f"{digits.rstrip('0').rstrip('.') if '.' in digits else digits} {units.time.name}"


def moment(seconds: float, units: Units) -> str:
    """A time of day, or else the time since the start."""
    return duration(seconds, units) if units.clock_start is None else units.moment(seconds)


def span(window: list[float], units: Units) -> str:
    return f"from {moment(window[0], units)} to {moment(window[1], units)}"


def hours_text(hours: float | None, sign: str = "") -> str:
    return number(hours, f"{sign}z,.{2 if abs(hours or 0) < 10 else 1}f")


def _gained(money: float) -> str:
    return f"{'lost' if money < 0 else 'gained'} {abs(money):,.2f} in time and money"


def twin_label(tolled: bool) -> str:
    return "selfish AV users" + " and no tolls" * tolled


def _saving(selfish: dict[str, Any], tolled: bool) -> str:
    saved, share = selfish["hours_saved"], selfish["share_saved"]
    if not saved or share is None:
        return ""
    return (
        f" That is {hours_text(abs(saved))} vehicle-hours ({abs(share):.1%}) "
        f"{'less' if saved > 0 else 'more'} than with {twin_label(tolled)}."
    )


def against_targets(summary: dict[str, Any], heading: str, tolled: bool) -> Rows:
    targets, own = summary["total_targets"], summary["totals"]["vehicle_hours"]
    rows = [[heading, "vehicle-hours", "this run against it"], ["this run", hours_text(own), ""]]
    for label, hours in (
        (f"the same with {twin_label(tolled)}", summary["selfish_run"]["vehicle_hours"]),
        ("selfish equilibrium, calculated" + " without tolls" * tolled, targets["selfish"]),
        ("bound that no routing beats", targets["bound"]),
    ):
        if hours is not None:
            excess = own / hours - 1 if hours and own is not None else None
            rows.append([label, hours_text(hours), number(excess, "+z.1%")])
    return rows


def _by_driver(summary: dict[str, Any], units: Units, tolled: bool) -> Rows:
    totals, selfish, unit = summary["totals"], summary["selfish_run"], units.time.name
    levels = totals["tolerances"][1:]
    kinds = [totals["classes"][0], *[totals["classes"][1]] * (len(levels) > 1), *levels]
    gains = {drivers_label(one, units): one for one in selfish["classes"] + selfish["tolerances"]}
    if not any(one["hours_saved"] or one["tolls_paid"] for one in gains.values()):
        gains = {}
    rows = [["drivers", "vehicles", "vehicle-hours", "delay (h)", f"mean trip ({unit})"]]
    rows[0] += [f"saved per trip ({unit})"] * bool(gains)
    rows[0] += ["toll per trip", *["net gain per trip"] * bool(gains)] * tolled
    for kind in (kind for kind in kinds if kind["vehicles"]):
        label = drivers_label(kind, units)
        row = [label, *_sums(kind), units.time.number(kind["mean_trip_time"])]
        money = [kind["revenue"]]
        if gains:
            row.append(f"{units.time.of(gains[label]['seconds_saved']):+z,.{units.time.decimals}f}")
            money.append(gains[label]["net_gain"])
        if tolled:
            row += [number(one and one / kind["vehicles"], "z,.2f") for one in money]
        rows.append(row)
    return rows


def _by_road(totals: dict[str, Any], units: Units) -> Rows:
    heading = ["road", "vehicles", "vehicle-hours", "delay (h)", "AVs"]
    rows = [[*heading, "longest queue", "longest wait", "cleared"]]
    for position, road in enumerate(totals["roads"], 1):
        avs = road["autonomous"] / road["vehicles"] if road["vehicles"] else None
        row = [road["name"] or f"road {position}", *_sums(road), number(avs, ".0%")]
        if (cleared := road["queues_cleared"]) is None:
            rows.append([*row, "none", "-", "-"])
            continue
        size = [f"{road['longest_queue']:,.0f} veh"] * (road["longest_queue"] > 0)
        if length := road["longest_queue_length"]:
            size.append("over " * (not road["queue_fits"]) + units.length.text(length))
        elif not road["queue_fits"]:
            size.append("at the entrance")
        wait = units.time.text(road["longest_wait"])
        rows.append([*row, ", ".join(size) or "slow traffic", wait, moment(cleared, units)])
    return rows


def _sums(part: dict[str, Any]) -> list[str]:
    return [
        f"{part['vehicles']:,.0f}",
        hours_text(part["vehicle_hours"]),
        hours_text(part["delay_hours"]),
    ]


def _queues(totals: dict[str, Any], units: Units) -> str:
    cleared, end = totals["queues_cleared"], totals["window"][1]
    delay = "Delay is the time beyond the quickest road's free-flow time."
    if cleared is None:
        return f"{delay} No queue formed."
    if cleared <= end:
        return f"{delay} The last queue cleared at {moment(cleared, units)}."
    return (
        f"{delay} Queues outlasted the run, and cleared at {moment(cleared, units)} only because "
        f"nobody set out after {moment(end, units)}; run longer to see when they really clear."
    )
