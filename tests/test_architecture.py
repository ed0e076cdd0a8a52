import ast
import importlib

import pytest

from tests.support import ROOT

FORBIDDEN = {
    "solver": {"abm", "experiments", "mesa", "matplotlib"},
    "abm": {"experiments", "matplotlib"},
    "experiments": set(),
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    files = list((ROOT / package).rglob("*.py"))
    assert len(files) > 5
    for file in files:
        assert not set(imported_by(file)) & (FORBIDDEN[package] | {"tests", "benchmarks"}), file


@pytest.mark.parametrize("package", FORBIDDEN)
def test_every_export_exists_and_is_in_the_reference(package):
    module = importlib.import_module(package)
    reference = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert f"`{name}`" in reference or f"`{name}(" in reference, name
        export = getattr(module, name)
        assert export.__doc__ or not callable(export), name
