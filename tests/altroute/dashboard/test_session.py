import gc
import weakref

import pytest

from abm import POLICIES, Policy
from altroute.dashboard.controls import AS_LOADED, controls
from altroute.dashboard.frames import Frames
from altroute.dashboard.session import DEFAULT_SPEED, Session
from experiments import load_scenario, run
from experiments.runs.result import Result
from tests.support import altroute_json


class Clumsy(Policy):
    def choose(self, driver, latencies):
        return 1 // (self.model.clock < 20) - 1


def start(source="four-roads", **overrides):
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return Session(load_scenario(source, {"simulation.scale": 2, **changes}))


def shown(session):
    return {one.key: one for one in controls(session.base, session.scenario, session.settings)}


def assert_download_repeats(session, folder, *, as_command=False):
    """Trip for trip. The command's summary adds further runs, which take far longer."""
    (path := folder / "scenario.toml").write_text(session.scenario_so_far().to_toml())
    watched, again = Result(session.scenario, session.model), run(path)
    assert again.quick_summary == watched.quick_summary
    assert again.series.equals(watched.series)
    assert again.model.trip_records().equals(watched.model.trip_records())
    assert not as_command or altroute_json("run", path) == watched.summary


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"simulation__time_step": 0.7, "simulation__arrivals": "poisson"},
        {"simulation__average_from": 5000},
        {"simulation__average_from": 100, "start__equilibrium": "bane"},
        {"information__delay": 30, "information__noise": 0.1, "simulation__meter": 1.5},
        {"demand__changes": [{"time": 900, "human": 0.1, "autonomous": 1}], "demand__ramp": True},
    ],
)
def test_the_download_repeats_a_run_that_was_watched_and_disturbed(overrides, tmp_path):
    session = start(**overrides)
    frames = Frames(session)
    session.change("tolerance", "1.25")
    session.change("simulation.seed", "7")
    for time, disturb in [
        (0, session.surge),
        (215, lambda: session.incident(3, closed=False)),
        (333, lambda: session.incident(0, closed=True)),
        (1000, session.surge),
    ]:
        session.advance(time)
        frames.draw()
        disturb()
    assert (len(session.scenario.surges), len(session.scenario.incidents)) == (2, 2)
    assert_download_repeats(session, tmp_path, as_command=not overrides)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_download_repeats_a_run_of_every_policy(policy, tmp_path):
    session = start(simulation__meter=1.5)
    session.change("simulation.autonomous_policy", policy)
    assert session.scenario.simulation.autonomous_policy == policy
    session.advance(150)
    Frames(session).draw()
    session.surge()
    session.incident(1, closed=False)
    session.advance(300)
    assert_download_repeats(session, tmp_path)


@pytest.mark.parametrize("meter", ["off", "1.5"])
def test_the_download_repeats_a_breakdown(meter, tmp_path):
    session = start("two-roads")
    session.change("total_demand", "1.5")
    session.change("simulation.meter", meter)
    session.playing = True
    session.advance(14400)
    assert session.model.breakdown and not session.playing
    assert_download_repeats(session, tmp_path, as_command=True)


def test_before_the_start_the_download_is_the_whole_scenario():
    session = start()
    assert session.scenario_so_far() == session.base


def test_a_change_restarts_with_the_shocks_and_a_reset_without_them():
    session = start()
    session.advance(300)
    frames, cost = Frames(session), session.model.history().averages([299, 300]).cost[0]
    frames.draw()
    session.surge()
    session.playing = True
    session.change("tolerance", "1.25")
    frames.draw()
    session.change("av_share", "0.5")
    assert "previous run" in frames.draw()["cost"]
    assert (session.model.clock, session.playing) == (0, True)
    assert [surge.start for surge in session.model.schedule.surges] == [300]
    assert frames.previous.y[-1] == pytest.approx(cost)
    for _ in range(2):
        session.step()
        session.reset()
        assert (session.model.clock, session.playing, session.scenario.surges) == (0, False, ())
        assert session.scenario == session.base.override({"tolerance": 1.25, "av_share": 0.5})


def test_finished_models_are_freed_without_waiting_for_the_collector():
    session = start(simulation__scale=1)
    frames = Frames(session)
    gc.disable()
    try:
        for _ in range(2):
            session.advance(1200)
            frames.draw()
            model = weakref.ref(session.model)
            session.reset()
            assert model() is None
    finally:
        gc.enable()


def test_playing_keeps_its_speed_and_pauses_at_the_duration(monkeypatch):
    monkeypatch.setattr("altroute.dashboard.session._WORK_PER_FRAME", 1e9)
    assert DEFAULT_SPEED * 60 > 3600
    session = start(simulation__duration=100)
    session.playing, session.speed = True, 1
    for _ in range(16):
        session.play_for(0.125)
    assert (session.model.clock, session.playing) == (2, True)
    session.speed = 300
    for end in (100, 200):
        session.playing = True
        session.play_for(1)
        assert (session.model.clock, session.playing) == (end, False)


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("tolerance", "0.5", "tolerance"),
        ("tolerance", "", "tolerance"),
        ("av_share", "2", "av_share"),
        ("total_demand", "lots", "total_demand"),
        ("total_demand", "nan", "total_demand"),
        ("information.delay", "-1", "delay"),
        ("simulation.seed", "1.5", "seed"),
        ("simulation.seed", "9" * 5000, "seed"),
        ("simulation.human_policy", "this:Policy", "not on the list"),
        ("simulation.fallback_policy", "this:Policy", "not a control"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_entry_is_explained_and_changes_nothing(key, value, named):
    session = start()
    session.step()
    session.change(key, value)
    assert named in session.problem
    assert (session.scenario, session.model.clock) == (session.base, 10)
    session.change("tolerance", "2")
    assert not session.problem


def test_the_last_open_road_cannot_be_closed():
    session = start("two-roads")
    session.incident(0, closed=True)
    session.incident(1, closed=True)
    assert "leave one open" in session.problem
    assert len(session.scenario.incidents) == len(session.model.schedule.incidents) == 1


def test_a_policy_that_fails_stops_the_run_with_its_message():
    session = start(simulation__human_policy=f"{__name__}:Clumsy")
    session.playing = True
    session.advance(60)
    assert session.over and not session.playing
    assert "ZeroDivisionError" in Frames(session).draw()["status"]
    session.change("simulation.human_policy", "best-response")
    session.advance(60)
    assert session.model.clock == 60


def test_what_the_controls_cannot_express_stays_until_they_are_moved():
    mix = {"logit": 0.25, "threshold": 0.75}
    session = start(
        altruism=[{"tolerance": 1.2, "share": 0.5}],
        simulation__autonomous_policy=mix,
        simulation__meter=1.234,
    )
    session.change("simulation.seed", str(2**63 - 1))
    assert session.scenario == session.base.override({"simulation.seed": 2**63 - 1})
    assert shown(session)["tolerance"].value is None
    for control in shown(session).values():
        assert not control.choices or control.value in dict(control.choices)
    session.change("simulation.autonomous_policy", "hedge")
    session.change("simulation.autonomous_policy", AS_LOADED)
    assert session.scenario.simulation.autonomous_policy == mix


def test_humans_are_offered_only_what_suits_them():
    offered = shown(start())
    for_humans = {name for name, rule in POLICIES.items() if not rule.autonomous_only}
    assert set(dict(offered["simulation.human_policy"].choices)) == for_humans
    assert set(dict(offered["simulation.autonomous_policy"].choices)) == set(POLICIES)


@pytest.mark.parametrize(("overrides", "share"), [({}, 0.75), ({"total_demand": 0}, 0.5)])
def test_the_share_of_avs_survives_a_demand_of_zero(overrides, share):
    session = start(**overrides)
    session.change("total_demand", "0")
    session.step()
    Frames(session).draw()
    assert shown(session)["av_share"].value == share
    session.change("total_demand", "3600 veh/h")
    assert shown(session)["total_demand"].value == 1
    assert session.model.demand.autonomous == pytest.approx(share)
