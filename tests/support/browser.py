import re
import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import program

_NAMES = [
    # The same engine with no browser around it, which does far less work for each page.
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
]
_NO_OTHER_HOST = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_OFF = [
    # Chromium would draw its own toolbar as web pages, and start a renderer for most links.
    *("InitialWebUI", "WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIReloadButton"),
    *("RenderDocument", "SpareRendererForSitePerProcess", "ProactivelySwapBrowsingInstance"),
    # This list replaces Playwright's own, which has these.
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose", "HttpsUpgrades"),
    *("HttpsFirstBalancedModeAutoEnable", "MediaRouter", "OptimizationHints", "PaintHolding"),
    "Translate",
]
_FLAGS = [
    *("--disable-quic", _NO_OTHER_HOST, "--disable-gpu", "--disable-software-rasterizer"),
    *("--disable-site-isolation-trials", f"--disable-features={','.join(_OFF)}"),
]


@contextmanager
def chromium():
    path = program(*_NAMES)
    # CI runs other work beside the tests.
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def serving(installation, command):
    """Yields the site's address, and what the command printed."""
    with installation.start(command, "--port", 0, stdout=subprocess.PIPE) as server:
        printed = ""
        while "Ctrl-C" not in printed:
            line = server.stdout.readline()
            assert line, printed
            printed += line
        yield re.search(r"http://127\.0\.0\.1:\d+", printed)[0], printed


def sign_in(page, address, email, password):
    page.goto(address)
    page.get_by_label("Email").fill(email)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
