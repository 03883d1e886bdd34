"""The page in Chromium, driven as a user drives it."""

import base64
import json
import math
import shutil
import zlib
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

FRONTEND = Path(__file__).parents[2] / "frontend"

# Only a hang takes this long, even on a machine that is busy with other tests.
PATIENCE_MS = 120_000

FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # WebGL in software, for the surface.
    "--enable-unsafe-swiftshader",
]

_AXES = """graph => {
    const box = graph.getBoundingClientRect(), {xaxis, yaxis} = graph._fullLayout;
    return [[xaxis, box.left], [yaxis, box.top]].map(([axis, edge]) =>
        ({start: edge + axis._offset, length: axis._length, range: axis.range, log: axis.type === "log"}));
}"""

_TRACES = """graph => graph._fullData.map(trace => {
    const [x, y] = [trace.x, trace.y].map(values => Array.from(values ?? []).filter(Number.isFinite));
    return {type: trace.type, ...trace.meta, x, y};
})"""


def launch(playwright):
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        raise RuntimeError("These tests need chromium on PATH: install Chromium.")
    expect.set_options(timeout=PATIENCE_MS)
    return playwright.chromium.launch(executable_path=path, args=FLAGS, timeout=PATIENCE_MS)


def packed(toml):
    """The fragment of a link to this model, made without the page's own code."""
    return "#m=" + base64.urlsafe_b64encode(zlib.compress(toml.encode(), wbits=-15)).decode().rstrip("=")


def unpacked(link):
    return zlib.decompress(base64.urlsafe_b64decode(link.partition("#m=")[2] + "=="), wbits=-15).decode()


class Workbench:
    """One browser profile with one tab. `errors` collects all that a healthy page never does."""

    def __init__(self, browser, url, **options):
        self.url, self.errors = url, []
        options = {"viewport": {"width": 1440, "height": 900}, "color_scheme": "light"} | options
        self.context = browser.new_context(permissions=["clipboard-read", "clipboard-write"], **options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = self.context.new_page()
        self.page.on("console", self._note_console_errors)
        self.page.on("pageerror", lambda error: self.errors.append(f"Uncaught: {error}"))
        self.page.on("request", self._note_other_hosts)

    def _note_console_errors(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text} at {message.location['url']}")

    def _note_other_hosts(self, request):
        if not request.url.startswith((self.url, "data:", "blob:")):
            self.errors.append(f"A request to another host: {request.url}")

    def forgive(self, *causes):
        """Chromium itself logs each request that fails, also where a test means it to."""
        self.errors[:] = [
            error
            for error in self.errors
            if not (
                error.startswith("Failed to load resource")
                and any(cause in error.partition(" at http")[0] for cause in causes)
            )
        ]

    def open(self, link, state="ready"):
        self.page.goto(link if link.startswith("http") else self.url + link)
        return self.settle(state)

    def reload(self, state="ready"):
        self.page.reload()
        return self.settle(state)

    def settle(self, state="ready"):
        self.page.wait_for_selector("body:not([data-state=busy])", state="attached")
        found = self.page.get_attribute("body", "data-state")
        assert found == state, self.page.locator(".message").all_inner_texts()
        return self

    def query(self):
        return {key: values[-1] for key, values in parse_qs(urlsplit(self.page.url).query).items()}

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def control(self, label):
        return self.page.get_by_label(label, exact=True)

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).first.click()
        return self.settle()

    def visit(self, question, view):
        """Open a view by the two levels of tabs."""
        for level, name in [("Questions", question), ("Views", view)]:
            self.page.get_by_role("navigation", name=level).get_by_role("link", name=name, exact=True).click()
        return self.settle()

    def choose(self, label, value):
        self.control(label).select_option(value)
        return self.settle()

    def enter(self, label, text, state="ready"):
        self.control(label).fill(str(text))
        self.control(label).press("Enter")
        return self.settle(state)

    def editor(self):
        return self.control("Model file")

    def text(self):
        return "\n".join(self.page.locator(".cm-line").all_text_contents())

    def retype(self, text, state="ready"):
        self.editor().press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text)
        return self.settle(state)

    def traces(self, title, kind=None):
        traces = self.panel(title).locator(".graph").evaluate(_TRACES)
        return [trace for trace in traces if kind in (None, trace.get("kind"))]

    def numbers(self, title):
        """All the data of a figure, to compare it with another."""
        return self.panel(title).locator(".graph").evaluate("graph => JSON.stringify(graph.data)")

    def pixel(self, title, x, y):
        """Where the point (x, y) of a figure is in the window; None is the middle of that axis."""
        graph = self.panel(title).locator(".graph")
        graph.scroll_into_view_if_needed()

        def share(axis, value):
            low, high = axis["range"]
            return 0.5 if value is None else ((math.log10(value) if axis["log"] else value) - low) / (high - low)

        across, up = graph.evaluate(_AXES)
        return across["start"] + across["length"] * share(across, x), up["start"] + up["length"] * (1 - share(up, y))

    def click(self, title, x, y):
        self.page.mouse.click(*self.pixel(title, x, y))
        return self.settle()

    def drag(self, title, start, end):
        mouse = self.page.mouse
        mouse.move(*self.pixel(title, *start))
        mouse.down()
        mouse.move(*self.pixel(title, *end), steps=5)
        mouse.up()

    def export(self, title, item):
        self.page.get_by_role("button", name=f"Export {title}", exact=True).click()
        self.panel(title).get_by_role("button", name=item, exact=True).click()

    def download(self, title, item):
        with self.page.expect_download() as download:
            self.export(title, item)
        return download.value.path().read_bytes()

    def copied(self, what):
        expect(self.page.locator(".toast")).to_contain_text(f"{what} was copied")
        return self.page.evaluate("navigator.clipboard.readText()")

    def audit(self):
        """Fail on any serious or critical violation of the accessibility rules that axe knows."""
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate((FRONTEND / "node_modules/axe-core/axe.min.js").read_text(encoding="utf-8") + ";0")
        found = self.page.evaluate("axe.run({resultTypes: ['violations']}).then(report => report.violations)")
        serious = {
            violation["id"]: [(node["html"][:200], node["failureSummary"]) for node in violation["nodes"][:3]]
            for violation in found
            if violation["impact"] in ("serious", "critical")
        }
        assert not serious, json.dumps(serious, indent=1, ensure_ascii=False)
