"""Where a move meets a shut-off, a landlord, a late crew or an old balance."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from accounts import moves
from accounts.doubts import accepting
from accounts.models import Account, Customer, PlannedStart, Premises
from accounts.vacancies import set_reversion
from billing.collections import valves
from billing.deposits.credits import list_credits
from billing.fieldwork.completing import complete_order, finish_order
from billing.fieldwork.findings import Findings
from billing.fieldwork.planning import plan_order
from billing.ledger import adjustments
from billing.ledger.balances import find_balance
from billing.ledger.transfers import move_balance
from billing.models import Entry, Protection, ServiceOrder
from billing.models.orders import Task
from billing.orders.kinds import find_kind
from billing.runs.moves import Newcomer, call_off_start, record_move_out
from billing.runs.opening import Application, open_account
from tests.support import shut_offs
from tests.support.office import account, on, pay
from tests.support.rates import WATER, resolution
from tests.support.replay import replayed
from tests.support.utilities import stored

pytestmark = pytest.mark.usefixtures("blank_pdfs")


def day(text):
    return date.fromisoformat(f"2026-{text}")


@replayed
def bill_june(office):
    """A owes 30 + 10 × 2."""
    with on("2026-07-01"):
        office.adopt()
        office.accounts(account(), account("B", start_date="2026-07-01"))
        office.reads("MA,2026-07-01,10")
        office.step("run_bills", "--through", "2026-07-01", "--no-statements")


def book(task, when, number="A", **details):
    return plan_order(stored(number), find_kind(task), day(when), f"{task} {when}", **details)


def complete(order, when, read):
    with on(day(when)):
        complete_order(order, day(when), None, Findings({"MA": Decimal(read)}))


def move_out(number, when, read, **details):
    reads = {stored(number).hookups.get().pk: Decimal(read)}
    return record_move_out(stored(number), day(when), reads, **details)


def open_pending(when, premises=None, **details):
    old = stored("A")
    new = Account(number="P", customer=Customer(name="Pat", mailing_address="PO Box 1"))
    new.premises, new.customer_class, new.cycle = (
        premises or old.premises,
        old.customer_class,
        old.cycle,
    )
    plan = PlannedStart(date=day(when), takes_over=premises is None)
    with accepting(everything=True):
        open_account(Application(new, plan, "P", is_pending=True, **details))
    return stored("P")


def turn_ons():
    waiting = ServiceOrder.objects.waiting().filter(kind__task=Task.TURN_ON)
    return [order.account.customer.name for order in waiting]


@pytest.mark.parametrize("is_off", [True, False])
def test_a_newcomer_behind_a_closed_valve_gets_a_turn_on(office, is_off):
    bill_june(office)
    with on("2026-07-25"):
        if is_off:
            valves.record_off(stored("A"), day("07-24"), "Locked")
        move_out("A", "07-25", 12, newcomer=Newcomer(name="Kim"))
    assert turn_ons() == ["Kim"] * is_off


def test_a_turn_on_that_starts_an_account_books_no_second_one(office):
    bill_june(office)
    with on("2026-07-25"):
        valves.record_off(stored("A"), day("07-24"), "Locked")
        move_out("A", "07-25", 12)
        open_pending("07-27")
        order = book(Task.TURN_ON, "07-27", "P")
    complete(order, "07-27", 12)
    assert (order.status, turn_ons()) == ("done", [])


@pytest.mark.parametrize(("moves_on", "status"), [("09-24", "withdrawn"), ("09-25", "open")])
def test_no_shut_off_falls_on_or_after_the_day_of_a_move(office, moves_on, status):
    shut_offs.list_accounts(office, "A")
    with on(shut_offs.TODAY):
        turn_off = shut_offs.approve(day=day("09-24"))
        book(Task.FINAL_READ, moves_on, new_name="Kim")
    turn_off.refresh_from_db()
    assert turn_off.status == status


def test_a_lock_for_nonpayment_does_not_end_the_seasonal_rate(office):
    prices = "[{seasonal_shut_off: no, price: 30}, {seasonal_shut_off: yes, price: 5}]"
    facts = "{seasonal_shut_off: {choices: [yes, no], default: no}}"
    with on("2026-09-01"):
        office.adopt(
            resolution(f"{{name: Base, kind: fixed, rates: {prices}}}", WATER, facts=facts)
        )
        office.accounts(account())
        moves.shut_off(stored("A"), day("07-01"), {stored("A").hookups.get().pk: Decimal(10)})
        valves.record_off(stored("A"), day("08-01"), "Locked")
        assert office.totals("2026-09-01") == ["50.00", "5.00", "5.00"]  # June is 30 + 10 × 2.


def test_a_tenants_turn_on_holds_the_landlords_bill(office):
    bill_june(office)
    with on("2026-07-10"):
        set_reversion(stored("A").premises, Customer(name="Landlord"), False)
        open_pending("07-12")
        move_out("A", "07-10", 12)
        order = book(Task.TURN_ON, "07-12", "P")
    with on("2026-08-01"):
        office.reads("MA,2026-08-01,20")
        assert office.bill("2026-08-01") == []
        complete_order(order, day("07-12"), None, Findings({"MA": Decimal(13)}))
    # 2/31 of 30 is 1.94, and 1 ccf is 2.
    assert find_balance(Account.objects.get(customer__name="Landlord")) == Decimal("3.94")


def test_a_move_goes_ahead_when_its_newcomer_has_called_off(office):
    bill_june(office)
    with on("2026-07-02"):
        order = book(Task.FINAL_READ, "07-10", new_account=open_pending("07-10"))
        call_off_start(stored("P"), "Found another house")
    complete(order, "07-10", 12)
    assert (order.status, stored("A").closing_day) == ("done", day("07-10"))


def test_a_late_read_that_would_stand_before_a_lower_one_goes_to_the_office(office):
    bill_june(office)
    with on("2026-07-02"):
        order = book(Task.FINAL_READ, "07-28", new_name="Kim")
    with on("2026-08-03"):
        office.reads("MA,2026-08-01,20")
        complete(order, "08-03", 21)
        assert "read 20 on Aug 1, 2026, after the day of the move" in order.problem
        finish_order(order, day("07-28"), None, Findings({"MA": Decimal(19)}))
    assert stored("A").hookups.get().end_read == 19


def test_a_disputed_balance_stays_and_a_written_off_one_does_not_go_back(office):
    bill_june(office)
    with on("2026-07-05"):
        move_out("A", "07-01", 10)
        dispute = Protection.objects.create(account=stored("A"), kind="dispute", start="2026-07-02")
        with pytest.raises(ValidationError, match="in dispute"):
            move_balance(stored("A"), stored("B"), Decimal(50), "first")
        dispute.delete()
        move_balance(stored("A"), stored("B"), Decimal(50), "second")
        lost = adjustments.post(stored("B"), Entry.Kind.WRITE_OFF, Decimal(-50), "Gone", "lost")
        moved = stored("A").entries.get(kind="transfer")
        with pytest.raises(ValidationError, match="has since been written off"):
            adjustments.undo(moved, "Mistake")
        adjustments.undo(lost, "Mistake")
        adjustments.undo(moved, "Mistake")
    assert office.balances() == {"A": "50.00", "B": "0.00"}


@pytest.mark.parametrize(("paid", "owed", "credits"), [(50, 0, []), (20, 50, [20])])
def test_what_was_paid_of_an_old_balance_is_not_mailed_back(office, paid, owed, credits):
    bill_june(office)
    with on("2026-07-05"):
        move_out("A", "07-01", 10)
        open_pending("08-01", Premises(address="9 Elm"), balances={stored("A"): Decimal(50)})
        pay("P", "2026-07-05", paid)
    with on("2026-07-30"):
        call_off_start(stored("P"), "Found another house")
        listed = list_credits(day("07-30"))
    assert (find_balance(stored("A")), [credit.amount for credit in listed]) == (owed, credits)
    assert all("owes $50.00 on account A" in str(credit.reasons) for credit in listed)
