"""Gains from one sweep, in which each run is paired with selfish AV users on the same seed."""

from __future__ import annotations

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import selfish_twin
from experiments.measures.peak import demand_varies, is_steady
from experiments.runs.sweeps.running import sweep
from experiments.runs.sweeps.statistics import estimate

ONLY_SELFISH = "traffic breaks down only with selfish AV users"
ONLY_GIVEN = "traffic breaks down, but not with selfish AV users"


class Case(NamedTuple):
    """A scenario, or why there is none, and its seeds."""

    scenario: Scenario | str
    seeds: range


class Pair(NamedTuple):
    """The share saved on one seed, if there is one, and what a reader must know of it."""

    seed: int
    gain: float | None
    caution: str | None = None


@dataclass(frozen=True)
class Estimate:
    """The mean of the pairs that have a gain, Student's interval, and the pairs' cautions."""

    gain: float | None
    interval: tuple[float, float] | None
    caution: str | None

    @classmethod
    def of(cls, pairs: Sequence[Pair]) -> Estimate:
        gains = np.array([pair.gain for pair in pairs], float).reshape(1, -1, 1)
        mean, low, high, runs = (column.item() for column in estimate(gains))
        counts = Counter(pair.caution for pair in pairs if pair.caution)
        cautions = (f"in {count} of {len(pairs)} runs {what}" for what, count in counts.items())
        return cls(
            mean if runs else None, (low, high) if runs > 1 else None, "; ".join(cautions) or None
        )


def measure_of(scenario: Scenario) -> str:
    """The column of a sweep that a gain is a share of."""
    steady = is_steady(scenario) and not (scenario.days or scenario.accidents)
    return "cost" if steady else "vehicle_hours"


def run_pairs(cases: Mapping[str, Case], out: Path | None, **options: Any) -> dict[str, list[Pair]]:
    """Each case's pairs. Equal runs are made once. `options` are those of `sweep`."""
    variants: dict[str, dict[str, Any]] = {}
    names: dict[str, list[list[str]]] = {}
    for name, (scenario, seeds) in cases.items():
        for one in [] if isinstance(scenario, str) else _sides(scenario):
            digest = _digest(one.to_dict())
            side = {
                f"{digest} {seed}": {"scenario": one, "simulation.seed": seed} for seed in seeds
            }
            variants |= side
            names.setdefault(name, []).append(list(side))
    # Other settings get another folder, so that one `out` serves for them all.
    folder = out and out / "runs" / _digest(list(variants))
    results = sweep(variants=variants, seeds=1, out=folder, report=False, **options).results
    rows = results.set_index("variant").replace(math.nan, None).to_dict("index")
    found = {}
    for name, (scenario, seeds) in cases.items():
        if isinstance(scenario, str):
            found[name] = [
                Pair(seed, None, f"the scenario is refused ({scenario})") for seed in seeds
            ]
        else:
            measure, sides = measure_of(scenario), names[name]
            found[name] = [
                _pair(measure, *map(rows.__getitem__, keys)) for keys in zip(*sides, strict=True)
            ]
    return found


def _sides(scenario: Scenario) -> list[Scenario]:
    """The scenario, and its selfish twin unless a sweep is sure to run that by itself."""
    schedule = scenario.to_schedule(accidents=False)
    if scenario.days or (demand_varies(scenario.to_demand(), schedule) and not is_steady(scenario)):
        return [scenario]
    return [scenario, selfish_twin(scenario)]


def _pair(measure: str, run: Mapping[Any, Any], twin: Mapping[Any, Any] | None = None) -> Pair:
    seed, own = run["seed"], run.get(measure)
    if error := run["error"] or (twin and twin["error"]):
        return Pair(seed, None, f"there is an error ({error})")
    if own is None:
        copes = twin and twin.get(measure) is not None
        return Pair(seed, None, ONLY_GIVEN if copes else "traffic breaks down")
    if twin:
        gain, status = twin.get(measure) and 1 - own / twin[measure], twin["status"]
    else:
        gain, status = run.get("share_saved"), run.get("selfish_status")
    if gain is None:
        return Pair(seed, None, ONLY_SELFISH if own else "nobody travels")
    # A single peak has nothing to converge to.
    settles = measure == "cost" or run["kind"] == "days"
    statuses, caution = {run["status"], status or "converged"}, None
    if "breakdown" in statuses:
        caution = "traffic is still overloaded at the end"
    elif settles and statuses != {"converged"}:
        caution = "traffic has not converged"
    return Pair(seed, round(gain, 12) + 0.0, caution)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
