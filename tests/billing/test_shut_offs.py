"""From an approved shut-off to the water's return. tests/support/shut_offs.py has the figures."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from accounts.changes import announce
from accounts.models import Account, Status, Utility
from accounts.moves import move_out
from accounts.status import change_status
from billing.collections import daily, plans, shut_offs, valves
from billing.collections.reconnections import find_outage, find_required, order_reconnection
from billing.collections.tampering import list_use_while_off
from billing.fieldwork.completing import WithdrawnError, complete_order
from billing.fieldwork.planning import cancel_order, change_order
from billing.fieldwork.water import list_groundless
from billing.ledger.balances import find_balance
from billing.ledger.entries import make_entry, post_entries
from billing.models import Bill, Entry, Notice, ShutOff
from billing.orders.booking import withdraw_order
from billing.payments.posting import reverse_payment
from billing.runs.cancellations import cancel_bills
from tests.support.office import on, pay
from tests.support.replay import replayed
from tests.support.shut_offs import (
    TODAY,
    approve,
    fees,
    list_accounts,
    reconnections,
    shut_off,
    status,
)
from tests.support.utilities import stored

TOMORROW = TODAY + timedelta(1)


@replayed
def _list(office):
    list_accounts(office, "A")


@pytest.fixture(autouse=True)
def _listed(office):
    _list(office)
    with on(TODAY):
        yield


def required(day=TODAY):
    return find_required(stored("A"), day)


def post(kind, owed):
    post_entries([make_entry(kind, stored("A").pk, Decimal(owed), TODAY)])


def protect(kind="medical", start=TODAY):
    return stored("A").protections.create(kind=kind, start=start)


def leave():
    with transaction.atomic():
        move_out(stored("A"), TODAY, {stored("A").hookups.get().pk: Decimal(35)})


@pytest.mark.slow
def test_the_crews_turn_off_sets_the_status_ends_the_listing_and_charges_once():
    order = shut_off()
    assert not complete_order(order, TODAY, None)
    assert (status(), fees(), required()) == ("nonpayment", ["Disconnection"], 50)
    assert (order.cause, ShutOff.objects.get().outcome) == ("nonpayment", "Shut off")
    with on("2026-12-15"):
        daily.collect(date(2026, 12, 15))
    assert ShutOff.objects.count() == Notice.objects.filter(kind="final").count() == 1


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda: pay("A", TODAY, "50"), "Paid"),
        (lambda: post("adjustment", -50), "Paid"),
        (lambda: cancel_bills(Bill.objects.issued(), "Misread"), "Paid"),
        (lambda: plans.start(stored("A"), 3), "On a payment plan"),
        (lambda: protect("dispute"), "In dispute"),
        (protect, "Medically protected"),
        (leave, "Closed"),
        (lambda: shut_offs.decline(ShutOff.objects.get(), "The board"), "The board"),
    ],
)
def test_whatever_removes_the_grounds_withdraws_the_orders(change, why):
    hanger = shut_offs.send_door_hanger(ShutOff.objects.get(), TODAY)
    order = approve()
    change()
    for each in order, hanger:
        each.refresh_from_db()
        assert (each.status, each.why_withdrawn) == ("withdrawn", why)
    with pytest.raises(WithdrawnError):
        complete_order(order, TODAY, None)
    assert shut_offs.list_current() == [] and fees() == []


def test_a_part_payment_leaves_the_order_and_a_returned_one_goes_back_to_a_person():
    order = approve()
    pay("A", TODAY, "49.99")
    assert stored("A").orders.waiting().get() == order and not list_groundless([order])
    reverse_payment(pay("A", TODAY, "0.01"), "Returned")
    assert not stored("A").orders.waiting().exists()
    assert shut_offs.list_to_decide().get() != order.shut_off


def test_the_crew_is_not_sent_before_its_day_or_once_a_protection_begins():
    order = approve(day=TOMORROW)
    assert list_groundless([order]) == {order.pk}
    protect(start=TOMORROW + timedelta(1))
    with on(TOMORROW):
        assert list_groundless([order]) == set()
    with on(later := TOMORROW + timedelta(1)):
        assert list_groundless([order]) == {order.pk}
        daily.collect(later)
    assert not stored("A").orders.waiting().exists()


def test_a_valve_turned_after_the_payment_is_recorded_and_reopened_for_nothing():
    # It would have $100 more to pay, had it been shut off rightly.
    Utility.objects.update(reconnection_needs="balance")
    order = approve()
    pay("A", TODAY, "50")
    complete_order(order, TODAY, None, despite_withdrawal=True)
    assert (status(), required(), reconnections().get().day) == ("nonpayment", 0, TODAY)
    complete_order(reconnections().get(), TODAY, None)
    assert (status(), fees()) == ("active", [])


def test_a_valve_turned_after_a_move_out_is_left_to_the_office():
    order = approve()
    leave()
    complete_order(order, TODAY, None, despite_withdrawal=True)
    assert (order.status, status(), fees()) == ("visited", "closed", [])
    assert "book a turn-on" in order.problem


@pytest.mark.parametrize(
    ("needs", "is_fee_first", "amount"),
    [
        pytest.param("past due", False, 50, marks=pytest.mark.slow),
        ("past due", True, 50 + 35),
        ("balance", False, 150 + 15),
        pytest.param("balance", True, 150 + 15 + 35, marks=pytest.mark.slow),
    ],
)
def test_paying_what_is_required_to_the_cent_orders_one_reconnection(needs, is_fee_first, amount):
    Utility.objects.update(reconnection_needs=needs, reconnection_fee_first=is_fee_first)
    shut_off()
    assert f"${amount}.00 must be paid" in find_outage(stored("A"), TODAY).summary
    reverse_payment(pay("A", TODAY, amount - 1), "Voided")
    assert required() == amount
    pay("A", TODAY, amount - Decimal("0.01"))
    assert (required(), reconnections().count()) == (Decimal("0.01"), 0)
    pay("A", TODAY, "0.01")
    reverse_payment(pay("A", TODAY, "5"), "It was not needed")
    daily.collect(TODAY)
    assert (required(), reconnections().get().status) == (0, "open")
    complete_order(reconnections().get(), TODAY, None)
    assert (status(), fees()) == ("active", ["Disconnection", "Reconnection"])
    assert find_balance(stored("A")) == 150 + 15 + 35 - amount


@pytest.mark.slow
def test_a_fee_to_be_paid_first_is_posted_once_it_is_all_that_is_left(office):
    Utility.objects.update(reconnection_fee_first=True)
    shut_off()
    pay("A", TODAY, "50")
    assert (required(), fees()) == (35, ["Disconnection", "Reconnection"])
    office.reads("MA,2026-10-01,40")
    with on("2026-10-01"):
        office.bill("2026-10-01")
    # By then three more bills are past due, and both fees, each of which counts once.
    assert required(date(2026, 11, 1)) == 3 * 50 + 15 + 35
    order_reconnection(stored("A"), "A heat wave", with_fee=False)
    assert fees() == ["Disconnection"]


def test_a_payment_taken_back_calls_the_reconnection_off_with_its_fee(office):
    shut_off()
    reverse_payment(pay("A", TODAY, "50"), "Returned")
    assert (required(), fees()) == (50, ["Disconnection"])
    assert ShutOff.objects.get().problem == "Its payment or credit was taken back"
    pay("A", TODAY, "50", "2")
    assert [order.status for order in reconnections()] == ["withdrawn", "open"]
    assert (fees(), ShutOff.objects.get().problem) == (["Disconnection", "Reconnection"], "")
    office.run("verify_books")


@pytest.mark.slow
def test_water_turned_on_after_its_payment_bounced_is_charged_for_and_listed_again():
    shut_off()
    reverse_payment(pay("A", TODAY, "50"), "Returned")
    complete_order(reconnections().get(), TODAY, None, despite_withdrawal=True)
    assert (status(), fees()) == ("active", ["Disconnection", "Reconnection"])
    assert shut_offs.list_to_decide().count() == 1
    shut_off()
    assert fees() == ["Disconnection", "Reconnection", "Disconnection"]


@pytest.mark.slow
def test_a_bill_that_falls_due_meanwhile_does_not_call_the_reconnection_off():
    shut_off()
    pay("A", TODAY, "50")
    with on("2026-10-02"):
        daily.collect(date(2026, 10, 2))
    assert reconnections().get().status == "open"


@pytest.mark.parametrize(
    ("begin", "undo"),
    [
        (protect, lambda protection: protection.delete()),
        (lambda: plans.start(stored("A"), 3), lambda plan: plans.end(plan, TODAY, "A mistake")),
    ],
)
def test_a_plan_or_medical_protection_reconnects_while_it_lasts(begin, undo):
    shut_off()
    protect("dispute")
    assert not reconnections().exists()
    begun = begin()
    assert (reconnections().get().status, fees()) == ("open", ["Disconnection", "Reconnection"])
    undo(begun)
    assert (reconnections().get().status, fees()) == ("withdrawn", ["Disconnection"])
    assert required() == 50


@pytest.mark.slow
def test_a_canceled_bill_reconnects_for_nothing():
    shut_off()
    cancel_bills(Bill.objects.issued(), "Misread")
    assert (reconnections().get().status, fees()) == ("open", [])


@pytest.mark.slow
def test_a_write_off_does_not_turn_the_water_on():
    shut_off()
    post(Entry.Kind.WRITE_OFF, -165)
    assert not reconnections().exists() and required() > 0


def test_a_move_out_ends_the_outage_and_cancels_a_trip_not_made():
    shut_off()
    pay("A", TODAY, "50")
    leave()
    assert (reconnections().get().status, fees()) == ("withdrawn", ["Disconnection"])
    assert not ShutOff.objects.off().exists()


@pytest.mark.slow
def test_staff_reconnect_anyway_and_book_again_with_no_second_fee():
    shut_off()
    with pytest.raises(ValidationError, match="give a reason"):
        order_reconnection(stored("A"))
    order_reconnection(stored("A"), "A heat wave")
    with pytest.raises(shut_offs.DecidedError):
        order_reconnection(stored("A"), "A heat wave")
    withdraw_order(reconnections().get(), "No truck")
    daily.collect(TODAY)
    order_reconnection(stored("A"))
    assert [order.status for order in reconnections()] == ["withdrawn", "open"]
    assert fees() == ["Disconnection", "Reconnection"]


@pytest.mark.slow
def test_water_is_recorded_off_and_on_by_hand():
    order = approve()
    valves.record_off(stored("A"), TODAY, "By radio", with_fee=True)
    complete_order(order, TODAY, None, despite_withdrawal=True)
    assert (status(), fees(), reconnections().count()) == ("nonpayment", ["Disconnection"], 0)
    pay("A", TODAY, "50")
    valves.record_on(stored("A"), TODAY, "By radio", with_fee=True)
    assert (status(), fees()) == ("active", ["Disconnection", "Reconnection"])
    assert reconnections().get().status == "withdrawn"


def test_one_that_was_off_and_had_paid_before_it_was_recorded_is_reconnected_at_once():
    pay("A", TODAY, "50")
    valves.record_off(stored("A"), TODAY - timedelta(5), "Before the upgrade", with_fee=True)
    assert (reconnections().get().day, fees()) == (TODAY, [])


@pytest.mark.slow
def test_a_status_changed_some_other_way_is_followed():
    change_status(stored("A"), Status.NONPAYMENT, TODAY)
    assert required() == 50 and shut_offs.list_current() == []
    change_status(stored("A"), Status.ACTIVE, TODAY)
    assert find_outage(stored("A"), TODAY) is None


def test_one_approved_before_there_were_orders_goes_to_the_crew():
    ShutOff.objects.update(scheduled=TODAY - timedelta(1))
    assert shut_offs.list_unordered().count() == 1
    shut_off()
    assert status() == "nonpayment" and not shut_offs.list_unordered().exists()


def test_a_turn_off_that_staff_put_off_or_withdraw_is_followed():
    change_order(order := approve(), TOMORROW)
    assert ShutOff.objects.get().scheduled == TOMORROW
    cancel_order(order, "No truck")
    assert shut_offs.list_to_decide().exists() and approve() != order


def test_only_actual_use_after_the_shut_off_counts_as_tampering():
    shut_off()
    reads = stored("A").hookups.get().meter.reads
    reads.create(date=TODAY, value=36)
    reads.create(date=TODAY + timedelta(9), value=50, estimated=True)
    assert list_use_while_off() == {}
    reads.create(date=TODAY + timedelta(5), value="38.5")
    assert [use.amount for use in list_use_while_off()[stored("A").pk]] == [Decimal("2.5")]


def test_accounts_that_were_never_listed_cost_one_query():
    unlisted = range(Account.objects.get().pk + 1, 900)
    with CaptureQueriesContext(connection) as queries:
        announce(unlisted)
    assert len(queries) == 1


def test_the_database_lets_an_account_be_off_only_once():
    shut_off()
    with pytest.raises(IntegrityError), transaction.atomic():
        stored("A").shut_offs.create(listed=TODAY, ended=TODAY, turned_off=TODAY)
