import json
import os
from importlib.util import find_spec

import pytest

from tests.support import ROOT

TUTORIAL = ROOT / "examples" / "tutorial.ipynb"
WIDGET = "application/vnd.jupyter.widget-view+json"


def test_the_tutorial_is_stored_without_outputs():
    cells = [cell for cell in json.loads(TUTORIAL.read_bytes())["cells"] if "outputs" in cell]
    assert cells and not any(cell["outputs"] or cell["execution_count"] for cell in cells)


def test_the_tutorial_runs_and_shows_tables_plots_and_the_dashboard(tmp_path):
    if missing := [name for name in ("nbclient", "ipykernel", "solara") if not find_spec(name)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {', '.join(missing)}")
    import nbclient
    import nbformat

    notebook = nbformat.read(TUTORIAL, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600, startup_timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    targets, result, *_ = (data["text/html"] for data in shown if "text/html" in data)
    assert "<table" in targets and "201.062" in targets and "164.560" in targets
    assert "<table" in result and "It reached the BANE" in result
    assert sum("image/png" in data for data in shown) == 4

    assert WIDGET in shown[-1]
    widgets = json.dumps(notebook.metadata.widgets)
    assert "Press Play" in widgets and "164.56" in widgets
    assert "solara.dev" not in widgets + json.dumps(outputs)
