"""Every target of one corridor and demand, with the ratios between them."""

import re
from dataclasses import dataclass, fields
from typing import Any

from solver.altruistic import bane
from solver.corridor import Corridor
from solver.demand import SELFISH, Altruism, Demand
from solver.display import Rows, Section, ShownAsTables, flow_key, number, road_rows
from solver.nash import bne, rbne
from solver.optimum import social_optimum
from solver.routing import Answer
from solver.units import SI, Units
from solver.worst import worst_nash

LABELS = {
    "worst_nash": "worst NE",
    "bne": "BNE",
    "rbne": "RBNE",
    "bane": "BANE",
    "optimum": "optimum",
}
_MEANINGS = {
    "worst NE": "worst selfish",
    "BNE": "best selfish",
    "RBNE": "the same, most robust",
    "BANE": "best altruistic",
    "optimum": "best of all",
}


@dataclass(frozen=True, repr=False)
class Targets(ShownAsTables):
    """The equilibria and the optimum, each a `Routing` or `Infeasible`.

    A ratio is None where a cost is missing, zero or unbounded.

    Attributes:
        worst_nash: the selfish equilibrium of greatest cost.
        bne: the selfish equilibrium of least cost.
        rbne: the best selfish equilibrium that has the most room for extra demand.
        bane: the altruistic equilibrium of least cost.
        optimum: the routing of least cost, whatever drivers accept.
    """

    worst_nash: Answer
    bne: Answer
    rbne: Answer
    bane: Answer
    optimum: Answer

    @property
    def answers(self) -> dict[str, Answer]:
        """The five answers by name, from the costliest to the cheapest."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def price_of_anarchy(self) -> float | None:
        """The worst Nash equilibrium's cost over the optimum's."""
        return _ratio(self.worst_nash, self.optimum)

    @property
    def price_of_stability(self) -> float | None:
        """The BNE's cost over the optimum's."""
        return _ratio(self.bne, self.optimum)

    @property
    def altruism_gain(self) -> float | None:
        """The BNE's cost over the BANE's."""
        return _ratio(self.bne, self.bane)

    def to_dict(self) -> dict[str, Any]:
        """The targets as `altroute solve --json` prints them."""
        return {
            **{name: answer.to_dict() for name, answer in self.answers.items()},
            "price_of_anarchy": self.price_of_anarchy,
            "price_of_stability": self.price_of_stability,
            "altruism_gain": self.altruism_gain,
        }

    def _sections(self) -> list[Section]:
        return target_sections(self.to_dict())


def solve(corridor: Corridor, demand: Demand, altruism: Altruism = SELFISH) -> Targets:
    """Solve for every target.

    Args:
        corridor: the roads.
        demand: in veh/s.
        altruism: the AV users' tolerances.

    Returns:
        The worst and best selfish equilibria, the best altruistic one and the optimum.
    """
    return Targets(
        worst_nash(corridor, demand),
        bne(corridor, demand),
        rbne(corridor, demand),
        bane(corridor, demand, altruism),
        social_optimum(corridor, demand),
    )


def capacities(corridor: Corridor, demand: Demand) -> list[dict[str, Any]]:
    """Each road's greatest flow of humans alone, of AVs alone, and of the demand's mix.

    `queued` is the last of these once a bottleneck's capacity has dropped, and None without a drop.
    """
    rows = []
    for road in corridor:
        autonomy = 1.0 if road.av_only else demand.autonomous / (demand.total or 1.0)
        mixed, drop = road.capacity(autonomy), road.congestion[1]
        rows.append(
            {
                "name": road.name,
                "free_flow_latency": road.free_flow_latency,
                "human": 0.0 if road.av_only else road.capacity(0.0),
                "autonomous": road.capacity(1.0),
                "mixed": mixed,
                "queued": mixed * (1 - drop) if drop else None,
            }
        )
    return rows


def capacity_rows(roads: list[dict[str, Any]], units: Units = SI) -> Rows:
    """The table of `capacities`."""
    columns = {"human": "humans only", "autonomous": "AVs only", "mixed": "this demand's mix"}
    if any(road["queued"] for road in roads):
        columns["queued"] = "behind a queue"
    rows = [[f"capacity ({units.flow.name})", *columns.values(), "free-flow time"]]
    for position, road in enumerate(roads, 1):
        name = (road["name"] or f"road {position}") + ("" if road["human"] else " (AVs only)")
        flows = (units.flow.number(road[key] or None) for key in columns)
        rows.append([name, *flows, units.time.text(road["free_flow_latency"])])
    return rows


def target_sections(targets: dict[str, Any], units: Units = SI) -> list[Section]:
    """What `altroute solve` shows, from `Targets.to_dict`."""
    answers = {label: targets[name] for name, label in LABELS.items()}
    costs = [
        ["target", "cost (vehicles under way)", f"quickest trip ({units.time.name})", "robustness"]
    ]
    for label, answer in answers.items():
        missing = "unbounded" if answer.get("unbounded") else "infeasible"
        costs.append(
            [
                f"{label}: {_MEANINGS[label]}",
                number(answer["cost"], ".3f") if answer["feasible"] else missing,
                units.time.number(answer.get("equilibrium_latency")),
                number(answer.get("robustness"), ".4f"),
            ]
        )
    sections: list[Section] = [costs]
    routings = {label: answer["roads"] for label, answer in answers.items() if answer["feasible"]}
    for labels in (["BNE", "RBNE", "BANE"], ["worst NE", "optimum"]):
        if shown := {label: routings[label] for label in labels if label in routings}:
            sections.append(road_rows(shown, units))
    if routings:
        ratios = (
            ("price of anarchy (worst NE / optimum)", "price_of_anarchy"),
            ("price of stability (BNE / optimum)", "price_of_stability"),
            ("gain from altruism (BNE / BANE)", "altruism_gain"),
        )
        rows = [[label, number(targets[key], ".3f")] for label, key in ratios]
        if targets["worst_nash"].get("unbounded"):
            rows[0][1] = "unbounded"
        sections += [flow_key(units), [["ratio", "value"], *rows]]
    reasons = {
        in_units(answer["reason"], units): "Note" if answer.get("unbounded") else "Infeasible"
        for answer in answers.values()
        if not answer["feasible"]
    }
    return [*sections, *(f"{kind}: {reason}." for reason, kind in reasons.items())]


def in_units(reason: str, units: Units) -> str:
    """A solver's reason with its flows in the reader's unit."""
    if units.flow == SI.flow:
        return reason
    return re.sub(r"(\S+) veh/s", lambda flow: units.flow.text(float(flow[1])), reason)


def _ratio(above: Answer, below: Answer) -> float | None:
    return above.cost / below.cost if above.cost and below.cost else None
