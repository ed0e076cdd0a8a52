"""Drive rings in SUMO, through libsumo, and measure their speed."""

import math
from dataclasses import dataclass
from typing import Any

from experiments.checks.sumo.files import sumo_files
from experiments.checks.sumo.library import loaded, sumo_version
from experiments.checks.sumo.rings import Ring, check_model, ring_for
from solver import Road

_WINDOW = 20.0
_STEADY = 1e-4


@dataclass(frozen=True)
class RingSpeed:
    """A ring's mean speed, whether that speed had settled, and whether vehicles collided."""

    ring: Ring
    speed: float
    settled: bool
    collided: bool


class Sumo:
    """Measures roads with one car-following model. Equal rings are driven once."""

    def __init__(self, model: str) -> None:
        check_model(model)
        self.model = model
        self.version = sumo_version()
        self._readings: dict[Ring, RingSpeed] = {}

    def measure(self, road: Road, humans: float, autonomous: float) -> RingSpeed:
        """Drive the ring of `road` with so many vehicles on it until its speed settles."""
        ring = ring_for(road, humans, autonomous, self.model)
        if ring not in self._readings:
            with loaded(sumo_files("ring", [("ring", ring)])) as libsumo:
                self._readings[ring] = self._drive(libsumo, ring)
        return self._readings[ring]

    @staticmethod
    def _drive(libsumo: Any, ring: Ring) -> RingSpeed:
        """Speeds are odometer readings over windows of time, averaged over the vehicles."""
        simulation, vehicle = libsumo.simulation, libsumo.vehicle
        simulation.step()
        names = vehicle.getIDList()
        if len(names) != ring.count:
            raise RuntimeError(f"SUMO placed {len(names)} of the vehicles of {ring}")
        marks = [(simulation.getTime(), 0.0)]

        def speed(first: int, last: int) -> float:
            (start, before), (end, after) = marks[first], marks[last]
            return float((after - before) / (end - start))

        collided = False
        while marks[-1][0] + _WINDOW < ring.longest_run:
            simulation.step(marks[-1][0] + _WINDOW)
            marks.append((simulation.getTime(), sum(map(vehicle.getDistance, names)) / ring.count))
            collided |= bool(simulation.getCollisions())
            if len(marks) > 3:
                recent = [speed(index - 1, index) for index in (-3, -2, -1)]
                if math.isclose(min(recent), max(recent), rel_tol=_STEADY):
                    return RingSpeed(ring, speed(-3, -1), True, collided)
        return RingSpeed(ring, speed(len(marks) // 2, -1), False, collided)
