"""A run's summary as readable tables, in the scenario's units."""

from typing import Any

from experiments.runs.peak_sections import (
    drivers_label,
    duration,
    moment,
    peak_sections,
    span,
    totals_sentence,
)
from solver.display import Section, flow_key, number, road_rows
from solver.targets import LABELS
from solver.units import SI, Units

_REACHED = {
    "bne": "It reached the BNE.",
    "bane": "It reached the BANE.",
    "other-nash": "It reached a Nash equilibrium, but neither the BNE nor the BANE.",
    "priced": "It reached an equilibrium in time plus money.",
    "other-altruistic": "It reached an altruistic equilibrium, but not the BANE.",
}


def run_sections(summary: dict[str, Any], units: Units, scale: float) -> list[Section]:
    """What `altroute run` shows. The totals lead where demand varies, and else the status."""
    steady = _steady_sections(summary, units) if summary["window_is_typical"] else []
    compared = summary["total_targets"]["bound"] is not None or summary["selfish_run"]["classes"]
    totals: list[Section] = []
    if summary["totals"]:
        in_full = summary["demand_varies"] or compared
        totals = peak_sections(summary, units) if in_full else [totals_sentence(summary, units)]
    if summary["demand_varies"] and not summary["breakdown"]:
        sections = [*totals, *steady]
    else:
        sections = [*(steady or [status_sentence(summary, units)]), *totals]
    if summary["shocks"]:
        heading = ["shock", "cost before", "peak", "after", f"recovery ({units.time.name})"]
        sections.append([heading, *(_shock_row(shock, units) for shock in summary["shocks"])])
    agents = f"Each vehicle was simulated as {scale:,g} agents (simulation.scale). The agents"
    sections.append(
        f"{'Drivers' if scale == 1 else agents} began {summary['trips']:,} trips in the whole run, "
        f"with {summary['tolerance_violations']:,} tolerance violations."
    )
    return [*sections, *summary["notes"]]


def status_sentence(summary: dict[str, Any], units: Units = SI) -> str:
    """A run's status in words. A peak has its totals in place of a steady verdict."""
    reason = summary["status_reason"]
    if summary["status"] == "breakdown":
        return f"Status: breakdown at {moment(summary['breakdown']['time'], units)}: {reason}."
    if not summary["window_is_typical"]:
        return totals_sentence(summary, units) if summary["totals"] else "The demand varies."
    status = "Status"
    if summary["status_window"] != summary["window"]:
        status += f" {span(summary['status_window'], units)}"
    if summary["status"] == "oscillating":
        size = f"{units.time.text(summary['period'])}, by ±{summary['amplitude']:.1f} vehicles"
        return f"{status}: oscillating: {reason} of {size}."
    if summary["status"] == "unsettled":
        return f"{status}: unsettled: {reason}."
    seconds = summary["time_to_converge"]
    after = "" if seconds is None else f" after {duration(seconds, units)}"
    return f"{status}: converged{after}. {_REACHED.get(summary['reached']) or _nowhere(summary)}"


def _nowhere(summary: dict[str, Any]) -> str:
    if summary["status_window"] != summary["window"]:
        return "The means below start earlier, and do not match an equilibrium."
    return f"It is not at an equilibrium{' of the game without tolls' * bool(summary['tolls'])}."


def _steady_sections(summary: dict[str, Any], units: Units) -> list[Section]:
    untolled = " without tolls" * bool(summary["tolls"])
    costs = [["", "cost (vehicles under way)", "run against it", "distance", "gap"]]
    costs.append(["run", number(summary["cost"]), "", "", ""])
    for name, gap in (("bne", "nash_gap"), ("bane", "altruistic_gap"), ("optimum", "")):
        ratio, cost = summary["cost_ratios"][name], summary["target_costs"][name]
        missing = "none at times" if summary["targets"][name]["feasible"] else "infeasible"
        costs.append(
            [
                LABELS[name] + untolled,
                missing if cost is None else number(cost),
                number(None if ratio is None else ratio - 1, "+.2%"),
                number(summary.get(f"distance_to_{name}"), ".3f"),
                number(summary.get(gap), ".2%"),
            ]
        )
    routings = {"before breakdown" if summary["breakdown"] else "run": summary["roads"]}
    for name in ("bne", "bane"):
        if (answer := summary["targets"][name])["feasible"]:
            throughout = number(answer["cost"]) == number(summary["target_costs"][name])
            routings[LABELS[name] + untolled + " at the end" * (not throughout)] = answer["roads"]
    sections = [status_sentence(summary, units), costs, road_rows(routings, units), flow_key(units)]
    if rows := [
        [drivers_label(kind, units), *map(units.time.number, (kind["mean"], kind["p95"]))]
        for kind in summary["trip_times"]
        if kind["mean"] is not None
    ]:
        sections.append([[f"trip time ({units.time.name})", "mean", "95th percentile"], *rows])
    means = f"These are means {span(summary['window'], units)}."
    if summary["switching"] is not None:
        means += f" Drivers changed road on {summary['switching']:.0%} of those trips."
    if (tolls := summary["tolls"]) and tolls["priced_gap"] is not None:
        means += (
            f" The revenue was {tolls['revenue_per_hour']:,.2f} per hour, and the gap in time plus "
            f"money {tolls['priced_gap']:.2%}."
        )
    return [*sections, means]


def _shock_row(shock: dict[str, Any], units: Units) -> list[str]:
    lasts = "onwards" if shock["end"] is None else f"to {moment(shock['end'], units)}"
    costs = (number(shock[key]) for key in ("cost_before", "peak_cost", "cost_after"))
    seconds = shock["recovery_time"]
    recovery = "not seen" if seconds is None else units.time.number(seconds)
    return [f"{shock['kind']} from {moment(shock['start'], units)} {lasts}", *costs, recovery]
