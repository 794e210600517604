import gettext
import io
import os
import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import pytest
from django.core.management import call_command
from django.utils import translation

from accounts.models import Translation, Utility
from billing.wording.translation import Translator, speaking, translated
from office.admin.spanish import written
from tariffs.engine.examples import period_of
from tariffs.engine.pricing import price
from tariffs.formats import read_tariff
from tariffs.tables import Wording
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.pdf import attachment, opened, pdf_text
from tests.support.portal import customer, delivered, page, words
from tests.support.rates import BLOCKS, BY_SIZE, RATE_FILES, ROOT, resolution

CATALOG = "config/locale/es/LC_MESSAGES/django"


def test_everything_is_translated_and_compiled(tmp_path, monkeypatch, settings):
    for folder in ("billing", "config", "portal", "tariffs", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__*"))
    monkeypatch.chdir(tmp_path)
    settings.LOCALE_PATHS = [tmp_path / "config/locale"]
    call_command("makemessages", locale=["es"], no_obsolete=True, verbosity=0)
    command = ["msgfmt", "--check", "--statistics", "-o", "new.mo", f"{CATALOG}.po"]
    said = subprocess.run(
        command, capture_output=True, text=True, env={"LC_ALL": "C", "PATH": os.environ["PATH"]}
    ).stderr
    assert re.fullmatch(r"\d+ translated messages.\n", said)
    new, shipped = (
        gettext.GNUTranslations(io.BytesIO(path.read_bytes()))._catalog | {"": ""}
        for path in (tmp_path / "new.mo", ROOT / f"{CATALOG}.mo")
    )
    assert new == shipped, "Run `make messages`."


@pytest.mark.parametrize(
    ("english", "spanish"),
    [
        ("Water, 6 to 15 ccf", "Agua, de 6 a 15 ccf"),
        ('Base charge, 5/8" meter, 3 days', 'Cargo básico, medidor de 5/8", 3 días'),
        ("Dec 22, 2025 to Jan 8, 2026", "22 dic 2025 al 8 ene 2026"),
        ("Operations and upkeep, first 1,000 gal", "Operations and upkeep, primeros 1,000 gal"),
        ("Bill 7 canceled: water, first 2 days", "Factura 7 anulada: water, first 2 days"),
        (
            "Summer season. Block limits × 9/31.",
            "Temporada: Verano. Límites de los bloques × 9/31.",
        ),
        ("{n} %(x)s {0}", "{n} %(x)s {0}"),
    ],
)
def test_stored_english_is_put_into_spanish(db, english, spanish):
    with speaking("es"):
        assert translated(english) == spanish
    assert translated(english) == english


def wordings(tariff):
    """All that the rate tables say, and the worked examples, whole and prorated."""
    for own in tariff.resolutions:
        for schedule in own.schedules:
            words = Wording(tariff, own, schedule, public=True)
            yield words.note
            for table in words.tables:
                yield from [table.basis, *table.columns]
                yield from (text for label, cells in table.rows for text in [label, *cells])
        for example in own.examples:
            period = period_of(example, own)
            for each in period, replace(period, months=Fraction(9, 31)):
                for line in price(tariff, each).lines:
                    yield from [line.description, line.note, line.quantity_text, line.share_text]


@pytest.mark.parametrize("path", RATE_FILES, ids=lambda p: p.stem)
def test_no_english_is_left_once_staff_have_named_things(db, path):
    tariff = read_tariff(path)
    names = [name for name in written(Utility(), tariff) if len(name) < 100]
    figures = re.compile(r"\d[\d.,/]*\d|\d")
    Translation.objects.bulk_create(
        Translation(english=name, spanish=" ".join(["Nombre", *figures.findall(name)]))
        for name in names
    )
    with translation.override("es"):
        translator = Translator()
        readings = {text: translator.read(text) for text in wordings(tariff)}
    assert len(readings) > 20
    assert {reading.left for reading in readings.values()} == {()}
    for english, reading in readings.items():
        assert sorted(figures.findall(english)) == sorted(figures.findall(reading.text))


def test_a_spanish_customers_statement_email_notice_and_portal(office, clerk, smtp):
    office.adopt(resolution(BY_SIZE, BLOCKS))
    office.accounts(account(email="a@example.com", language="Spanish"))
    Utility.objects.update(message="Save water.")
    url = "/admin/accounts/translation/"
    boxes = {field.label: field.name for field in clerk.get(url).context["form"]}
    saved(submit(clerk, url, {boxes["Base"]: "Cuota fija", boxes["Save water."]: "Ahorre agua."}))
    office.reads("MA,2026-07-01,1012")
    office.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    office.run("run_collections", "--on", "2026-08-01")

    (_, statement), (_, reminder) = delivered(smtp)
    # 30 + 10 × 2 + 1,002 × 5
    assert "Su factura de agua de Water Utility: $5,060.00, vence el 22 jul 2026" in statement
    assert "Ahorre agua." in statement and "Recordatorio de pago" in reminder
    pdf = attachment(smtp.received[0])
    assert (len(opened(pdf).pages), opened(pdf).root_object["/Lang"]) == (1, "es-US")
    assert re.search(r"Agua, más de 10 ccf +1,002 ccf +\$5.00 +\$5,010.00", pdf_text(pdf))

    client = customer("A")
    assert 'Cuota fija, medidor de 5/8" 1 $30.00 1 mes' in words(client.get("/bills/1/"))
    assert not re.search(r'="\d+,\d+%', client.get(page("A", "usage/")).text)
    client.post("/language/", {"language": "en"})
    assert "Water, over 10 ccf" in pdf_text(client.get("/bills/1/pdf/").getvalue())


def test_the_portal_follows_the_browser_and_the_office_does_not(clerk):
    spanish = {"Accept-Language": "es-MX"}
    assert "Tarifas de agua" in clerk.get("/rates/", headers=spanish).text
    assert "Log out" in clerk.get("/admin/", headers=spanish).text
