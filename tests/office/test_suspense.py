"""Accounts 1040 and 2210 each owe July's bill of $50."""

from datetime import date
from decimal import Decimal

import pytest
from django.test import Client

from billing.models import HeldPayment, PayerMatch, Payment
from billing.payments.likely import find_likely
from office.admin.base import page_of
from tests.billing.test_suspense import hold, july, load, own, waiting
from tests.support.editor import words
from tests.support.forms import accept, saved, submit
from tests.support.office import account, pay
from tests.support.portal import staff

__all__ = ["july"]
LIST = "/admin/billing/heldpayment/"


def test_likely_accounts_are_offered_with_their_reasons(office):
    mill = {"service_address": "1 Mill Lane", "meter": "MX"}
    office.accounts(
        account("0530-01", end_date="2026-06-15", end_read=0, **mill),
        account("8800", start_date="2026-06-15", **mill),
        account("0660-02", name="Zoë O'Sample", opening_balance="17.25"),
    )
    pay("2210", "2026-07-05", 20)
    cases = {
        ("00-1040", "", 1): [("1040", "without punctuation or leading zeros")],
        ("1049", "", 1): [("1040", "one digit off")],
        ("221", "", 1): [("2210", "one digit off")],
        ("2120", "", 1): [("2210", "two digits swapped")],
        ("53001", "", 1): [("0530-01", "leading zeros"), ("8800", "a later occupant")],
        ("0660-01", "", 1): [("0660-02", "another occupant")],
        ("", "", "17.25"): [("0660-02", "what it owes")],
        ("", "", 50): [("1040", "what it owes"), ("2210", "its last bill")],
        ("", "OSAMPLE, ZOE J", 1): [("0660-02", "the payer's name")],
        ("", "Bo Madeup", 50): [("2210", "name; the amount of its last"), ("1040", "owes")],
        ("0000", "Bo Stranger", 1): [],
    }
    held = [
        HeldPayment(pk, given, name, date(2026, 7, 20), Decimal(amount))
        for pk, (given, name, amount) in enumerate(cases, 1)
    ]
    for found, (case, wanted) in zip(find_likely(held).values(), cases.items(), strict=True):
        assert [each.account.number for each in found] == [number for number, _ in wanted], case
        for each, (_, reason) in zip(found, wanted, strict=True):
            assert reason in "; ".join(each.reasons), case


def test_a_clerk_applies_one_takes_it_back_and_forgets_a_match(office, clerk):
    held = hold(office, "1400,2026-07-20,5000,801")
    assert "1 payment in suspense" in words(clerk.get("/admin/"))
    assert "two digits swapped" in words(clerk.get(LIST))
    assert "2210 Bo Madeup" in words(clerk.get(page_of(held), {"q": "madeup"}))
    asked = submit(clerk, f"{LIST}{held.pk}/apply/?account={own('2210').pk}")
    assert "Check the decimal point" in words(asked) and not Payment.objects.exists()
    for _ in range(2):
        assert "Its balance is -$4,950.00" in words(accept(clerk, asked))
    wrong = Payment.objects.get()
    assert "Applied to 2210" in words(clerk.get(f"{LIST}?settled&q=801"))
    assert "given as “1400”" in words(clerk.get(page_of(wrong)))
    assert "take it back" in words(clerk.get(page_of(wrong).replace("change", "reverse")))
    saved(submit(clerk, page_of(wrong).replace("change", "take_back"), {"reason": "Not Bo's"}))
    accept(clerk, submit(clerk, f"{LIST}{held.pk}/apply/?account={own('1040').pk}"))
    assert office.balances() == {"1040": "-4950.00", "2210": "50.00"}
    saved(submit(clerk, page_of(PayerMatch.objects.get()).replace("change", "forget")))
    assert "waits in suspense" in load(office, "1400,2026-08-20,5,802", "--hold-unmatched")


@pytest.mark.parametrize("given", ["", "000000", "9999-99", "UNKNOWN"])
def test_a_banks_filler_is_not_remembered_unless_asked(office, clerk, given):
    held = hold(office, f"{given},2026-07-20,50,801")
    saved(submit(clerk, f"{LIST}{held.pk}/apply/?account={own('1040').pk}"))
    assert Payment.objects.exists() and not PayerMatch.objects.exists()


def test_a_cashier_may_apply_but_not_refund(office, clerk):
    held, cashier = hold(office), Client()
    cashier.force_login(staff("Cashier"))
    refund, address = {"kind": "refunded", "reason": "Check 55"}, f"{LIST}{held.pk}/release/"
    assert cashier.post(address, refund).status_code == 403
    assert "Refunded: $50.00" in words(saved(submit(clerk, address, refund)))
    late = submit(cashier, f"{LIST}{held.pk}/apply/?account={own('1040').pk}")
    assert "This was already refunded" in words(late) and waiting(office) == []
