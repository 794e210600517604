from datetime import date

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from accounts.models import Account
from billing.database import guards
from billing.ledger.debts import load_debt
from billing.models import Bill, BillLine, Entry
from billing.payments.posting import reverse_payment
from tariffs.models import Charge, Rate, Resolution
from tests.support import office as support
from tests.support.office import account
from tests.support.rates import BASE, TAX, WATER, resolution


@pytest.fixture(autouse=True)
def _june(office):
    """One bill: 30 + 10 × 2, and 10% tax, due July 22. July's will be the same."""
    office.adopt(resolution(BASE, WATER, TAX))
    office.accounts(account())
    office.reads("MA,2026-07-01,10", "MA,2026-08-01,20", "MA,2026-09-01,30")
    office.bill("2026-07-01")


def pay(amount, day="2026-07-10", reference="101"):
    return support.pay("A", day, amount, reference)


def summary():
    bill = Bill.objects.latest("number")
    figures = bill.previous_balance, bill.payments, bill.adjustments, bill.total, bill.amount_due
    return [str(figure) for figure in figures]


def sql(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_a_bill_posts_revenue_and_tax_apart():
    assert set(Entry.objects.values_list("debit", "credit", "amount")) == {
        ("receivable", "revenue", 50),
        ("receivable", "tax", 5),
    }


def test_an_overpayment_is_a_credit_on_the_next_bill(office):
    pay("120")
    assert office.balances() == {"A": "-65.00"}
    office.bill("2026-08-01")
    assert summary() == ["55.00", "120.00", "0.00", "55.00", "-10.00"]


def test_a_reversed_payment_is_owed_again_once(office):
    payment = pay("55")
    office.bill("2026-08-01")
    for _ in range(2):
        reverse_payment(payment, "Returned check")
    office.bill("2026-09-01")
    assert summary() == ["55.00", "0.00", "55.00", "55.00", "165.00"]


def test_a_payment_entered_late_shows_on_the_next_bill_only(office):
    office.bill("2026-08-01")
    pay("20", "2026-07-10")
    office.bill("2026-09-01")
    assert summary() == ["110.00", "20.00", "0.00", "55.00", "145.00"]


def test_the_same_payment_is_not_posted_twice(office):
    pay("55")
    with pytest.raises(IntegrityError):
        pay("55")
    assert office.balances() == {"A": "0.00"}


def test_payments_settle_the_oldest_charges_first(office):
    office.bill("2026-08-01")
    pay("40")
    days = [date(2026, 7, 22), date(2026, 7, 23), date(2026, 8, 23)]
    assert [load_debt(Account.objects.get()).past_due(day) for day in days] == [0, 15, 70]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE billing_bill SET customer_name = 'Other'",
        "UPDATE billing_bill SET number = NULL",
        "DELETE FROM billing_bill",
        "UPDATE billing_billline SET amount = 0",
        "DELETE FROM billing_billline",
        "UPDATE billing_billmeter SET new_read = '1'",
        "UPDATE billing_letterhead SET name = 'Other'",
        "UPDATE billing_entry SET amount = 0",
        "DELETE FROM billing_entry",
        "UPDATE billing_payment SET amount = 1",
        "UPDATE tariffs_resolution SET adopted_at = NULL",
        "UPDATE tariffs_rate SET price = '1'",
        "DELETE FROM tariffs_rate",
        "UPDATE tariffs_charge SET name = 'Other'",
        "UPDATE tariffs_schedule SET step_date = '2030-01-01'",
    ],
)
def test_the_database_itself_refuses_a_change(statement):
    pay("1")
    with pytest.raises(IntegrityError, match=r"never changes|append-only|are locked"):
        sql(statement)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (BillLine, {}, "never changes"),
        (Rate, {}, "are locked"),
        (Charge, {"name": "More"}, "are locked"),
        (
            Bill,
            {"number": 2, "start": date(2026, 6, 30), "end": date(2026, 8, 1)},
            "already billed",
        ),
        (Entry, {}, "(?i)unique"),
        (Entry, {"bill": None, "debit": "cash", "credit": "cash"}, "entry_has_two_sides"),
    ],
)
def test_the_database_itself_refuses_an_addition(model, changes, message):
    row = model.objects.first()
    for name, value in {"pk": None, **changes}.items():
        setattr(row, name, value)
    with pytest.raises(IntegrityError, match=message), transaction.atomic():
        row.save()


def test_money_is_whole_cents_and_never_a_float():
    with pytest.raises(ValueError, match="whole cents"):
        pay("1.005")
    with pytest.raises(TypeError, match="never a float"):
        Resolution.objects.filter(late_fee=0.1)


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("UPDATE billing_billline SET amount = amount + 1", "its lines add up to 55.03"),
        ("DELETE FROM billing_entry WHERE credit = 'tax'", "but the ledger has 50.00"),
        ("UPDATE billing_entry SET debit = 'nowhere'", "does not balance"),
        ("UPDATE billing_bill SET number = 5 WHERE number = 2", "numbers have a gap"),
        ("UPDATE billing_bill SET start = '2026-07-02' WHERE number = 2", "leaves a gap"),
        ("UPDATE billing_bill SET start = '2026-06-30' WHERE number = 2", "overlaps"),
        ("UPDATE billing_entry SET payment_id = NULL", "Payment 101 is not in the ledger"),
        ("UPDATE billing_payment SET amount = 1", "matches no issued bill, payment or fee"),
        ("UPDATE accounts_account SET opening_balance = 100", "opening balance is off"),
        ("UPDATE accounts_account SET billed_to = '2026-07-01'", "marked as billed to"),
    ],
)
def test_verify_books_finds_damage(office, damage, finding):
    pay("55")
    office.bill("2026-08-01")
    if connection.vendor == "postgresql":
        sql("SET CONSTRAINTS ALL IMMEDIATE")
    guards.drop()
    sql(damage)
    guards.install()
    with pytest.raises(CommandError, match="not in order"):
        office.run("verify_books")
    assert finding in office.printed


def test_verify_books_finds_a_missing_trigger(office):
    guards.drop()
    with pytest.raises(CommandError):
        office.run("verify_books")
    assert "lacks the trigger guard_billing_entry_delete" in office.printed
