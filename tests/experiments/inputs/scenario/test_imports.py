import subprocess
import sys
from graphlib import TopologicalSorter

from tests.support import ROOT
from tests.test_architecture import MODULES, imported_by


def test_no_files_of_the_scenario_import_each_other_in_a_circle():
    ours = [module for module in MODULES if module.startswith("experiments.inputs.scenario")]
    graph = {
        module: {name.rpartition(".")[0] for name in imported_by(MODULES[module])}
        for module in ours
    }
    assert set(TopologicalSorter(graph).static_order()) > set(ours)


def test_pandas_waits_for_a_table_of_demand():
    program = (
        "import sys; from altroute.cli import main; main(['solve', 'commute']);"
        "main(['solve', 'examples/roads.csv', '--human', '1', '--autonomous', '1']);"
        "sys.exit('pandas' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
