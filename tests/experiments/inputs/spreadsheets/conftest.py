import pytest

from tests.experiments.inputs.spreadsheets.support import ROAD, loaded, write


@pytest.fixture
def load(tmp_path):
    """Load lines of text, a path or a pandas table. Keywords are keys of `[counts]`."""
    scenario = write(tmp_path / "my.toml", ROAD + "[demand]\nav_share = 0.25")

    def load(table, overrides=(), **counts):
        if isinstance(table, list):
            table = write(tmp_path / "counts.csv", "\n".join(table))
        changes = {f"counts.{key}": value for key, value in counts.items()}
        return loaded(scenario, {"demand.changes": table} | dict(overrides) | changes)

    return load
