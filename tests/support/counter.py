"""A town with a counter. A and B each owe $70: $22 of sewer, paid first, and $48 of water."""

from decimal import Decimal
from secrets import token_hex

from django.contrib.auth.models import Group

from accounts.doubts import accepting
from accounts.models import Account, User
from billing.models.counter import ReceiptLine, SaleItem
from billing.payments.counter.closing import Counting, close_drawer, mark_contents
from billing.payments.counter.drawers import list_kept_tenders
from billing.payments.counter.receipts import take_payment
from billing.payments.counter.tendering import Offer, price_sale
from tariffs.models import Fund
from tests.support.office import account
from tests.support.replay import replayed

RATES = """
curbstop: 1
classes: {home: Home}
services: {sewer: Sewer, water: Water}
resolutions:
- name: One
  effective: 2020-01-01
  unit: ccf
  schedules:
  - class: home
    charges:
    - {name: Base, kind: fixed, price: 48}
    - {name: Sewer, kind: fixed, price: 22, service: sewer}
  - fees:
    - {name: Returned check, kind: fee, price: 25, events: returned check}
    - {name: Deposit, kind: deposit, price: 100}
"""
PASSWORD = "valve-key-9"


@replayed
def set_up(office):
    """They have one customer, and bills 1 and 2, which were due on July 22."""
    office.step("load_rates", office.file(RATES), "--adopt")
    office.accounts(
        *(
            account(
                n, name="Ada Moss", customer="7", meter="", meter_size="", unit="", start_read=""
            )
            for n in "AB"
        )
    )
    office.step("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01", "--no-statements")
    water, general = Fund.objects.get(name="Water"), Fund.objects.create(name="General")
    price = {"price": Decimal("8.25"), "unit": "1,000 gallons"}
    SaleItem.objects.create(name="Bulk water", fund=water, code="4150", **price)
    SaleItem.objects.create(name="Permit", fund=general, code="4300")


def hire(name, role):
    user = User.objects.create_user(
        f"{name}@example.org", PASSWORD, is_staff=True, name=name.title()
    )
    user.groups.add(Group.objects.get(name=role))
    return user


def take(cashier, paid, *offers, occasion="", **more):
    """`paid` has an amount for each account's number, and a figure for each item's name."""
    lines = [
        price_sale(item, Decimal(figure))
        if (item := SaleItem.objects.filter(name=name).first())
        else ReceiptLine(account=Account.objects.get(number=name), amount=Decimal(figure))
        for name, figure in paid.items()
    ]
    return take_payment(cashier, lines, offers, occasion or token_hex(8), **more)[0]


def cash(amount):
    return Offer("cash", Decimal(amount))


def check(number, amount=None):
    return Offer("check", amount and Decimal(amount), number)


def card(code, amount=None):
    return Offer("card", amount and Decimal(amount), code)


def close(drawer, counted, without=(), note="Counted twice"):
    present = [t.pk for t in list_kept_tenders(drawer) if t.reference not in without]
    counting = Counting(Decimal(counted), present, mark_contents(drawer), note)
    with accepting(everything=True):
        close_drawer(drawer, counting, drawer.cashier)
    drawer.refresh_from_db()
    return drawer
