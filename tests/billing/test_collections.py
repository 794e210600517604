"""Each account's June bill is $50, dated July 1 and due July 22, 2026, with a $10 late fee."""

from datetime import date, timedelta

import pytest

from accounts.models import Utility
from basics.business_days import add_business_days
from billing import tasks
from billing.collections import daily, notices
from billing.jobs import dispatch
from billing.ledger import fees
from billing.ledger.debts import load_debt
from billing.models import Bill, Entry, Fee, Mail, Notice, Plan, ShutOff
from billing.payments.posting import reverse_payment
from billing.runs.cancellations import cancel_bills
from billing.statements.storage import fetch_pdf
from office.admin.base import page_of
from tests.support.editor import act, words
from tests.support.forms import saved, submit
from tests.support.office import account, on, pay
from tests.support.pdf import pdf_text
from tests.support.rates import BASE, WATER, resolution
from tests.support.replay import replayed
from tests.support.utilities import bills, monthly, stored

FEES = """{fees: [{name: Notice, kind: fee, price: 5, events: final notice},
  {name: Shut-off, kind: fee, price: 50, events: scheduled shut-off},
  {name: Deposit, kind: deposit, price: 100}]}""".replace("\n", "")
LIST = "/admin/billing/shutoff/"


@pytest.fixture(autouse=True)
@replayed
def _june(office):
    office.adopt(resolution(BASE, WATER, more=[FEES]))
    Utility.objects.update_or_create(pk=1, defaults={"late_fee": 10})
    office.accounts(account(email="a@example.com", mailing_address="PO Box 1"))
    office.reads(*monthly("MA", "2026-06-01", *[10] * 6))
    office.bill("2026-07-01")


def collect(office, day):
    with on(day):
        office.run("run_collections")
    office.run("verify_books")
    return office.balances()["A"]


@pytest.mark.postgresql
def test_a_hundred_passes_give_one_fee_and_one_notice(office, smtp):
    assert collect(office, "2026-07-22") == "50.00"
    with on("2026-08-16"):
        for n in range(100):
            daily.collect(date(2026, 7, 23) + timedelta(n // 4))
    assert collect(office, "2026-08-20") == "60.00"
    (notice,), (message,) = Notice.objects.all(), smtp.received
    assert (notice.kind, notice.date, notice.amount) == ("reminder", date(2026, 7, 29), 50)
    assert "$50.00 is past due" in message["Subject"]
    assert "PAYMENT REMINDER" in pdf_text(next(message.iter_attachments()).get_content())


@pytest.mark.parametrize(
    ("day", "amount", "owed"),
    [("2026-07-22", "50", "0.00"), ("2026-07-23", "50", "10.00"), ("2026-07-02", "49", "11.00")],
)
def test_only_full_payment_by_the_due_date_is_on_time(office, day, amount, owed):
    pay("A", day, amount)
    assert collect(office, "2026-07-25") == owed


def test_a_timely_payment_entered_late_takes_the_fee_back(office):
    assert collect(office, "2026-07-23") == "60.00"
    pay("A", "2026-07-22", "50")
    assert collect(office, "2026-07-24") == collect(office, "2026-07-25") == "0.00"


def test_a_returned_payment_is_owed_again_and_was_never_on_time(office):
    payment = pay("A", "2026-07-10", "50")
    assert collect(office, "2026-07-23") == "0.00"
    with on("2026-07-24"):
        for _ in range(2):
            reverse_payment(payment, "R01")
    assert collect(office, "2026-07-24") == "60.00"
    office.bill("2026-08-01")
    text = pdf_text(fetch_pdf(bills("A")[1].statement))
    for shown in ("Payment 1 reversed", "Late fee on bill 1", "$50.00 of this is past due"):
        assert shown in text


def test_a_waived_fee_is_not_posted_again(office, clerk):
    collect(office, "2026-07-23")
    saved(act(clerk, Entry.objects.get(kind="late fee"), "undo", reason="First time"))
    assert collect(office, "2026-07-24") == "50.00"


def test_the_pass_runs_once_a_day_by_itself_unless_turned_off(office):
    with on("2026-07-23"):
        Utility.objects.update(collect_daily=False)
        tasks.sweep()
        Utility.objects.update(collect_daily=True)
        assert not dispatch.any_ready()
        for _ in range(2):
            tasks.sweep()
        assert [dispatch.run_next(), dispatch.run_next()] == [True, False]
    assert Entry.objects.get(kind="late fee").source == "Daily collections"


def test_business_days_leave_out_weekends_and_federal_holidays():
    # September 7 is Labor Day, so the seven are the 8th to 11th and the 14th to 16th.
    assert add_business_days(date(2026, 9, 4), 7) == date(2026, 9, 17)


def listed(office):
    """45 days overdue is September 5, and 60 is September 20."""
    assert collect(office, "2026-09-04") == "60.00"
    assert collect(office, "2026-09-05") == collect(office, "2026-09-19") == "65.00"
    assert not ShutOff.objects.exists()
    collect(office, "2026-09-20")
    return ShutOff.objects.get()


def test_a_shut_off_needs_a_mailed_notice_and_a_person(office, clerk):
    shut_off = listed(office)
    with on("2026-09-21"):
        letters = pdf_text(clerk.get("/admin/billing/notice/print/?pdf").getvalue())
        assert "on or after Sep 20, 2026" in letters
        assert "Occupant" in letters
        assert "not marked as mailed" in words(act(clerk, shut_off, "approve"))
        saved(submit(clerk, "/admin/billing/notice/print/", {"day": "2026-09-14"}))
        assert "the first day is Sep 24" in words(act(clerk, shut_off, "approve"))
        assert office.balances() == {"A": "65.00"}
        saved(act(clerk, shut_off, "approve", day="2026-09-24"))
        assert "already been decided" in words(act(clerk, shut_off, "approve", day="2026-09-24"))
        assert "Approved by clerk@example.org" in words(clerk.get(LIST))
        pay("A", "2026-09-21", "50")
        assert "No account is listed" in words(clerk.get(LIST))
    assert collect(office, "2026-09-22") == "65.00"  # 10 + 5 + 50, for the next bill
    assert ShutOff.objects.get().outcome == "Paid"


def test_one_taken_off_the_list_stays_off(office, clerk):
    saved(act(clerk, listed(office), "remove", reason="Board's decision"))
    collect(office, "2026-10-20")
    assert not ShutOff.objects.filter(ended=None).exists()


@pytest.mark.parametrize(("kind", "owed"), [("dispute", "50.00"), ("medical", "60.00")])
def test_a_protected_account_is_never_listed(office, clerk, kind, owed):
    saved(submit(clerk, page_of(stored("A")), protections=[{"kind": kind, "start": "2026-07-05"}]))
    assert collect(office, "2026-09-05") == collect(office, "2026-12-01") == owed
    assert not (ShutOff.objects.exists() or Notice.objects.filter(kind="final").exists())


def test_a_kept_plan_bills_installments_and_pauses_collections(office, clerk):
    with on("2026-07-20"):
        saved(act(clerk, stored("A"), "plan", installments=3))
    for month, to_pay in ((8, "66.67"), (9, "66.67"), (10, "66.66")):  # 50 + a third of 50
        collect(office, date(2026, month, 1))
        office.bill(f"2026-{month:02}-01")
        assert str(bills("A")[-1].to_pay) == to_pay
        pay("A", f"2026-{month:02}-22", to_pay)
    assert collect(office, "2026-10-30") == "0.00"
    assert Plan.objects.get().outcome == "Paid"
    assert not Mail.objects.exclude(notice=None).exists()
    text = pdf_text(fetch_pdf(bills("A")[1].statement))
    assert "installment 1 of 3 of your payment plan, $16.67" in text
    assert "-$33.33" in text


def test_a_plan_that_is_not_kept_ends_and_the_old_debt_is_overdue_again(office, clerk):
    with on("2026-07-20"):
        saved(act(clerk, stored("A"), "plan", installments=5))
    office.bill("2026-08-01")
    assert collect(office, "2026-10-20") == "110.00"  # A late fee on August's bill alone.
    assert load_debt(stored("A")).past_due(date(2026, 10, 20)) == 50 + 10
    assert not Notice.objects.filter(kind="final").exists()
    assert collect(office, "2026-10-21") == "115.00"
    assert Plan.objects.get().outcome.startswith("Broken")
    assert Notice.objects.get(kind="final").amount == 100


def test_a_refunded_deposit_does_not_make_old_bills_paid_on_time(office):
    deposit = fees.charge(
        Fee(account=stored("A"), name="Deposit", kind="deposit", date=date(2026, 6, 1))
    )
    pay("A", "2026-06-01", "49")
    assert collect(office, "2026-07-23") == "111.00"
    with on("2026-07-25"):
        fees.reverse(deposit, "Closed")
    assert collect(office, "2026-07-26") == "11.00"


def test_canceling_a_bill_withdraws_its_notices_and_ends_its_plan(office, clerk):
    listed(office)
    with on("2026-09-21"):
        saved(act(clerk, stored("A"), "plan", installments=3))
        cancel_bills(Bill.objects.all(), "Misread")
    assert collect(office, "2026-09-22") == "0.00"
    assert not notices.list_to_mail().exists()
    assert Plan.objects.get().outcome == "A bill that it covered was canceled"


def test_a_plan_ended_on_its_first_day_calls_for_no_second_notice(office, clerk):
    collect(office, "2026-09-05")
    with on("2026-09-05"):
        saved(act(clerk, stored("A"), "plan", installments=3))
        saved(act(clerk, Plan.objects.get(), "end", reason="Wrong account"))
    assert collect(office, "2026-09-05") == collect(office, "2026-09-06") == "65.00"


def test_closing_with_no_final_bill_does_not_pay_off_a_plan(office, clerk):
    with on("2026-07-20"):
        saved(act(clerk, stored("A"), "plan", installments=3))
    office.bill("2026-08-01")
    read = {f"read_{stored('A').hookups.get().pk}": 20}
    assert "gets no final bill" in words(act(clerk, stored("A"), "move", day="2026-08-01", **read))
    pay("A", "2026-08-10", "66.67")
    assert collect(office, "2026-08-25") == "33.33"
    assert Plan.objects.get().ended is None
