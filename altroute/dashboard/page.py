"""The Solara component. Each time that it is shown, it gets a model of its own."""

import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import reacton
from reacton.ipyvuetify import Html
from solara.components.component_vue import component_vue

from altroute.dashboard import session as play
from altroute.dashboard.controls import controls
from altroute.dashboard.frames import Frames
from altroute.dashboard.session import Session
from altroute.dashboard.views import style_sheet
from experiments.inputs.scenario.schema import Scenario
from solver.display import printable

Send = Callable[[dict[str, Any]], None]
_SHOCKS = (
    f"For {play.SHOCK_DURATION / 60:g} min: {play.SURGE_FACTOR - 1:.0%} more demand, "
    f"a lane blocked at the bottleneck (on a uniform road, {play.INCIDENT_SPEED:.0%} of the speed "
    "limit), or the road closed."
)
_WITHIN_A_DAY = {
    "speeds": play.SPEEDS,
    "speed_unit": "× real time",
    "step": f"{play.STEP:g} s forward",
    "shocks": _SHOCKS,
}
_OVER_DAYS = {"speeds": play.DAY_SPEEDS, "speed_unit": "days/s", "step": "One day forward"}


@component_vue("web/sidebar.vue", vuetify=False)
def _Sidebar(panel: dict[str, Any], download: dict[str, Any], event_act: Send) -> None:
    """The buttons and the settings."""


@component_vue("web/stage.vue", vuetify=False)
def _Stage(frame: dict[str, Any], event_act: Send) -> None:
    """The panels. While the run plays, it asks for a frame whenever it has shown the last."""


class _Viewer:
    """Turns the page's events into changes of the session, and that into the page's data.

    The browser drives the clock, so there is no thread to race with or to outlive its tab.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._session = Session(scenario)
        self._frames = Frames(self._session)
        self._last_frame = time.monotonic()
        self._events = 0
        self.download: dict[str, Any] = {}
        self.frame = self._frame()
        self.panel = self._panel()

    def act(self, event: dict[str, Any]) -> None:
        session, now = self._session, time.monotonic()
        if event["action"] == "frame" and event["after"] != self._events:
            # Another event was answered meanwhile, and that answer prompts a request of its own.
            return
        was_playing, seconds = session.playing, 0.0
        self._events += 1
        match event["action"]:
            case "frame" if session.playing:
                seconds = now - self._last_frame
                session.play_for(seconds)
            case "play":
                session.playing = not session.over
            case "pause":
                session.playing = False
            case "step":
                session.step()
            case "reset":
                session.reset()
            case "speed":
                session.speed = event["value"]
            case "change":
                session.change(event["key"], event["value"])
            case "surge":
                session.surge()
            case "incident" | "closure":
                session.incident(event["road"], closed=event["action"] == "closure")
            case "download":
                # Pausing leaves on the page the numbers that the file repeats.
                session.playing = False
                text = session.scenario_so_far().to_toml()
                self.download = {"text": text, "number": self._events}
        if seconds or not was_playing:
            self._last_frame = now
        self.frame = self._frame(seconds)
        if event["action"] != "frame" or session.playing != was_playing:
            self.panel = self._panel()

    def _frame(self, seconds: float = 0.0) -> dict[str, Any]:
        playing = self._session.playing
        return {"panels": self._frames.draw(seconds), "playing": playing, "number": self._events}

    def _panel(self) -> dict[str, Any]:
        session = self._session
        return {
            # A new number redraws the controls, which undoes an entry that was refused.
            "number": self._events,
            "source": printable(session.base.source),
            "playing": session.playing,
            "over": session.over,
            "speed": session.speed,
            **(_OVER_DAYS if session.base.days else _WITHIN_A_DAY),
            "roads": list(map(printable, session.model.corridor.labels)),
            "controls": list(
                map(asdict, controls(session.base, session.scenario, session.settings))
            ),
        }


@reacton.component
def Dashboard(scenario: Scenario) -> None:
    """Watch and change a run of `scenario`."""
    viewer = reacton.use_memo(lambda: _Viewer(scenario), [scenario])
    _, show = reacton.use_state(0)

    def act(event: dict[str, Any]) -> None:
        viewer.act(event)
        show(viewer.frame["number"])

    sheet = reacton.use_memo(style_sheet, [])
    # The other classes keep notebooks from typesetting a name such as $x$.
    with Html(tag="div", class_="altroute tex2jax_ignore mathjax_ignore"):
        Html(tag="style", children=[sheet])
        _Sidebar(panel=viewer.panel, download=viewer.download, event_act=act)
        _Stage(frame=viewer.frame, event_act=act)
