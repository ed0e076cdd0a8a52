"""One road and its mixed-autonomy fundamental diagram. Its formulas exist only here.

Units are metres, seconds and vehicles. Source: Bıyık, Lazar, Pedarsani and Sadigh (2018),
"Altruistic Autonomy: Beating Congestion on Shared Roads", arXiv:1810.11978, section 2.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from solver.errors import check_number
from solver.numerics import Array

LatencyFunction = Callable[[float, float], tuple[float, float, float]]
Quantity = TypeVar("Quantity", float, Array)


@dataclass(frozen=True)
class Vehicles:
    """Vehicle length, standstill gap and the reaction time of each class."""

    length: float = 5.0
    min_gap: float = 2.0
    human_reaction: float = 2.0
    autonomous_reaction: float = 1.0

    def __post_init__(self) -> None:
        check_number("length", self.length, positive=True, least=1e-3, most=1e3)
        for field in ("min_gap", "human_reaction", "autonomous_reaction"):
            check_number(field, getattr(self, field), most=1e3)

    @property
    def jam_spacing(self) -> float:
        """Metres of lane that one vehicle takes at a standstill."""
        return self.length + self.min_gap

    def spacing(self, speed: float, *, autonomous: bool) -> float:
        """Metres of lane that one vehicle takes at `speed`."""
        reaction = self.autonomous_reaction if autonomous else self.human_reaction
        return self.length + max(self.min_gap, reaction * speed)


@dataclass(frozen=True)
class Road:
    """A road of `length` metres with a speed limit of `speed` metres a second."""

    length: float
    speed: float
    lanes: float = 1.0
    name: str = ""
    vehicles: Vehicles = Vehicles()

    def __post_init__(self) -> None:
        check_number("length", self.length, positive=True, least=1e-6, most=1e9)
        check_number("speed", self.speed, positive=True, least=1e-6, most=1e6)
        check_number("lanes", self.lanes, positive=True, least=1e-6, most=1e6)

    @property
    def free_flow_latency(self) -> float:
        return self.length / self.speed

    @property
    def jam_occupancy(self) -> float:
        """Vehicles on the road at a standstill."""
        return self.lanes * self.length / self.vehicles.jam_spacing

    def headways(self, latency: float | None = None) -> tuple[float, float]:
        """Seconds of the road's capacity that one human and one AV take at `latency`.

        Without a latency the road flows freely.
        """
        lane_speed = self.lanes * self.speed
        extra = 0.0
        if latency is not None:
            extra = extra_headway(max(latency - self.free_flow_latency, 0.0), self.jam_occupancy)
        return (
            self.vehicles.spacing(self.speed, autonomous=False) / lane_speed + extra,
            self.vehicles.spacing(self.speed, autonomous=True) / lane_speed + extra,
        )

    def capacity(self, autonomy: float = 0.0, latency: float | None = None) -> float:
        """The greatest flow with a share `autonomy` of AVs, in free flow or at `latency`."""
        human, autonomous = self.headways(latency)
        return 1 / ((1 - autonomy) * human + autonomy * autonomous)

    def latency(self, humans: float, autonomous: float) -> float:
        """Latency with these numbers of vehicles on the road; infinite once it is jammed."""
        return self.latency_function()(humans, autonomous)[0]

    def flow(self, humans: float, autonomous: float) -> float:
        """Vehicles a second with these numbers of vehicles on the road (Little's law)."""
        return (humans + autonomous) / self.latency(humans, autonomous)

    def congested_latency(self, human: float, autonomous: float) -> float:
        """Latency at which the road carries these flows on its congested branch."""
        if human + autonomous <= 0:
            return math.inf
        human_headway, autonomous_headway = self.headways()
        spare = max(1 - human_headway * human - autonomous_headway * autonomous, 0.0)
        return self.free_flow_latency + self.jam_occupancy * spare / (human + autonomous)

    def latency_function(self, scale: float = 1.0) -> LatencyFunction:
        """`latency` made quick for a simulation, whose agents are 1/`scale` of a vehicle each.

        The function gives the latency as it is, with one more human, and with one more AV.
        """
        free, jam, inf = self.free_flow_latency, self.jam_occupancy * scale, math.inf
        human, av = (self.jam_occupancy * headway - free for headway in self.headways())

        def latencies(humans: float, avs: float) -> tuple[float, float, float]:
            weight, room = human * humans + av * avs, jam - humans - avs
            now = weight / room if room > 0.0 else inf
            if now < free:
                now = free
            room -= 1.0
            if room <= 0.0:
                return now, inf, inf
            with_human, with_av = (weight + human) / room, (weight + av) / room
            return (
                now,
                with_human if with_human > free else free,
                with_av if with_av > free else free,
            )

        return latencies


def extra_headway(delay: Quantity, jam_occupancy: Quantity) -> Quantity:
    """What each vehicle's headway grows by when congestion adds `delay` to the latency."""
    return delay / jam_occupancy
