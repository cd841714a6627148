"""A browser tab on the dashboard that notes everything a page must never do."""

import re

from playwright.sync_api import expect

PHONE = {"width": 320, "height": 640}
_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error(`CSP violation: ${event.violatedDirective}`))"""

expect.set_options(timeout=30_000)


def numbers(text):
    """The numbers in a figure, such as "1,200 ± 40" or "4.2% (−1.0 to 9.5)"."""
    return [
        float(found) for found in re.findall(r"-?[\d.]+", text.replace(",", "").replace("−", "-"))
    ]


class Visit:
    def __init__(self, context, server):
        self.server, self.base = server, server.url + "/"
        self.context, self.page = context, context.new_page()
        self._first_size = self.page.viewport_size
        self.page.add_init_script(_REPORT_VIOLATIONS)
        self.faults, self.requests, self.expected_failures = [], [], ()
        self.page.on("console", self._on_console)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", self._on_alert)
        self.page.on("request", lambda request: self.requests.append(request.url))

    def _on_console(self, message):
        expected = message.text.startswith("Failed to load resource") and any(
            str(cause) in message.text for cause in self.expected_failures
        )
        if message.type in ("error", "warning") and not expected:
            self.faults.append(message.text)

    def _on_alert(self, dialog):
        self.faults.append(f"a script ran: {dialog.message}")
        dialog.dismiss()

    def finish(self):
        """Leave the tab signed out and as it was, for the next test."""
        self.context.set_offline(False)
        self.page.unroute_all(behavior="ignoreErrors")
        self.page.emulate_media(color_scheme="light")
        self.page.set_viewport_size(self._first_size)
        if self.button("Sign out").count():
            self.button("Sign out").dispatch_event("click")
            expect(self.button("Sign in")).to_be_visible()
        elif self.page.url.startswith(self.base):
            self.page.evaluate("() => sessionStorage.clear()")
            self.page.goto("about:blank")
        faults, requests = self.faults, self.requests
        self.faults, self.requests, self.expected_failures = [], [], ()
        assert faults == [], faults
        assert [url for url in requests if not url.startswith(self.base)] == []

    def sign_in(self, token=None, path=""):
        """Straight to `path`, through the form."""
        address = f"{self.base}#/{path}"
        if self.page.url.startswith(f"{self.base}#/") and self.page.url != address:
            # The form is drawn again, and the token must go into the new one.
            self.go(path)
        else:
            self.page.goto(address)
        self.page.get_by_label("Token").fill(token or self.server.admin_token)
        self.page.keyboard.press("Enter")
        expect(self.button("Sign out")).to_be_attached()
        return self.settle()

    def open(self, spec, rest="", token=None):
        return self.sign_in(token, f"collections/{spec['id']}{rest}")

    def go(self, path):
        # The dashboard's own listener comes first, so the page is busy once this one is called.
        script = """(hash) => new Promise((done) => {
            addEventListener("hashchange", () => done(), { once: true });
            location.hash = hash;
        })"""
        self.page.evaluate(script, f"#/{path}")
        return self.settle()

    def settle(self):
        self.page.wait_for_function("() => !document.querySelector('[aria-busy]')")
        return self.page

    def close_key(self):
        self.page.keyboard.press("Escape")
        expect(self.page).not_to_have_url(re.compile("open="))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def heading(self, name):
        return self.page.get_by_role("heading", name=name, exact=True)

    def card(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def table_keys(self, group=""):
        return self.page.locator(f"table.keys tbody{group} th .key-name")

    def fact(self, name, within=None):
        """The value beside a name, in a list of facts."""
        return (within or self.page).locator(f'dt:text-is("{name}") + dd')

    def snippet(self, title):
        """Shows it on the Connect tab."""
        self.button(title).click()
        return self.card(title).locator("pre").text_content()

    def chart(self, card, index=0):
        """The data that a canvas has drawn."""
        canvas = self.card(card).locator("canvas").nth(index).element_handle()
        script = "(canvas) => Chart.getChart(canvas)?.data.datasets[0].data"
        return self.page.wait_for_function(script, arg=canvas).json_value()

    def rows(self, card, index=0):
        """A chart of intervals: each row's text, and its marks as read off the axis's pixels."""
        script = """(chart) => {
            const ticks = [...chart.querySelectorAll(".axis > *")].map(({ textContent }) =>
                parseFloat(textContent.replace("−", "-")));
            return [...chart.querySelectorAll("li:has(.track)")].map((row) => {
                const track = row.querySelector(".track").getBoundingClientRect();
                const perPixel = (ticks.at(-1) - ticks[0]) / track.width;
                const value = (x) => ticks[0] + perPixel * (x - track.x);
                const box = (kind) => row.querySelector(kind)?.getBoundingClientRect();
                const [bar, dot, whisker] = [".bar", ".dot", ".whisker"].map(box);
                const centre = () => bar?.right ?? dot.x + dot.width / 2;
                return {
                    name: row.querySelector(".key-name").textContent,
                    place: row.querySelector(".place")?.textContent,
                    text: row.querySelector(".figure").textContent,
                    noise: row.matches(".noise"),
                    drawn: whisker && [centre(), whisker.left, whisker.right].map(value),
                };
            });
        }"""
        return self.card(card).locator(".intervals").nth(index).evaluate(script)

    def column(self, title):
        """The cells of one column of the table of all keys, by key."""
        script = """(table, title) => {
            const titles = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
            const index = titles.indexOf(title);
            return Object.fromEntries([...table.querySelectorAll("tbody tr:has(th)")].map((row) =>
                [row.querySelector(".key-name").textContent, row.cells[index].textContent]));
        }"""
        return self.page.locator("table.keys").evaluate(script, title)

    def download(self, button):
        with self.page.expect_download() as started:
            self.button(button).click()
        return started.value.suggested_filename, started.value.path().read_bytes()

    def overflow(self):
        """By how many pixels the page, or an open dialog, scrolls sideways."""
        return self.page.evaluate(
            """() => Math.max(...[...document.querySelectorAll("html, dialog")]
                .map((element) => element.scrollWidth - element.clientWidth))"""
        )
