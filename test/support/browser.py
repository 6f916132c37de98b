"""Headless Chromium, driven over its DevTools pipe, for pages on this machine."""

import base64
import json
import os
import select
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

DEADLINE = 90.0
FLAGS = [
    "--headless",
    "--no-sandbox",
    "--no-first-run",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-pipe",
]


class Browser:
    def __init__(self, process):
        self._process = process
        self._buffer = b""
        self._count = 0
        self._session = None
        self._events = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)["sessionId"]
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def open(self, page, width=1280, height=1000):
        """A file, or an address on loopback."""
        url = page if isinstance(page, str) else page.as_uri()
        self.resize(width, height)
        self.call("Page.setLifecycleEventsEnabled", enabled=True)
        self._events.clear()
        # The page before may have the same address, and answer for a while yet.
        loader = self.call("Page.navigate", url=url)["loaderId"]
        while not any(_has_loaded(event, loader) for event in self._events):
            self._events.append(self._receive())

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def text(self, name):
        return self.evaluate(f"document.getElementById({name!r}).innerText")

    def wait_for_text(self, name, words):
        deadline = time.monotonic() + DEADLINE
        while words not in (said := self.text(name)):
            assert time.monotonic() < deadline, f"#{name} says {said!r}, not {words!r}"
            time.sleep(0.02)
        return said

    def middle_of(self, name):
        """The pixel in the middle of an element, which is scrolled into view."""
        return self.evaluate(
            "(e => { e.scrollIntoView({block: 'nearest'}); const r = e.getBoundingClientRect();"
            "return [r.x + r.width / 2, r.y + r.height / 2]; })"
            f"(document.getElementById({name!r}))"
        )

    def on_map(self, x, y):
        """The pixel at which the console or the editor shows a point."""
        return self.evaluate(
            "import(document.querySelector('script').src).then(async ({map}) => {"
            "await new Promise(requestAnimationFrame);"
            "const box = document.getElementById('map').getBoundingClientRect();"
            f"const [x, y] = map.pixel([{x}, {y}]); return [box.x + x, box.y + y]; }})"
        )

    def mouse(self, *pixels):
        """Presses at the first pixel, and lets go at the last: a click, or a drag."""
        steps = [("mousePressed", pixels[0]), *(("mouseMoved", at) for at in pixels[1:])]
        for kind, (x, y) in [*steps, ("mouseReleased", pixels[-1])]:
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def click(self, name):
        self.wait(f"!document.getElementById({name!r}).disabled")
        self.mouse(self.middle_of(name))

    def type_into(self, name, text):
        """In place of what a field holds."""
        self.click(name)
        self.evaluate("document.activeElement.select()")
        self.call("Input.insertText", text=text)

    def evaluate(self, expression):
        answer = self.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def wait(self, expression):
        deadline = time.monotonic() + DEADLINE
        while not self.evaluate(expression):
            assert time.monotonic() < deadline, f"waited in vain for {expression}"
            time.sleep(0.02)

    def screenshot(self, file):
        file.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    @property
    def errors(self):
        """Exceptions, and complaints such as those of the content security policy."""
        kinds = ("Runtime.exceptionThrown", "Log.entryAdded")
        return [event for event in self._events if event["method"] in kinds]

    @property
    def requests(self):
        sent = (event for event in self._events if event["method"] == "Network.requestWillBeSent")
        return [event["params"]["request"]["url"] for event in sent]

    def call(self, method, **parameters):
        self._count += 1
        message = {"id": self._count, "method": method, "params": parameters}
        if self._session:
            message["sessionId"] = self._session
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while "id" not in (answer := self._receive()):
            self._events.append(answer)
        assert "error" not in answer, answer
        return answer["result"]

    def _receive(self):
        pipe = self._process.stdout
        while b"\0" not in self._buffer:
            assert select.select([pipe], [], [], DEADLINE)[0], "Chromium does not answer"
            data = os.read(pipe.fileno(), 1 << 20)
            assert data, "Chromium has exited"
            self._buffer += data
        text, self._buffer = self._buffer.split(b"\0", 1)
        return json.loads(text)


def _has_loaded(event, loader):
    said = event["params"] if event["method"] == "Page.lifecycleEvent" else {}
    return (said.get("name"), said.get("loaderId")) == ("load", loader)


@contextmanager
def chromium(profile):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    # Chromium reads descriptor 3 and writes descriptor 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *FLAGS]
    with subprocess.Popen(
        [*command, f"--user-data-dir={profile}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        try:
            yield Browser(process)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
