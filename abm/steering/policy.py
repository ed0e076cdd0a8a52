"""The `steered` policy: a planner recommends, and each AV user accepts or refuses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from abm.policies.base import Policy
from abm.policies.reactive import MarginalCost, Threshold
from abm.steering.kalman import KalmanObserver
from abm.steering.monitoring import DemandEstimate
from abm.steering.observer import ExactObserver
from abm.steering.planner import Planner
from solver import Altruism
from solver.errors import check_boolean, check_choice, check_number

if TYPE_CHECKING:
    from abm.drivers import Driver


@dataclass
class Steered(Policy):
    """Take the first road on a planner's list that is tolerable.

    The planner `sees` the "truth", or only what is "posted" and what it has recommended. It works
    from the `demand` as "stated", or as "estimated" from the departures of about the last `memory`
    seconds.

    It leaves the share `margin` of the quickest roads empty, and sends any excess on them to slower
    roads at `gain` times its size a trip. While it is `patient` it keeps to the threshold rule
    where that is safe and does as well as the plan. With `metering` it tightens the scenario's
    meters, if there are any.

    Source: it aims at the BANE of Bıyık, Lazar, Pedarsani and Sadigh (2018).
    """

    name = "steered"
    autonomous_only = True
    demand: str = "stated"
    memory: float = 600.0
    margin: float = 0.002
    gain: float = 3.0
    patient: bool = True
    metering: bool = True
    sees: str = "truth"

    def __post_init__(self) -> None:
        check_choice("demand", self.demand, ("stated", "estimated"))
        check_choice("sees", self.sees, ("truth", "posted"))
        check_number("memory", self.memory, least=1)
        check_number("margin", self.margin, most=0.5)
        check_number("gain", self.gain, most=1000)
        check_boolean("patient", self.patient)
        check_boolean("metering", self.metering)

    def setup(self) -> None:
        users = [group for group in self.model.groups if group.autonomous]
        altruists = [
            group for group in users if isinstance(group.policy, Steered | Threshold | MarginalCost)
        ]
        listeners = sum(group.share for group in users if group.policy is self)
        exact = self.sees == "truth"
        self.planner = Planner(
            self.model,
            ExactObserver(self.model) if exact else KalmanObserver(self.model, listeners),
            Altruism(
                [(group.tolerance, group.share) for group in altruists if not group.extra_time],
                [(group.extra_time, group.share) for group in altruists if group.extra_time],
            ),
            DemandEstimate(self.memory) if self.demand == "estimated" else None,
            margin=self.margin,
            gain=self.gain,
            patient=self.patient,
            metering=self.metering,
        )

    def new_day(self) -> None:
        self.setup()

    def before_step(self) -> None:
        self.planner.prepare_step()

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        return self.planner.recommend(latencies, driver.bound(latencies))

    def get_state(self) -> Any:
        return self.planner.get_state()

    def set_state(self, state: Any) -> None:
        self.planner.set_state(state)
