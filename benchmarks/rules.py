"""Draw how every rule ends, within a day and over days, for docs/rules.md.

From the checkout: python -m benchmarks.rules. It resumes from the runs in out/rules.
"""

import json
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm import POLICIES
from altroute import load_scenario, run
from benchmarks.pictures import IMAGES, save_small
from experiments.common.style import TARGET_LINES, figure_bytes, styled

TOWN = str(Path(__file__).with_name("town.toml"))
STORE = Path("out/rules")
SEEDS = range(3)
MARKS: dict[str, dict[str, Any]] = {
    "converged": {"marker": "o", "color": "#0072B2"},
    "oscillating": {"marker": "D", "color": "#CC79A7", "markerfacecolor": "none"},
    "unsettled": {"marker": "s", "color": "#555555", "markerfacecolor": "none"},
    "breakdown": {"marker": "x", "color": "#D55E00"},
}


def outcome(scenario: str, rule: str, seed: int) -> dict[str, Any]:
    """Everyone follows the rule, unless it is about tolerance, which only AV users have."""
    path = STORE / f"{Path(scenario).stem}-{rule}-{seed}.json"
    if not path.exists():
        about_tolerance = rule in ("threshold", "marginal-cost") or rule.startswith("bounded-")
        about_tolerance |= POLICIES[rule].autonomous_only
        changes = {
            "simulation.seed": seed,
            "simulation.autonomous_policy": rule,
            "simulation.human_policy": "best-response" if about_tolerance else rule,
        }
        result = run(scenario, changes, days=200) if scenario == TOWN else run(scenario, changes)
        STORE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result.summary_without_twin))
    summary: dict[str, Any] = json.loads(path.read_text())
    return summary


def in_percent(summary: dict[str, Any], measure: str) -> float:
    if measure == "vehicle_hours":
        return float(100 * (summary["totals"][measure] / summary["total_targets"]["selfish"] - 1))
    return float(100 * summary[measure])


def mark_runs(axes: Axes, scenario: str, measure: str, breakdown_at: float = 0) -> None:
    """A row for each rule, and a mark for each seed."""
    for row, rule in enumerate(POLICIES):
        for seed in SEEDS:
            summary = outcome(scenario, rule, seed)
            value = summary["cost"] if measure == "cost" else in_percent(summary, measure)
            place = breakdown_at if value is None else value
            axes.plot(place, row + (seed - 1) / 4, markersize=4, **MARKS[summary["status"]])
    axes.set_yticks(range(len(POLICIES)), list(POLICIES))
    axes.set_ylim(len(POLICIES) - 0.5, -0.5)
    axes.grid(axis="y", color="#EEEEEE")


def within_a_day(figure: Figure) -> list[Line2D]:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (scenario, edge) in zip(
        panels, {"two-roads": 150, "four-roads": 450}.items(), strict=True
    ):
        targets = load_scenario(scenario).solve().answers
        lines = [axes.axvline(targets[one].cost, **TARGET_LINES[one]) for one in ("bne", "bane")]
        mark_runs(axes, scenario, "cost", edge)
        axes.set(title=scenario, xlabel="cost (vehicles under way)")
    return lines


def over_days(figure: Figure) -> list[Line2D]:
    labels = {
        "vehicle_hours": "vehicle-hours against the\nselfish equilibrium (%)",
        "regret": "regret (%)",
        "switching": "commuters who change\nroad each day (%)",
    }
    for axes, (measure, label) in zip(
        figure.subplots(1, 3, sharey=True), labels.items(), strict=True
    ):
        axes.axvline(0, color="#BBBBBB", linewidth=1)
        mark_runs(axes, TOWN, measure)
        axes.set_xlabel(label)
    return []


def main() -> None:
    for name, draw in {"over-days": over_days, "within-a-day": within_a_day}.items():
        with styled():
            figure = Figure((7.5, 5.2), layout="constrained")
            marks = [Line2D([], [], ls="", label=one, **mark) for one, mark in MARKS.items()]
            figure.legend(handles=marks + draw(figure), loc="outside upper center", ncols=6)
        save_small(figure_bytes(figure, dpi=130), IMAGES / f"rules-{name}.png")


if __name__ == "__main__":
    main()
