"""What the plots need to know of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

from experiments.plots.axes import duration_text

if TYPE_CHECKING:
    import pandas as pd

    from abm import DaysModel, TrafficModel
    from experiments.inputs.scenario.schema import Scenario
    from experiments.measures.totals import Totals


class Run(Protocol):
    """The part of a `Result` that is drawn."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def model(self) -> TrafficModel: ...

    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def quick_summary(self) -> dict[str, Any]: ...

    @property
    def demand_varies(self) -> bool: ...

    @property
    def totals(self) -> Totals | None: ...

    @property
    def selfish(self) -> Run: ...

    @property
    def status(self) -> str: ...

    @property
    def cost(self) -> float | None: ...


class DaysRun(Protocol):
    """The part of a `DaysResult` that is drawn."""

    scenario: Scenario
    model: DaysModel

    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def trips(self) -> pd.DataFrame: ...

    @property
    def commuters(self) -> pd.DataFrame: ...

    @property
    def selfish(self) -> DaysRun: ...


def rule_text(run: Run) -> str:
    """What the AV users accept, in a few words."""
    kinds, units = run.model.altruism.kinds, run.scenario.units
    ratio, extra = max(k.tolerance for k in kinds), max(k.extra_time for k in kinds)
    bounds = [f"{ratio:.3g} × the quickest trip"] * (ratio > 1)
    bounds += [f"{duration_text(extra, units)} more than the quickest"] * (extra > 0)
    if not bounds:
        return "AV users accept only the quickest trip"
    everyone = len(kinds) == 1 and run.scenario.simulation.compliance == 1
    return f"{'AV users' if everyone else 'some AV users'} accept up to {' or '.join(bounds)}"
