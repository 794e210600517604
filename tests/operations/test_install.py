"""Each way of installing gives a `curbstop` that needs nothing of the checkout."""

import shutil
import subprocess
import sys
from urllib.request import Request, urlopen

import pytest

from tests.support.browser import serving
from tests.support.office import Installation, account
from tests.support.pdf import pdf_text
from tests.support.rates import ROOT

pytestmark = pytest.mark.install


def pip(*args):
    """This one's pip, which is compiled already, serves the new environment too."""
    subprocess.run(
        [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *args], check=True
    )


def wheel(folder):
    pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return next(folder.glob("curbstop-*.whl"))


def git(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git])
def test_it_bills_renders_and_serves(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "venv"], check=True)
    pinned = ["--constraint", tmp_path / "pinned.txt"]
    shutil.copy(ROOT / "requirements.txt", pinned[1])
    pip("--python", tmp_path / "venv", "install", "--no-compile", *pinned, source(tmp_path))
    site = Installation(tmp_path, PYTHONPATH="")
    site.program = [tmp_path / "venv/bin/curbstop"]
    site.run("migrate")
    site.adopt()
    site.accounts(account(language="es"))
    route = site.run("export", "route", "--layout", "Sensus AutoRead", "--on", "2026-07-01")
    assert route.startswith("A Example Road      MA ")
    site.reads("MA,2026-07-01,5")
    site.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    (pdf,) = site.home.rglob("*.pdf")
    assert "$40.00" in pdf_text(pdf.read_bytes())  # 30 + 5 × 2
    assert "Saldo anterior" in pdf_text(pdf.read_bytes())

    with serving(site, "serve") as (address, _):

        def get(path):
            with urlopen(Request(address + path, headers={"Accept-Language": "es"})) as answer:
                return answer.read().decode()

        assert "Tarifas" in get("/rates/")
        assert "font-family" in get("/static/portal/portal.css")
        assert get("/static/office/office.css") and get("/static/unfold/css/styles.css")
        assert '"database": "ok"' in get("/healthz")
