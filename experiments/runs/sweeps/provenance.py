"""What makes two sweeps the same experiment."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from typing import Any

from experiments.common.problems import InputWarning
from experiments.inputs.scenario.schema import essentials
from experiments.runs.sweeps.experiment import Experiment
from experiments.runs.sweeps.planning import Point
from solver import InputError


def identity_of(experiment: Experiment, points: list[Point]) -> dict[str, Any]:
    """All that decides the runs, but for the number of seeds and the code of users' policies."""
    digest = hashlib.sha256()
    for point in points:
        digest.update(json.dumps(essentials(point.tables)).encode())
    return {
        "vary": [{"key": axis.key, "values": list(axis.cells)} for axis in experiment.axes],
        "random_corridors": experiment.random_corridors,
        "peaks": experiment.peaks,
        "first_scenario": essentials(points[0].tables),
        "scenarios_digest": digest.hexdigest(),
    }


def difference(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> str | None:
    """In a few words, how a stored identity differs from another; None if it does not."""
    keys = [axis["key"] for axis in stored["vary"]]
    if keys != [axis["key"] for axis in asked["vary"]]:
        return f"it varies {' and '.join(keys) or 'nothing'}"
    for theirs, ours in zip(stored["vary"], asked["vary"], strict=True):
        if theirs != ours:
            return f"its values of {theirs['key']} are {theirs['values']!s:.100}"
    if stored["random_corridors"] != asked["random_corridors"]:
        return f"it has {stored['random_corridors'] or 'no'} random corridors"
    if stored.get("peaks", False) != asked["peaks"]:
        return f"its random corridors are {'steady' if asked['peaks'] else 'peaks'}"
    if stored["scenarios_digest"] == asked["scenarios_digest"]:
        return None
    theirs, ours = _leaves(stored["first_scenario"]), _leaves(asked["first_scenario"])
    for key in theirs | ours:
        if theirs.get(key) != ours.get(key):
            return f"its {key} is {theirs.get(key, 'not set')!s:.60}"
    return "its scenarios differ"


def check_versions(
    theirs: Mapping[str, str], ours: Mapping[str, str], whose: str, mend: str
) -> None:
    """Refuse to mix runs of two versions of altroute, and warn of other libraries' versions."""
    differing = [name for name in ours if theirs.get(name) != ours[name]]
    names = ["altroute"] if "altroute" in differing else differing
    found = ", ".join(f"{name} {theirs.get(name)}, not {ours[name]}" for name in names)
    if "altroute" in differing:
        raise InputError(f"{whose} {found}; {mend}")
    if differing:
        warnings.warn(
            f"{whose} {found}, so runs may not repeat exactly", InputWarning, stacklevel=2
        )


def _leaves(value: Any, key: str = "") -> dict[str, Any]:
    if not isinstance(value, dict | list):
        return {key.removeprefix("."): value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for part, item in items for k, v in _leaves(item, f"{key}.{part}").items()}
