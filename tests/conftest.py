import gc
import os

from hypothesis import HealthCheck, given, settings, strategies

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests already use every core.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "60")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """In pyproject.toml this would import an installed copy before the checkout is on the path."""
    config.addinivalue_line("filterwarnings", "ignore::experiments.common.problems.InputNote")


def pytest_collection_finish():
    """Or each search for garbage would go through every library and every test again."""
    # Hypothesis's first run looks for who holds its generator, and cannot see frozen objects.
    given(strategies.none())(lambda _: None)()
    gc.collect()
    gc.freeze()
