"""Every target of one corridor and demand, with the ratios between them."""

from dataclasses import dataclass, fields
from typing import Any

from solver.altruistic import bane
from solver.corridor import Corridor
from solver.demand import SELFISH, Altruism, Demand
from solver.nash import bne, rbne, worst_nash
from solver.optimum import social_optimum
from solver.routing import Answer

LABELS = {
    "worst_nash": "worst NE",
    "bne": "BNE",
    "rbne": "RBNE",
    "bane": "BANE",
    "optimum": "optimum",
}


@dataclass(frozen=True)
class Targets:
    """The equilibria and the optimum. A ratio is None where a cost is missing or zero."""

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


def solve(corridor: Corridor, demand: Demand, altruism: Altruism = SELFISH) -> Targets:
    """Solve for every target."""
    return Targets(
        worst_nash(corridor, demand),
        bne(corridor, demand),
        rbne(corridor, demand),
        bane(corridor, demand, altruism),
        social_optimum(corridor, demand),
    )


def _ratio(above: Answer, below: Answer) -> float | None:
    return above.cost / below.cost if above.cost and below.cost else None
