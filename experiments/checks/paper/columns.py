"""Each column of the tables as the solver, the agents and SUMO find it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from experiments.checks.paper.printed import Column
from experiments.checks.sumo.driving import Sumo
from experiments.checks.sumo.equilibria import measure_routing
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.running import run
from solver import Corridor, Routing, bane, nearest_nash, rbne
from solver.routing import Answer

_OVERFILL = 1.1
_TIED = 1.01
_RUN_KEYS = ("status", "reached", "cost", "time_to_converge", "breakdown", "window", "roads")


@dataclass(frozen=True)
class Outcome:
    """A column, its exact routing, and what the agents and SUMO did.

    The table's cells are from `agents`, who ran `scenario`. An NE has a `second_run`, which starts
    overfilled.
    """

    printed: Column
    solved: Routing
    scenario: Scenario
    agents: dict[str, Any]
    second_run: dict[str, Any] | None
    sumo: dict[str, Any] | None

    def to_dict(self) -> dict[str, Any]:
        runs = {"agents": self.agents, "second_run": self.second_run, "sumo": self.sumo}
        return {"printed": asdict(self.printed), "solver": self.solved.to_dict(), **runs}


def reproduce_column(column: Column, sumo: Sumo | None) -> Outcome:
    solved = solve_column(column)
    scenario = agent_scenario(column, solved)
    start = f"on this {column.kind}" if scenario.start.occupancy else "empty roads"
    agents, second = _run_agents(scenario, start), None
    if column.kind == "NE":
        overfilled = scenario.override({"start.factor": _OVERFILL})
        second = _run_agents(overfilled, f"{_OVERFILL - 1:.0%} above this NE")
    measured = measure_routing(sumo, solved, scenario.to_demand()).to_dict() if sumo else None
    return Outcome(column, solved, scenario, agents, second, measured)


def solve_column(column: Column) -> Routing:
    """The exact routing of a column.

    The NE and the BNE are each one choice among many, so they are the equilibria nearest to the
    printed flows. The NE's latency is its printed cost over the demand.
    """
    scenario = column.scenario()
    corridor, demand = scenario.to_corridor(), scenario.to_demand()
    if column.kind == "BANE":
        return existing(bane(corridor, demand, scenario.to_altruism()))
    best = existing(rbne(corridor, demand))
    if column.kind == "RBNE":
        return best
    latency = column.cost / demand.total if column.kind == "NE" else best.equilibrium_latency
    human, autonomous = np.transpose(column.flows)
    rounded = Routing(corridor, human, autonomous, np.maximum(corridor.free_flow_latency, latency))
    return existing(nearest_nash(rounded, demand, latency))


def agent_scenario(column: Column, solved: Routing) -> Scenario:
    """The run for a column. No rule aims at the NE or the RBNE, so those runs start on them."""
    changes: dict[str, Any] = {"simulation.record_trips": False}
    if column.kind != "BANE":
        changes["simulation.autonomous_policy"] = "best-response"
    if column.kind in ("NE", "RBNE"):
        changes["start.occupancy"] = np.transpose(solved.occupancy).tolist()
    return column.scenario().override(changes)


def existing(answer: Answer) -> Routing:
    """An answer that one of the paper's own scenarios must have."""
    if not answer.feasible:
        raise RuntimeError(f"a scenario of the paper has lost its equilibrium: {answer.reason}")
    return answer


def _run_agents(scenario: Scenario, start: str) -> dict[str, Any]:
    summary = run(scenario).summary
    steady = summary["cost"] is not None
    robustness = _robustness(scenario.to_corridor(), summary["roads"]) if steady else None
    given = {"start": start, "autonomous_policy": scenario.simulation.autonomous_policy}
    return given | {key: summary[key] for key in _RUN_KEYS} | {"robustness": robustness}


def _robustness(corridor: Corridor, roads: list[dict[str, Any]]) -> float:
    """Of the mean flows. Measured latencies never tie exactly, so those within 1% count as tied."""
    human, autonomous, latency, congested = (
        np.array([road[key] for road in roads])
        for key in ("human", "autonomous", "latency", "congested")
    )
    latency = np.where(congested, latency * _TIED, corridor.free_flow_latency)
    return Routing(corridor, human, autonomous, latency).robustness
