"""One person's browser, which checks the pages that it shows and remembers their routes."""

from contextlib import suppress
from urllib.parse import urlsplit

from axe_playwright_python.base import AXE_SCRIPT
from django.urls import Resolver404, resolve

# Sent to the browser once. `Axe().run` would send its half a megabyte again for each page.
_DEFINE_AXE = f"window.loadAxe = () => {{ {AXE_SCRIPT}\n}};"
_RUN_AXE = """async within => {
  loadAxe();
  const { violations } = await axe.run(within || document, { resultTypes: ["violations"] });
  return violations.map(each => `${each.id}: ${each.nodes.map(node => node.target).join("; ")}`);
}"""


class Visit:
    def __init__(self, browser, address, width, scripts):
        size = {"width": width, "height": 740}
        self.page = browser.new_page(base_url=address, viewport=size, java_script_enabled=scripts)
        self.width, self.scripts, self.seen, self.faults = width, scripts, set(), []
        if scripts:
            self.page.add_init_script(_DEFINE_AXE)
        self.page.on("request", self._check_host(address))
        self.page.on(
            "console", lambda said: "Security Policy" in said.text and self.faults.append(said)
        )

    def _check_host(self, address):
        return lambda sent: sent.url.startswith((address, "data:")) or self.faults.append(sent)

    def check(self, within=None):
        """axe-core needs scripts, though the pages don't."""
        self.page.wait_for_load_state()
        path = urlsplit(self.page.url).path
        if self.scripts:
            assert self.page.evaluate(_RUN_AXE, within) == [], path
        assert self.page.evaluate("document.documentElement.scrollWidth") == self.width, path
        with suppress(Resolver404):
            self.seen.add(resolve(path).url_name)

    def go(self, *paths):
        for path in paths:
            self.page.goto(path)
            self.check()

    def press(self, name, role="link"):
        """By the keyboard."""
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name).first.press("Enter")
        self.check()

    def send(self, button, **boxes):
        for name, text in boxes.items():
            self.page.locator(f"main [name={name}]").fill(text)
        self.press(button, "button")
