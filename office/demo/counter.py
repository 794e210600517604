"""Items for sale, and a morning's drawer that is closed."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import Group

from accounts.doubts import accepting
from accounts.models import Account, User
from accounts.status import filter_open
from billing.ledger.balances import total_owed
from billing.models import Payment
from billing.models.counter import ReceiptLine, SaleItem
from billing.payments.counter.closing import Counting, close_drawer, mark_contents
from billing.payments.counter.drawers import list_kept_tenders, open_drawer
from billing.payments.counter.receipts import take_payment
from billing.payments.counter.tendering import Offer, price_sale
from tariffs.models import Services

_FLOAT, _SHORT = Decimal("150.00"), Decimal("0.25")
_CASH, _CHECK, _CARD = Payment.Method.CASH, Payment.Method.CHECK, Payment.Method.CARD


def build(today: date) -> None:
    fund = Services().water.fund
    bulk, permit, _ = (
        SaleItem.objects.create(name=name, price=price, unit=unit, fund=fund, code=code)
        for name, price, unit, code in [
            ("Bulk water", Decimal("8.25"), "1,000 gallons", "4150"),
            ("Backflow permit", Decimal("35.00"), "", "4310"),
            ("Copies and maps", None, "", "4390"),
        ]
    )
    cashier = User.objects.create_user("cashier@example.org", name="Sam Sample", is_staff=True)
    cashier.groups.set(Group.objects.filter(name="Cashier"))
    drawer = open_drawer(cashier, _FLOAT, "demo")[0]
    visits = [
        ([price_sale(bulk, Decimal(6))], Offer(_CARD, None, "A10482"), "Example Paving"),
        ([price_sale(permit, Decimal(1))], Offer(_CASH, Decimal(40)), "Fictional Plumbing"),
    ]
    # The others have stories of their own.
    plain = Account.objects.filter(number__gt="1015", authorizations=None, shut_offs=None)
    payers = filter_open(plain, today).annotate(owed=total_owed()).order_by("-owed", "-number")
    offers = [Offer(_CHECK, None, "2207"), Offer(_CASH, Decimal(40)), Offer(_CHECK, None, "815")]
    for account, offer in zip(payers[:3], offers, strict=True):
        amount = Decimal(25) if offer.amount or account.owed <= 0 else account.owed
        visits.append(([ReceiptLine(account=account, amount=amount)], offer, ""))
    with accepting(everything=True):
        for number, (lines, offer, payer) in enumerate(visits):
            take_payment(cashier, lines, [offer], f"demo-{number}", payer)
        tenders = list(list_kept_tenders(drawer))
        cash = _FLOAT + sum(each.amount for each in tenders if each.method == _CASH) - _SHORT
        present, note = [each.pk for each in tenders], "A quarter rolled under the counter."
        close_drawer(drawer, Counting(cash, present, mark_contents(drawer), note), cashier)
