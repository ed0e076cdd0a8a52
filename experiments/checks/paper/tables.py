"""The page's tables, as text."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from experiments.checks.paper.columns import Outcome
from experiments.checks.paper.examples import CaseStudy
from experiments.checks.sumo.sections import deviation
from solver import Corridor, Routing
from solver.display import Rows, number


class Cell(NamedTuple):
    text: str
    congested: bool = False


Group = dict[str, list[Cell]]
"""One quantity: a row of cells for each source."""

REACHED = {
    "bne": "a BNE",
    "bane": "a BANE",
    "other-nash": "an NE, but no BNE",
    "other-altruistic": "an altruistic NE, but no BANE",
    None: "no equilibrium",
}


def comparison(outcomes: Sequence[Outcome]) -> dict[str, Group]:
    """One of the paper's tables, with each quantity as printed and as we find it."""
    labels = outcomes[0].solved.corridor.labels
    groups = {
        label: _group(outcomes, lambda outcome, index=index: _flow_cells(outcome, index))
        for index, label in enumerate(labels)
    }
    groups["cost"] = _group(outcomes, _cost_cells)
    if outcomes[0].printed.robustness is not None:
        groups["robustness"] = _group(outcomes, _robustness_cells)
    return groups


def runs(outcomes: Sequence[Outcome]) -> Rows:
    """What the agents were given for each column, and what came of it."""
    rows = [["column", "start", "AV users' rule", "cost", "outcome"]]
    for outcome in outcomes:
        for label, run in ((outcome.printed.label, outcome.agents), ("", outcome.second_run)):
            if run:
                cost, words = number(run["cost"]), _run_in_words(run, outcome.solved)
                rows.append([label, run["start"], run["autonomous_policy"], cost, words])
    return rows


def case_rows(case: CaseStudy) -> Rows:
    rows = [["", *case.bane.corridor.labels, "cost"]]
    for label, routing in ((case.conjecture, case.conjectured), ("BANE", case.bane)):
        columns = routing.human, routing.autonomous, routing.latency, routing.congested
        cells = [
            f"{_pair(human, avs)} at {latency:.0f} s{', congested' if congested else ''}"
            for human, avs, latency, congested in zip(*columns, strict=True)
        ]
        rows.append([label, *cells, f"{routing.cost:.1f}"])
    return rows


def road_rows(corridor: Corridor) -> Rows:
    heading = ["", "length (m)", "speed (m/s)", "free-flow latency (s)"]
    return [
        [*heading, "capacity, humans (veh/s)", "capacity, AVs (veh/s)"],
        *(
            [
                label,
                *(f"{value:.1f}" for value in (road.length, road.speed, road.free_flow_latency)),
                *(f"{road.capacity(autonomy):.3f}" for autonomy in (0, 1)),
            ]
            for label, road in zip(corridor.labels, corridor, strict=True)
        ),
    ]


def _group(outcomes: Sequence[Outcome], cells: Callable[..., dict[str, Cell]]) -> Group:
    columns = [cells(outcome) for outcome in outcomes]
    return {source: [column[source] for column in columns] for source in columns[0]}


def _flow_cells(outcome: Outcome, index: int) -> dict[str, Cell]:
    printed, solved, run = outcome.printed, outcome.solved, outcome.agents["roads"][index]
    cells = {
        "printed": Cell(_pair(*printed.flows[index]), index < printed.congested),
        "solver": Cell(
            _pair(solved.human[index], solved.autonomous[index]), bool(solved.congested[index])
        ),
        "agents": Cell(_pair(run["human"], run["autonomous"]), run["congested"]),
    }
    if outcome.sumo:
        ring = outcome.sumo["roads"][index]
        slow = ring["latency"]["sumo"] > 1.01 * solved.corridor[index].free_flow_latency
        cells["SUMO"] = Cell(_pair(ring["human"]["sumo"], ring["autonomous"]["sumo"]), slow)
    return cells


def _cost_cells(outcome: Outcome) -> dict[str, Cell]:
    exact = outcome.solved.cost

    def against(cost: float | None) -> Cell:
        return Cell("breakdown" if cost is None else f"{cost:.3f} ({deviation(cost / exact - 1)})")

    cells = {
        "printed": Cell(f"{outcome.printed.cost:g}"),
        "solver": Cell(f"{exact:.3f}"),
        "agents": against(outcome.agents["cost"]),
    }
    if outcome.sumo:
        cells["SUMO"] = against(outcome.sumo["sumo"])
    return cells | {"paper's SUMO": against(outcome.printed.simulated_cost)}


def _robustness_cells(outcome: Outcome) -> dict[str, Cell]:
    values = {
        "printed": outcome.printed.robustness,
        "solver": outcome.solved.robustness,
        "agents": outcome.agents["robustness"],
    }
    if outcome.sumo:
        values["SUMO"] = outcome.sumo["robustness"]["sumo"]
    values["paper's SUMO"] = outcome.printed.simulated_robustness
    return {source: Cell(number(value, ".3f")) for source, value in values.items()}


def _run_in_words(run: dict[str, Any], solved: Routing) -> str:
    if breakdown := run["breakdown"]:
        return f"breakdown at {breakdown['time']:,.0f} s: {breakdown['reason']}"
    if run["status"] != "converged":
        return str(run["status"])
    off = max(
        max(abs(road["human"] - human), abs(road["autonomous"] - avs))
        for road, human, avs in zip(run["roads"], solved.human, solved.autonomous, strict=True)
    )
    reached = REACHED[run["reached"]]
    return f"settles at {reached}; flows off the solver's by up to {off:.3f} veh/s"


def _pair(human: float, autonomous: float) -> str:
    return f"{human:z.3f} + {autonomous:z.3f}"
