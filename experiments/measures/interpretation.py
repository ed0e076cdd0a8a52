"""Which equilibrium a run reached, and what a reader must know before quoting its cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from experiments.measures.convergence import BAND
from experiments.measures.status import RIPPLE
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
    selfish = summary["nash_gap"] is not None and summary["nash_gap"] <= _SMALL_GAP
    for name in ("optimum", "bane", "bne")[: 3 if selfish else 2]:
        if ratios[name] is not None and ratios[name] < _NOTICEABLY_BELOW:
            causes = "; ".join(_causes(model, summary, name))
            found.append(
                f"The cost is {1 - ratios[name]:.2%} below the {LABELS[name]}'s: {causes}."
            )
            break
    if model.schedule.last_change(model.clock - model.time_step) > summary["window"][0]:
        found.append(
            "Conditions changed during the averaging window. The cost is compared with the "
            "targets' mean costs over it; the targets' routings are for the final conditions."
        )
    if not model.trip_log.complete and model.trip_log.sampled_share < 1:
        found.append(
            f"Trip times are from a sample of {model.trip_log.sampled_share:.2%} of trips."
        )
    return found


def _causes(model: TrafficModel, summary: dict[str, Any], target: str) -> list[str]:
    """How this run differs from the steady, continuous game that the solver solves."""
    causes = []
    carried = sum(road["human"] + road["autonomous"] for road in summary["roads"])
    demand, steady = model.conditions.demand.total, not model.schedule.times
    if target != "optimum" and any(road["queue"] > 0 for road in summary["roads"]):
        causes.append(
            "metering keeps roads flowing that the equilibrium congests, which is another game"
        )
    if target != "optimum" and (summary["altruistic_gap"] or 0) > _SMALL_GAP:
        causes.append("drivers take roads beyond their bounds, which no equilibrium allows")
    if summary["status"] == "unsettled" or not steady:
        causes.append("the window holds traffic that had not settled, and the targets are steady")
    if steady and carried < demand * _NOTICEABLY_BELOW:
        causes.append(f"the roads carried {1 - carried / demand:.2%} less than the stated demand")
    if model.arrivals == "poisson" and target != "optimum":
        causes.append("with Poisson arrivals the latencies waver about their equilibrium values")
    if not causes or model.scale < 5:
        causes.append(
            f"this is graininess, since each agent is a whole 1/{model.scale:g} of a vehicle and "
            "chooses with herself on the road; it shrinks as simulation.scale grows"
        )
    return causes
