"""A bill of several services: $30 and $2 a ccf for water, $3 a ccf for sewer, and an $18 cart."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.storage import default_storage

from billing.models import Bill, Mail
from billing.statements.storage import fetch_pdf
from billing.wording.kinds import name_kind
from tariffs.engine.examples import period_of
from tariffs.engine.pricing import price
from tariffs.engine.rates import Example
from tariffs.formats import parse_tariff
from tariffs.formats.cases import explanation
from tariffs.models import Service
from tests.support.office import account
from tests.support.pdf import opened, pdf_text
from tests.support.portal import customer, words
from tests.support.rates import BASE, WATER, rate_text, resolution, water

SEWER = "{name: Flow, kind: usage, price: 3, service: sewer}"
CART = "{name: Cart, kind: fixed, price: 18, service: garbage}"
# Payments reach them in this order, which is not the order of the bill.
SERVICES = "services: {garbage: Garbage, sewer: Sewer, water: Water}\n"


def adopt(office, *resolutions):
    office.step("load_rates", office.file(rate_text(*resolutions) + SERVICES), "--adopt")


def test_an_explanation_has_each_service_once_across_a_change_of_rates():
    old, new = resolution(BASE, SEWER, WATER), resolution(SEWER, water(4), effective="2026-06-11")
    tariff = parse_tariff(rate_text(old, new) + SERVICES)
    case = Example("home", Decimal(), Decimal(30), date(2026, 6, 1), date(2026, 7, 1))
    priced = price(tariff, period_of(case, tariff.resolutions[0]))
    first, second, *rest = explanation(priced, tariff).splitlines()
    assert first.startswith("(A) Jun 1 to Jun 11, 2026 (10 days) · R-2020-01-01. Use: 30 ccf × 10/")
    assert second.startswith("(B) Jun 11 to Jul 1, 2026 (20 days) · R-2026-06-11.")
    assert rest == [
        "Water: $110.00",
        "  (A) Base: 1 × $30.00 × 10/30 month = $10.00",
        "  (A) Water: 10 ccf × $2.00 = $20.00",
        "  (B) Water: 20 ccf × $4.00 = $80.00",
        "Sewer: $90.00",
        "  (A) Flow: 10 ccf × $3.00 = $30.00",
        "  (B) Flow: 20 ccf × $3.00 = $60.00",
    ]


@pytest.mark.parametrize(
    ("codes", "kind"),
    [
        ("water", "water"),
        ("sewer water", "water and sewer"),
        ("sewer", "sewer"),
        ("sewer storm", "utility"),
        ("water sewer garbage", "utility"),
    ],
)
def test_a_bill_is_named_for_what_it_holds(codes, kind):
    assert name_kind(codes.split()) == kind


def test_a_settled_estimate_is_in_the_subtotal_of_each_service(office):
    adopt(office, resolution(BASE, WATER, SEWER, CART))
    office.accounts(account(start_date="2026-07-01"))
    office.reads("MA,2026-08-01,4,yes")
    office.bill("2026-08-01")
    office.reads("MA,2026-09-01,20")
    office.bill("2026-09-01")
    # Each month had 10 ccf, so July lacks 6: water is 30 + 16 × 2, and sewer 16 × 3.
    text = words(customer("A").get("/bills/2/"))
    assert "A Aug 1 to Sep 1, 2026 (31 days)" in text and "B Jul 1 to Aug 1, 2026" in text
    assert (
        "Water $62.00 A Base 1 $30.00 1 month $30.00 A Water 10 ccf $2.00 $20.00 "
        "B Water 6 ccf $2.00 $12.00 Sewer $48.00 A Flow 10 ccf $3.00 $30.00 "
        "B Flow 6 ccf $3.00 $18.00 Garbage $18.00 A Cart 1 $18.00 1 month $18.00 "
        "New charges $128.00"
    ) in text


def test_a_bill_with_no_water_is_not_called_a_water_bill_and_keeps_its_services_names(office):
    adopt(office, resolution(SEWER, CART))
    office.accounts(account(email="a@example.com"), account("B", email="b@x.org", language="es"))
    office.reads("MA,2026-07-01,5", "MB,2026-07-01,5")
    office.step("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    english, spanish = Mail.objects.order_by("to")
    assert english.subject.startswith("Your utility bill from")
    assert "New charges: $33.00\n  Sewer: $15.00\n  Garbage: $18.00\n" in english.text
    assert spanish.subject.startswith("Su factura de servicios de")
    assert "Alcantarillado: $15.00\n  Basura: $18.00" in spanish.text

    Service.objects.filter(code="garbage").update(name="Solid waste")
    default_storage.delete(Bill.objects.get(number=1).statement.pdf)
    pdf = fetch_pdf(Bill.objects.get(number=1).statement)
    assert opened(pdf).metadata.title == "Utility bill for account A, Jul 1, 2026"
    assert "UTILITY BILL" in pdf_text(pdf) and "Garbage" in pdf_text(pdf)
    assert "water bill" not in f"{pdf_text(pdf)}{english.text}{english.html}".lower()
