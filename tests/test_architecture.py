import ast
import dataclasses
import graphlib
import importlib
import subprocess
import sys

import pytest

import altroute
from tests.support import ROOT

PACKAGES = ("solver", "abm", "experiments")
# Each part may import only from those before it.
LAYERS = (
    "solver",
    "abm",
    "experiments.common",
    "experiments.inputs.limits",
    "experiments.inputs.spreadsheets",
    "experiments.inputs.scenario",
    "experiments.inputs.networks",
    "experiments.measures",
    "experiments.plots",
    "experiments.runs",
    "experiments.runs.sweeps",
    "experiments.runs.sensitivity",
    "experiments.rl",
    "experiments.checks.sumo",
    "experiments.checks.paper",
    "altroute.dashboard",
    "altroute",
)
# These two keep `python -m experiments` and `experiments.dashboard_widget` working.
FORWARDERS = ("experiments.__main__", "experiments._moved")
HEAVY = {"solver": {"mesa", "matplotlib"}, "abm": {"matplotlib"}}
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): file
    for package in (*PACKAGES, "altroute")
    for file in (ROOT / package).rglob("*.py")
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(name):
    holders = [layer for layer in LAYERS if f"{name}.".startswith(f"{layer}.")]
    return LAYERS.index(max(holders, key=len)) if holders else -1


def test_imports_point_one_way():
    faults = [
        f"{module} imports {name}"
        for module, file in MODULES.items()
        if module not in FORWARDERS
        for name in imported_by(file)
        if layer_of(name) > layer_of(module)
        or name.split(".")[0] in {"tests", "benchmarks", *HEAVY.get(module.split(".")[0], ())}
    ]
    assert len(MODULES) > 100
    assert not faults


def test_the_front_door_has_every_public_name():
    homes = {n: m for m in map(importlib.import_module, PACKAGES) for n in m.__all__}
    assert sorted(homes) == altroute.__all__
    for name, home in homes.items():
        export = getattr(altroute, name)
        assert export is getattr(home, name)
        assert is_described(export) or not callable(export), name


def is_described(export):
    """Python writes a docstring for a dataclass that has none: its signature."""
    return bool(export.__doc__) and not export.__doc__.startswith(f"{export.__name__}(")


def test_a_dataclass_without_a_docstring_would_be_caught():
    assert not is_described(dataclasses.make_dataclass("Bare", ["field"]))


def test_no_files_of_experiments_import_each_other_in_a_circle():
    ours = {name for name in MODULES if name.startswith("experiments.")}
    graph = {
        module: {name.rpartition(".")[0] for name in imported_by(MODULES[module])} & ours
        for module in ours
    }
    graphlib.TopologicalSorter(graph).prepare()
    assert sum(map(len, graph.values())) > 300


@pytest.mark.parametrize("own", ["solver.py", "experiments/__init__.py"])
def test_a_users_module_that_hides_ours_is_named(own, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    command = [sys.executable, "-c", "import altroute"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"{tmp_path / own.split('/')[0]} hides altroute's own package" in done.stderr
    assert "rename it" in done.stderr
