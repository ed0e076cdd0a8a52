"""Where the gain changes steeply with the share of AVs, and the solver's step that explains it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from experiments.common.progress import progress_bar
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly
from experiments.measures.peak import usual_periods
from experiments.runs.sensitivity.assumptions import av_share_of, with_detours
from experiments.runs.sensitivity.pairs import Estimate
from solver import Demand, bane, bne
from solver.demand import MAX_TOLERANCE
from solver.periods import busiest
from solver.price_stages import open_part

Row = dict[str, Any]

_LEAST_HEIGHT = 0.01
"""A smaller change in the gain is neither a step nor a cliff."""
_WIDEST = 0.35
"""At a cliff's slope, the gain would cross its whole range within this much of the share."""
_NEAR = 0.06
_STEPS_TRIED = 2


def solver_curve(scenario: Scenario) -> list[Row]:
    """What the BANE saves on the BNE at each percent of AVs, if the highest demand lasted."""
    peak = busiest(usual_periods(scenario))
    complying = with_detours(scenario, 1.0, scenario.simulation.compliance)
    if scenario.to_tolls() and acts_selfishly(scenario):
        # The best that prices for AV users can do.
        complying = {"tolerance": MAX_TOLERANCE}
    corridor, altruism = open_part(peak)[1], scenario.override(complying).to_altruism()
    rows = []
    for share in progress_bar("equilibria", (np.arange(101) / 100).tolist(), delay=0.5):
        demand = Demand(peak.demand.total * (1 - share), peak.demand.total * share)
        selfish, altruistic = bne(corridor, demand), bane(corridor, demand, altruism)
        row = {"share": share, "gain": None, "bne_latency": None, "bane_latency": None}
        if selfish.feasible and altruistic.feasible:
            row["gain"] = round(1 - altruistic.cost / selfish.cost, 12) + 0.0
            row["bne_latency"] = selfish.equilibrium_latency
            row["bane_latency"] = altruistic.equilibrium_latency
        rows.append(row)
    return rows


def shares_to_run(scenario: Scenario, solver: list[Row]) -> list[float]:
    """The scenario's own, every tenth, and every twentieth beside the solver's largest steps."""
    own, steps = av_share_of(scenario), _steps(solver)[:_STEPS_TRIED]
    shares = [
        n / 20
        for n in range(21)
        if n % 2 == 0 or any(abs(n / 20 - before["share"]) < _NEAR for before, _ in steps)
    ]
    # Between close neighbours, chance would pass for a slope.
    return sorted([own, *(share for share in shares if abs(share - own) > 0.02)])


def find_cliffs(curve: Mapping[float, Estimate], solver: list[Row], own: float) -> list[Row]:
    """Each steep stretch whose ends differ beyond their intervals, the nearest to `own` first."""
    gains = {share: one.gain for share, one in curve.items() if one.gain is not None}
    spread = max(gains.values(), default=0.0) - min(gains.values(), default=0.0)

    def direction(ends: tuple[float, float]) -> float:
        slope = (gains[ends[1]] - gains[ends[0]]) / (ends[1] - ends[0])
        return float(np.sign(slope)) if abs(slope) * _WIDEST >= spread else 0.0

    cliffs: list[Row] = []
    for steep, stretch in groupby(pairwise(gains), direction):
        low, *_, high = (share for ends in stretch for share in ends)
        margins = sum(float(np.ptp(curve[share].interval or 0.0)) / 2 for share in (low, high))
        if steep and abs(gains[high] - gains[low]) >= max(margins, _LEAST_HEIGHT, spread / 4):
            steps = (
                [before, after]
                for before, after in _steps(solver)
                if low - _NEAR < before["share"] < high + _NEAR
                and (after["gain"] - before["gain"]) * steep > 0
            )
            ends = {"low": low, "high": high, "at_low": gains[low], "at_high": gains[high]}
            cliffs.append(ends | {"step": next(steps, None)})
    return sorted(cliffs, key=lambda one: abs((one["low"] + one["high"]) / 2 - own))


def _steps(solver: list[Row]) -> list[tuple[Row, Row]]:
    """Neighbours between which an equilibrium jumps to another latency, the largest jump first."""
    heights = {
        index: abs(after["gain"] - before["gain"])
        for index, (before, after) in enumerate(pairwise(solver))
        if None not in (before["gain"], after["gain"])
        and any(abs(after[key] / before[key] - 1) > 0.01 for key in ("bne_latency", "bane_latency"))
    }
    order = sorted(heights, key=lambda index: -heights[index])
    return [(solver[at], solver[at + 1]) for at in order if heights[at] >= _LEAST_HEIGHT]
