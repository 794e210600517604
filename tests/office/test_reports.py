"""Two $55.00 bills: $30, 10 ccf at $2, and 10% tax. They are due July 22, 2026."""

import csv
import io
from datetime import date

import pytest
from openpyxl import load_workbook

from accounts.models import Utility
from billing.jobs import dispatch
from billing.ledger import fees
from billing.models import Bill, Fee, LedgerCode, Run
from billing.payments.posting import reverse_payment
from billing.reports import REPORTS
from billing.runs.cancellations import cancel_bills
from office.admin.base import page_of
from tests.support.editor import address, words
from tests.support.forms import saved, submit
from tests.support.office import account, on, pay
from tests.support.rates import BASE, TAX, WATER, resolution
from tests.support.utilities import stored

FEES = "{fees: [{name: Trip, kind: fee, price: 7}, {name: Deposit, kind: deposit, price: 100}]}"
URL = "/admin/billing/entry/reports/?first=2026-07-01&last=2026-08-31&report="


@pytest.fixture(autouse=True)
def _july(office):
    office.adopt(resolution(BASE, WATER, TAX, more=[FEES]))
    Utility.objects.update(late_fee=10)
    office.accounts(account("00123", zone=1, name="=1+1"), account("B", zone=2), account("C"))
    office.reads("M00123,2026-07-01,10", "MB,2026-07-01,10", "MC,2026-07-01,10")
    office.bill("2026-07-01")
    with on("2026-07-10"):
        cancel_bills(Bill.objects.filter(account__number="C"), "Wrong")
        pay("00123", "2026-07-10", "60")
        pay("B", "2026-07-10", "5")
        reverse_payment(pay("B", "2026-07-09", "50"), "Returned")
        for name, kind in (("Trip", "fee"), ("Deposit", "deposit")):
            fees.charge(Fee(account=stored("B"), name=name, kind=kind, date=date(2026, 7, 10)))
    office.run("run_collections", "--on", "2026-07-23")
    LedgerCode.objects.create(book="revenue", charge="water", code="4010")


def rows(clerk, name):
    text = clerk.get(f"{URL}{name}&as=csv").getvalue().decode("utf-8-sig")
    return [",".join(row) for row in csv.reader(io.StringIO(text))][1:]


def test_each_report_has_the_right_figures(clerk):
    assert rows(clerk, "register")[-2:] == [
        "4,2026-07-10,C,Customer C,reversal,-10,ccf,-5.00,-55.00",
        "Total,,,,,,,10.00,110.00",
    ]
    assert rows(clerk, "classes")[0] == "Home,2,20,ccf,100.00"
    assert rows(clerk, "zones")[:2] == ["1,1,10,ccf,50.00", "2,1,10,ccf,50.00"]
    assert rows(clerk, "charges")[:3] == ["Base,,,60.00", "Trip,,,7.00", "Water,20,ccf,40.00"]
    assert rows(clerk, "tax")[0] == "Tax,10.00"
    assert rows(clerk, "aging")[:2] == [
        "00123,'=1+1,-5.00,0.00,0.00,0.00,0.00,0.00,-5.00",
        "B,Customer B,0.00,117.00,0.00,50.00,0.00,0.00,167.00",  # 7 + 100 + 10 not billed yet
    ]
    assert rows(clerk, "receipts") == [
        "2026-07-09,Check,1,50.00",
        "2026-07-10,Check,2,65.00",
        "2026-07-10,Check, reversed,1,-50.00",
        "Total,,,65.00",
    ]
    assert rows(clerk, "deposits")[0] == "B,Customer B,Deposit,2026-07-10,0.00,100.00,0.00,100.00"
    journal = rows(clerk, "journal")
    assert "4010,Revenue: Water,0.00,40.00,-40.00" in journal
    assert journal[-1] == "Total,,227.00,227.00,0.00"  # 162 owed + 65 in cash


def test_each_ties_to_the_ledger_on_screen_and_says_when_it_does_not(clerk):
    for name in REPORTS:
        assert "It ties to the ledger" in words(clerk.get(URL + name)), name
    Fee.objects.bulk_create(
        [Fee(account=stored("C"), name="Unposted", kind="deposit", date="2026-07-01", amount=1)]
    )
    assert "does not tie to the ledger" in words(clerk.get(URL + "deposits"))


def test_a_workbook_keeps_zeros_and_runs_no_name(clerk):
    sheet = load_workbook(io.BytesIO(clerk.get(f"{URL}aging&as=xlsx").getvalue())).active
    assert [(cell.value, cell.data_type) for cell in sheet[2][:2]] == [
        ("00123", "s"),
        ("=1+1", "s"),
    ]


def test_drafts_are_set_beside_the_last_run_and_then_issued(office, clerk):
    def finished():
        while dispatch.run_next():
            pass
        return words(clerk.get(page_of(Run.objects.first())))

    office.reads("M00123,2026-08-01,30", "MB,2026-08-01,20")
    dates = {"through": "2026-08-01", "issued": "2026-08-01", "draft": "on"}
    office.bill("2026-07-01")
    saved(submit(clerk, "/admin/billing/run/add/", dates))
    assert "Home 2 was 3 30 ccf was 30 $132.00 was $165.00 -20.00%" in finished()
    saved(submit(clerk, address(Run.objects.first(), "issue"), {"issued": "2026-08-01"}))
    assert "2 bills issued for $132.00" in finished()
