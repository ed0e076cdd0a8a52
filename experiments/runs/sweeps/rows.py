"""From a run's summary to its row of the results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from experiments.inputs.scenario.schema import Scenario
from experiments.measures.gains import SelfishRun
from experiments.runs.sweeps.measures import COLUMNS

# Importing these takes Mesa's seconds, which only the workers need to spend.
if TYPE_CHECKING:
    from experiments.measures.days.summary import DaysSummary
    from experiments.measures.record import Summary

Row = dict[str, Any]
_STEADY_TARGETS = ("bne", "bane", "optimum")


def row_of(summary: Summary | DaysSummary, scenario: Scenario) -> Row:
    """Those of the `COLUMNS` that the run has."""
    totals, targets = summary["totals"] or {}, summary["total_targets"]
    row = summary | totals | {f"{name}_hours": targets[name] for name in ("selfish", "bound")}
    row |= {name: hours for name, hours in targets.items() if name.endswith("_generalised")}
    row |= _by_class(totals.get("classes", ()))
    row |= _over_days(summary) if "days" in summary else _of_one_run(summary)
    if not (row.get("revenue") or scenario.to_tolls()):
        row["revenue"] = None
    row["notes"] = " ".join(summary["notes"])
    return _known(row) | gain_columns(summary.selfish_run)


def gain_columns(gains: SelfishRun) -> Row:
    row = {"hours_saved": gains.hours_saved, "share_saved": gains.share_saved}
    row |= {f"{one.drivers}_hours_saved": one.hours_saved for one in gains.classes}
    return _known(row | {"selfish_status": gains.status})


def _known(row: Row) -> Row:
    return {name: row[name] for name in COLUMNS if row.get(name) not in (None, "")}


def steady_targets(scenario: Scenario) -> Row:
    """The targets' columns for a run that failed, unless they depend on how far it got."""
    answers = {} if scenario.days or scenario.to_schedule().times else scenario.solve().answers
    costs = {f"{name}_cost": answer.cost for name, answer in answers.items()}
    return {name: cost for name, cost in costs.items() if name in COLUMNS and cost is not None}


def _of_one_run(summary: dict[str, Any]) -> Row:
    row = _against(summary["cost"], summary["target_costs"])
    row["kind"] = "peak" if summary["demand_varies"] else "steady"
    for drivers in ("human", "autonomous"):
        kinds = [k for k in summary["trip_times"] if k["drivers"] == drivers and k["mean"]]
        weights = [kind["share"] for kind in kinds]
        total = sum(weight * kind["mean"] for weight, kind in zip(weights, kinds, strict=True))
        row[f"{drivers}_trip_time"] = total / sum(weights) if kinds else None
    for name in ("peak_cost", "recovery_time"):
        values = [shock[name] for shock in summary["shocks"]]
        row[name] = None if None in values else max(values, default=None)
    row["breakdown_time"] = summary["breakdown"] and summary["breakdown"]["time"]
    return row


def _over_days(summary: dict[str, Any]) -> Row:
    row = _by_class([one | {"delay_spread": one["delay"]["sd"]} for one in summary["fairness"]])
    if steady := summary["steady"]:
        row |= _against(steady["cost"], steady)
    return row | {"kind": "days"}


def _against(cost: float | None, targets: dict[str, Any]) -> Row:
    row: Row = {"cost": cost}
    for name in _STEADY_TARGETS:
        row[f"{name}_cost"] = target = targets[name]
        row[f"cost_over_{name}"] = cost / target if cost is not None and target else None
    return row


def _by_class(classes: list[dict[str, Any]]) -> Row:
    return {f"{one['drivers']}_{name}": value for one in classes for name, value in one.items()}
