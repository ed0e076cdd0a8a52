"""Drive a scenario in SUMO, and hold the result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from experiments.checks.sumo.drive.calibration import calibrate
from experiments.checks.sumo.drive.comparison import CASES, WRONG_BY, Runs, compare
from experiments.checks.sumo.drive.network import FOLLOWING, Network
from experiments.checks.sumo.drive.outcomes import Outcome, run_model, run_sumo
from experiments.checks.sumo.drive.scenarios import calibrated, check_scenario
from experiments.checks.sumo.drive.sections import drive_sections
from experiments.checks.sumo.library import sumo_version
from experiments.checks.sumo.markup import SUFFIXES
from experiments.checks.sumo.rings import check_model
from experiments.common.files.folders import Output
from experiments.common.files.writing import PLOT_FORMATS
from experiments.common.problems import located
from experiments.common.progress import progress_bar
from experiments.common.report import Figures, Record, Report
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import selfish_twin
from experiments.measures.peak import usual_periods
from solver import InputError, peak_bound
from solver.display import Section
from solver.limits import check_limit

if TYPE_CHECKING:
    import pandas as pd

    from experiments.measures.totals import Totals

MAX_SEEDS = 100
MAX_VEHICLE_STEPS = 1_000_000_000
MAX_MEAN_DELAY = 1800.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DriveSummary(Record):
    """What `altroute validate --drive --json` prints. docs/reference/outputs.md has its fields."""

    selfish: dict[str, Any]
    as_given: dict[str, Any]
    gain: dict[str, Any]
    errors: dict[str, Any]
    passed: bool
    calibration: list[dict[str, Any]]
    notes: list[str]
    model: str
    step: float
    sumo_version: str
    kind: str = "altroute validate --drive"
    format: int = 1


@dataclass(frozen=True, repr=False, eq=False)
class Drive(Report):
    """A scenario driven in SUMO beside our model. `summary` holds the numbers.

    Attributes:
        model: the car-following setting.
        calibrated: the scenario with the speeds, capacities and drops that were measured in SUMO.
    """

    model: str
    calibrated: Scenario
    _scenario: Scenario
    _network: Network
    _calibrations: list[dict[str, Any]]
    _runs: Runs

    output = Output(
        DriveSummary.kind,
        "drive.json",
        (
            "calibrated.toml",
            *(f"drive.{suffix}" for suffix in PLOT_FORMATS),
            *(case + suffix for case in CASES for suffix in SUFFIXES),
        ),
    )

    @cached_property
    def summary(self) -> DriveSummary:
        """The document that `altroute validate --drive --json` prints."""
        return DriveSummary(
            **compare(self._runs, self._scenario),
            calibration=self._calibrations,
            model=self.model,
            step=self._network.step,
            sumo_version=sumo_version(),
        )

    @property
    def totals(self) -> Totals | None:
        """Sums over the trips in SUMO, on the first seed; None if some never ended."""
        return self._in_sumo("as_given").totals

    @property
    def trips(self) -> pd.DataFrame:
        """Each of those trips."""
        return self._in_sumo("as_given").trips.frame()

    @property
    def selfish(self) -> Drive:
        """The same drive with selfish AV users and no tolls."""
        runs = dict.fromkeys(CASES, self._runs["selfish"])
        return replace(self, calibrated=selfish_twin(self.calibrated), _runs=runs)

    def _in_sumo(self, case: str) -> Outcome:
        return self._runs[case]["sumo"][0]

    def _figures(self) -> Figures:
        from experiments.checks.sumo.drive.plots import drive_figure

        labels = self._scenario.to_corridor().labels
        return {"drive": partial(drive_figure, self._runs, labels, self._scenario.units)}

    def _files(self) -> dict[str, str]:
        """The calibrated scenario, and files for `sumo -c`."""
        texts, seed = {"calibrated.toml": self.calibrated.to_toml()}, self._scenario.simulation.seed
        for case in CASES:
            texts |= self._network.files(case, seed, self._in_sumo(case).departures)
        return texts

    def _sections(self) -> list[Section]:
        labels = self._scenario.to_corridor().labels
        return drive_sections(self.summary, labels, self._scenario.units)


def drive_scenario(scenario: Scenario, model: str, seeds: int) -> Drive:
    """Calibrate, and then run each case and seed in our model and in SUMO."""
    check_model(model, FOLLOWING)
    if isinstance(seeds, bool) or seeds not in range(1, MAX_SEEDS + 1):
        raise InputError(f"seeds: {seeds!r:.20} is not valid; give a count from 1 to {MAX_SEEDS}")
    with located(f"{scenario.source}: "):
        check_scenario(scenario)
        scenario = scenario.override({"simulation.scale": 1, "simulation.record_trips": True})
        network = Network.of(scenario.to_corridor(), FOLLOWING[model])
        _check_size(scenario, network)
        roads = progress_bar("roads calibrated", range(len(network.layouts)))
        calibrations = [calibrate(network, index) for index in roads]
    models = {
        "altroute": calibrated(scenario, calibrations),
        "uncalibrated": scenario,
        "too_low": calibrated(scenario, calibrations, 1 - WRONG_BY),
        "too_high": calibrated(scenario, calibrations, 1 + WRONG_BY),
    }
    cases = {"as_given": models}
    if selfish_twin(scenario) != scenario:
        cases["selfish"] = {side: selfish_twin(ours) for side, ours in models.items()}
    each = [{"simulation.seed": scenario.simulation.seed + index} for index in range(int(seeds))]
    runs: Runs = {}
    with progress_bar("drives", total=len(cases) * seeds) as bar:
        for case, sides in cases.items():
            runs[case] = {
                side: [run_model(ours.override(one)) for one in each]
                for side, ours in sides.items()
            }
            driven = map(sides["altroute"].override, each)
            runs[case]["sumo"] = [run_sumo(one, network, bar) for one in driven]
    both = {case: runs.get(case, runs["as_given"]) for case in CASES}
    return Drive(model, models["altroute"], scenario, network, calibrations, both)


def _check_size(scenario: Scenario, network: Network) -> None:
    """No routing takes less than the bound, which is known without simulating a trip."""
    corridor, bound = scenario.to_corridor(), peak_bound(usual_periods(scenario))
    if not bound.feasible or not bound.vehicles:
        return
    seconds, mend = bound.vehicle_hours * 3600, "shorten it or lower the demand"
    steps = seconds / network.step
    check_limit("simulation.duration", steps, MAX_VEHICLE_STEPS, "vehicle steps in SUMO", mend)
    if (delay := seconds / bound.vehicles - corridor.free_flow_latency.max()) > MAX_MEAN_DELAY:
        raise InputError(
            f"demand: it is so far above capacity that the mean trip would wait {delay / 60:,.0f} "
            "min or more, which SUMO would take hours to drive; lower it"
        )
