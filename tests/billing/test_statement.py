import re
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.storage import default_storage

from accounts.models import Account, Customer, Utility
from billing.models import Bill, Payment
from billing.payments.posting import post_payment
from billing.statements.pdf import _style
from billing.statements.storage import fetch_pdf
from tests.support.office import account
from tests.support.pdf import opened, pdf_text, text_in
from tests.support.printed import LINE, NUMBER, figure, multiply_across
from tests.support.rates import BASE, BLOCKS, BY_SIZE, TAX, WEST_SOUND, resolution
from tests.support.replay import replayed


def latest_pdf():
    return fetch_pdf(Bill.objects.latest("number").statement)


def words(text):
    return " ".join(text.split())


def test_every_line_of_a_prorated_statement_can_be_redone_from_its_print(office):
    office.run("load_rates", WEST_SOUND, "--adopt")
    cells = {"class": "member", "unit": "gal", "cycle_date": "2018-06-10"}
    office.accounts(account(start_date="2018-05-19", start_read=1000, **cells))
    office.reads("MA,2018-06-10,4333")
    office.bill("2018-06-10")
    text = text_in(latest_pdf(), 0, 3.5, 5.8, 9)

    lines, segment = list(LINE.finditer(text)), []
    for line in lines:
        assert figure(line["amount"]) == multiply_across(line), line[0]
        if line["percent"]:
            assert figure(line["quantity"]) == sum(segment)
            segment = []
        else:
            segment.append(figure(line["amount"]))
    total = re.search(rf"New charges +\$({NUMBER})", text)[1]
    assert figure(total) == sum(figure(line["amount"]) for line in lines)

    # The 3,333 gallons are shared 13 to 9 between May and June. The scheduled period has 31 days.
    #   May:  69 × 13/31; 838.71 gal × 0.0141, 838.71 × 0.0166, 292.08 × 0.0191; 3.7% of 60.27
    #   June: 69 × 9/31;  580.65 gal × 0.0176, 580.65 × 0.0208, 202.21 × 0.0239; 3.7% of 47.16
    may, june = "28.94 11.83 13.92 5.58 2.23", "20.03 10.22 12.08 4.83 1.74"
    assert " ".join(line["amount"] for line in lines) == f"{may} {june}"
    for explanation in [
        "May 19 to Jun 1, 2018 (13 days) · October 2017 fee summary",
        "Use: 3,333 gal × 13/22 days = 1,969.5 gal. Block limits × 13/31.",
        "Jun 1 to Jun 10, 2018 (9 days) · October 2017 fee summary Peak season.",
    ]:
        assert explanation in words(text)


@pytest.fixture
@replayed
def usual(office):
    office.adopt(resolution(BY_SIZE, BLOCKS, TAX))
    Utility.objects.update(name="Example Water", address="9 Office Way", message="Flush on Friday.")
    office.accounts(account(name="José Nguyễn", mailing_address="PO Box 7\nElsewhere, OR 97000"))
    office.reads("MA,2026-07-01,10", "MA,2026-08-01,22,yes")
    office.bill("2026-07-01")
    paid = Payment(account=Account.objects.get(), date=date(2026, 7, 9), amount=Decimal(50))
    post_payment(paid)
    office.bill("2026-08-01")
    return latest_pdf()


def test_a_usual_statement_is_one_tagged_letter_page(usual):
    document = opened(usual)
    assert [list(page.mediabox) for page in document.pages] == [[0, 0, 612, 792]]
    assert document.root_object["/MarkInfo"]["/Marked"]
    assert document.root_object["/Lang"] == "en-US"
    assert b'pdfuaid:part="1"' in document.root_object["/Metadata"].get_data()


def test_what_a_statement_shows(usual):
    # 55.00 - 50.00 + (30 + 10 × 2 + 2 × 5) × 1.1
    assert "Amount due $71.00 Due Aug 22, 2026" in words(text_in(usual, 5.4, 0, 8.5, 1.8))
    summary = "Previous balance $55.00 Payments received -$50.00 New charges $66.00"
    assert summary in words(text_in(usual, 5.4, 1.8, 8.5, 3.6))
    assert words(text_in(usual, 0, 2.1, 5.4, 3.15)) == "José Nguyễn PO Box 7 Elsewhere, OR 97000"
    body = words(text_in(usual, 0, 3.5, 5.8, 8.7))
    assert "Service at A Example Road Jul 1 to Aug 1, 2026 (31 days)" in body
    assert "10 on Jul 1 22 on Aug 1, estimated 12 ccf" in body
    assert "Flush on Friday." in pdf_text(usual)
    stub = words(text_in(usual, 0, 8.7, 8.5, 11))
    for part in ["Detach here", "Example Water", "9 Office Way", "$71.00", "Amount enclosed"]:
        assert part in stub


def test_the_chart_has_13_months_with_use_spread_between_reads(office):
    office.adopt()
    office.accounts(account(start_date="2026-05-01"))
    office.reads("MA,2026-07-01,61")
    office.bill("2026-07-01")
    months = Bill.objects.get().months
    assert (months[0].start, len(months)) == (date(2025, 6, 1), 13)
    assert [month.quantity for month in months] == [*[None] * 11, 31, 30]


def test_a_lost_pdf_is_made_again_as_it_was_issued(usual):
    Customer.objects.update(name="Renamed", mailing_address="Moved")
    Utility.objects.update(name="Renamed", message="Another message")
    default_storage.delete(Bill.objects.latest("number").statement.pdf)
    assert pdf_text(latest_pdf()) == pdf_text(usual)


def test_users_text_stays_text(office):
    name = '<img src="file:///x"> & {{ 7 }}'
    office.adopt(resolution(BASE.replace("Base", '"<b>Base</b>"')))
    office.accounts(account(name=name))
    office.reads("MA,2026-07-01,1")
    office.bill("2026-07-01")
    assert name in pdf_text(latest_pdf())
    assert "<b>Base</b>" in pdf_text(latest_pdf())


def test_a_long_bill_runs_on_and_the_stub_covers_no_line(office):
    office.adopt(resolution(*(BASE.replace("Base", f"Charge {n}") for n in range(24))))
    office.accounts(account())
    office.reads("MA,2026-07-01,1")
    office.bill("2026-07-01")
    first, last = pdf_text(latest_pdf()).split("\f")[:-1]
    assert len(LINE.findall(text_in(latest_pdf(), 0, 0, 5.8, 11))) == 24
    assert "Detach here" not in first
    assert "Detach here" in last


def test_no_element_has_the_font_features_for_which_weasyprint_leaks_memory(office):
    office.adopt()
    office.accounts(account(name="2x4 Lumber"))
    office.reads("MA,2026-07-01,1")
    office.bill("2026-07-01")
    assert "2x4 Lumber" in pdf_text(latest_pdf())
    assert _style()[1].font_features == {}
