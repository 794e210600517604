"""The reconciliation with the old system, for a town with water, sewer and trash."""

import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.test import Client
from django.urls import reverse

from accounts.models import Account, Change, Customer, Hookup, Meter, User
from accounts.moves import change_meter, move_in, move_out
from billing.conversion.reconciliation import (
    Credits,
    reconcile,
    save_old_figures,
    summarize_reconciliation,
)
from tests.billing.test_parallel_run import RATES
from tests.office.test_parallel_page import read
from tests.support.office import account, pay
from tests.support.pdf import opened, pdf_text
from tests.support.replay import replayed

PAGE = reverse("admin:utility_reconcile")
BROUGHT = {
    "customers": 3,
    "open": 3,
    "closed": 1,
    "class home": 2,
    "class shop": 1,
    "meters": 3,
    # A's of May and June.
    "reads": 2,
    "last reads": 140 + 20 + 300,
    "owed water": 1200 - 25 + 8,
    "owed sewer": -15 + 10 + 2,
    "owed trash": 7,
    # B's whole balance.
    "credits": -25 + 10,
    "net": (1200 - 15) + (-25 + 10) + 7 + (8 + 2),
    "depositors": 2,
    "deposits": 100 + 250,
}


@replayed
def _bring_over(office):
    office.step("load_rates", office.file(RATES), "--adopt")
    since = {"start_date": "2020-01-01", "billed_through": "2026-06-01", "start_read": None}
    gone = {"start_date": "2020-01-01", "end_date": "2026-02-01", "billed_through": "2026-02-01"}
    shop = {"class": "shop", "name": "Customer A", "customer": "7"}
    office.accounts(
        account("A", **since, customer="7", opening_water=1200, opening_sewer=-15, deposit=100),
        account("B", start_read=20, opening_water=-25, opening_sewer=10),
        account("C", **shop, start_read=300, opening_trash=7, deposit=250),
        account("D", **gone, meter=None, start_read=None, opening_water=8, opening_sewer=2),
    )
    office.reads("MA,2026-05-01,130", "MA,2026-06-01,140")


@pytest.fixture(autouse=True)
def _town(office):
    _bring_over(office)


def ours():
    return {figure.key: figure.ours for figure in reconcile().figures}


def post(client, way=Credits.NETTED, **typed):
    boxes = {key.replace("_", "%20"): text for key, text in typed.items()}
    return client.post(PAGE, {"way": int(way), **boxes}, follow=True)


@pytest.mark.postgresql
def test_what_was_brought_over_stays_so_after_bills_payments_and_moves(office):
    assert ours() == BROUGHT
    office.reads("MA,2026-07-01,145", "MB,2026-07-01,22", "MC,2026-07-01,301")
    office.bill("2026-07-01")
    pay("A", "2026-07-05", 1300)
    seller, day = Account.objects.get(number="B"), date(2026, 7, 10)
    reads = {seller.hookups.get().pk: Decimal(23)}
    move_out(seller, day, reads)
    move_in(seller, "E", Customer(name="Buyer"), day, reads)
    meter = Meter(number="NEW", unit="ccf", size='5/8"')
    change_meter(Hookup.objects.get(meter__number="MC"), day, Decimal(302), meter, Decimal(0))
    assert ours() == BROUGHT


def test_a_correction_takes_the_place_of_what_was_loaded(office):
    office.accounts({"account": "C", "opening_trash": 9, "deposit": 200})
    assert ours() == BROUGHT | {"owed trash": 9, "net": BROUGHT["net"] + 2, "deposits": 100 + 200}


@pytest.mark.parametrize(
    ("way", "water", "sewer", "credits"),
    [
        (Credits.APART_BY_SERVICE, 1200 + 8, 10 + 2, -15 - 25),
        (Credits.APART_BY_ACCOUNT, 1200 + 8, -15 + 2, -25 + 10),
    ],
)
def test_credits_apart_come_to_the_same_net_total(way, water, sewer, credits):
    save_old_figures({}, way)
    assert ours() == BROUGHT | {"owed water": water, "owed sewer": sewer, "credits": credits}
    assert water + sewer + 7 + credits == BROUGHT["net"]


def test_typed_figures_are_kept_judged_and_audited(clerk):
    assert summarize_reconciliation() == (0, 0, 15)
    typed = {"owed_water": "$1,183.00", "owed_sewer": "3.00 CR", "credits": "15", "meters": "4"}
    for _ in range(2):
        post(clerk, **typed, deposits="349.99")
    page = read(clerk.get(PAGE))
    assert "2 figures differ, and 3 agree. 10 are not checked." in page
    assert "Curbstop has 1 fewer" in page
    assert "Curbstop has $0.01 more" in page
    change = Change.objects.get(record="Reconciliation")
    assert ["Owed for Sewer", "", "-$3.00"] in change.fields
    assert change.by.email == "clerk@example.org"
    post(clerk, meters="3")
    assert summarize_reconciliation() == (1, 0, 14)


def test_a_figure_that_counts_credits_another_way_is_recognized(clerk):
    assert "would agree with this choice: Every credit" in read(post(clerk, owed_sewer="12"))


def test_a_mistyped_figure_saves_nothing_and_loses_nothing(clerk):
    page = post(clerk, meters="3.5", net="1.187,00", open="77")
    assert "“3.5” is not a whole number" in read(page)
    assert "“1.187,00” is not a number" in read(page)
    assert b'value="77"' in page.content
    assert summarize_reconciliation() == (0, 0, 15)


def test_two_clerks_keep_each_others_figures(clerk):
    drawn = clerk.get(PAGE).context["form"]["as_drawn"].value()
    post(clerk, meters="3")
    clerk.post(PAGE, {"way": 0, "as_drawn": drawn, "meters": "", "open": "3"})
    assert summarize_reconciliation() == (2, 0, 13)


def test_the_accounts_behind_a_figure_add_up_to_it(clerk):
    text = clerk.get(PAGE, {"behind": "owed water"}).getvalue().decode("utf-8-sig")
    rows = [(r["account"], r["status"], r["amount"]) for r in csv.DictReader(io.StringIO(text))]
    assert rows == [("A", "open", "1200.00"), ("B", "open", "-25.00"), ("D", "closed", "8.00")]
    assert clerk.get(PAGE, {"behind": "nothing"}).status_code == 404


def test_the_page_to_sign_has_each_figure_and_lines_for_two_people(clerk):
    post(clerk, net="1,187", deposits="300")
    pdf = clerk.get(PAGE, {"as": "pdf"}).content
    text = " ".join(pdf_text(pdf).split())
    assert "less all credits. $1,187.00 $1,187.00 Agrees" in text
    assert "any balance. $300.00 $350.00 Curbstop has $50.00 more" in text
    assert "Meters in service 3 Not checked" in text
    assert "Approved by (name and title) Signature Date" in text
    assert len(opened(pdf).pages) == 1


def test_an_auditor_looks_but_types_nothing():
    auditor, user = Client(), User.objects.create_user("auditor@example.org", is_staff=True)
    user.groups.add(Group.objects.get(name="Auditor"))
    auditor.force_login(user)
    assert "$1,187.00" in read(auditor.get(PAGE))
    assert post(auditor, meters="3").status_code == 403
