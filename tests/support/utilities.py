"""For billing the example rate files from reads."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate

from dateutil.relativedelta import relativedelta

from accounts.models import Account
from billing.models import Bill
from tests.support.rates import ROOT
from tests.support.replay import replayed


@replayed
def adopt(office, name):
    office.run("load_rates", ROOT / "examples" / f"{name}.yaml", "--adopt")


def monthly(meter, first, *uses):
    """Lines of a reads file: 0 on the first day, and then each month's use added on."""
    start = date.fromisoformat(first)
    reads = enumerate(accumulate(uses, initial=0))
    return [f"{meter},{start + relativedelta(months=n)},{read}" for n, read in reads]


def bill_each(office, first, times, months=1):
    """A run on each read date, as the office would make them."""
    for n in range(times):
        day = date.fromisoformat(first) + relativedelta(months=n * months)
        office.run(
            "run_bills", "--through", day, "--issued", day, "--no-statements", "--accept-unusual"
        )
    said = office.said
    office.run("verify_books")
    office.said = said


def bills(number):
    return list(Bill.objects.issued().filter(account__number=number).order_by("start"))


def totals(number):
    return [bill.total for bill in bills(number)]


def notes(bill):
    return " ".join(dict.fromkeys(line.note for line in bill.lines.all()))


def lines(*products):
    """The sum of lines, each written as figures to multiply and rounded to the cent."""
    total = Decimal()
    for product in products:
        exact = Decimal(1)
        for figure in str(product).split("*"):
            top, _, bottom = figure.partition("/")
            exact = exact * Decimal(top) / Decimal(bottom or 1)
        total += exact.quantize(Decimal("0.01"), ROUND_HALF_UP)
    return total


def stored(number):
    return Account.objects.get(number=number)
