"""What completing each kind of order does. tests/support/orders.py has the rates."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from accounts import moves
from accounts.doubts import QuestionedError, accepting
from accounts.models import Account, Meter, PlannedStart, Read, User
from accounts.status import find_status
from billing.fieldwork.completing import (
    WithdrawnError,
    complete_order,
    finish_order,
    report_not_done,
    settle_by_hand,
)
from billing.fieldwork.findings import Findings
from billing.fieldwork.planning import cancel_order, change_order, send_rereads
from billing.models import Bill, Fee, Hold
from billing.models.orders import OrderKind, ServiceOrder, Task
from billing.runs.moves import call_off_start, record_move_out
from tariffs.models import Resolution
from tests.support.office import account, on
from tests.support.orders import TODAY, bill_june, book, complete, crew_member
from tests.support.utilities import stored

# From July 1 to 16, with a final read of 14.
FINAL = round(Decimal(30) * 15 / 31, 2) + 2 * 4


@pytest.fixture(autouse=True)
def _town(office, blank_pdfs):
    bill_june(office)
    with on(TODAY):
        yield


def status(number="A", day=TODAY):
    return find_status(stored(number), day).status


def open_pending():
    old = stored("A")
    same = {name: getattr(old, name) for name in ("premises", "customer_class", "cycle")}
    pending = Account.objects.create(number="P", customer=stored("B").customer, **same)
    pending.status_changes.create(status="pending", date=date(2026, 7, 1))
    PlannedStart.objects.create(account=pending, date=TODAY, takes_over=True)
    return pending


def hold_july(office, *reads):
    with on("2026-08-01"):
        office.reads("MB,2026-08-01,20", *reads)
        office.bill("2026-08-01")
    return Hold.objects.get(current=True)


def test_every_task_has_its_built_in_kind():
    assert {kind.task for kind in OrderKind.objects.filter(built_in=True)} == {*Task} - {"other"}


def test_a_final_read_bills_once_with_its_fee_and_opens_the_next_account(office):
    OrderKind.objects.filter(task=Task.FINAL_READ).update(fee="Trip")
    order = book(Task.FINAL_READ, forwarding_address="9 New St", new_name="N. Comer")
    again = ServiceOrder.objects.get()
    assert (complete(order, 14), complete(again, 99)) == (True, False)
    bill, fee = Bill.objects.get(final=True), Fee.objects.get()
    assert (bill.total, bill.mailing_address, status()) == (FINAL, "9 New St", "closed")
    assert (fee.amount, fee.entries.get().posted_by) == (25, crew_member())
    assert bill.to_pay == (30 + 2 * 10) + FINAL + 25
    new = Account.objects.get(customer__name="N. Comer").hookups.get()
    assert (new.start_date, new.start_read) == (TODAY, 14)
    assert f"is for ${FINAL}" in again.outcome
    office.run("verify_books")


def test_a_booked_move_holds_the_run_and_closes_on_its_day_though_the_crew_is_late(office):
    order = book(Task.FINAL_READ)
    assert f"{order} is for a final read on 2026-07-16" in hold_july(office).reason
    with on("2026-08-02"):
        complete(order, 14, date(2026, 8, 2))
    assert (stored("A").billed_to, Bill.objects.get(final=True).total) == (TODAY, FINAL)
    assert not Hold.objects.filter(current=True)


def test_withdrawing_a_move_lets_the_bill_go_and_a_late_crew_closes_nothing(office):
    order = book(Task.FINAL_READ)
    hold_july(office, "MA,2026-08-01,15")
    assert cancel_order(order, "They are staying") and not cancel_order(order, "Again")
    assert "can be billed now" in Hold.objects.get(current=True).reason
    with pytest.raises(WithdrawnError):
        complete(order, 14)
    assert complete(order, 14, despite_withdrawal=True)
    assert (order.status, order.reads, status()) == ("visited", {"MA": "14"}, "active")
    assert office.totals("2026-08-01") == [f"{30 + 2 * 5}.00"]
    assert settle_by_hand(order, "No harm") and order.status == "done"


def test_work_that_is_refused_keeps_the_findings_for_the_office_to_finish(monkeypatch):
    def refuse(run):
        raise ValidationError("No rates are adopted.")

    OrderKind.objects.filter(task=Task.FINAL_READ).update(fee="Trip")
    order = book(Task.FINAL_READ)
    with monkeypatch.context() as patched:
        patched.setattr("billing.runs.moves.check_run", refuse)
        complete(order, 14)
    order.refresh_from_db()
    assert (order.status, order.problem) == ("visited", "No rates are adopted.")
    assert (status(), Fee.objects.count(), Resolution.objects.count()) == ("active", 0, 1)
    found = Findings(order.read_values)
    assert [finish_order(order, TODAY, None, found) for _ in "12"] == [True, False]
    assert (Bill.objects.get(final=True).total, Fee.objects.count()) == (FINAL, 1)
    assert order.visited_by == crew_member()


def test_a_missing_or_doubtful_read_closes_nothing():
    order = book(Task.FINAL_READ)
    with pytest.raises(ValidationError, match="MA needs a read"):
        complete(order)
    with pytest.raises(QuestionedError):
        complete(order, 4)
    assert (ServiceOrder.objects.get().status, status()) == ("open", "active")


def test_a_move_that_was_put_off_does_not_close_early_unasked():
    order = book(Task.FINAL_READ, day=date(2026, 7, 20))
    with pytest.raises(ValidationError, match="now on Jul 20"):
        complete(order, 14, despite_withdrawal=True)
    with pytest.raises(QuestionedError, match="booked for Jul 20"):
        complete(order, 14)
    assert status() == "active"


def test_a_seller_and_a_pending_buyer_on_one_day_are_one_visit():
    open_pending()
    turn_on, final = book(Task.TURN_ON, "P"), book(Task.FINAL_READ)
    assert list(ServiceOrder.objects.waiting()) == [final] != [turn_on]
    complete(final, 14)
    assert (status(), status("P"), stored("P").hookups.get().start_read) == ("closed", "active", 14)


def test_a_pending_account_gets_its_own_visit_when_the_seller_leaves_by_hand():
    book(Task.FINAL_READ, new_account=open_pending())
    record_move_out(stored("A"), date(2026, 7, 10), {stored("A").hookups.get().pk: Decimal(12)})
    order = ServiceOrder.objects.waiting().get()
    complete_order(order, TODAY, None, Findings({"MA": Decimal(13)}))
    assert (order.status, status("P"), stored("P").hookups.get().start_read) == (
        "done",
        "active",
        13,
    )


def test_calling_off_a_pending_account_withdraws_its_turn_on():
    pending = open_pending()
    book(Task.TURN_ON, "P")
    call_off_start(pending, "The sale fell through")
    assert ServiceOrder.objects.get().status == "withdrawn"


def test_an_account_that_closes_by_a_file_keeps_only_the_orders_that_outlast_it(office):
    for task in (Task.FINAL_READ, Task.REREAD, Task.METER_CHANGE, Task.LEAK_CHECK):
        book(task)
    office.accounts(account(end_date="2026-07-10", end_read=12))
    assert [order.task for order in ServiceOrder.objects.waiting()] == [Task.LEAK_CHECK]


def test_a_meter_change_swaps_the_meter_and_one_made_by_hand_withdraws_its_order(office):
    order, other = book(Task.METER_CHANGE), book(Task.METER_CHANGE, "B")
    with pytest.raises(ValidationError, match="MB is in service at B Example Road"):
        taken = Meter.objects.get(number="MB")
        complete_order(order, TODAY, None, Findings({"MA": Decimal(16)}, new_meter=taken))
    new = Meter(number="NEW", size="5/8", unit="ccf", multiplier=Decimal(1))
    complete_order(order, TODAY, None, Findings({"MA": Decimal(16)}, new_meter=new))
    by_hand = Meter(number="OTHER", size="5/8", unit="ccf", multiplier=Decimal(1))
    moves.change_meter(stored("B").hookups.get(), TODAY, Decimal(11), by_hand, Decimal())
    other.refresh_from_db()
    assert (order.status, other.status) == ("done", "withdrawn")
    office.reads("NEW,2026-08-01,4")
    assert office.totals("2026-08-01") == [f"{30 + 2 * (6 + 4)}.00"]


def test_the_water_goes_off_and_on_for_the_season():
    later = date(2026, 7, 20)
    off, back = book(Task.TURN_OFF, cause="season"), book(Task.TURN_ON, day=later)
    complete(off, 12)
    with on(later):
        complete(back, 12, later)
    assert (status(), status(day=later), back.status) == ("seasonal", "active", "done")


@pytest.mark.slow
def test_a_shut_off_for_repairs_changes_no_status():
    complete(order := book(Task.TURN_OFF, cause="other"))
    assert (order.status, status()) == ("done", "active")


@pytest.mark.parametrize(
    "misread",
    ["MA,2026-08-01,9000000", pytest.param("MA,2026-08-01,2", marks=pytest.mark.slow), None],
)
def test_a_reread_settles_a_hold(office, misread):
    hold, day = hold_july(office, *filter(None, [misread])), date(2026, 8, 3)
    with on(day):
        (order,) = send_rereads([hold, hold], day, None)
        if misread:
            with pytest.raises(QuestionedError, match="does not bear out"):
                complete(order, 17, day)
        with accepting(everything=True):
            complete(order, 17, day)
    bill = stored("A").bills.issued().latest("end")
    assert (bill.end, bill.total) == (day, 30 + 2 * 7)
    assert not Hold.objects.filter(current=True)


@pytest.mark.parametrize("may_accept", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_reread_that_bears_out_unusual_use_issues_it_for_one_who_may(office, may_accept):
    office.reads("MA,2026-08-01,20", "MA,2026-09-01,30", "MA,2026-10-01,130")
    sender, day = (
        User.objects.create_user("x@example.org", is_superuser=may_accept),
        date(2026, 10, 2),
    )
    with on(day):
        office.bill("2026-10-01")
        (order,) = send_rereads(stored("A").holds.filter(current=True), day, sender)
        complete(order, 131, day)
    bill = stored("A").bills.latest("end")
    assert (bill.total, bool(bill.number)) == (30 + 2 * 100, may_accept)


@pytest.mark.parametrize(
    ("day", "read", "problem"), [(TODAY, 8, "billing rests on"), (date(2026, 7, 1), 11, "Cancel")]
)
def test_a_reread_against_a_bill_goes_to_the_office(day, read, problem):
    with accepting(everything=True):
        complete(order := book(Task.REREAD), read, day)
    assert order.status == "visited" and problem in order.problem
    assert [read.value for read in Read.objects.filter(meter__number="MA")] == [10]


@pytest.mark.slow
def test_what_could_not_be_done_goes_back_and_can_be_sent_again():
    order = book(Task.REREAD)
    assert [report_not_done(order, "A dog", crew_member()) for _ in "12"] == [True, False]
    assert change_order(order, TODAY) and order.status == "open"
    assert complete(order, 12) and not change_order(order, date(2026, 7, 20))


@pytest.mark.parametrize(
    ("task", "details", "fault"),
    [
        (Task.FINAL_READ, {"day": date(2026, 6, 20)}, "already billed to Jul 1"),
        (Task.REREAD, {"day": date(2026, 7, 15)}, "today or a later day"),
        (Task.TURN_OFF, {}, "Say why"),
        (Task.TURN_OFF, {"cause": "nonpayment"}, "from the shut-off list"),
    ],
)
def test_an_order_that_could_not_be_carried_out_is_not_booked(task, details, fault):
    with pytest.raises(ValidationError, match=fault):
        book(task, **details)
