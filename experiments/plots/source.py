"""What the plots need to know of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, Self

from experiments.plots.axes import duration_text

if TYPE_CHECKING:
    import pandas as pd

    from abm import DaysModel, TrafficModel
    from experiments.inputs.scenario.schema import Scenario
    from experiments.measures.totals import Totals


class _AnyRun(Protocol):
    scenario: Scenario

    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def totals(self) -> Totals | None: ...

    @property
    def selfish(self) -> Self: ...

    @property
    def status(self) -> str: ...


class Run(_AnyRun, Protocol):
    """The part of a `Result` that is drawn."""

    model: TrafficModel

    @property
    def quick_summary(self) -> dict[str, Any]: ...

    @property
    def demand_varies(self) -> bool: ...

    @property
    def cost(self) -> float | None: ...


class DaysRun(_AnyRun, Protocol):
    """The part of a `DaysResult` that is drawn."""

    model: DaysModel
    first_day: int

    @property
    def days(self) -> pd.DataFrame: ...

    @property
    def trips(self) -> pd.DataFrame: ...

    @property
    def commuters(self) -> pd.DataFrame: ...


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
