"""Scenario files as people save them, and their bad input."""

import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments import Scenario, load_scenario
from solver import InputError
from tests.experiments.inputs.spreadsheets.support import loaded, write
from tests.support import FOUR_DEMAND, FOUR_ROADS, ROOT, TWO_DEMAND, TWO_ROADS, refusal

CLEAN = """\
[demand]
human = 0.4
autonomous = "4320 veh/h"
ramp = true

[[roads]]
name = "Côte"
length = "1.26 km"
speed = 13.9

[[roads]]
length = 2500
speed = 25

[[altruism]]
tolerance = 1.5
share = 0.5

[simulation]
time_step = 0.5
seed = 3
arrivals = "poisson"
autonomous_policy = "best-response"
"""


@pytest.fixture
def file(tmp_path):
    def edited(old="", new=""):
        assert old in CLEAN
        return write(tmp_path / "my.toml", CLEAN.replace(old, new, 1) if old else CLEAN + new)

    return edited


def test_the_built_in_scenarios_are_the_papers():
    for name, roads, demand, tolerance in (
        ("two-roads", TWO_ROADS, TWO_DEMAND, 2.5),
        ("four-roads", FOUR_ROADS, FOUR_DEMAND, 1.5),
    ):
        scenario = load_scenario(name)
        assert (scenario.to_corridor(), scenario.to_demand()) == (roads, demand)
        assert scenario.to_altruism().levels == ((tolerance, 1.0),)


def test_units_and_defaults(file):
    scenario = load_scenario(file())
    assert (scenario.demand.autonomous, scenario.roads[0].length) == pytest.approx((1.2, 1260))
    assert scenario.to_altruism().levels == ((1.0, 0.5), (1.5, 0.5))
    assert (scenario.simulation.duration, scenario.vehicles.human_reaction) == (14400, 2)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[demand]", "format = 1\n[ Demand ]"),
        ("time_step", '" Time Step "'),
        ("time_step", "TIME-STEP"),
        ('"poisson"', '" Poisson"'),
        ('"best-response"', '"Best Response "'),
        ('"best-response"', '"BEST_RESPONSE"'),
        ('"1.26 km"', '"1,26\xa0KM"'),
        ("human = 0.4", "\xa0\xa0human\xa0= '0,4'"),
        ('"Côte"', '" Côte "'),
        ("true", "True"),
        ("true", '" Yes "'),
        ("seed = 3", 'seed = "3"'),
        ("seed = 3", "seed = 3.0"),
        ("share = 0.5", 'share = "50%"'),
    ],
)
def test_other_spellings(file, old, new):
    assert load_scenario(file()) == load_scenario(file(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(file, tmp_path, encoding, end):
    path = write(tmp_path / "my.toml.txt", CLEAN.replace("\n", end).encode(encoding))
    scenario, doubts = loaded(path)
    assert scenario == load_scenario(file())
    assert len(doubts) == (encoding == "cp1252")


def test_policy_names_fold_but_not_those_of_own_classes(file):
    mix = '{ Threshold = 0.5, " CALM" = 0.25, "My.Rules:Mine" = 0.25 }'
    tables = '[policies.Calm]\nRule = "Best Response"\n[policies."My.Rules:Mine"]\nK = 2'
    scenario = load_scenario(file('"best-response"', f"{mix}\n{tables}"))
    assert list(scenario.simulation.autonomous_policy) == ["threshold", "Calm", "My.Rules:Mine"]
    assert scenario.policies == {"Calm": {"rule": "best-response"}, "My.Rules:Mine": {"K": 2}}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.4", "-0.4", "demand.human: -0.4 is too small"),
        ("0.4", "nan", "demand.human: nan is not a finite number"),
        ("0.4", "true", "demand.human: True is not a number"),
        ("0.4", "2024-01-01", "demand.human: 2024-01-01 is not a number"),
        ("0.4", "1e300", "demand.human: 1e+300 is too large"),
        ("0.4", "0x" + "f" * 5000, "demand.human: the number has hundreds of digits"),
        ("0.4", "9" * 5000, "thousands of digits"),
        ("0.4", '"1,440 veh/h"', "demand.human: '1,440' is ambiguous"),
        ("human = 0.4", "", "demand.human: this is missing"),
        ("human", "humna", "demand.humna: this key is unknown; did you mean 'human'?"),
        ("human = 0.4", "human = 0.4\nHuman = 0.5", "demand.human: it is given twice"),
        ("[[roads]]", "[[Roads]]", "roads: it is given twice"),
        ("human = 0.4", "human = 0.4\nhuman = 0.5", "line 3"),
        ("[demand]", "[[demand]]", "[demand] with single brackets"),
        ("[[altruism]]", "[altruism]", "[[altruism]] with double brackets"),
        ("[[roads]]", "[roads]", "its own [[roads]]"),
        ("[simulation]", "[simulaton]", "did you mean 'simulation'?"),
        ("ramp = true", 'roads = "a.csv"', "demand.roads: this key is unknown; move it to the top"),
        ("speed = 25", "speed = 0", "roads.1.speed: 0 is too small"),
        ("speed = 25", "", "roads.1.speed: this is missing"),
        ("speed = 25", "sped = 25", "roads.1.sped"),
        ("speed = 25", 'speed = "25 km"', "roads.1.speed: 'km' is not a unit of speed"),
        ("speed = 25", "speed = 90 km/h", "in quotation marks"),
        ("13.9", "13,9", "decimal point"),
        ('"Côte"', "“Côte”", "straight quotation marks"),
        ('"Côte"', "true", "roads.0.name: True is not text"),
        ('"Côte"', f'"{"x" * 1001}"', "at most 1,000 characters"),
        ("share = 0.5", "share = 1.5", "altruism.0.share: 1.5 is too large"),
        ("", "[[altruism]]\ntolerance = 2\nshare = 0.6", "the shares add up to 1.1"),
        ("1.5", "0.9", "altruism.0.tolerance: 0.9 is too small; give at least 1"),
        ("seed = 3", "seed = true", "simulation.seed: True is not a whole number"),
        ("seed = 3", "seed = 1.5", "simulation.seed"),
        ("ramp = true", "ramp = 2", "demand.ramp: 2 is neither true nor false"),
        ("poisson", "poison", "simulation.arrivals: 'poison' is unknown"),
        ("best-response", "treshold", "did you mean 'threshold'?"),
        ('"best-response"', "{ threshold = 0.5 }", "add up to 1"),
        ('"best-response"', "{ threshold = 0.5, Threshold = 0.5 }", "given twice"),
        ("", 'average_from = "5 h"', "simulation.average_from"),
        ("", "[vehicles]\nlength = -1", "vehicles.length"),
        ("", "[policies.threshold]\nbogus = 1", "bogus"),
        ("", "[start]\nfactor = 2", "start: give just one"),
        ("", "[[surges]]\nstart = 9\nend = 1\nfactor = 2", "surges.0.end"),
        ("", '[[incidents]]\nroad = "Cote"\nstart = 1\nclosed = true', "no road is called 'Cote'"),
        ("", '[versions]\nmesa = "3"\nmeter = 2', "versions.meter: this is not a version"),
        ("[demand]", "format = 2\nnovelty = 1\n[demand]", "format: 2 is not a version"),
        ("[demand]", "Format = true\n[demand]", "format: True is not a version"),
        ("", "x = " + "[" * 20 + "]" * 20, "limit of 16 levels"),
        ("", "x = " + "[" * 5000 + "]" * 5000, "limit of 16 levels"),
        ("", "x" + ".x" * 100_000 + " = 1", "limit of 16 levels"),
        ("", "[[roads]]\nlength = 1\nspeed = 1\n" * 1999, "roads: there are too many"),
        ("", "[[altruism]]\ntolerance = 2\nshare = 0\n" * 100, "altruism: there are too many"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_gets_one_line(file, old, new, words):
    message = refusal("solve", file(old, new))
    assert words in message
    assert message.count("my.toml") == 1 and len(message) < 500


@pytest.mark.parametrize(
    "table",
    [
        *("[vehicles]", "[information]", "[start]", "[[surges]]", "[[incidents]]"),
        *("[[roads]]", "[[altruism]]", "[[demand.changes]]", ""),
    ],
)
def test_an_unknown_key_at_every_level(file, table):
    assert ".bogus: this key is unknown" in refusal("solve", file("", f"{table}\nbogus = 1"))


def test_a_time_step_too_long_for_the_shortest_road(file):
    message = refusal("run", file("time_step = 0.5", "time_step = 95"))
    assert "my.toml: simulation.time_step: 95 s is too long for Côte" in message


def test_paths_that_are_no_scenario(tmp_path):
    assert "four-roads" in refusal("solve", "for-roads")
    assert "readable file" in refusal("solve", tmp_path)
    assert "no such file" in refusal("solve", "x" * 5000)
    assert ".csv" in refusal("solve", write(tmp_path / "roads", "name,length,speed\n"))


@pytest.mark.parametrize("speed", ["90", '"90"'])
def test_a_bare_speed_is_doubted_once(file, tmp_path, speed):
    scenario, (doubt,) = loaded(file("speed = 25", f"speed = {speed}"))
    assert "my.toml: roads.1.speed: 90 has no unit" in doubt
    assert scenario.roads[1].speed == 90
    scenario.save(tmp_path / "resolved.toml")
    for source in (scenario, tmp_path / "resolved.toml"):
        assert loaded(source, {"simulation.seed": 1, "roads.0": None})[1] == []
        assert len(loaded(source, {"roads.0.speed": 50})[1]) == 1
    assert Scenario.from_dict(scenario.to_dict()) == scenario


def test_a_speed_with_its_unit_is_not_doubted(file):
    assert loaded(file("speed = 25", 'speed = "90 m/s"'))[1] == []


def test_solving_a_scenario_imports_no_table_code():
    code = (
        "import sys; from altroute.cli import main; main(['solve', 'four-roads']);"
        "sys.exit(any('spreadsheets' in name or name == 'openpyxl' for name in sys.modules))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True)


KEYS = st.sampled_from(
    [
        *Scenario.model_fields,
        *("human", "changes", "time", "speed", "name", "0", "1", "tolerance", "av_share"),
        *("total_demand", "human_policy", "rule", "threshold", "seed", "occupancy"),
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.dates() | st.text() | KEYS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.dictionaries(st.lists(KEYS, min_size=1, max_size=3).map(".".join), VALUES, max_size=2))
def test_any_value_anywhere_is_refused_or_survives_saving(tmp_path_factory, overrides):
    try:
        scenario, _ = loaded("two-roads", overrides)
    except InputError:
        return
    path = write(tmp_path_factory.getbasetemp() / "saved.toml", scenario.to_toml())
    assert load_scenario(path) == scenario


@settings(max_examples=200)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("[]{}\"'\\=.,#\n\xa0a1", max_size=4))
def test_damaged_toml_raises_only_our_error(tmp_path_factory, start, removed, added):
    text = CLEAN[:start] + added + CLEAN[start + removed :]
    with suppress(InputError):
        assert loaded(write(tmp_path_factory.getbasetemp() / "damaged.toml", text))[0].roads
