"""$30 a month and $2 a ccf. June's bill is 30 + 2 × 10 = $50, due on July 22."""

from datetime import date
from decimal import Decimal

import pytest

from accounts.models import Account, Customer
from billing.collections import plans
from billing.ledger import adjustments, fees
from billing.ledger.debts import load_debt
from billing.models import ClosingStatement, Entry, Fee, OpenItem
from billing.runs.moves import record_move_out
from tests.support import paying
from tests.support.editor import act
from tests.support.editor import words as office_words
from tests.support.forms import boxes_of, saved, submit
from tests.support.office import account, as_csv, on, pay
from tests.support.pdf import pdf_text
from tests.support.portal import customer, delivered, page, words
from tests.support.rates import BASE, WATER, resolution
from tests.support.replay import replayed
from tests.support.utilities import stored

FEES = "{fees: [{name: Visit, kind: fee, price: 20}, {name: Deposit, kind: deposit, price: 100}]}"
JULY = date(2026, 7, 1)
REFUNDS, PILE = "/admin/accounts/account/refunds/", "/admin/accounts/account/closings/"


@replayed
def bill_june(office):
    office.adopt(resolution(BASE, WATER, more=[FEES]))
    office.accounts(account(email="a@example.com", mailing_address="PO Box 1"), account("B"))
    office.reads("MA,2026-07-01,10")
    office.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01", "--no-statements")
    stored("A").bills.get().statement.finish()


@pytest.fixture
def town(office):
    bill_june(office)
    with on("2026-07-05"):
        yield office
    office.run("verify_books")


def charge(name, day="2026-07-02"):
    kind = "deposit" if name == "Deposit" else "fee"
    fees.charge(Fee(account=stored("A"), name=name, kind=kind, date=date.fromisoformat(day)))


def move_out(day=JULY, read=10, **rest):
    reads = {stored("A").hookups.get().pk: Decimal(read)} if read else {}
    return record_move_out(stored("A"), day, reads, **rest)


def test_a_move_out_on_the_billed_day_sends_a_statement_and_lists_the_refund(town, clerk, smtp):
    charge("Deposit")
    pay("A", "2026-07-03", 50 + 100)
    charge("Visit")
    move = {"day": "2026-07-01", f"read_{stored('A').hookups.get().pk}": 10, "forward": "9 New Rd"}
    said = office_words(saved(act(clerk, stored("A"), "move", **move)))
    assert "closing statement is being emailed. A refund of $80.00 is owed" in said  # 100 - 20
    ((to, text),) = delivered(smtp)
    pdf = pdf_text(next(smtp.received[0].iter_attachments()).get_content())
    assert to == "a@example.com"
    for shown in text, pdf:
        assert "We will refund $80.00 to you" in shown and "9 New Rd" in shown
        assert "Deposit, refunded: account closed" in shown
    closing = ClosingStatement.objects.get()
    assert (closing.previous_balance, closing.payments) == (50, 150)
    assert [amount for *_, amount in closing.entries] == [100, 20, -100]

    link = f"/closings/{closing.pk}/pdf/"
    assert link in (own := customer("A")).get("/").text
    assert own.get(link).getvalue().startswith(b"%PDF")
    assert customer("B", email="b@example.com").get(link).status_code == 404

    assert "1 refund owed on closed accounts" in clerk.get("/admin/").text
    assert "to print" not in clerk.get("/admin/").text
    listed = office_words(clerk.get(REFUNDS))
    assert "A Customer A 9 New Rd Closed Jul 1, 2026." in listed and "for $80.00 in all" in listed
    saved(act(clerk, stored("A"), "refund", reason="Check 7"))
    assert "refund owed" not in clerk.get("/admin/").text
    assert "No refund is owed" in clerk.get(REFUNDS).text


def test_with_no_email_it_waits_to_be_printed(town, clerk):
    Account.objects.update(paper=True)
    move_out()
    assert "1 closing statement to print and mail" in clerk.get("/admin/").text
    assert "Pay $50.00 by Jul 22, 2026" in pdf_text(clerk.get(f"{PILE}?pdf").getvalue())
    saved(submit(clerk, PILE))
    assert "closing statement to print" not in clerk.get("/admin/").text


def test_what_no_bill_listed_falls_due_with_the_closing_statement(town):
    charge("Visit")
    with on("2026-08-01"):
        closing = move_out().closing_statement
    assert closing.dues == [(date(2026, 7, 22), 50), (date(2026, 8, 1 + 21), 20)]
    assert "$50.00 is past due.\nPay $20.00 by Aug 22, 2026." in closing.mail.text
    assert load_debt(stored("A")).past_due(date(2026, 8, 22)) == 50


def test_it_does_not_ask_for_what_autopay_will_take(office, blank_pdfs):
    paying.set_up(office, "A")
    paying.enroll(customer("A"))
    paying.bill(office)
    with on("2026-07-05"):
        closing = move_out(read=25).closing_statement
    assert (closing.to_pay, closing.coming) == (0, [(date(2026, 7, 22), 30 + 2 * 25)])
    assert "A payment of $80.00 from your bank account is expected on Jul 22" in closing.mail.text


@pytest.mark.parametrize(
    ("paid", "wording"),
    [
        (0, "Deposit, never paid and now canceled: account closed"),
        (50 + 40, "Deposit, $40.00 refunded and the unpaid $60.00 canceled: account closed"),
    ],
)
def test_only_what_was_paid_of_a_deposit_is_given_back(town, paid, wording):
    charge("Deposit")
    if paid:
        pay("A", "2026-07-03", paid)
    assert "$100.00 as your deposit" not in words(customer("A").get("/"))
    closing = move_out().closing_statement
    assert (closing.entries[-1][1], closing.balance) == (wording, 50 - paid)
    # The canceled deposit pays nothing of June's bill.
    assert closing.dues == ([] if paid else [(date(2026, 7, 22), 50)])


def test_a_deposit_is_not_promised_back_unasked_while_debt_is_written_off(town, clerk):
    adjustments.post(stored("A"), Entry.Kind.WRITE_OFF, Decimal(-50), "Hopeless", "once")
    charge("Deposit")
    pay("A", "2026-07-05", 100)
    move = {"day": "2026-07-01", f"read_{stored('A').hookups.get().pk}": 10}
    asked = act(clerk, stored("A"), "move", **move)
    refund = act(clerk, Fee.objects.get(), "reverse", reason="Leaving")
    for answer in asked, refund:
        assert "$100.00, though $50.00 on account A was written off" in office_words(answer)
    assert stored("A").is_open(date(2026, 7, 5)) and not ClosingStatement.objects.exists()
    adjustments.undo(Entry.objects.get(kind=Entry.Kind.WRITE_OFF), "The deposit pays it")
    saved(act(clerk, stored("A"), "move", **move))
    assert ClosingStatement.objects.get().refund == 100 - 50


def test_a_refund_is_listed_only_once_the_final_bill_is_issued(town, clerk):
    pay("A", "2026-07-03", 50 + 100)
    assert move_out(date(2026, 7, 4), read=None).closing_statement is None
    assert "No refund is owed" in clerk.get(REFUNDS).text
    stored("A").hookups.update(end_read=11)
    town.bill("2026-07-05")
    assert "$95.10" in clerk.get(REFUNDS).text  # 100 - 30 × 3/31 - 2 × 1


def test_a_deposit_on_an_account_that_a_file_closed_is_listed_too(town, clerk):
    charge("Deposit")
    pay("A", "2026-07-03", 100 + 10)
    town.accounts(account(end_date="2026-07-01", end_read=10))
    assert "Deposits to apply first" in office_words(clerk.get(REFUNDS))
    saved(act(clerk, stored("A"), "apply_deposits"))
    assert "1 refund, for $60.00" in office_words(clerk.get(REFUNDS))  # 100 + 10 - 50


def test_a_forwarding_address_is_that_accounts_alone(town, clerk):
    Account.objects.update(customer=stored("A").customer)
    final = move_out(date(2026, 7, 4), forwarding_address="9 New Rd").final_run.bills.get()
    assert (final.mailing_address, stored("B").mailing_address) == ("9 New Rd", "PO Box 1")
    rows = town.export("accounts")
    assert [row["mailing_address"] for row in rows] == ["9 New Rd", "PO Box 1"]
    for again in rows, [rows[0] | {"mailing_address": "PO Box 1"}]:
        town.run("import_accounts", town.file(as_csv(again)))
        assert [each.mailing_address for each in Account.objects.all()] == ["9 New Rd", "PO Box 1"]
    saved(submit(customer("A"), page("A", "preferences/"), {"mailing_address": "10 New Rd"}))
    assert [each.mailing_address for each in Account.objects.all()] == ["10 New Rd", "PO Box 1"]
    assert Customer.objects.filter(mailing_address="PO Box 1").exists()
    for number, shown in ("A", True), ("B", False):
        boxes = boxes_of(clerk.get(f"/admin/accounts/account/{stored(number).pk}/edit/"))
        assert ("forwarding_address" in boxes) == shown


@pytest.mark.parametrize("on_a_plan", [False, True])
def test_a_final_bill_calls_nothing_past_due_that_no_bill_asked_for(town, on_a_plan):
    if on_a_plan:
        plans.start(stored("A"), 5)
    else:
        pay("A", "2026-07-03", 50)
        charge("Visit")
    with on("2026-08-01"):
        final = move_out(date(2026, 7, 31)).final_run.bills.get()
    assert (final.past_due, final.amount_due - final.total) == (0, 50 if on_a_plan else 20)


def test_after_an_upgrade_a_fee_waits_for_a_final_bill_that_was_held(town):
    charge("Visit")
    move_out(date(2026, 7, 4), read=None)
    OpenItem.objects.filter(bill=None).update(due="2026-07-23")
    stored("A").hookups.update(end_read=11)
    with on("2026-08-01"):
        town.bill("2026-08-01")
    assert stored("A").bills.get(final=True).past_due == 50
