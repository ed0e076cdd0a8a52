"""What drivers are told about the roads, and when."""

from dataclasses import dataclass

from solver.errors import check_number


@dataclass(frozen=True)
class Information:
    """How latencies are posted. The defaults are live, exact and seen by all.

    Args:
        refresh: seconds between updates of the board.
        delay: the age, in seconds, of what an update posts.
        noise: standard deviation of the log-normal error on each road at each update.
            A reading that is within its error of free flow is posted as free flow.
        share: the share of drivers who see the board.
    """

    refresh: float = 0.0
    delay: float = 0.0
    noise: float = 0.0
    share: float = 1.0

    def __post_init__(self) -> None:
        check_number("refresh", self.refresh)
        check_number("delay", self.delay)
        check_number("noise", self.noise, most=1)
        check_number("share", self.share, most=1)

    @property
    def interval(self) -> float:
        """Seconds between readings of the roads; without a `refresh`, too few to matter."""
        return max(self.refresh, min(self.delay / 10, 1.0), 1e-9)
