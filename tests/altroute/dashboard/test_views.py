import re

import pytest

from altroute.dashboard.frames import MOST_ROADS, Frames
from experiments.plots.traffic import vehicles_per_dot, view_road
from tests.altroute.dashboard.test_session import start


def numbers(html, attribute):
    return [float(value) for value in re.findall(f'data-{attribute}="([^"]+)"', html)]


def tile(html, name):
    return re.search(f'data-name="{name}"[^>]*>([^<]*)', html)[1]


@pytest.mark.parametrize("scale", [1, 2.5, 10])
def test_there_is_a_dot_for_each_vehicle_and_it_moves_at_the_speed_of_the_road(scale):
    session = start(simulation__scale=scale)
    session.advance(300)
    model = session.model
    before = [view_road(model, index, 1) for index in range(4)]
    for view, road in zip(before, model.roads, strict=True):
        assert abs(sum(dot.autonomous for dot in view.dots) - road.avs / scale) < 1
        assert abs(sum(not dot.autonomous for dot in view.dots) - road.humans / scale) < 1
    session.step()
    # The third road flows freely: 10 s at 25 m/s.
    moved = 250 / model.corridor[2].length
    after = {(dot.across, dot.autonomous): dot.along for dot in view_road(model, 2, 1).dots}
    staying = [dot for dot in before[2].dots if dot.along + moved < 1]
    assert len(staying) > 10
    for dot in staying:
        assert after[dot.across, dot.autonomous] == pytest.approx(dot.along + moved)


def test_the_page_shows_the_papers_targets():
    panels = Frames(start()).draw()
    assert (tile(panels["status"], "bne"), tile(panels["status"], "bane")) == ("201.06", "164.56")
    flows = numbers(panels["flows"], "autonomous")
    assert flows[0::3] == [0, 0, 0, 0]
    assert flows[2::3] == pytest.approx([0.041, 0.833, 0.325, 0], abs=1e-3)


def test_a_closed_road_keeps_its_place_among_the_targets():
    session = start()
    session.incident(0, closed=True)
    session.step()
    panels = Frames(session).draw()
    humans = numbers(panels["flows"], "human")[2::3]
    assert humans[0] == 0 and sum(humans) == pytest.approx(0.4)
    assert "closed" in panels["roads"] and "closure" in panels["cost"]


def test_a_congested_road_is_marked_and_lies_on_the_falling_branch():
    session = start("two-roads", human=0.6, autonomous=0, simulation__scale=10)
    session.advance(3000)
    panels = Frames(session).draw()
    density, flow = (numbers(panels["diagrams"], name)[0] for name in ("density", "flow"))
    capacity, critical, jam = 13.9 / 32.8, 1000 / 32.8, 1000 / 7
    assert density > critical
    assert flow == pytest.approx(capacity * (jam - density) / (jam - critical))
    assert re.findall(r"(\d+) s, (2.5|free flow)", panels["roads"]) == [
        ("226", "2.5"),
        ("226", "free flow"),
    ]


def test_queues_are_counted_at_the_entrance():
    session = start("two-roads", simulation__meter=1.1, tolerance=1)
    session.advance(1200)
    queue = len(session.model.roads[0].queue) / 2
    assert queue > 10
    assert f"<span>{queue:.0f}</span>" in Frames(session).draw()["roads"]


def test_infeasible_demand_and_its_breakdown_are_explained():
    session = start(total_demand=5)
    frames = Frames(session)
    status = frames.draw()["status"]
    assert "Infeasible demand" in status and tile(status, "bane") == "infeasible"
    session.advance(3600)
    panels = frames.draw()
    assert "filled to a standstill" in panels["status"] and "lower the demand" in panels["status"]
    assert tile(panels["status"], "mean") == "–"
    assert not re.search(r"\b(nan|inf)\b", "".join(panels.values()))


def test_too_much_demand_is_named_in_the_scenarios_unit():
    status = Frames(start(total_demand=5, display__flow="veh/h")).draw()["status"]
    assert re.search(r"Infeasible demand.* 18,?000 veh/h", status) and "veh/s" not in status


def test_names_stay_text():
    name = '"><b id=x>&\x1b'
    session = start("two-roads", total_demand=3, **{f"roads__{n}__name": name for n in (0, 1)})
    session.advance(3600)
    panels = Frames(session).draw()
    for panel in ("status", "roads", "flows", "diagrams"):
        assert "&lt;b id=x&gt;&amp;\\x1b" in panels[panel]
        assert "<b id=x" not in panels[panel]


def test_of_many_wide_roads_the_used_ones_are_shown_with_fewer_dots():
    roads = [{"length": 9000 - 100 * n, "speed": 20, "lanes": 3} for n in range(40)]
    session = start(roads=roads)
    session.step()
    html = Frames(session).draw()["roads"]
    assert f"the {MOST_ROADS} of 40" in html and "road 40" in html and '"road 1"' not in html
    assert vehicles_per_dot(session.model.corridor) == 2 and "one dot is 2 vehicles" in html
