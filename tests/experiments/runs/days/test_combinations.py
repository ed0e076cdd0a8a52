"""What must hold whichever features are used together, within a day and over days."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from altroute import resume, run
from tests.experiments.runs.days.support import combinations

FAR_ROAD = {"roads.3": {"name": "Far", "length": "100 km", "speed": "20 km/h"}}


def hours(result):
    return [day.vehicle_hours for day in getattr(result.model, "days", [result.totals])]


def with_toll(scenario, amount):
    """The same toll more on every road."""
    roads = scenario.to_dict()["roads"]
    for road in roads:
        steps = road.get("toll", [{"time": 0, "amount": 0}])
        road["toll"] = [step | {"amount": step["amount"] + amount} for step in steps]
    return scenario.override({"roads": roads})


@settings(max_examples=15, derandomize=True, deadline=None)
@given(combinations(), st.booleans())
def test_what_always_holds(tmp_path_factory, scenario, over_days):
    scenario = scenario if over_days else scenario.override({"days": None})
    result = run(scenario)
    summary, usual = result.summary, approx(hours(result), rel=1e-9)

    # No run beats its bound, and delay differs from vehicle-hours by one baseline.
    rows = summary["days"] if over_days else [summary["totals"] | summary["total_targets"]]
    for row in rows:
        assert row["bound"] <= row["vehicle_hours"] * (1 + 1e-9)
        assert not over_days or row["bound"] <= row["selfish"] * (1 + 1e-9)
        assert (row["vehicle_hours"] - row["delay_hours"]) / row["vehicles"] == approx(100 / 3600)

    # An equal toll and an unused road change nothing. Accidents strike any road, and one who knows
    # only her own trips may flee to any.
    tolled = with_toll(scenario, 4)
    assert hours(run(tolled)) == usual
    if not scenario.accidents and not (over_days and scenario.days.capacity_variation):
        assert hours(run(tolled, FAR_ROAD)) == usual

    # Nor does a stop with a resume, to the same end or to another.
    file = tmp_path_factory.mktemp("state") / "run"
    longer = scenario.override({"days.count": 9}) if over_days else scenario
    run(longer, until=3 if over_days else 333, checkpoint=file)
    assert resume(file, days=4 if over_days else None).summary == summary

    # Tolerance 1 saves nothing.
    events = [
        e for e in scenario.to_dict().get("days", {}).get("events", ()) if "tolerance" not in e
    ]
    plain = {"tolerance": 1, "roads.0.toll": None} | ({"days.events": events} if over_days else {})
    for tolerance in (1, 1 + 1e-12):
        selfish = run(scenario, plain | {"tolerance": tolerance})
        assert selfish.totals.vehicle_hours == approx(
            selfish.selfish.totals.vehicle_hours, rel=1e-9
        )

    # An accident never adds capacity.
    struck, calm = (scenario.to_schedule(accidents=flag) for flag in (True, False))
    for time in struck.times:
        roads = (
            one.conditions_at(scenario.to_corridor(), scenario.to_demand(), time).corridor
            for one in (struck, calm)
        )
        for road, undisturbed in zip(*roads, strict=True):
            assert road.capacity(0.5) <= undisturbed.capacity(0.5) * (1 + 1e-9)


@settings(max_examples=6, derandomize=True, deadline=None)
@given(combinations(live=False), st.sampled_from([0, 0.9]))
def test_quiet_hours_change_no_verdict(scenario, inertia):
    """Without luck, whose draws depend on the number of people, the peak is the very same."""
    chance = ("jitter", "demand_variation", "turnover")
    changes = {f"days.{key}": None for key in chance} | {"accidents": None, "days.count": 44}
    changes |= {"simulation.arrivals": None, "simulation.scale": 1}
    scenario = scenario.override(changes | {"policies.best-response.inertia": inertia})
    short, long = (run(scenario, {"simulation.duration": end}) for end in ("30 min", "4 h"))
    assert short.verdict == long.verdict
    assert long.totals.vehicles > 3 * short.totals.vehicles
