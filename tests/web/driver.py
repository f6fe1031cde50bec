"""What a user does on the page, and what the tests read from it."""

import json
import shlex

import httpx
from playwright.sync_api import expect

from tests.servers import PATIENCE

MARKUP = """<b>O'Neil</b> & <a href="/x">$HOME</a> %{x} &amp;"""

expect.set_options(timeout=1000 * PATIENCE)

_DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


class Driver:
    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._logged)
        page.on("request", self._requested)

    def _logged(self, message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _requested(self, request):
        if not request.url.removeprefix("blob:").startswith((self.url, "data:")):
            self.faults.append(f"A request went to {request.url}")

    def without_plots(self):
        """For tests of the forms, which need not wait for Plotly to compile."""
        self.page.route("**/plotly.min.js", lambda route: route.abort())
        return self

    def open(self, question):
        self.page.goto(f"{self.url}/#{question}")
        expect(self.page.locator("[aria-current]")).to_have_attribute("href", f"#{question}")
        return self.settled()

    def settled(self):
        expect(self.page.locator(".results")).to_have_attribute("aria-busy", "false")
        return self

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def calculate(self):
        self.press("Calculate")
        return self.settled()

    def example(self, name):
        self.page.get_by_label("Ask about").select_option(name)
        return self.settled()

    def enter(self, request):
        """Paste a whole request."""
        if not self.page.get_by_label("The request as JSON").is_visible():
            self.page.get_by_text("Edit as JSON").click()
            expect(self.page.get_by_label("The request as JSON")).not_to_have_value("")
        self.page.get_by_label("The request as JSON").fill(json.dumps(request))
        return self

    def drop(self, name, content):
        self.page.evaluate(_DROP, [name, list(content)])
        expect(self.page.locator("#message, .file-name").filter(has_text=name).first).to_be_visible()
        return self.settled()

    def answer(self, answers):
        """Fill in fields, or choose from lists, by their labels."""
        for label, value in answers.items():
            control = self.page.get_by_label(label).locator("visible=true").first
            is_list = control.evaluate("control => control.matches('select')")
            (control.select_option if is_list else control.fill)(str(value))
            if not is_list:
                control.blur()
        return self

    def download(self, button):
        with self.page.expect_download() as saved:
            self.press(button)
        return saved.value.path().read_bytes()

    def study(self):
        return json.loads(self.download("Save"))

    def verdict(self):
        return self.page.locator(".verdict").first.inner_text()

    def post(self, path, **arguments):
        return httpx.post(self.url + path, trust_env=False, timeout=PATIENCE, **arguments).raise_for_status().json()

    def field(self, pointer):
        return self.page.locator(f'.editor [data-pointer="{pointer}"]')

    def control(self, pointer):
        return self.field(pointer).locator("input, select, textarea").first

    def tile(self, title):
        return self.page.locator(".tile", has=self.page.get_by_text(title, exact=True)).locator(".value").inner_text()

    def number(self, title):
        return float(self.tile(title).split()[0].replace(",", ""))

    def plots(self):
        """Each plot once it is drawn, as its traces by name."""
        expect(self.page.locator(".plot:not(.drawn):visible")).to_have_count(0)
        plots = self.page.locator(".plot.drawn").evaluate_all("plots => plots.map(plot => JSON.stringify(plot.data))")
        return [{trace["name"]: trace for trace in json.loads(plot)} for plot in plots]

    def curl(self):
        self.press("Copy as curl")
        return self.page.locator(".curl").text_content()

    def request(self):
        """What the form would send."""
        return json.loads(shlex.split(self.curl())[-1])
