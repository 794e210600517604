"""An account's dated status. Accounts open on June 1, 2026, at $30 a month and $2 a ccf."""

from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from accounts import moves
from accounts.models import Account, Fact, Status, StatusChange
from accounts.status import change_status, find_status, with_status
from accounts.status_history import verify_statuses
from billing.ledger import adjustments
from billing.models import Entry, Hold
from billing.runs.moves import record_move_out
from office.admin.base import page_of
from tests.support.editor import act, address, words
from tests.support.forms import resend, saved, submit
from tests.support.office import account, on, pay
from tests.support.rates import WATER, resolution
from tests.support.utilities import monthly, stored

JUNE, JULY, AUGUST = (date(2026, month, 1) for month in (6, 7, 8))
WAIVED = "{name: Base, kind: fixed, price: 30, only_when: {seasonal_shut_off: no}}"
UNMETERED = {"meter": None, "unit": None, "start_read": None}


@pytest.fixture
def town(office):
    office.adopt(resolution(WAIVED, WATER, facts="{seasonal_shut_off: {choices: [yes, no]}}"))
    with on("2026-11-15"):
        yield office


def history(number="A"):
    assert list(verify_statuses()) == []
    return [(each.status, f"{each.date:%m-%d}") for each in stored(number).status_changes.all()]


def reads(value):
    return {stored("A").hookups.get().pk: Decimal(value)}


def test_changes_follow_the_table_and_a_days_last_one_holds(town):
    town.accounts(account())
    own = stored("A")
    for status in (Status.NONPAYMENT, Status.ACTIVE, Status.NONPAYMENT):
        change_status(own, status, JULY)
    for day, status in (date(2026, 5, 31), "pending"), (JUNE, "active"), (JULY, "nonpayment"):
        assert find_status(own, day).status == status
        assert with_status(Account.objects.all(), day).get().status == status
    for status, day, reason in (
        (Status.NONPAYMENT, AUGUST, "is already off for nonpayment"),
        (Status.SEASONAL, AUGUST, "is off for nonpayment, so it can't be off for the season"),
        (Status.CLOSED, AUGUST, "Move it out instead"),
        (Status.SEASONAL, JUNE, "can't change on an earlier day"),
    ):
        with pytest.raises(ValidationError, match=reason):
            change_status(own, status, day)
    record_move_out(own, AUGUST, reads(0))
    assert history()[-2:] == [("nonpayment", "07-01"), ("closed", "08-01")]


def test_a_corrected_file_moves_the_start_and_the_closing(town):
    town.accounts(account(start_date="2026-12-01"))
    assert history() == [("pending", "11-15"), ("active", "12-01")]
    town.accounts(account(end_date="2026-12-20"))
    assert history() == [("pending", "06-01"), ("active", "06-01"), ("closed", "12-20")]
    change_status(stored("A"), Status.NONPAYMENT, AUGUST)
    town.accounts(account(end_date="2026-08-01"))
    assert history()[2:] == [("nonpayment", "08-01"), ("closed", "08-01")]
    town.accounts(account(end_date="2026-07-01"))
    assert history()[2:] == [("closed", "07-01")]
    town.accounts(account(meter="N", start_date="2026-07-01"))
    assert history()[1:] == [("active", "06-01")]


def test_the_meters_rows_close_and_reopen_it_and_the_books_notice_a_disagreement(town, clerk):
    town.accounts(account())
    edit = page_of(stored("A"))
    saved(submit(clerk, edit, {"hookups-0-end_date": "2026-07-01"}))
    assert history() == [("active", "06-01"), ("closed", "07-01")]
    saved(submit(clerk, edit, {"hookups-0-end_date": ""}))
    assert history() == [("active", "06-01")]
    stored("A").hookups.update(end_date=JULY)
    with pytest.raises(CommandError):
        town.run("verify_books")
    assert "Account A is not closed, but its service ends on 2026-07-01" in town.printed + town.said


def test_the_files_column_is_a_status_that_rates_use_and_exports_give(town):
    rows = [account(seasonal_shut_off="Yes"), account("B", seasonal_shut_off="no")]
    town.accounts(*rows)
    town.accounts(*rows)
    assert "2 unchanged" in town.said
    assert (history(), Fact.objects.count()) == ([("active", "06-01"), ("seasonal", "06-01")], 0)
    assert [row["seasonal_shut_off"] for row in town.export("accounts")] == ["yes", ""]
    town.reads("MB,2026-07-01,1")
    assert town.totals("2026-07-01") == ["0.00", "32.00"]
    with pytest.raises(CommandError, match="would alter account A's bills"):
        town.accounts(account(seasonal_shut_off="no"))
    moves.restart(stored("A"), AUGUST, reads(0))
    town.accounts(*rows)
    assert history()[-1] == ("active", "08-01")


def test_a_second_click_turns_nothing_back_and_a_mistake_is_taken_back(town, clerk):
    town.accounts(account(**UNMETERED))
    page = clerk.get(address(stored("A"), "season"))
    resend(clerk, page)
    assert "entered already" in words(resend(clerk, page))
    assert history()[-1] == ("seasonal", "11-15")
    saved(act(clerk, stored("A"), "season"))
    page = clerk.get(address(stored("A"), "take_back"))
    for _ in range(2):
        resend(clerk, page)
    assert history() == [("active", "06-01"), ("seasonal", "11-15")]


def test_no_use_is_not_unusual_while_off_for_nonpayment_and_billing_goes_on(town):
    town.accounts(account(), account("B"))
    town.reads(*(line for m in ("MA", "MB") for line in monthly(m, "2026-06-01", 5, 5, 5, 0)))
    change_status(stored("A"), Status.NONPAYMENT, date(2026, 9, 1))
    assert ("A", "2026-09-01", "2026-10-01", "30.00") in town.bill("2026-10-01")
    assert [hold.account.number for hold in Hold.objects.filter(current=True)] == ["B"]


def write_off(amount, occasion):
    return adjustments.post(stored("A"), Entry.Kind.WRITE_OFF, -Decimal(amount), "Gone", occasion)


def test_a_closed_account_is_written_off_until_that_is_reversed_or_recovered(town, blank_pdfs):
    town.accounts(account())
    town.reads("MA,2026-07-01,5")
    town.bill("2026-07-01")
    write_off(10, "while open")
    assert history() == [("active", "06-01")]
    record_move_out(stored("A"), AUGUST, reads(5))
    rest = write_off(30 + 5 * 2 - 10 + 30, "the rest")
    assert history()[-1] == ("written_off", "11-15")
    adjustments.undo(rest, "Found")
    assert history()[-1] == ("closed", "11-15")
    write_off(60, "again")
    pay("A", "2026-11-15", 69)
    assert history()[-1] == ("written_off", "11-15")
    pay("A", "2026-11-15", 1, reference="2")
    assert [status for status, _ in history()[2:]] == ["written_off", "closed"] * 2


def test_an_upgrade_gives_each_account_its_history(town, blank_pdfs):
    town.accounts(account(), account("B"), account("C"))
    record_move_out(stored("A"), AUGUST, reads(0))
    write_off(2 * 30, "all")
    StatusChange.objects.all().delete()
    for number, value, start, until in (
        ("A", "yes", JULY, None),
        ("B", "no", date.min, None),
        ("B", "yes", JULY, AUGUST),
        ("B", "yes", AUGUST, date(2026, 9, 1)),
        ("C", "Yes", date.min, JULY),
    ):
        facts = stored(number).facts
        facts.create(name="seasonal_shut_off", value=value, effective=start, until=until)
    import_module("accounts.migrations.0012_status").fill_statuses(apps, None)
    import_module("billing.migrations.0014_status").mark_written_off(apps, None)
    assert history()[1:] == [("seasonal", "07-01"), ("closed", "08-01"), ("written_off", "11-15")]
    assert history("B")[1:] == [("seasonal", "07-01"), ("active", "09-01")]
    assert history("C")[1:] == [("seasonal", "06-01"), ("active", "07-01")]
    assert not Fact.objects.exists()
