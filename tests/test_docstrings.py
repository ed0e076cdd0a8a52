"""The docstrings of the public names: they describe every parameter, and their examples run."""

import doctest
import inspect
import re

import pytest

import altroute
from experiments.runs.sweeps import running, worker

EXPORTS = {name: one for name in altroute.__all__ if callable(one := getattr(altroute, name))}
# The reference defines the fields of these, or users get them from a function and never make one.
NOT_MADE_BY_USERS = {"Scenario", "Summary", "DaysSummary", "Prices", "SweepResult"}


def undescribed(export):
    """Each needs a line of its own: the API page shows "a, b:" as one required parameter."""
    family = [one for one in getattr(export, "__mro__", ()) if one in EXPORTS.values()]
    text = "\n".join(inspect.getdoc(one) for one in family or [export])
    described = {*re.findall(r"^    \**(\w+): \S", text, re.MULTILINE), "feasible"}
    parameters = inspect.signature(export).parameters
    return [name for name in parameters if name not in described and not name.startswith("_")]


def test_every_parameter_is_described():
    missing = {
        name: undescribed(export)
        for name, export in EXPORTS.items()
        if name not in NOT_MADE_BY_USERS and not name.startswith("Input")
    }
    assert len(missing) > 70
    assert not {name: parameters for name, parameters in missing.items() if parameters}


def test_every_function_says_what_it_returns():
    assert not [
        name
        for name, export in EXPORTS.items()
        if inspect.isfunction(export)
        and export.__annotations__["return"] not in (None, "None")
        and "Returns:" not in export.__doc__
    ]


@pytest.mark.parametrize("name", [name for name, one in EXPORTS.items() if ">>>" in one.__doc__])
def test_the_example_runs(name, monkeypatch):
    def run_here(tasks, jobs):  # A sweep's worker would take seconds to import Mesa.
        return ((task, worker.execute(task)) for task in tasks)

    monkeypatch.setattr(running, "run_locally", run_here)
    example = doctest.DocTestParser().get_doctest(EXPORTS[name].__doc__, {}, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
