import re

import pytest

from altroute.dashboard.controls import AS_LOADED
from altroute.dashboard.frames import Frames
from altroute.dashboard.session import Session
from experiments import load_scenario
from experiments.plots.traffic import view_road
from solver import BottleneckRoad, Road
from tests.altroute.dashboard.test_session import shown, start
from tests.altroute.dashboard.test_views import numbers, tile
from tests.support import altroute_json


def value(html, name):
    return float(re.search(f'data-name="{name}" data-value="([^"]+)"', html)[1])


def download(session, folder):
    (folder / "scenario.toml").write_text(session.scenario_so_far().to_toml())
    return altroute_json("run", folder / "scenario.toml")


def test_a_peak_shows_its_totals_and_its_queue_in_the_scenarios_units(tmp_path):
    session = start("commute", simulation__scale=1)
    session.advance(3300)
    panels, summary = Frames(session).draw(), download(session, tmp_path)
    assert tile(panels["status"], "clock") == "6:55:00" and "Status" not in panels["status"]
    assert value(panels["status"], "hours") == summary["totals"]["vehicle_hours"]
    for name in ("selfish", "bound"):
        assert value(panels["status"], name) == summary["total_targets"][name]
    longest = summary["totals"]["longest_queue_length"]
    assert numbers(panels["roads"], "covered")[0] == pytest.approx(longest / 20_000, rel=0.05)
    assert "17.3 min, free flow" in panels["roads"] and "flow (veh/h)" in panels["flows"]
    assert "queue length (km)" in panels["queues"] and "diagrams" not in panels


def test_dots_glide_more_slowly_in_a_queue_and_never_out_of_it():
    session = start("commute", simulation__scale=1)
    frames, session.playing = Frames(session), True

    def glides(seconds):
        session.advance(session.model.clock + seconds)
        motorway = frames.draw(0.1)["roads"].split('class="trip')[0]
        return [float(share) for share in re.findall(r"--from: -([\d.]+)%", motorway)]

    glides(3000)
    free, queued = glides(10)
    assert free == pytest.approx(100 * 10 * (110 / 3.6) / 20_000, abs=0.01)
    assert 0 < queued < free / 4
    assert glides(300) == []


def test_entries_are_in_the_units_of_their_controls():
    session = start("commute", tolerance="5 min")
    assert [shown(session)[key].value for key in ("total_demand", "tolerance")] == [7000, 5]
    for key, entry in (("total_demand", 3500), ("tolerance", "0"), ("tolerance", "2")):
        session.change(key, entry)
    session.change("information.delay", "0.5")
    demand = session.scenario.demand
    humans = [3600 * point.human for point in (demand, *demand.changes)]
    assert humans == pytest.approx([900, 2100, 900])
    assert session.model.altruism.kinds == ((1, 120, 1),)
    assert session.scenario.information.delay == 30


def test_a_roads_label_tells_the_queue_now_from_the_one_that_a_trip_will_meet():
    session = start("commute", simulation__scale=1)
    session.advance(3000)
    session.incident(0, closed=False)
    seen = set()
    for time in range(3060, 10_800, 60):
        session.advance(time)
        for index, road in enumerate(session.model.roads):
            caption = view_road(session.model, index, 5).caption(session.base.units)
            assert road.waiting < 5 or "free flow" not in caption
            assert road.waiting or "delay" not in caption or "queue forming" in caption
            seen.update(re.findall("queue (.+)", caption))
    assert seen == {"forming", "clearing"}


def test_a_road_that_an_incident_slows_is_compared_with_its_usual_time():
    session = start()
    session.incident(0, closed=False)
    session.step()
    assert re.search(r"18\d s, 2(\.0\d)? × as long", Frames(session).draw()["roads"])


def test_the_demand_sliders_raise_no_warning_in_a_peak(recwarn):
    session = start("commute")
    session.change("total_demand", "3500")
    session.change("av_share", "0.5")
    assert session.scenario.demand.human == pytest.approx(750 / 3600)
    assert not recwarn.list


@pytest.mark.filterwarnings("ignore:.*holds only until the first")
def test_a_peak_that_starts_from_no_demand_keeps_its_course():
    session = start("commute", human=0, autonomous=0)
    session.change("total_demand", "14000")
    assert session.scenario.demand.human == 0
    assert session.scenario.demand.changes[0].human == pytest.approx(8400 / 3600)


def test_the_kind_of_road_can_be_switched_and_switched_back():
    session = start("commute")
    before = session.model.corridor
    session.change("road_model", "uniform")
    assert not session.problem and {type(road) for road in session.model.corridor} == {Road}
    session.change("road_model", "bottleneck")
    assert session.model.corridor == before
    session = start("two-roads")
    session.change("road_model", "bottleneck")
    assert {type(road) for road in session.model.corridor} == {BottleneckRoad}


def test_tolls_roads_for_avs_and_a_spread_of_tolerances_are_shown():
    spread = {"median": "4 min", "sigma": 0.5}
    session = start("commute", roads__0__toll=1.5, roads__2__av_only=True, tolerance=spread)
    session.change("av_share", "0.5")
    session.advance(120)
    panels = Frames(session).draw()
    assert "toll 1.50" in panels["roads"] and "AVs only" in panels["roads"]
    control = shown(session)["tolerance"]
    assert (control.label, control.value) == ("Tolerance (min)", None)
    assert not re.search(r"\b(nan|inf|None)\b", "".join(panels.values()))


def test_roads_that_are_still_filling_are_not_called_oscillating():
    session = start(simulation__scale=10)
    frames = Frames(session)
    for time in range(150, 1500, 150):
        session.advance(time)
        assert "oscillating" not in frames.draw()["status"]


def test_days_play_until_the_last_and_the_download_repeats_them(tmp_path):
    days = {"count": 12, "knows": {"own": 0.5, "yesterday": 0.5}}
    session = Session(load_scenario("commute", {"days": days, "simulation.duration": 300}))
    frames = Frames(session)
    assert tile(frames.draw()["status"], "clock") == "0"
    assert shown(session)["days.knows"].value == AS_LOADED
    session.change("days.knows", "live")
    session.change("total_demand", "12000")
    session.change("information.delay", "1")
    assert not session.problem
    session.step()
    assert "Roads taken on day 1" in frames.draw()["taken"]
    session.playing = True
    while session.playing:
        session.play_for(1)
    status, summary = frames.draw()["status"], download(session, tmp_path)
    assert value(status, "clock") == len(summary["days"]) == 12
    last = summary["days"][-1]
    assert [value(status, name) for name in ("hours", "selfish", "regret")] == [
        last[key] for key in ("vehicle_hours", "selfish", "regret")
    ]
    assert f"Status: {summary['status']}" in status


def test_a_day_that_jams_is_shown_as_such():
    changes = {"days.count": 3, "human": 3, "simulation.duration": 400}
    session = Session(load_scenario("two-roads", changes))
    session.step()
    panels = Frames(session).draw()
    assert tile(panels["status"], "hours") == "jam" and not session.over
    assert not re.search(r"\b(nan|inf|None)\b", "".join(panels.values()))


def test_with_retiming_the_tiles_are_generalised_and_the_axis_begins_early(tmp_path):
    session = Session(load_scenario("crowded", {"days.count": 4, "simulation.duration": 600}))
    session.change("av_share", "0.5")
    session.advance(4)
    panels, summary = Frames(session).draw(), download(session, tmp_path)
    last = summary["days"][-1]
    assert [value(panels["status"], name) for name in ("hours", "selfish")] == pytest.approx(
        [last["generalised_hours"], last["selfish_generalised"]]
    )
    assert "7:5" in panels["taken"] and not session.problem
    session.change("road_model", "uniform")
    assert "bottleneck" in session.problem
