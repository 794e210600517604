"""The pages of deposits, and refund files. An account that closed on June 1 has nothing to bill."""

import csv
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.urls import reverse

from accounts.models import Change, User
from billing.deposits.credits import list_credits
from billing.deposits.refund_files import split_address
from billing.ledger import adjustments
from billing.ledger.balances import find_balance
from billing.ledger.refunds import list_refunds_owed
from billing.models import Entry, LedgerCode
from billing.models.deposits import DepositPolicy, DepositRate, RefundFile
from billing.reports import by_service
from billing.reports.journal import report_journal
from billing.reports.receipts import report_receipts
from office.admin.deposits import list_to_dos
from tests.support.deposits import charge, open_town, pay, set_policy, sums, unmetered
from tests.support.editor import words
from tests.support.forms import boxes_of, submit
from tests.support.office import on
from tests.support.utilities import stored

TODAY = date(2026, 8, 13)
REFUNDS, POLICY = "/admin/accounts/account/refunds/", "/admin/billing/depositpolicy/"
GONE = {"start_date": "2026-01-01", "end_date": "2026-06-01", "billed_through": "2026-06-01"}
AWAY = {**GONE, "mailing_address": "PO Box 1, Elsewhere, MA 02134"}


@pytest.fixture
def town(office):
    open_town(
        office,
        unmetered("A", name="Open Door", customer="7"),
        unmetered("007", name="=Gone Away", opening_balance="-42.10", **AWAY),
        unmetered("C", opening_balance=-5, **GONE),
        unmetered("D", name="Open Door", customer="7", opening_balance=-9, **GONE),
        unmetered("E", opening_balance=30, deposit=100, deposit_date="2026-01-01", **AWAY),
    )
    with on(TODAY):
        yield office


def page(name, number="A"):
    return reverse(f"admin:account_{name}", args=[stored(number).pk])


def choose(clerk, *numbers):
    """Gives the boxes of the page that makes the file."""
    listed = clerk.get(REFUNDS).context
    rows = [*listed["ready"], *listed["held_back"]]
    chosen = [value for credit, value, _ in rows if credit.account.number in numbers]
    return boxes_of(clerk.post(REFUNDS, {"refund": chosen})) | {"refund": chosen, "make": "1"}


def test_a_refund_is_held_back_for_each_reason(town):
    set_policy(least_refund=Decimal(6))
    charge("2026-08-01", "Visit")
    charge("2026-08-01", "Visit", "C")
    adjustments.post(stored("C"), "write-off", Decimal(-15), "Hopeless", "lost")
    adjustments.post(stored("C"), "adjustment", Decimal(-5), "Goodwill", "given")
    pay("2026-07-30", 1, "007")
    pay("2026-08-12", 1, "007", method="cash")
    pay("2026-07-31", 2, "D")
    assert {each.account.number: list(each.reasons.values()) for each in list_credits(TODAY)} == {
        "007": [],
        "C": [
            "$15.00 was written off here and never paid.",
            "There is no forwarding address.",
            "It is under the least refund, $6.00.",
        ],
        "D": [
            "A payment of $2.00 on Jul 31, 2026 could still be returned.",
            "The customer owes $20.00 on account A.",
            "There is no forwarding address.",
        ],
    }


@pytest.mark.postgresql
def test_a_file_is_made_once_leaves_cash_alone_and_is_voided_once(town, clerk):
    LedgerCode.objects.create(book="refunds payable", code="2210")
    boxes = choose(clerk, "007", "C")
    first, second = (clerk.post(REFUNDS, boxes) for _ in range(2))
    assert first.url == second.url and "$47.10" in words(clerk.get(first.url))
    download, void = (first.url.replace("change", name) for name in ("download", "void"))
    rows = list(csv.reader(clerk.get(download).getvalue().decode("utf-8-sig").splitlines()))
    assert rows[1] == [
        *("R1-1", "2026-08-13", "'=Gone Away", "PO Box 1", "", "Elsewhere", "MA", "02134"),
        *("007", "42.10", "Water", "2210"),
    ]
    assert find_balance(stored("007")) == find_balance(stored("C")) == 0
    assert Change.objects.get(action__contains="Refunded $5.00").account_id == stored("C").pk
    journal = report_journal(TODAY, TODAY)
    assert {row[-4]: row[-1] for row in journal.rows} == {
        "Receivable": Decimal("47.10"),
        "Refunds payable": Decimal("-47.10"),
    }
    for report in report_receipts(TODAY, TODAY), by_service.report_receipts(TODAY, TODAY, True):
        assert report.ties and not report.rows
    assert by_service.report_receivables(TODAY, TODAY, True).ties

    for _ in range(2):
        clerk.post(f"{void}?refund=R1-2", {"reason": "Lost in the mail"})
    assert [row["reference"] for row in town.export("refunds")] == ["R1-1"]
    for _ in range(2):
        clerk.post(void, {"reason": "Sent too soon"})
    assert (find_balance(stored("007")), find_balance(stored("C"))) == (Decimal("-42.10"), -5)
    assert "Void" in words(clerk.get("/admin/billing/refundfile/"))
    clerk.post(REFUNDS, choose(clerk, "C"))
    assert [row["reference"] for row in town.export("refunds")] == ["R2-1"]
    town.run("verify_books")


def test_no_file_is_made_if_a_credit_changed_since_it_was_shown(town, clerk):
    boxes, rival = choose(clerk, "007", "C"), choose(clerk, "C")
    pay("2026-08-13", 1, "007")
    clerk.post(REFUNDS, rival)
    said = words(clerk.post(REFUNDS, boxes))
    assert "The credit on account 007 is now $43.10, not $42.10." in said
    assert "Account 007 is now held back." in said and "Account C no longer has a credit" in said
    assert "Choose at least one refund." in words(clerk.post(REFUNDS, {"refund": "1 x"}))
    assert RefundFile.objects.count() == 1


def test_an_account_that_a_file_closed_gets_its_deposit_with_interest_to_then(town, clerk):
    set_policy({"2026-01-01": 4}, crediting="at return", brought_from=date(2026, 3, 20))
    assert [each.text for each in list_to_dos(TODAY)] == [
        "1 closed account with a deposit to apply"
    ]
    assert "waiting to be applied" in words(clerk.get(page("deposits", "E")))
    for _ in range(2):
        clerk.post(reverse("admin:account_apply_all_deposits"), {"account": stored("E").pk})
    clerk.post(page("apply_deposits", "E"))
    # 100 × 4% × 73 ÷ 365
    assert list_refunds_owed(TODAY).get(number="E").refund == 100 + Decimal("0.80") - 30
    assert "still open" in words(clerk.post(page("apply_deposits")))


@pytest.mark.postgresql
def test_a_deposit_that_was_written_off_is_no_refund_owed(town):
    charge("2026-08-01", number="C")
    adjustments.post(stored("C"), "write-off", Decimal(-95), "Hopeless", "lost")
    assert list_refunds_owed(TODAY).get(number="C").refund == 5


def test_a_further_deposit_is_charged_shown_and_refunded_with_its_interest(town, clerk):
    set_policy({"2026-01-01": 4}, crediting="anniversary", returning="listed")
    add = f"/admin/billing/fee/add/?account={stored('A').pk}&deposit=1"
    asked = {"name": "Further deposit", "date": "2026-06-01", "fact_cost": 250, "charge": "250.00"}
    submit(clerk, add, asked)
    pay("2026-06-01", 200)
    said = words(clerk.get(page("deposits")))
    assert "$200.00 × 4% × 73 days ÷ 365 = $1.60" in said and "not paid in full" in said
    assert "Partly paid" in words(clerk.get("/admin/billing/fee/"))
    assert "$200.00 $50.00 $1.60" in words(clerk.get(reverse("admin:account_all_deposits")))
    refund = reverse("admin:billing_fee_reverse", args=[stored("A").fees.get().pk])
    for _ in range(2):
        assert clerk.post(refund, {"reason": "Asked"}).status_code == 302
    assert sums() == (0, 200, 0) and find_balance(stored("A")) == Decimal("-201.60")


def test_the_policy_names_each_fault_and_saves_whole_or_not_at_all(town, clerk):
    for boxes, fault in (
        ({}, "Interest needs a rate."),
        ({"crediting_month": 2, "crediting_day": 29}, "February has 28 days."),
        ({"rates-0-percent": "250"}, "For 2.5%, type 2.5."),
    ):
        assert fault in words(submit(clerk, POLICY, {"crediting": "set day", **boxes}))
    assert not DepositPolicy.objects.exists()
    rate = {"rates-0-start": "2026-01-01", "rates-0-percent": "2.5%"}
    submit(clerk, POLICY, {"crediting": "set day", **rate})
    assert DepositPolicy.current().crediting_since == TODAY
    submit(clerk, POLICY, {"rates-0-start": "2026-02-01"})
    assert [str(each) for each in DepositRate.objects.all()] == ["2.5% from 2026-02-01"]


def test_an_auditor_sees_the_pages_and_changes_nothing(town, client):
    auditor = User.objects.create(email="auditor@example.org", is_staff=True)
    auditor.groups.add(Group.objects.get(name="Auditor"))
    client.force_login(auditor)
    before, lists = (
        Entry.objects.count(),
        [REFUNDS, POLICY, reverse("admin:account_earned_deposits")],
    )
    assert {client.get(each).status_code for each in lists} == {200}
    actions = [*lists, page("apply_deposits", "E"), reverse("admin:account_apply_all_deposits")]
    assert {client.post(each).status_code for each in actions} == {403}
    assert Entry.objects.count() == before


@pytest.mark.parametrize(
    ("address", "parts"),
    [
        (
            "c/o Pat\r\n1 Elm St\nApt 4\nSan Luis or 97000-1234",
            "c/o Pat|1 Elm St, Apt 4|San Luis|OR|97000-1234",
        ),
        ("1 Elm St, Apt 4, Town, OR 97000", "1 Elm St, Apt 4||Town|OR|97000"),
        ("1 Rue Haute\nParis 75001 France", "1 Rue Haute|Paris 75001 France|||"),
    ],
)
def test_an_address_is_split_where_it_can_be(address, parts):
    assert "|".join(split_address(address)) == parts
