"""The paper's corridors, and the reference files that lie beside the checkout."""

import json
from math import pi
from pathlib import Path

import pytest

from solver import Corridor, Demand, Road

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

TWO_ROADS = Corridor([Road(400 * pi, 13.9), Road(1000 * pi, 13.9)])
TWO_DEMAND = Demand(0.3, 0.3)
FOUR_ROADS = Corridor(
    [Road(400 * pi, 13.9), Road(800 * pi, 25), Road(1000 * pi, 25), Road(600 * pi, 13.9)]
)
FOUR_DEMAND = Demand(0.4, 1.2)


def shared_cases(name):
    path = SHARED / "cases" / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
