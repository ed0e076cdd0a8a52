"""The served page in headless Chromium. In CI a missing tool is a failure, not a skip."""

import http.client
import os
import select
import signal
import socket
from contextlib import closing
from importlib.util import find_spec

import pytest

from tests.altroute.dashboard.browser import PATIENCE, Tab, chromium, find_chromium, served
from tests.support import altroute_json

ODD_NAME = "<i id=odd>{{ 6 * 7 }} & $x$"


@pytest.fixture(scope="module")
def browser():
    missing = [name for name in ("solara", "solara_assets", "playwright") if not find_spec(name)]
    if missing := missing + ([] if find_chromium() else ["Chromium"]):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {', '.join(missing)}")
    with chromium() as started:
        yield started.new_context()


@pytest.fixture(scope="module")
def address(browser):
    with served("--set", f"roads.3.name={ODD_NAME}", "--set", "simulation.duration=100 h") as (
        _,
        url,
    ):
        yield url


@pytest.fixture
def tab(browser, address):
    opened = Tab(browser, address)
    yield opened
    opened.page.close()
    assert opened.faults == []


def settle(tab):
    """Play until the cost is steady, and give its mean."""
    tab.wait_until("clock", "x > 1500")
    tab.pause()
    return tab.value("mean")


def test_the_cost_follows_the_tolerance_and_resets_keep_the_settings(tab):
    assert (tab.number("bne"), tab.number("bane")) == ("201.06", "164.56")
    tab.menu("Speed").select_option("1800")
    tab.press("Play")
    assert settle(tab) == pytest.approx(164.56, rel=0.02)

    tab.press("Play")
    tab.slider("Tolerance").fill("1")
    tab.wait_until("bane", "x > 200")
    assert tab.number("bane") == "201.06"
    assert settle(tab) == pytest.approx(201.06, rel=0.02)
    assert "It reached the BNE" in tab.page.locator(".sentence").inner_text()
    assert tab.page.locator(".cost .axes path.previous").count() == 1

    tab.enter("Tolerance", 1.25)
    tab.enter("Seed", 3)
    tab.menu("Metering").select_option("3.0")
    for _ in range(2):
        tab.press("Step")
        tab.wait_until("clock", "x == 10")
        tab.press("Reset")
        tab.wait_until("clock", "x == 0")
        controls = tab.slider("Tolerance"), tab.box("Seed"), tab.menu("Metering"), tab.menu("Speed")
        assert [control.input_value() for control in controls] == ["1.25", "3", "3.0", "1800"]
        assert tab.number("bane") == "169.47"


def test_the_download_gives_the_numbers_on_the_page(tab, tmp_path):
    tab.enter("Demand", 1.2)
    tab.menu("Road").select_option("3")
    tab.press("Play")
    tab.wait_until("clock", "x > 100")
    tab.press("Surge")
    tab.press("Incident")
    tab.page.locator(".road.incident").wait_for()
    with tab.page.expect_download() as download:
        tab.press("Download scenario")
    download.value.save_as(tmp_path / "scenario.toml")
    summary = altroute_json("run", tmp_path / "scenario.toml")
    tab.wait_until_paused()
    assert tab.value("clock") == summary["window"][1]
    assert tab.value("mean") == summary["cost"]
    assert tab.value("bane") == summary["targets"]["bane"]["cost"]
    assert [shock["kind"] for shock in summary["shocks"]] == ["surge", "incident"]


def test_bad_entries_infeasible_demand_and_breakdown_are_explained(tab):
    tab.enter("Tolerance", 0.5)
    tab.wait_for_text("Not changed")
    tab.page.wait_for_function(
        "box => box.value == '1.5'", arg=tab.box("Tolerance").element_handle()
    )
    tab.enter("Demand", 6)
    tab.wait_for_text("Infeasible demand")
    tab.menu("Speed").select_option("1800")
    tab.press("Play")
    tab.wait_for_text("filled to a standstill")
    tab.page.locator("button:disabled", has_text="Play").wait_for()


def test_on_a_phone_the_roads_are_wide_and_come_before_the_settings(tab):
    tab.page.set_viewport_size({"width": 400, "height": 800})
    longest = tab.page.locator(".road").nth(2).bounding_box()
    assert longest["width"] > 330
    assert longest["y"] < tab.slider("Tolerance").bounding_box()["y"]
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 400
    assert "BANE: the best altruistic" in tab.page.locator("section.cost").inner_text()


def test_each_tab_has_its_own_model_and_names_stay_text(tab, address):
    tab.enter("Tolerance", 1)
    tab.press("Step")
    tab.wait_until("clock", "x == 10")
    other = tab.page.context.new_page()
    other.goto(address)
    assert other.locator("[data-name=bane]").inner_text(timeout=PATIENCE * 1000) == "164.56"
    assert other.locator("[data-name=clock]").inner_text() == "0:00:00"
    assert other.locator(".name b").last.inner_text() == ODD_NAME
    assert other.locator("#odd").count() == 0
    other.close()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:9"}, 200),
        ({"Host": "example.test"}, 403),
        ({"Host": "[odd"}, 403),
        ({"Origin": "http://example.test"}, 403),
    ],
)
def test_only_its_own_pages_are_answered(address, headers, status):
    with closing(http.client.HTTPConnection(address.removeprefix("http://"))) as connection:
        connection.request("GET", "/readyz", headers=headers)
        answer = connection.getresponse()
        assert answer.status == status
        assert answer.getheader("Content-Security-Policy") == "frame-ancestors 'none'"


def test_another_page_cannot_show_it_in_a_frame(browser, address, tmp_path):
    (tmp_path / "other.html").write_text(f'<iframe src="{address}"></iframe>')
    page = browser.new_page()
    with page.expect_console_message(lambda line: "frame-ancestors" in line.text):
        page.goto((tmp_path / "other.html").as_uri())
    page.close()


@pytest.fixture
def way_out(monkeypatch):
    """A stand-in for the internet: the proxy of any server that is started from now on."""
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield proxy


def test_the_server_calls_nobody_and_ctrl_c_stops_it_while_a_tab_plays(browser, way_out):
    with served("two-roads", "--days", 50, "--set", "simulation.duration=600") as (
        process,
        address,
    ):
        tab = Tab(browser, address)
        tab.press("Play")
        tab.wait_until("clock", "x > 0")
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=PATIENCE) == ("", "")
        assert process.returncode == 0
        tab.page.close()
    assert select.select([way_out], [], [], 0)[0] == []


def test_typing_survives_the_answer_to_an_earlier_change(tab):
    tab.box("Seed").fill("3")
    # A script moves the slider, so that the box keeps the focus.
    tab.slider("Tolerance").evaluate("s => { s.value = 1; s.dispatchEvent(new Event('input')) }")
    tab.page.wait_for_function(
        "document.querySelector('[type=text][aria-label=Tolerance]').value == 1"
    )
    assert tab.box("Seed").input_value() == "3"
