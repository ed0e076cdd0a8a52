"""Prices, with what they aim at, what they did in trial runs, and who gains and who pays."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from abm.trips import Trips, TripTotals
from experiments.common.progress import progress_bar
from experiments.common.report import Figures, Record, Report
from experiments.inputs.scenario.roads import values_of_time
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.totals import HOUR, Totals
from experiments.runs.prices.saving import save_priced
from experiments.runs.prices.sections import price_sections
from experiments.runs.prices.trials import Trial
from experiments.runs.running import run
from solver import Period, Routing, bane, bne, peak_bound, supporting_prices
from solver.display import Section
from solver.numerics import SLACK, Array
from solver.periods import busiest
from solver.price_stages import open_part

if TYPE_CHECKING:
    import pandas as pd

    from experiments.runs.result import Result

_THIRDS = ("low", "middle", "high")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PricesSummary(Record):
    """What `altroute prices --json` prints. docs/reference/outputs.md defines each field."""

    format: int = 1
    feasible: bool = True
    scheme: str
    value_of_time: dict[str, float]
    roads: list[str]
    prices: list[dict[str, Any]]
    spare: float | None
    measure: str
    target: dict[str, Any] | None
    bound: float | None
    trial: dict[str, Any]
    gains: list[dict[str, Any]]
    altruism_worth: dict[str, Any] | None
    notes: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Report):
    """What `find_prices` found. It prints as tables, and `summary` has every figure.

    `totals`, `trips` and `selfish` are those of `run`, which is simulated on first use.

    Attributes:
        given: the scenario as it was given.
        scenario: the same with selfish AV users and their prices, ready for `run`.
        scheme: "charges", "rewards" or "neutral".
        times: the seconds from which each row of `prices` holds.
        prices: what an AV user pays for one trip (time by road), in the currency of her value of
            time; a reward is negative.
        spare: the share of capacity that the prices leave spare; None if they are all 0.
        target: the best routing on the open roads; None if the conditions vary.
        periods: the spans of steady conditions that the prices are planned for.
        seeds, trial: those of the trial runs, and their outcome under the prices.
        selfish_trial, altruistic_trial: each makes that trial without prices, when called.
    """

    given: Scenario
    scenario: Scenario
    scheme: str
    times: Array
    prices: Array
    spare: float | None
    target: Routing | None
    periods: list[Period]
    seeds: list[int]
    trial: Trial
    selfish_trial: Callable[[], Trial]
    feasible: Literal[True] = True
    altruistic_trial: Callable[[], Trial | None] | None = None
    everyone_pays: ClassVar[bool] = False

    @cached_property
    def run(self) -> Result:
        """The priced scenario's run."""
        return run(self.scenario)

    @property
    def totals(self) -> Totals | None:
        """Sums over every trip under these prices."""
        return self.run.totals

    @property
    def trips(self) -> pd.DataFrame:
        """Each trip under these prices."""
        return self.run.trips

    @property
    def selfish(self) -> Result:
        """The same run without them."""
        return self.run.selfish

    def save(self, path: str | Path, *, force: bool = False) -> None:  # type: ignore[override]
        """Write `scenario` in its own units.

        Args:
            path: a file whose name ends in .toml.
            force: replace it even if you have written or edited it.
        """
        save_priced(self.scenario, Path(path), force=force)

    def to_dict(self) -> dict[str, Any]:
        """`summary` as a plain dict."""
        return self.summary.to_dict()

    @cached_property
    def summary(self) -> PricesSummary:
        """The figures as `altroute prices --json` prints them."""
        varying = "generalised_hours" if self.everyone_pays else "vehicle_hours"
        rows = zip(self.times.tolist(), self.prices.tolist(), strict=True)
        changes = [step.any() for step in np.diff(self.prices, axis=0, prepend=np.nan)]
        altruistic = self.altruistic_trial() if self.altruistic_trial else None
        return PricesSummary(
            scheme=self.scheme,
            value_of_time=self._value_of_time(),
            roads=self.given.to_corridor().labels,
            prices=[
                {"time": time, "amounts": amounts}
                for (time, amounts), changed in zip(rows, changes, strict=True)
                if changed
            ],
            spare=self.spare,
            measure="cost" if self.target else varying,
            target=self.target.to_dict() if self.target else None,
            bound=self._bound,
            trial={
                "seeds": self.seeds,
                "selfish": self.selfish_trial().cost,
                "priced": self.trial.cost,
                **({"altruistic": altruistic.cost} if altruistic else {}),
                "revenue": self._revenue(),
            },
            gains=self._gains(),
            altruism_worth=self._worth(),
            notes=self._notes(),
        )

    def _figures(self) -> Figures:
        from experiments.plots.over_time import prices_figure

        return {"prices": partial(prices_figure, self.scenario, self.times, self.prices)}

    def _sections(self) -> list[Section]:
        return price_sections(self.summary, self.given.units)

    def _value_of_time(self) -> dict[str, float]:
        return dict(vars(values_of_time(self.given.value_of_time)[1]))

    @cached_property
    def _bound(self) -> float | None:
        if self.target:
            return None
        with progress_bar("bounds", total=1, desc="Finding the bound"):
            bound = peak_bound(self.periods)
        return bound.vehicle_hours if bound.feasible else None

    @cached_property
    def _paid(self) -> Array:
        """By each trip of the trial. That ran under charges, which lead to the same choices."""
        trips = self.trial.trips
        assert trips is not None
        row = (self.times.searchsorted(trips.departure * SLACK, "right") - 1).clip(0)
        paid: Array = self.prices[row, trips.road] * (trips.autonomous | self.everyone_pays)
        return paid

    def _revenue(self) -> float | None:
        """In an hour of steady conditions, or else in the whole run."""
        if not self.trial.trips:
            return None
        spans = ((p.demand.total, HOUR if self.target else p.end - p.start) for p in self.periods)
        return float(self._paid.mean()) * sum(flow * span for flow, span in spans if flow)

    def _gains(self) -> list[dict[str, Any]]:
        """The mean trip of each kind of driver, against that of selfish users without prices."""
        before, after = self.selfish_trial().trips, self.trial.trips
        if not (before and after):
            return []
        value = values_of_time(self.given.value_of_time)[1]
        kinds: list[tuple[str, str | None, float, float]]
        kinds = [("human", None, 0.0, math.inf), ("autonomous", None, 0.0, math.inf)]
        if value.sigma:
            cuts = [0.0, value.quantile(1 / 3), value.quantile(2 / 3), math.inf]
            kinds += [("autonomous", name, cuts[n], cuts[n + 1]) for n, name in enumerate(_THIRDS)]
        gains = []
        for drivers, third, low, high in kinds:
            then, now = (
                (trips.autonomous == (drivers == "autonomous"))
                & (np.digitize(np.asarray(trips.value_of_time), [low, high]) == 1)
                for trips in (before, after)
            )
            if then.any() and now.any():
                seconds, worth = _mean_trip(before.where(then)) - _mean_trip(after.where(now))
                paid = float(self._paid[now].mean())
                gain = {"seconds_saved": seconds, "paid": paid, "net_gain": worth - paid}
                gains.append({"drivers": drivers, "value_of_time": third, **gain})
        return gains

    def _worth(self) -> dict[str, Any] | None:
        """The least rewards that buy the BANE's routing, at the highest demand held steady."""
        period = busiest(self.periods)
        (roads, corridor), demand = open_part(period), period.demand
        routing, selfish = bane(corridor, demand, self.given.to_altruism()), bne(corridor, demand)
        if not routing.feasible:
            return None
        value_at = values_of_time(self.given.value_of_time)[1].quantile
        rewards = np.zeros(len(period.corridor))
        rewards[roads] = -supporting_prices(routing, value_at, "rewards") * (routing.autonomous > 0)
        return {
            "demand": vars(demand),
            "bne_cost": selfish.cost,
            "bane_cost": routing.cost,
            "rewards": (rewards + 0.0).tolist(),
            "per_hour": float(rewards[roads] @ routing.autonomous) * HOUR,
        }

    def _notes(self) -> list[str]:
        given, cost = self.given, self.trial.cost
        stated = given.value_of_time and given.value_of_time.autonomous
        one_value = self.prices.any() and not (stated and stated.sigma)
        notes = {
            "No prices did better than none in the trial runs, so all are 0.": self.spare is None,
            "The trial run under these prices broke down.": cost == math.inf,
            "The trial run stayed over 2% above the target. Random arrivals, old information or a "
            "small scale need more spare capacity, and a nearly full road may tip into a lasting "
            "queue.": self.target and 1.02 * self.target.cost < cost < math.inf,
            "With one value of time, users are nearly indifferent between the roads, and rounding "
            "the prices can undo them. A log-normal value is more realistic.": one_value,
            "The scenario gives AV users no value of time, so it is the default. Prices change in "
            "proportion to it; set value_of_time.autonomous.": not stated,
            "These prices replace what AV users paid in the scenario.": given.to_tolls(),
            "The prices and the trial runs leave out the random accidents.": given.accidents,
            "The prices are planned without the meter.": given.simulation.meter,
            "The trial runs are single days with posted latencies, without any of the days' "
            "events. Run the priced scenario to see what commuters learn.": given.days,
        }
        return [note for note, holds in notes.items() if holds]


def _mean_trip(trips: Trips) -> Array:
    """The mean trip's seconds, with being early or late, and what they are worth in money."""
    sums = TripTotals(*trips.sums(trips.road.max() + 1))
    seconds = sums.seconds.sum() + (0.0 if sums.penalties is None else sums.penalties.sum())
    means: Array = np.array([seconds, sums.time_value.sum()]) / sums.vehicles.sum()
    return means
