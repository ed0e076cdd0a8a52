"""A run's summary as readable tables."""

from typing import Any

from solver.display import FLOW_KEY, Section, number, road_rows
from solver.targets import LABELS

_REACHED = {
    "bne": "It reached the BNE.",
    "bane": "It reached the BANE.",
    "other-nash": "It reached a Nash equilibrium, but neither the BNE nor the BANE.",
    "other-altruistic": "It reached an altruistic equilibrium, but not the BANE.",
    None: "It settled at no equilibrium.",
}


def run_sections(summary: dict[str, Any]) -> list[Section]:
    """What `altroute run` shows, from a run's summary."""
    sections: list[Section] = [status_sentence(summary)]
    costs = [["", "cost (veh)", "run against it", "distance", "gap"]]
    costs.append(["run", number(summary["cost"]), "", "", ""])
    for name, gap in (("bne", "nash_gap"), ("bane", "altruistic_gap"), ("optimum", "")):
        ratio, cost = summary["cost_ratios"][name], summary["target_costs"][name]
        costs.append(
            [
                LABELS[name],
                "infeasible" if cost is None else number(cost),
                number(None if ratio is None else ratio - 1, "+.2%"),
                number(summary.get(f"distance_to_{name}"), ".3f"),
                number(summary.get(gap), ".2%"),
            ]
        )
    routings = {"before breakdown" if summary["breakdown"] else "run": summary["roads"]}
    for name in ("bne", "bane"):
        if summary["targets"][name]["feasible"]:
            routings[LABELS[name]] = summary["targets"][name]["roads"]
    sections += [costs, road_rows(routings), FLOW_KEY]
    if paying := [kind for kind in summary["trip_times"] if kind["mean"] is not None]:
        rows = [[_drivers(kind), number(kind["mean"]), number(kind["p95"])] for kind in paying]
        sections.append([["trip time (s)", "mean", "95th percentile"], *rows])
    if summary["shocks"]:
        heading = ["shock", "cost before", "peak", "after", "recovery (s)"]
        sections.append([heading, *map(_shock_row, summary["shocks"])])
    start, end = summary["window"]
    sections.append(
        f"Averaged from {start:,.0f} to {end:,.0f} s. {summary['trips']:,} trips, "
        f"{summary['tolerance_violations']:,} tolerance violations, "
        f"route switching {number(summary['switching'], '.0%')}."
    )
    return [*sections, *summary["notes"]]


def status_sentence(summary: dict[str, Any]) -> str:
    """A run's status in words."""
    reason = summary["status_reason"]
    match summary["status"]:
        case "breakdown":
            return f"Status: breakdown at {summary['breakdown']['time']:,.0f} s: {reason}."
        case "oscillating":
            size = f"{summary['period']:,.0f} s, by ±{summary['amplitude']:.1f} vehicles"
            return f"Status: oscillating: {reason} of {size}."
        case "converged":
            after = number(summary["time_to_converge"], ",.0f", " s")
            return f"Status: converged after {after}. {_REACHED[summary['reached']]}"
    return f"Status: unsettled: {reason}."


def _drivers(kind: dict[str, Any]) -> str:
    return "humans" if kind["drivers"] == "human" else f"AV users, tolerance {kind['tolerance']:g}"


def _shock_row(shock: dict[str, Any]) -> list[str]:
    lasts = "for good" if shock["end"] is None else f"to {shock['end']:g} s"
    costs = (number(shock[key]) for key in ("cost_before", "peak_cost", "cost_after"))
    recovery = "none" if shock["recovery_time"] is None else f"{shock['recovery_time']:,.0f}"
    return [f"{shock['kind']} from {shock['start']:g} s {lasts}", *costs, recovery]
