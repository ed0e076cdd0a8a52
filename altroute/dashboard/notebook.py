"""The dashboard in a notebook."""

from collections.abc import Mapping
from typing import Any

from experiments.common.problems import import_extra
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.runs.building import model_settings


def dashboard_widget(
    source: ScenarioSource = "four-roads", overrides: Mapping[str, Any] | None = None
) -> Any:
    """The live dashboard, for a cell of a Jupyter notebook. It needs the extra `viz`.

    Args:
        source: a scenario, its file, a table of roads, or the name of a built-in scenario.
        overrides: other values for the scenario's keys, as in `load_scenario`.

    Returns:
        A widget with a model of its own, which shows when it ends a cell.
    """
    scenario = load_scenario(source, overrides)
    model_settings(scenario)
    solara = import_extra("solara", "viz")
    from altroute.dashboard.page import Dashboard

    # Solara's own way of displaying a component also reports the use to its makers.
    widget, _ = solara.render(Dashboard(scenario))
    return widget
