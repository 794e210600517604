"""$30 a month and $2 a ccf, from June 1, 2026. A transfer costs $20, and the deposit is $100."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from accounts import moves
from accounts.models import Account, Meter
from billing.ledger import fees
from billing.models import Fee
from billing.runs.moves import Newcomer, record_move_in, record_move_out
from tests.support.office import account, on, pay
from tests.support.rates import BASE, WATER, rate_text, resolution
from tests.support.utilities import stored

FEES = (
    "{fees: [{name: Transfer, kind: fee, price: 20, events: transfer}, "
    "{name: Deposit, kind: deposit, price: 100}]}"
)
MID_JUNE = date(2026, 6, 16)


@pytest.fixture
def seller(office):
    office.adopt(resolution(BASE, WATER, more=[FEES]))
    office.accounts(account(mailing_address="PO Box 1"))
    with on("2026-07-15"):
        fees.charge(Fee(account=stored("A"), name="Deposit", kind="deposit", date=date(2026, 6, 1)))
        pay("A", "2026-06-01", "100")
        yield stored("A")


def read(of, value):
    return {of.hookups.get().pk: Decimal(value)}


def test_a_move_out_gives_all_that_it_did(office, seller):
    buyer = Newcomer("B", "Buyer", email="buyer@example.com")
    move = record_move_out(
        seller, MID_JUNE, read(seller, 4), forwarding_address="9 New Road", newcomer=buyer
    )
    final = move.final_run.bills.get()
    assert (final.final, final.mailing_address) == (True, "9 New Road")
    assert final.total == 30 * 15 / 30 + 4 * 2
    assert [fee.amount for fee in move.deposits_credited] == [100]
    assert [fee.amount for fee in move.opening_fees] == [20]
    assert (move.opened.number, move.opened.customer.email) == ("B", "buyer@example.com")
    assert (seller.is_open(MID_JUNE), move.opened.is_open(MID_JUNE)) == (False, True)
    assert office.balances() == {"A": f"{15 + 8 - 100}.00", "B": "20.00"}
    office.run("verify_books")


def test_a_later_move_in_takes_the_class_of_its_day(seller):
    move = record_move_out(seller, MID_JUNE, read(seller, 4))
    assert (move.opened, stored("A").mailing_address) == (None, "PO Box 1")
    seller.facts.create(name="class", value="shop", effective=date(2026, 6, 20))
    later = record_move_in(seller, date(2026, 7, 1), read(seller, 4), Newcomer("B", "Buyer"))
    assert (later.final_run, later.opened.customer_class.code) == (None, "shop")


@pytest.mark.parametrize(
    ("day", "number", "reason"),
    [
        (MID_JUNE, "A", "already an account A"),
        (date(2026, 7, 16), "B", "after today"),
        (date(2026, 6, 1), "B", "not after the start date"),
    ],
)
def test_a_refused_move_changes_nothing(office, seller, day, number, reason):
    with pytest.raises(ValidationError, match=reason):
        record_move_out(
            seller, day, read(seller, 4), forwarding_address="X", newcomer=Newcomer(number, "Buyer")
        )
    only = Account.objects.get()
    assert (only.closing_day, only.mailing_address) == (date.max, "PO Box 1")
    assert office.balances() == {"A": "0.00"}


def test_an_account_moves_out_once(seller):
    record_move_out(seller, MID_JUNE, read(seller, 4))
    with pytest.raises(ValidationError, match="already has a move-out on 2026-06-16"):
        record_move_out(seller, date(2026, 6, 20), read(seller, 5))


def test_a_final_bill_that_lacks_its_read_is_held_and_the_move_stands(seller):
    run = record_move_out(seller, MID_JUNE, {}).final_run
    assert (run.bills.count(), run.holds.count(), seller.closing_day) == (0, 1, MID_JUNE)


def test_with_no_adopted_rates_the_account_stays_open(office):
    office.run("load_rates", office.file(rate_text(resolution(BASE, WATER))))
    office.accounts(account())
    with pytest.raises(ValidationError, match="No rates are adopted"):
        record_move_out(stored("A"), MID_JUNE, read(stored("A"), 4))
    assert stored("A").is_open(MID_JUNE)


def test_a_meter_from_the_shelf_must_be_as_it_is_on_file(seller):
    shelved = Meter.objects.create(number="S", size='1"', unit="ccf")
    shelved.unit = "gal"
    with pytest.raises(ValidationError, match='another size, unit or multiplier: 1", ccf, 1'):
        moves.change_meter(seller.hookups.get(), MID_JUNE, Decimal(4), shelved, Decimal())
