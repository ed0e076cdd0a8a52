"""The real command and a real browser, for the tests and the benchmark."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

from tests.support import hear_ctrl_c

PATIENCE = 120
CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    return next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)


@contextmanager
def served(*arguments):
    """Run `altroute dashboard` on a free port; give the process and its address."""
    command = [sys.executable, "-m", "altroute", "dashboard", "--no-browser", "--port", "0"]
    with subprocess.Popen(
        [*command, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=hear_ctrl_c,
    ) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())
            assert address, process.stderr.read()
            yield process, address[0]
        finally:
            process.kill()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)


class Tab:
    """The dashboard as its user sees it. `faults` gathers errors and requests to other hosts.

    `browser` may be one of its contexts, whose tabs then share the scripts that it has cached.
    """

    def __init__(self, browser, address, width=1280, height=900):
        self.page = page = browser.new_page()
        page.set_viewport_size({"width": width, "height": height})
        self.faults = []
        self._own = (address + "/", address.replace("http", "ws") + "/", "data:", "blob:")
        page.set_default_timeout(PATIENCE * 1000)
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", self._note)
        page.on("websocket", self._note)
        page.goto(address)
        page.wait_for_selector(".altroute .tile")

    def _note(self, request):
        if not request.url.startswith(self._own):
            self.faults.append(f"request to {request.url}")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def box(self, label):
        return self.page.get_by_role("textbox", name=label)

    def slider(self, label):
        return self.page.get_by_role("slider", name=label)

    def menu(self, label):
        return self.page.get_by_role("combobox", name=label, exact=True)

    def enter(self, label, value):
        self.box(label).fill(str(value))
        self.box(label).press("Enter")

    def number(self, name):
        """A headline number, as the page prints it."""
        return self.page.locator(f"[data-name={name}]").inner_text()

    def value(self, name):
        """The same number before it was rounded."""
        return float(self.page.locator(f"[data-name={name}]").get_attribute("data-value"))

    def wait_until(self, name, condition):
        """Wait for a headline number to meet a JavaScript `condition` on `x`."""
        read = f"parseFloat(document.querySelector('[data-name={name}]').dataset.value)"
        self.page.wait_for_function(f"(x => {condition})({read})", polling=50)

    def wait_for_text(self, text):
        self.page.get_by_text(text).first.wait_for()

    def pause(self):
        self.press("Pause")
        self.wait_until_paused()

    def wait_until_paused(self):
        """The buttons and the panels arrive apart, and the mean is exact only when paused."""
        self.page.get_by_role("button", name="Play").wait_for()
        self.page.locator(".stage[aria-busy=false]").wait_for()
