"""The module that Solara's server loads."""

import solara

from experiments.dashboard.page import Dashboard
from experiments.scenario.schema import Scenario

served: list[Scenario] = []
"""The scenario that each tab starts from, put here before the server starts."""


@solara.component
def Page() -> None:
    Dashboard(served[0])


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """The whole window, without Solara's bars and margins."""
    solara.Div(children=children, classes=["window"])
