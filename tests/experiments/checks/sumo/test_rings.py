"""Rings really driven in SUMO, against the closed forms of each car-following model."""

from functools import cache
from pathlib import Path

import pytest
from pytest import approx
from scipy.optimize import brentq

from experiments.checks.sumo.driving import Sumo
from experiments.checks.sumo.equilibria import measure_routing
from experiments.checks.sumo.files import sumo_files
from experiments.checks.sumo.rings import ring_for
from solver import Demand, InputError, Road, Routing, Vehicles
from tests.support import FOUR_ROADS

libsumo = pytest.importorskip("libsumo")


@cache
def shared_sumo():
    return Sumo("krauss")


def diagram_speed(road, spacing, autonomy):
    """The paper's triangle, by interpolation between the jammed and the critical spacing."""
    cars = road.vehicles
    human, av = (
        max(cars.min_gap, tau * road.speed)
        for tau in (cars.human_reaction, cars.autonomous_reaction)
    )
    critical = (1 - autonomy) * human + autonomy * av - cars.min_gap
    return road.speed * min((spacing - cars.length - cars.min_gap) / critical, 1)


def drive(road, spacing, autonomy, model="krauss"):
    count = road.lanes * road.length / spacing
    return Sumo(model).measure(road, count * (1 - autonomy), count * autonomy)


@pytest.mark.parametrize(
    ("road", "spacing", "autonomy"),
    [
        (Road(1000, 13.9), 60, 0),
        (Road(1000, 13.9), 7.5, 1),
        (Road(1000, 25), 20, 0.3718),
        (Road(1000, 25), 25, 0.997),
        (Road(3, 25, lanes=2.5), 30, 0.5),
        (Road(1e6, 70, lanes=0.3), 1e9, 0.5),
        (Road(1000, 20, vehicles=Vehicles(12, 0, 0.8, 3)), 30, 0.25),
        (Road(1000, 25, vehicles=Vehicles(autonomous_reaction=0.2)), 9, 1),
        (Road(1000, 25, vehicles=Vehicles(autonomous_reaction=0)), 15, 0.5),
        (Road(1000, 1.5), 7.2, 0.5),
    ],
)
def test_krauss_follows_the_diagram(road, spacing, autonomy):
    reading = drive(road, spacing, autonomy)
    assert reading.speed == approx(diagram_speed(road, spacing, autonomy), rel=2e-3)
    assert reading.settled and not reading.collided


@pytest.mark.parametrize("spacing", [15, 35, 80])
def test_idm_follows_its_own_steady_state(spacing):
    def excess(speed):
        return (2 + speed * (2 - 2 / 20)) / (1 - (speed / 20) ** 4) ** 0.5 - (spacing - 5)

    reading = drive(Road(1000, 20), spacing, 0, "idm")
    assert reading.speed == approx(brentq(excess, 0, 19.999), rel=2e-3)


def test_a_wrong_theory_is_caught():
    """The routing claims that an overfull road flows freely."""
    road = FOUR_ROADS[0]
    wrong = Routing.from_flows(FOUR_ROADS, [1.5 * road.capacity(0), 0, 0, 0], [0] * 4)
    measured = measure_routing(Sumo("krauss"), wrong)
    speed = diagram_speed(road, 32.8 / 1.5, 0)
    assert measured.cost / wrong.cost == approx(13.9 / speed, rel=1e-3)
    assert measured.flows.sum() == approx(speed * 1.5 / 32.8, rel=1e-3)


@pytest.mark.parametrize(
    ("demand", "passed"),
    [((0.2, 0.1), True), ((0.21, 0.1), False), ((0.1, 0.2), False), ((0.3, 0), False)],
    ids=["its own", "more humans", "classes swapped", "no AVs"],
)
def test_a_routing_passes_only_for_the_demand_that_it_carries(demand, passed):
    routing = Routing.from_flows(FOUR_ROADS, [0.2, 0, 0, 0], [0.1, 0, 0, 0])
    answer = measure_routing(shared_sumo(), routing, Demand(*demand)).to_dict()
    assert answer["deviation"] == approx(0, abs=1e-3)
    assert answer["passed"] is passed
    assert any("the demand is" in note for note in answer["notes"]) is not passed


def test_a_stated_capacity_sets_the_gaps():
    stated = Road(1000, 20, lanes=2, human_capacity=0.6)
    assert drive(stated, 2 * 20 / 0.6, 0).speed == approx(20, rel=2e-3)
    assert drive(stated, 40, 0).speed == approx(20 * (40 - 7) / (2 * 20 / 0.6 - 7), rel=2e-3)


@pytest.mark.parametrize("name", ["a,b", "a b;c:1", "100%20", "${HOME}", "~", "道 é", "<'&\">"])
def test_any_name_will_do_for_the_temporary_folder(name, tmp_path, monkeypatch):
    (tmp_path / name).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / name))
    before = Path.cwd()
    assert drive(Road(1000, 10), 50, 0).speed == approx(10)
    assert Path.cwd() == before and not any((tmp_path / name).iterdir())


@pytest.mark.parametrize("tau", [2.0, 1.6], ids=["longer gaps", "shorter gaps"])
def test_robustness_follows_sumo_rather_than_the_theory(tau, monkeypatch):
    half_full = Routing.from_flows(FOUR_ROADS, [0.2, 0, 0, 0], [0] * 4)
    monkeypatch.setattr("experiments.checks.sumo.rings.Ring.taus", (tau, 1.0))
    capacity = 13.9 / (7 + tau * 13.9)
    measured = measure_routing(Sumo("krauss"), half_full).robustness
    assert measured == approx(capacity / 0.2 - 1, abs=0.005)
    assert abs(half_full.robustness - measured) > 0.1


def test_a_users_own_simulation_is_left_running(tmp_path):
    road = Road(1000, 10)
    for name, text in sumo_files("mine", [("mine", ring_for(road, 5, 0, "krauss"))]).items():
        (tmp_path / name).write_text(text)
    libsumo.start(["sumo", "-c", str(tmp_path / "mine.sumocfg")])
    try:
        with pytest.raises(InputError, match="another simulation"):
            drive(road, 50, 0)
        libsumo.simulation.step()
        assert libsumo.vehicle.getIDCount() == 10
    finally:
        libsumo.close()
