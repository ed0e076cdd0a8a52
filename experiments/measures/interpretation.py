"""Which equilibrium a run reached, and what a reader must know before quoting its cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from experiments.measures.convergence import BAND
from experiments.measures.status import RIPPLE, fine_averages, latency_swing
from solver.targets import LABELS

if TYPE_CHECKING:
    from abm import TrafficModel

_NEAR = 0.05
_SMALL_GAP = 0.005
_NOTICEABLY_BELOW = 0.9995


def reached(
    measures: dict[str, Any], cost: float, queue: float, targets: dict[str, float]
) -> str | None:
    """ "bne" or "bane" takes both the cost and the routing; other equilibria take a small gap."""
    close = [
        (round(measures[f"distance_to_{name}"], 4), rank, name)
        for rank, name in enumerate(("bne", "bane"))
        if abs(cost - targets[name]) <= BAND * targets[name]
        and measures[f"distance_to_{name}"] <= _NEAR
        and queue <= BAND * cost
    ]
    if close:
        return min(close)[2]
    if measures["nash_gap"] <= _SMALL_GAP:
        return "other-nash"
    return "other-altruistic" if measures["altruistic_gap"] <= _SMALL_GAP else None


def notes(model: TrafficModel, summary: dict[str, Any]) -> list[str]:
    """Sentences on infeasible targets, and on a cost that matches or undercuts a target."""
    found = []
    for name in ("bane", "bne"):
        if not (answer := summary["targets"][name])["feasible"]:
            found.append(f"There is no {LABELS[name]}: {answer['reason']}.")
            break
    if summary["cost"] is None:
        return found
    if summary["status_reason"] == RIPPLE:
        found.append("Platoons make the cost ripple from moment to moment; latencies are steady.")
    ratios = summary["cost_ratios"]
    if summary["status"] == "converged" and summary["reached"] not in ("bne", "bane"):
        for name in ("bane", "bne"):
            if ratios[name] and abs(ratios[name] - 1) <= BAND:
                found.append(
                    f"The cost is within 2% of the {LABELS[name]}'s, but the routing is not one: "
                    f"its distance from the nearest is {summary[f'distance_to_{name}'] or 0:.2f}."
                )
                break
    for name in ("optimum", "bane", "bne")[: 3 if _compares_with_bne(summary) else 2]:
        if ratios[name] is not None and ratios[name] < _NOTICEABLY_BELOW:
            causes = "; ".join(_causes(model, summary, name))
            found.append(
                f"The cost is {1 - ratios[name]:.2%} below the {LABELS[name]}'s: {causes}."
            )
            break
    if _changed_in_window(model, summary):
        found.append(
            "Conditions changed during the averaging window. The cost is compared with the "
            "targets' mean costs over it; the targets' routings are for the final conditions."
        )
    if not model.trip_log.complete and model.trip_log.sampled_share < 1:
        found.append(
            f"Trip times are from a sample of {model.trip_log.sampled_share:.2%} of trips."
        )
    return found


def _compares_with_bne(summary: dict[str, Any]) -> bool:
    """Whether a cost below the BNE's needs explaining: altruism alone is not what lowered it."""
    if summary["nash_gap"] is None or summary["distance_to_bne"] is None:
        return False
    near = summary["distance_to_bne"] <= min(_NEAR, summary["distance_to_bane"] or 0)
    return near or summary["nash_gap"] <= _SMALL_GAP or _queued(summary)


def _changed_in_window(model: TrafficModel, summary: dict[str, Any]) -> bool:
    return bool(model.schedule.last_change(model.clock - model.time_step) > summary["window"][0])


def _queued(summary: dict[str, Any]) -> bool:
    return any(road["queue"] > _SMALL_GAP * summary["cost"] for road in summary["roads"])


def _latencies_swing(model: TrafficModel, summary: dict[str, Any]) -> bool:
    return latency_swing(fine_averages(model.history(), *summary["window"])) > _SMALL_GAP


def _causes(model: TrafficModel, summary: dict[str, Any], target: str) -> list[str]:
    """How this run differs from the steady, continuous game that the solver solves."""
    if summary["status"] == "unsettled":
        return ["the run has not settled, and the targets are steady states"]
    causes = []
    carried = sum(road["human"] + road["autonomous"] for road in summary["roads"])
    demand, steady = model.conditions.demand.total, not _changed_in_window(model, summary)
    if target != "optimum" and _queued(summary):
        causes.append(
            "metering keeps roads flowing that the equilibrium congests, which is another game"
        )
    if target != "optimum" and model.violations and (summary["altruistic_gap"] or 0) > _SMALL_GAP:
        causes.append("drivers take roads beyond their bounds, which no equilibrium allows")
    if not steady:
        causes.append("traffic lags behind changing conditions, and the targets are steady states")
    if steady and carried < demand * _NOTICEABLY_BELOW:
        causes.append(f"the roads carried {1 - carried / demand:.2%} less than the stated demand")
    if target != "optimum" and steady and _latencies_swing(model, summary):
        causes.append(
            "latencies swing, and a driver need accept her road only at the moment she departs, "
            "which a steady equilibrium cannot make use of"
        )
    if not causes or model.scale < 5:
        causes.append(
            f"each agent is a whole 1/{model.scale:g} of a vehicle and chooses with herself on the "
            "road, a graininess that shrinks as simulation.scale grows"
        )
    return causes
