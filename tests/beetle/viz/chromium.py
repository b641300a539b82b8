"""A real browser with no network, driven through its DevTools pipe."""

import base64
import json
import os
import select
import shutil
import subprocess

FLAGS = (
    *("headless", "remote-debugging-pipe", "enable-unsafe-swiftshader", "hide-scrollbars"),
    *("no-first-run", "disable-quic", "disable-sync", "disable-component-update"),
    *("disable-background-networking", "no-proxy-server", "host-resolver-rules=MAP * ~NOTFOUND"),
)
# The pairs of texts in a plot that overlap, and each text that leaves its plot.
OVERPRINTED = """[...document.querySelectorAll(".js-plotly-plot")].flatMap((plot) => {
  const texts = [...plot.querySelectorAll("svg text")].filter((one) => one.textContent.trim());
  const boxes = texts.map((one) => one.getBoundingClientRect()), own = plot.getBoundingClientRect();
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  return boxes.flatMap((box, i) => [
    ...(box.width && (box.left < own.left - 1 || box.right > own.right + 1) ? [[i]] : []),
    ...boxes.slice(0, i).flatMap((other, j) => (meet(box, other) ? [[i, j]] : [])),
  ]).map((indices) => indices.map((index) => texts[index].textContent));
})"""


def find():
    return shutil.which("chromium") or shutil.which("google-chrome")


class Chromium:
    """`errors` gathers what the page throws or logs as one, and `requests` all that it loads."""

    def __init__(self, profile, size=(1320, 900)):
        self.errors, self.requests = [], []
        flags = [*FLAGS, f"user-data-dir={profile}", *["no-sandbox"] * (os.geteuid() == 0)]
        # The browser reads on descriptor 3 and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        words = [*shell, find(), *(f"--{flag}" for flag in flags), "about:blank"]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, bufsize=0)
        self._unread, self._count, self._session = b"", 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Network"):
            self.call(f"{domain}.enable")
        self.resize(*size)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **metrics)

    def close(self):
        self._process.stdin.close()  # it leaves when its pipe does
        try:
            self._process.wait(30)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def call(self, method, **params):
        self._count += 1
        request = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._next()).get("id") != self._count:
            pass
        assert "error" not in message, message
        return message["result"]

    def open(self, path):
        self.errors, self.requests = [], []
        self.call("Page.navigate", url=path.as_uri())
        while self._next().get("method") != "Page.loadEventFired":
            pass

    def run(self, expression):
        """Its value; a promise is awaited."""
        answer = self.call(
            "Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer["result"]
        return answer["result"].get("value")

    def wait(self, condition):
        pause = "await new Promise((resume) => setTimeout(resume, 50))"
        self.run(f"(async () => {{ while (!({condition})) {pause} }})()")

    def point(self, selector, across=0.5, down=0.5):
        box = self.run(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def drag(self, start, end):
        steps = [("Pressed", start), *[("Moved", end)] * (start != end), ("Released", end)]
        for kind, (x, y) in steps:
            event = {"type": f"mouse{kind}", "x": x, "y": y, "button": "left", "clickCount": 1}
            self.call("Input.dispatchMouseEvent", **event)

    def click(self, *where):
        self.drag(*[self.point(*where)] * 2)

    def screenshot(self):
        self.run("new Promise(requestAnimationFrame)")
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 240)[0], "the browser is silent"
            more = self._process.stdout.read(1 << 20)
            assert more, "the browser has gone"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        method, params = message.get("method"), message.get("params", {})
        if method == "Runtime.exceptionThrown" or params.get("type") == "error":
            self.errors.append(params)
        elif method == "Network.requestWillBeSent":
            self.requests.append(params["request"]["url"])
        return message
