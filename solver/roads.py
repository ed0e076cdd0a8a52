"""One road and its mixed-autonomy fundamental diagram. Its formulas exist only here.

Units are metres, seconds and vehicles. Source: Bıyık, Lazar, Pedarsani and Sadigh (2018),
"Altruistic Autonomy: Beating Congestion on Shared Roads", arXiv:1810.11978, section 2.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self, TypeVar

import numpy as np

from solver.errors import InputError, check_number
from solver.fluid import Fluid, UniformFluid
from solver.numerics import SLACK, Array

LatencyFunction = Callable[[float, float], tuple[float, float, float]]
Quantity = TypeVar("Quantity", float, Array)

DROP_WAIT = 30.0
"""The wait, in seconds, from which a bottleneck has lost the whole of its capacity drop."""
SHORT_WAIT = 5.0
"""Seconds that vehicles wait at a bottleneck by chance, without the road being congested."""


@dataclass(frozen=True)
class Vehicles:
    """The sizes and gaps that set the fundamental diagram.

    Args:
        length: of a vehicle, in metres.
        min_gap: between vehicles at a standstill, in metres.
        human_reaction: the time gap that a human keeps, in seconds.
        autonomous_reaction: the time gap that an AV keeps, in seconds.
    """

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
    """The paper's uniform road, on which all move at the speed that its density sets.

    Args:
        length: in metres.
        speed: the speed limit, in m/s.
        lanes: their number, which need not be whole.
        name: for tables and plots.
        vehicles: the sizes and gaps that set its fundamental diagram.
        human_capacity: veh/s with humans alone, in place of the diagram's.
        autonomous_capacity: veh/s with AVs alone. By default they keep the advantage over humans
            that the diagram gives them.
        av_only: humans may not use it.

    Examples:
        >>> import altroute as ar
        >>> road = ar.Road(length=1000, speed=20, lanes=2)
        >>> road.free_flow_latency
        50.0
        >>> [round(road.capacity(av_share) * 3600) for av_share in (0, 1)]
        [3200, 5760]
    """

    length: float
    speed: float
    lanes: float = 1.0
    name: str = ""
    vehicles: Vehicles = Vehicles()
    _: KW_ONLY
    human_capacity: float | None = None
    autonomous_capacity: float | None = None
    av_only: bool = False

    def __post_init__(self) -> None:
        check_number("length", self.length, positive=True, least=1e-6, most=1e9)
        check_number("speed", self.speed, positive=True, least=1e-6, most=1e6)
        check_number("lanes", self.lanes, positive=True, least=1e-6, most=1e6)
        if not isinstance(self.av_only, bool | np.bool_):
            raise InputError(f"av_only: {self.av_only!r} is not true or false; give one of them")
        for field, capacity in (
            ("capacity", self.human_capacity),
            ("autonomous_capacity", self.autonomous_capacity),
        ):
            if capacity is not None:
                check_number(field, capacity, positive=True, least=1e-9)
                if capacity * self._least_headway > SLACK:
                    raise InputError(
                        f"{field}: {capacity * 3600:,.0f} veh/h is more than {self.lanes:g} "
                        "lane(s) carry bumper to bumper at this speed; write it with its unit, "
                        'as in "1800 veh/h", or give the road\'s lanes'
                    )

    @property
    def free_flow_latency(self) -> float:
        return self.length / self.speed

    @property
    def jam_occupancy(self) -> float:
        """Vehicles on the road at a standstill."""
        return self.lanes * self.length / self.vehicles.jam_spacing

    @property
    def exit_lanes(self) -> float:
        """The lanes that set the capacity."""
        return self.lanes

    @property
    def queues_at_exit(self) -> bool:
        """Whether delay arises in a queue at the road's end, and not all along it."""
        return any(self.exit_headways)

    @property
    def queue_room(self) -> float:
        """How many vehicles can be held up at the exit before their queue covers the road."""
        return math.inf

    @property
    def most_flow(self) -> float:
        """Vehicles a second, bumper to bumper at the speed limit. No capacity can be higher."""
        return 1 / self._least_headway

    @property
    def congestion(self) -> tuple[float, float]:
        """How delay costs capacity: the `gridlock` and the `drop` of `congested_headways`."""
        return self.jam_occupancy, 0.0

    @property
    def _least_headway(self) -> float:
        return self.vehicles.jam_spacing / (self.lanes * self.speed)

    def _diagram_headways(self, lanes: float) -> tuple[float, float]:
        lane_speed = lanes * self.speed
        return (
            self.vehicles.spacing(self.speed, autonomous=False) / lane_speed,
            self.vehicles.spacing(self.speed, autonomous=True) / lane_speed,
        )

    def headways(self, latency: float | None = None) -> tuple[float, float]:
        """Seconds of the road's capacity that one human and one AV take at `latency`.

        Without a latency the road flows freely.
        """
        human, av = self._diagram_headways(self.exit_lanes)
        if self.human_capacity:
            av = max(av / human / self.human_capacity, self._least_headway)
            human = 1 / self.human_capacity
        if self.autonomous_capacity:
            av = 1 / self.autonomous_capacity
        if latency is None:
            return human, av
        delay = max(latency - self.free_flow_latency, 0.0)
        return congested_headways(human, av, delay, *self.congestion)

    def headways_function(self) -> Callable[[float], tuple[float, float]]:
        """`headways` made quick, as a function of the delay beyond free flow."""
        (human, av), (gridlock, drop) = self.headways(), self.congestion
        return lambda delay: congested_headways(human, av, delay, gridlock, drop)

    @property
    def exit_headways(self) -> tuple[float, float]:
        """The least time that a human and an AV keep the exit busy; none on a uniform road."""
        return 0.0, 0.0

    def empty_fluid(self) -> Fluid:
        """This road with no traffic yet, ready to carry a fluid."""
        return UniformFluid(self)

    def altered(
        self, lanes: float | None = None, speed: float | None = None, capacity: float | None = None
    ) -> Self:
        """The road during an incident, with other `exit_lanes`, speed or capacity for humans.

        Stated capacities change in the same proportion as the diagram's.
        """
        plain = replace(self, human_capacity=None, autonomous_capacity=None)
        road = replace(plain._with_exit_lanes(lanes or self.exit_lanes), speed=speed or self.speed)
        if not (capacity or self.human_capacity or self.autonomous_capacity):
            return road
        human, av = (road.capacity(c) * self.capacity(c) / plain.capacity(c) for c in (0, 1))
        most = road.most_flow
        return replace(
            road,
            human_capacity=capacity or min(human, most),
            autonomous_capacity=min(av * (capacity or human) / human, most),
        )

    def _with_exit_lanes(self, lanes: float) -> Self:
        return replace(self, lanes=lanes)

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


def congested_headways(
    human: Quantity, av: Quantity, delay: Quantity, gridlock: Quantity, drop: Quantity | None
) -> tuple[Quantity, Quantity]:
    """What free-flow headways become, on either kind of road, with `delay` added to the latency.

    A uniform road loses capacity as it fills towards `gridlock` vehicles. A bottleneck, whose
    `gridlock` is infinite, loses the share `drop` as its queue forms.
    """
    crowding = delay / gridlock
    if drop is None:
        return human + crowding, av + crowding
    ramp = delay / DROP_WAIT
    kept = 1 - drop * (np.minimum(ramp, 1.0) if isinstance(ramp, np.ndarray) else min(ramp, 1.0))
    return (human + crowding) / kept, (av + crowding) / kept
