"""`altroute solve`."""

import argparse
import warnings

from altroute.cli.options import add_json, add_scenario, scenario_from
from experiments.common.files.writing import to_json
from experiments.inputs.scenario.schema import Scenario
from solver.display import as_text
from solver.targets import capacities, capacity_rows, target_sections


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)


def execute(options: argparse.Namespace) -> str:
    # Here --human is meant to give one steady demand.
    warnings.filterwarnings("ignore", ".* it holds only until the first of demand.changes")
    scenario = scenario_from(options)
    targets = scenario.solve().to_dict()
    roads = capacities(scenario.to_corridor(), scenario.to_demand())
    if options.json:
        return to_json({**targets, "capacities": roads})
    units = scenario.units
    tables = as_text([capacity_rows(roads, units), *target_sections(targets, units)])
    return f"{_scope(scenario)}\n\n{tables}"


def _scope(scenario: Scenario) -> str:
    """Which demand the targets are for, and what they leave out."""
    flow, demand = scenario.units.flow, scenario.demand
    lines = [
        f"Steady targets for {flow.text(demand.human)} of humans "
        f"and {flow.text(demand.autonomous)} of AVs."
    ]
    if demand.changes or scenario.surges:
        lines += [
            "The demand varies, and this is the one at the start. Give --human and --autonomous "
            "for another,\nor use `altroute run` for the whole peak."
        ]
    if scenario.incidents:
        lines += ["The targets leave out the incidents."]
    if scenario.to_tolls():
        lines += ["The targets ignore the tolls."]
    return "\n".join(lines)
