"""What the plots draw, read back from the figures and set against queueing theory."""

from functools import cache

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from pytest import approx

from abm.schedule import Conditions
from experiments import Scenario, build_model, plot_costs, run
from experiments.common import style
from experiments.plots import course
from experiments.plots.axes import time_ticks
from experiments.plots.days import keep_the_end_readable
from experiments.plots.frame import draw_frame
from experiments.plots.over_time import prices_figure
from experiments.plots.runs import PLOTS, suited
from experiments.plots.traffic import CONGESTED_ROAD, view_road
from solver import Corridor, Demand, InputError, Road
from solver.units import Units

# Two lanes drop to one. A human takes 5 m + 2 s × 20 m/s, so a lane carries 1,600 veh/h.
LANE_DROP = {
    "start_time": "7:00",
    "display": {"flow": "veh/h", "time": "min", "length": "km"},
    "demand": {
        "human": "2400 veh/h",
        "autonomous": 0,
        "changes": [{"time": 1200, "human": "800 veh/h", "autonomous": 0}],
    },
    "roads": [{"name": "_A$1$", "length": 6000, "speed": 20, "lanes": 2, "bottleneck_lanes": 1}],
    "simulation": {"duration": 3600, "scale": 2},
}
# Densities in veh/km: arriving at 2,400 veh/h, and queued at half the two lanes' capacity.
ARRIVING, QUEUED = 2400 / 72, (3200 / 72 + 2000 / 7) / 2
TAIL_SPEED = (2400 - 1600) / (QUEUED - ARRIVING)
"""The km/h at which kinematic-wave theory moves the queue's tail upstream."""


@cache
def lane_drop():
    return run(Scenario.from_dict(LANE_DROP))


@cache
def commute():
    short = {"demand.changes.0.time": 0, "human": "4200 veh/h", "autonomous": "2800 veh/h"}
    return run("commute", short | {"simulation.scale": 1, "simulation.duration": "30 min"})


def line(axes, label):
    (found,) = (one for one in axes.lines if label in one.get_label())
    return np.asarray(found.get_xdata()), np.asarray(found.get_ydata())


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_queue_grows_back_at_the_speed_of_the_shock_wave():
    minutes, km = line(lane_drop().plot("queues").axes[1], "_A$1$")
    # The first vehicles reach the bottleneck after 5 min.
    for minute in (4, 10, 20):
        expected = TAIL_SPEED * max(minute - 5, 0) / 60
        assert np.interp(minute, minutes, km) == approx(expected, abs=0.02)
    assert km[minutes > 46].max() < 0.01


def test_the_time_space_picture_bends_each_path_at_the_queues_tail():
    axes = lane_drop().plot("time-space").axes[0]
    bends = np.array([path[1] for path in axes.collections[1].get_segments()])
    minutes, km = bends[(bends[:, 0] > 6) & (bends[:, 0] < 22)].T
    assert len(km) > 5
    assert 6 - km == approx(TAIL_SPEED * (minutes - 5) / 60, abs=0.02)


def test_a_frame_colours_the_stretch_that_the_queue_covers():
    model = build_model(Scenario.from_dict(LANE_DROP))
    empty = draw_frame(model)
    model.advance(1200)
    assert view_road(model, 0, 1).covered == approx(TAIL_SPEED * 15 / 60 / 6, abs=0.005)
    frame = draw_frame(model)
    assert (frame.shape, frame.dtype) == (empty.shape, np.uint8) == ((128, 640, 3), np.uint8)
    yellow = (frame[:90] == np.round(np.multiply(to_rgb(CONGESTED_ROAD), 255))).all(axis=2)
    assert np.flatnonzero(yellow.any(axis=0)).min() / 640 == approx(0.73, abs=0.02)


def test_vehicles_that_do_not_fit_on_the_road_wait_at_its_entrance():
    model = build_model(Scenario.from_dict(LANE_DROP).override({"roads.0.length": 500}))
    model.advance(1200)
    view = view_road(model, 0, 1)
    assert view.covered == 1 and len(view.dots) == approx(QUEUED / 2, abs=2)
    assert len(view.dots) + view.queue == approx(model.cost, abs=1)


def test_plots_are_in_the_scenarios_units_and_clock_and_names_stay_text():
    figure = lane_drop().plot("trip_times")
    axes = figure.axes[0]
    assert [tick.get_text() for tick in axes.get_xticklabels()][::3] == ["7:00", "7:30", "8:00"]
    assert axes.get_ylabel() == "trip time (min)" and "_A$1$" in legend(figure)[0]
    # At 1.5 times the capacity, the wait grows by half a minute each minute.
    assert np.interp([2, 18], *line(axes, "_A$1$")) == approx([6, 14], abs=0.05)
    axes = lane_drop().plot("demand").axes[0]
    assert line(axes, "all roads")[1] == approx(1600) and axes.get_ylabel() == "flow (veh/h)"


def test_a_road_for_avs_counts_only_for_the_avs_that_there_are():
    corridor = Corridor([Road(1000, 20), Road(1000, 20, av_only=True)])
    few, many = (Conditions(corridor, (0, 1), Demand(0.2, avs)) for avs in (0.1, 1.0))
    assert course.capacities(few) == approx([20 / 45, 0.1])
    assert course.capacities(many) == approx([20 / 35, 0.8])


def test_the_headline_sets_the_run_beside_selfish_av_users():
    result = commute()
    selfish = run(
        result.scenario, {"tolerance": 1, "simulation.autonomous_policy": "best-response"}
    )
    before, after = selfish.totals.vehicle_hours, result.totals.vehicle_hours
    figure = result.plot("altruism")
    assert f"Altruism saved {before - after:,.0f} vehicle-hours" in figure.get_suptitle()
    left, right = figure.axes[:2]
    assert f"{before:,.0f}" in left.get_title("left") and f"{after:,.0f}" in right.get_title("left")
    # Selfish humans end at the ring road's free-flow time, and beside altruists at the arterial's.
    assert [line(axes, "humans")[1][-1] for axes in (left, right)] == approx([17.33, 14], abs=0.1)


def test_the_mean_over_a_trip_shows_the_bane_that_the_ripple_hides():
    axes = (
        run("four-roads", {"simulation.duration": 3600, "simulation.scale": 4}).plot_cost().axes[0]
    )
    (times, raw), (_, mean) = line(axes, "simulated"), line(axes, "mean over a trip")
    late = (times > 1800) & np.isfinite(mean)
    assert np.ptp(raw[late]) > 10 and mean[late] == approx(164.56, rel=0.015)


@pytest.mark.parametrize(
    ("factor", "reason"), [(1.65, "no BNE or BANE"), (3, "more demand than the roads")]
)
def test_a_target_that_vanishes_gets_its_reason(factor, reason):
    surge = {"surges": [{"start": 30, "factor": factor}], "simulation.duration": 60}
    labels = legend(plot_costs({"": run("two-roads", surge)}))
    assert [label for label in labels if label.startswith("no ") and reason in label]
    assert "BNE (selfish)" in labels


@pytest.mark.parametrize("level", [60, -3, 0])
def test_a_constant_series_gets_short_ticks(level):
    figure = style.new_figure(2, 2)
    axes = figure.subplots()
    axes.plot([level, level + 6e-11])
    figure.draw_without_rendering()
    assert axes.yaxis.get_offset_text().get_text() == ""
    assert max(len(tick.get_text()) for tick in axes.get_yticklabels()) <= 6


def test_of_many_roads_the_busiest_have_their_queues_and_the_dearest_their_prices_drawn():
    (quickest,) = LANE_DROP["roads"]
    roads = [*({"length": 60_000 + n, "speed": 20} for n in range(8)), quickest]
    result = run(Scenario.from_dict(LANE_DROP | {"roads": roads}), days=1, retime=True)
    figure = result.plot("retiming")
    # On the first day nobody has retimed: 800 veh/h too many for 20 min, from 7:05 on.
    minutes, held = line(figure.axes[-1], "_A$1$")
    assert np.interp([4, 11, 23], minutes, held) == approx([0, 80, 240], abs=2)
    prices = prices_figure(result.scenario, np.zeros(1), np.eye(9)[-1:])
    assert all("_A$1$" in "".join(legend(one)) for one in (figure, prices))


@pytest.mark.parametrize(
    ("values", "limits"),
    [([900, 300, 100, 100], (90, 160)), ([9, 0, 0, 0], (0, 9)), ([0, -5, -9, -9], (-9, 0))],
)
def test_a_cold_start_is_cut_off_but_never_the_last_days(values, limits):
    axes = style.new_figure().subplots()
    axes.margins(0)
    axes.plot(values)
    axes.plot([0.97] * 4, transform=axes.get_xaxis_transform())
    keep_the_end_readable(axes)
    assert axes.get_ylim() == approx(limits)


@pytest.mark.parametrize(
    ("clock", "span", "ticks"),
    [
        (None, (0, 45), {0: "0", 10: "10", 20: "20", 30: "30", 40: "40"}),
        (None, (-700, 1300), {-600: "−600", 0: "0", 600: "600", 1200: "1,200"}),
        (7 * 3600 + 120, (-800, 1100), {-720: "6:50", -120: "7:00", 480: "7:10", 1080: "7:20"}),
    ],
)
def test_ticks_are_round_times_also_before_the_start(clock, span, ticks):
    assert dict(time_ticks(Units(clock_start=clock), *span, 5)) == ticks


def test_a_run_gets_the_plots_that_suit_it():
    over_time = ["demand", "trip-times", "queues", "shares", "time-space"]
    assert suited(lane_drop()) == ["cost", *over_time]
    assert suited(run("two-roads", until=60)) == ["cost", "flows", "diagrams"]
    with pytest.raises(InputError, match=r"no plot 'queue'.*queues"):
        lane_drop().plot("queue")


@pytest.mark.parametrize(
    "overrides",
    [
        {"total_demand": 0, "simulation.duration": 1},
        {"human": 9, "roads": [{"length": 100 + n, "speed": 20} for n in range(9)]},
    ],
)
def test_every_plot_can_be_made_of_an_empty_or_a_jammed_run(overrides):
    result = run("two-roads", {"simulation.scale": 1, **overrides})
    for name in PLOTS:
        assert all(np.isfinite(axes.get_ylim()).all() for axes in result.plot(name).axes)
