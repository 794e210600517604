"""An account with much to beware of. The rates are $30 a month and $2 a ccf, and $20 for sewer."""

from datetime import date

from accounts.models import Account, User
from accounts.notes import add_note
from billing.models import Protection, Request
from billing.orders.booking import book_order
from billing.payments.posting import return_payment
from tests.support.office import account, on, pay
from tests.support.rates import BASE, WATER, rate_text, resolution

TODAY = date(2026, 8, 10)
_SEWER = "{name: Sewer, kind: fixed, price: 20, service: sewer}"
_FEES = "{fees: [{name: Returned check, kind: fee, price: 25, events: returned check}]}"


def adopt(office):
    rates = rate_text(resolution(BASE, WATER, _SEWER, more=[_FEES]))
    services = "services: {water: Water, sewer: Sewer}\n"
    office.step("load_rates", office.file(rates + services), "--adopt")


def open_accounts(office):
    """A has two bills. F is the same customer's, closed and unpaid, and A followed it."""
    pat = {"customer": "7", "name": "Pat", "email": "pat@example.com", "phone": "555-0100"}
    here = {"service_address": "1 Example Road", "meter": "MA", "route": "North", **pat}
    office.accounts(
        account("F", **here, start_date="2026-04-01", end_date="2026-05-01", end_read=0),
        account("A", **here, deposit=100),
    )
    office.reads("MA,2026-07-01,10", "MA,2026-08-01,25")
    for day in ("2026-05-01", "2026-07-01", "2026-08-01"):
        office.step("run_bills", "--through", day, "--issued", day, "--no-statements")


def make_trouble(number="A"):
    """A check of $70 comes back, and the customer disputes the bill."""
    own = Account.objects.get(number=number)
    by = User.objects.get_or_create(email="teller@example.org")[0]
    with on(TODAY):
        return_payment(pay(number, "2026-08-03", 70, "101"), "Staff think it was kited", by)
        Protection.objects.create(account=own, kind="dispute", start=TODAY)
        add_note(own, "Large dog in the yard", by, "dog", pinned=True)
        book_order(own, "leak check", TODAY, "leak")
        Request.objects.create(account=own, kind="question", by=by, occasion=number)
