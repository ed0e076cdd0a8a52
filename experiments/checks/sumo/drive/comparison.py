"""Our model beside SUMO: the numbers, the verdict, and what a reader must be told."""

from collections.abc import Iterator
from math import nan
from statistics import fmean
from typing import Any

from experiments.checks.sumo.drive.outcomes import Outcome
from experiments.inputs.scenario.schema import Scenario

HOURS_WITHIN, GAIN_WITHIN, WRONG_BY = 0.05, 0.03, 0.15
CASES = {"selfish": "selfish", "as_given": "as given"}
MODELS = {
    "altroute": "calibrated",
    "uncalibrated": "uncalibrated",
    "too_low": f"capacity {WRONG_BY:.0%} too low",
    "too_high": f"capacity {WRONG_BY:.0%} too high",
}
SIDES = ("sumo", *MODELS)
_MISHAPS = {
    "unfinished": "{:,} vehicle(s) never arrived, so that run has no vehicle-hours.",
    "collided": "{:,} vehicle(s) touched another, and drove on.",
    "longest_wait_to_enter": "vehicles waited up to {:,} s to enter, which is counted.",
}

Runs = dict[str, dict[str, list[Outcome]]]
"""By case and by side, an outcome for each seed."""


def compare(runs: Runs, scenario: Scenario) -> dict[str, Any]:
    """The part of the summary that follows from the runs. NaN stands for what does not exist."""
    cases = {case: _case(sides, scenario) for case, sides in runs.items()}
    selfish, given = cases["selfish"], cases["as_given"]
    gain = _gains(selfish, given)
    verdicts = {}
    for model in MODELS:
        errors = {case: _ratio(hours[model], hours["sumo"]) - 1 for case, hours in cases.items()}
        gain_error = gain[model] - gain["sumo"]
        close = all(abs(error) <= HOURS_WITHIN for error in errors.values())
        verdicts[model] = {
            **errors,
            "gain": gain_error,
            "passed": close and abs(gain_error) <= GAIN_WITHIN,
        }
    pairs = zip(selfish["seeds"], given["seeds"], strict=True)
    return {
        **cases,
        "gain": {**gain, "seeds": [_gains(*pair) for pair in pairs]},
        "errors": verdicts,
        "passed": verdicts["altroute"]["passed"],
        "notes": list(dict.fromkeys(_notes(runs, scenario, verdicts))),
    }


def _case(sides: dict[str, list[Outcome]], scenario: Scenario) -> dict[str, Any]:
    seeds = [
        {
            "seed": scenario.simulation.seed + index,
            **{side: sides[side][index].vehicle_hours for side in SIDES},
            **sumo.diagnostics,
        }
        for index, sumo in enumerate(sides["sumo"])
    ]
    return {
        **{side: fmean(seed[side] for seed in seeds) for side in SIDES},
        "shares": [
            {"name": road.name, **{s: fmean(run.share(index) for run in sides[s]) for s in SIDES}}
            for index, road in enumerate(scenario.roads)
        ],
        "seeds": seeds,
    }


def _gains(selfish: dict[str, Any], given: dict[str, Any]) -> dict[str, float]:
    """The share of the selfish vehicle-hours that the scenario as given saves."""
    return {side: 1 - _ratio(given[side], selfish[side]) for side in SIDES}


def _ratio(above: float, below: float) -> float:
    return above / below if below else nan


def _notes(runs: Runs, scenario: Scenario, verdicts: dict[str, dict[str, Any]]) -> Iterator[str]:
    for case, sides in runs.items():
        for side, outcomes in sides.items():
            for reason in (run.breakdown.reason for run in outcomes if run.breakdown):
                where = "SUMO" if side == "sumo" else f"our model ({MODELS[side]})"
                yield f"In {where}, {CASES[case]}, traffic broke down: {reason}."
        for key, sentence in _MISHAPS.items():
            if most := int(max(run.diagnostics[key] for run in sides["sumo"])):
                yield f"In SUMO, {CASES[case]}, {sentence.format(most)}"
    if verdicts["altroute"]["passed"]:
        for model in ("too_low", "too_high"):
            if verdicts[model]["passed"]:
                yield (
                    f"A model with its {MODELS[model]} passes too, so this scenario is a weak "
                    "test of capacity."
                )
    if runs["selfish"] is runs["as_given"]:
        yield "The scenario's AV users are selfish and pay no tolls, so both runs are the same."
    corridor = scenario.to_corridor()
    for label, road in zip(corridor.labels, corridor, strict=True):
        if road.lanes == road.exit_lanes:
            yield f"{label} drops no lane, so in SUMO its queue waits at the entrance."
        if road.human_capacity or road.autonomous_capacity:
            yield f"SUMO's drivers on {label} keep the gaps that give its stated capacity."
    if any(road.capacity_drop for road in scenario.roads):
        yield "SUMO makes its own capacity drop; only the uncalibrated model uses the scenario's."
