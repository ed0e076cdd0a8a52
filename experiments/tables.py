"""Results as readable tables, for a terminal and for a notebook."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from solver.targets import LABELS

Rows = Sequence[Sequence[str]]
Section = str | Rows
"""A sentence, or a table whose first row is its heading and whose first column is text."""

_REACHED = {
    "bne": "It reached the BNE.",
    "bane": "It reached the BANE.",
    "other-nash": "It reached a Nash equilibrium, but neither the BNE nor the BANE.",
    "other-altruistic": "It reached an altruistic equilibrium, but not the BANE.",
    None: "It settled at no equilibrium.",
}
_FLOW_KEY = "Flows are humans + AVs in veh/s, then latency; * marks a congested road."


def as_text(sections: Sequence[Section]) -> str:
    """Sections for a terminal. Control characters in users' text are shown, never obeyed."""
    blocks = []
    for section in sections:
        if isinstance(section, str):
            blocks.append(printable(section))
            continue
        rows = [[printable(cell) for cell in row] for row in section]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        lines = []
        for first, *rest in [rows[0], ["-" * width for width in widths], *rows[1:]]:
            cells = (" " * (w - _width(c)) + c for c, w in zip(rest, widths[1:], strict=True))
            lines.append("  ".join([first + " " * (widths[0] - _width(first)), *cells]).rstrip())
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def as_html(sections: Sequence[Section]) -> str:
    """Sections for a notebook or a page."""
    from html import escape

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(
        f"<p>{escape(section)}</p>"
        if isinstance(section, str)
        else f"<table><thead>{row(section[0], 'th')}</thead>"
        f"<tbody>{''.join(row(cells, 'td') for cells in section[1:])}</tbody></table>"
        for section in sections
    )
    # These classes keep notebooks from typesetting a name such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def printable(text: str) -> str:
    """`text` on one line, with control characters written as escapes."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


def number(value: float | None, layout: str = ".2f", unit: str = "") -> str:
    """A formatted number, or a dash for none."""
    return "-" if value is None else f"{value:{layout}}{unit}"


def target_sections(targets: dict[str, Any]) -> list[Section]:
    """What `altroute solve` shows, from `Targets.to_dict`."""
    answers = {label: targets[name] for name, label in LABELS.items()}
    costs = [["target", "cost (veh)", "quickest latency (s)", "robustness"]]
    for label, answer in answers.items():
        cost = number(answer["cost"], ".3f") if answer["feasible"] else "infeasible"
        latency, robustness = answer.get("equilibrium_latency"), answer.get("robustness")
        costs.append([label, cost, number(latency), number(robustness, ".4f")])
    sections: list[Section] = [costs]
    routings = {label: answer["roads"] for label, answer in answers.items() if answer["feasible"]}
    for labels in (["BNE", "RBNE", "BANE"], ["worst NE", "optimum"]):
        if shown := {label: routings[label] for label in labels if label in routings}:
            sections.append(_road_rows(shown))
    if routings:
        ratios = (
            ("price of anarchy (worst NE / optimum)", "price_of_anarchy"),
            ("price of stability (BNE / optimum)", "price_of_stability"),
            ("gain from altruism (BNE / BANE)", "altruism_gain"),
        )
        rows = [[label, number(targets[key], ".3f")] for label, key in ratios]
        sections += [_FLOW_KEY, [["ratio", "value"], *rows]]
    reasons = dict.fromkeys(a["reason"] for a in answers.values() if not a["feasible"])
    return sections + [f"Infeasible: {reason}." for reason in reasons]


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
    sections += [costs, _road_rows(routings), _FLOW_KEY]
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


def _road_rows(routings: dict[str, list[dict[str, Any]]]) -> Rows:
    rows = [["road", *routings]]
    for position, roads in enumerate(zip(*routings.values(), strict=True), 1):
        cells = [
            f"{road['human']:.3f} + {road['autonomous']:.3f} "
            f"{number(road['latency'], '.1f', ' s'):>8}{'*' if road['congested'] else ' '}"
            for road in roads
        ]
        rows.append([roads[0]["name"] or f"road {position}", *cells])
    return rows


def _drivers(kind: dict[str, Any]) -> str:
    return "humans" if kind["drivers"] == "human" else f"AV users, tolerance {kind['tolerance']:g}"


def _shock_row(shock: dict[str, Any]) -> list[str]:
    lasts = "for good" if shock["end"] is None else f"to {shock['end']:g} s"
    costs = (number(shock[key]) for key in ("cost_before", "peak_cost", "cost_after"))
    recovery = "none" if shock["recovery_time"] is None else f"{shock['recovery_time']:,.0f}"
    return [f"{shock['kind']} from {shock['start']:g} s {lasts}", *costs, recovery]


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else not unicodedata.combining(char)
        for char in text
    )
