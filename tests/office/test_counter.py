"""The counter's pages. A and B, of one customer, each owe $70, due on July 22."""

from datetime import date
from decimal import Decimal

import pytest
from django.test import Client
from django.urls import reverse

from accounts.models import Account, Note
from accounts.moves import move_out
from billing.collections.valves import record_off
from billing.deposits.standing import find_deposits
from billing.ledger import fees
from billing.ledger.balances import find_balance
from billing.models import Fee, Payment
from billing.models.counter import Drawer, Receipt, SaleItem
from billing.payments.counter.drawers import open_drawer
from billing.payments.posting import return_payment
from office.admin.base import page_of
from tests.support import counter
from tests.support.counter import cash, check, close, take
from tests.support.editor import address, words
from tests.support.forms import accept, boxes_of, resend, submit
from tests.support.office import on, pay
from tests.support.utilities import stored

DAY = date(2026, 8, 3)
COUNTER = "/admin/billing/receipt/counter/"


def sign_in(name, role):
    client = Client()
    client.user = counter.hire(name, role)
    client.force_login(client.user)
    return client


@pytest.fixture
def pat(office):
    with on(DAY):
        counter.set_up(office)
        client = sign_in("pat", "Cashier")
        client.drawer = open_drawer(client.user, Decimal(100), "first")[0]
        yield client


def test_a_receipt_is_built_with_no_script_and_posts_once(pat):
    a, b, bulk = stored("A"), stored("B"), SaleItem.objects.get(name="Bulk water")
    Account.objects.update(language="es")
    page = resend(pat, pat.get(COUNTER), {"find": "moss"})
    assert "Which one? Account A Ada Moss" in words(page)
    page = resend(pat, page, {"add": f"account-{a.pk}"})
    assert boxes_of(page)[f"account-{a.pk}"] == ["70.00"]
    assert "Add B B Example Road (open) $70.00" in words(page)
    page = resend(pat, page, {"find": "bill 2", f"account-{a.pk}": "60"})
    assert "Bill 2, on account B" in words(page)
    page = resend(pat, resend(pat, page, {"find": "bulk"}), {"remove": f"account-{b.pk}"})
    page = resend(pat, page, {"find": "<b>nobody", f"item-{bulk.pk}": "2"})
    assert "No account, bill or item matches “<b>nobody”" in words(page)
    assert "Total $76.50" in words(page)  # 60 + 2 × 8.25

    page = resend(pat, page, {"card-1": "4111-1111-1111-1111"})
    assert "Never type the card's number" in words(page) and "4111" not in page.text
    page = resend(pat, page, {"card-1": "", "check-1-amount": "x", "cash": "-1"})
    assert "“x” is not a number" in words(page) and "must be more than zero" in words(page)
    SaleItem.objects.filter(pk=bulk.pk).update(price=Decimal(9))
    page = resend(pat, page, {"check-1-amount": "", "cash": "8000"})
    assert "Its price has just changed" in words(page)
    page = resend(pat, page)
    assert "The change is $7,922.00" in words(page) and not Receipt.objects.exists()
    done = resend(pat, page, {"cash": "80"})
    assert "Change due $2.00" in words(done)  # 80 − (60 + 2 × 9)
    assert "Recibo 1" in words(done) and "Efectivo $80.00" in words(done)
    assert "already posted, as Receipt 1" in words(resend(pat, page, {"cash": "80"}))
    assert (Receipt.objects.count(), find_balance(a), find_balance(b)) == (1, 10, 70)


def test_the_cashier_is_told_what_matters(pat):
    a, b = stored("A"), stored("B")
    return_payment(pay("A", "2026-07-20", 70), "No funds", None)
    Note.objects.create(account=a, text="Cash only", pinned=True, by=pat.user)
    record_off(a, DAY, "Unpaid")
    page = pat.get(COUNTER, {"account": a.pk})
    for said in (
        "off for nonpayment since Aug 3, 2026",
        "$70.00 is past due",
        "The bank has returned 1 payment",
        "Note: Cash only",
    ):
        assert said in words(page)
    # 70, and the fee of 25.
    assert "A reconnection is ordered" in words(resend(pat, page, {"cash": "95"}))

    fees.charge(Fee(account=b, name="Deposit", kind="deposit", date=DAY, occasion="1"))
    page = pat.get(COUNTER, {"account": b.pk, "deposit": 1})
    resend(pat, page, {"check-1": "12"})
    assert (find_deposits(b).held, find_balance(b)) == (100, 70)

    take(pat.user, {"B": 70}, cash(70))
    move_out(b, date(2026, 7, 1), {})
    page = pat.get(COUNTER, {"account": b.pk})
    assert "closed on Jul 1, 2026" in words(page) and "Add A A Example Road (open)" in words(page)
    page = resend(pat, page, {f"account-{b.pk}": "5", "cash": "5"})
    assert "It may be meant for Ada Moss's open account A" in words(page)
    assert "No change due" in words(accept(pat, page))


def test_each_role_sees_and_does_its_own(pat):
    receipt, drawer = take(pat.user, {"A": 70}, check("5")), pat.drawer
    others = {"sam": "Cashier", "lee": "Billing clerk", "kim": "Auditor", "max": "Meter reader"}
    clients = {"pat": pat} | {name: sign_in(name, role) for name, role in others.items()}
    for url, allowed in {
        page_of(receipt): "pat sam lee kim",
        address(receipt, "void"): "lee",
        address(receipt, "return"): "lee",
        page_of(drawer): "pat lee kim",
        address(drawer, "close"): "pat lee",
        reverse("admin:billing_drawer_add"): "pat sam lee",
        COUNTER: "pat sam lee",
    }.items():
        got = [name for name, client in clients.items() if client.get(url).status_code < 400]
        assert got == allowed.split(), url
    sam, lee = clients["sam"], clients["lee"]
    assert pat.post(address(receipt, "void"), {"reason": "Mine"}).status_code == 403
    assert sam.post(address(drawer, "close"), {"cash": 0}).status_code == 404
    assert "Drawer 1" not in words(sam.get(reverse("admin:billing_drawer_changelist")))
    found = lee.get(reverse("admin:billing_receipt_changelist"), {"q": "A"})
    assert "Receipt 1" in words(found)

    with on("2026-08-04"):
        assert "Your drawer of Aug 3, 2026 is still open" in words(pat.get("/admin/"))
        assert "Pat's drawer of Aug 3, 2026" in words(lee.get("/admin/"))
        assert "still open" not in words(sam.get("/admin/"))
        assert pat.get(COUNTER).url == address(drawer, "close")
        page = lee.get(address(drawer, "close"))
        marked = {f"tender-{receipt.tenders.get().pk}": "on", "pieces-20-bills": "5"}
        assert "add up to $100.00" in words(resend(lee, page, marked | {"cash": "90"}))
        assert "It came out even" in words(resend(lee, page, marked))
        assert "already closed" in words(resend(lee, page, marked))
        opening = pat.get(COUNTER, follow=True)
        assert boxes_of(opening)["starting_cash"] == ["100.00"]
        resend(pat, opening)
        assert "was already opened" in words(resend(pat, opening))
        assert list(Drawer.objects.values_list("closed_by", flat=True)) == [None, lee.user.pk]


def test_a_counter_payment_is_undone_only_through_its_receipt(pat):
    receipt, lee = take(pat.user, {"A": 70, "B": 70}, check("5")), sign_in("lee", "Billing clerk")
    reversing = reverse("admin:billing_payment_reverse", args=[Payment.objects.first().pk])
    assert lee.post(reversing, {"reason": "No"}).url == page_of(receipt)
    assert "required" in words(submit(lee, address(receipt, "void"), {"reason": " "}))
    assert find_balance(stored("A")) == 0
    close(pat.drawer, 100)
    page = lee.get(address(receipt, "return"))
    assert "“Returned check” was charged: $25.00" in words(resend(lee, page, {"reason": "NSF"}))
    assert "was already returned" in words(resend(lee, page, {"reason": "NSF"}))
    assert "nothing is left to void" in words(
        submit(lee, address(receipt, "void"), {"reason": "x"})
    )
    assert [find_balance(stored(number)) for number in "AB"] == [70 + 25, 70]


def test_an_item_needs_a_sound_price_and_keeps_its_name_once_sold(pat):
    lee, permit = sign_in("lee", "Billing clerk"), SaleItem.objects.get(name="Permit")
    boxes = {"name": "permit", "price": "0", "fund": permit.fund_id}
    said = words(submit(lee, reverse("admin:billing_saleitem_add"), boxes))
    assert "Another item has this name" in said and "A price is more than zero" in said
    take(pat.user, {"Permit": 15}, cash(15))
    submit(lee, page_of(permit), {"name": "Map", "code": "4400"})
    assert SaleItem.objects.get(name="Permit").code == "4400"


def test_the_same_balance_is_not_taken_twice_from_two_tabs(pat):
    first, second = (resend(pat, pat.get(COUNTER), {"find": "A"}) for _ in range(2))
    assert "No change due" in words(resend(pat, first, {"cash": "70"}))
    stopped = resend(pat, second, {"cash": "70"})
    assert "Its balance has just changed to $0.00" in words(stopped)
    assert find_balance(stored("A")) == 0
    resend(pat, stopped)
    assert find_balance(stored("A")) == -70


def test_a_stubs_number_in_the_amount_is_questioned(pat):
    Account.objects.filter(number="A").update(number="0105")
    page = resend(pat, pat.get(COUNTER), {"find": "0105"})
    page = resend(pat, page, {f"account-{stored('0105').pk}": "105", "cash": "105"})
    assert "$105.00 is more than is owed, and is also the account's number" in words(page)
    assert not Receipt.objects.exists()


def test_a_receipt_says_what_went_to_the_deposit(pat):
    fees.charge(Fee(account=stored("A"), name="Deposit", kind="deposit", date=DAY, occasion="1"))
    receipt = take(pat.user, {"A": 130}, cash(130))
    # The bill's 70 comes first, and the other 60 pay part of the deposit of 100.
    said = "Toward your deposit: $60.00 Balance after this payment: $40.00"
    assert said in words(pat.get(page_of(receipt)))
