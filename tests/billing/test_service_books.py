"""Each month's bill is $18 of garbage, $22 of sewer and $30 of water, paid in that order."""

import csv
import io
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError

from accounts.doubts import accepting
from accounts.models import Account
from billing.ledger import adjustments, fees
from billing.ledger.allocation import Posting, allocate
from billing.ledger.verification import find_discrepancies
from billing.models import Allocation, Bill, LedgerCode, Run
from billing.payments.posting import reverse_payment
from billing.reports import REPORTS
from billing.runs.cancellations import cancel_bills
from office.admin.base import page_of
from tariffs.engine.tariff import Allocating
from tariffs.models import Fund, Services
from tariffs.services import choose_method, order_services
from tests.billing.test_open_items import JULY_10, charge, owed, town
from tests.support.editor import address, words
from tests.support.forms import saved, submit
from tests.support.histories import History
from tests.support.office import on, pay
from tests.support.portal import program, staff

__all__ = ["town"]


def report(office, name, first="2026-08-01", last="2026-08-31"):
    """Its rows, with whole dollars written short."""
    text = office.run("report", name, "--from", first, "--to", last)
    return [",".join(row).replace(".00", "") for row in csv.reader(io.StringIO(text))]


def test_two_months_of_a_town_whose_water_and_sewer_share_a_fund(town):
    own, services = Account.objects.get(), Services()
    services["sewer"].fund = services.water.fund
    services["sewer"].save()
    # July's bill stays in the sewer fund. 200 pays its 70 and the deposit, and 30 is left.
    deposit = charge("Deposit", "deposit")
    pay("A", JULY_10, 200)
    assert report(town, "receipts_by_service", "2026-07-01", "2026-07-31") == [
        "Fund,Service,Payments,Deposits,Received",
        "Sanitation,Garbage,18,0,18",
        "Sewer,Sewer,22,0,22",
        "Water,Sewer,0,100,100",
        "Water,Water,30,0,30",
        "Water,Not applied yet,30,0,30",
        "Total,,100,100,200",
    ]
    # That 30 pays August's garbage and 12 of its sewer, before and after it is billed again.
    town.bill("2026-08-01")
    with on("2026-08-05"):
        reverse_payment(pay("A", "2026-08-03", 40, "2"), "Returned")
        cancel_bills(Bill.objects.filter(start="2026-07-01"), "A slip")
    town.bill("2026-08-01", "--issued", "2026-08-06")
    with on("2026-08-20"):
        adjustments.post(own, "adjustment", Decimal(-5), "Courtesy", "1", services.water)
        adjustments.post(own, "adjustment", Decimal(7), "Extra bag", "2", services["garbage"])
        adjustments.post(own, "write-off", Decimal(-4), "Too old", "3")
    assert owed(town) == {"garbage": "7.00", "sewer": "6.00", "water": "25.00"}
    assert report(town, "receivables_by_service") == [
        "Fund,Service,Owed before,Brought over,Billed,Penalties,Received,Adjustments,Written off,"
        "Owed after",
        "Sanitation,Garbage,0,0,18,0,-18,7,0,7",
        "Water,Sewer,0,0,22,0,-12,0,-4,6",
        "Water,Water,0,0,30,0,0,-5,0,25",
        "Water,Not applied yet,-30,0,0,0,30,0,0,0",
        "Total,,-30,0,70,0,0,2,-4,38",
    ]
    assert report(town, "revenue_by_fund")[1:3] == ["Sanitation,18,0,7,25", "Water,52,0,-5,47"]
    assert report(town, "receipts_by_fund")[1:3] == ["Sanitation,18,0,18", "Water,-18,0,-18"]
    # The bill was due on August 27, and no bill has listed the extra bag.
    assert report(town, "aging_by_fund")[1:3] == [
        "Sanitation,0,7,0,0,0,0,7",
        "Water,0,0,31,0,0,0,31",
    ]
    LedgerCode.objects.create(book="cash", code="1000")
    LedgerCode.objects.create(book="cash", code="1060", fund=services["garbage"].fund)
    assert {
        "Sanitation,Garbage,1060,Cash,18,0,18",
        "Water,Sewer,1000,Cash,12,0,12",
        "Water,Sewer,,Bad debt,4,0,4",
        "Water,Not applied yet,1000,Cash,0,30,-30",
    } < set(report(town, "journal_by_service"))
    with on("2026-09-02"), accepting(everything=True):
        fees.reverse(deposit, "Closed")
    assert report(town, "receipts_by_service", "2026-09-01", "2026-09-30")[1:] == [
        "Sanitation,Garbage,7,0,7",
        "Water,Sewer,6,-100,-94",
        "Water,Water,25,0,25",
        "Water,Not applied yet,62,0,62",
        "Total,,100,-100,0",
    ]


class ChangingHistory(History):
    """The utility also changes its order and its funds, and staff name services."""

    def step(self):
        if self.chance.random() < 0.15:
            choose_method(self.chance.choice(list(Allocating)))
            order_services(self.chance.sample(["water", "sewer"], 2))
        if self.chance.random() < 0.03:
            sewer = Services()["sewer"]
            sewer.fund = self._one_of(Fund.objects.all())
            sewer.save()
        return super().step()

    def adjust(self, own):
        kind, sign = self.chance.choice([("adjustment", 1), ("adjustment", -1), ("write-off", -1)])
        service, occasion = self.chance.choice([None, *Services().values()]), next(self._numbers)
        adjustments.post(own, kind, sign * self._amount() // 3, "Agreed", str(occasion), service)


def column(name, heading, first, last, keys=2):
    made = REPORTS[name].make(first, last)
    assert made.ties, (name, first, last, made.parts)
    sums = Counter()
    for row in made.rows:
        sums[tuple(row[:keys])] += row[made.header.index(heading)]
    return {key: amount for key, amount in sums.items() if amount}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 8))]
)
def test_after_any_history_the_reports_agree(office, seed):
    with on("2026-06-01") as clock:
        history = ChangingHistory(office, clock, seed, size=3)
        accounts = Account.objects.all()
        for _ in range(90):
            done = history.step()
            # Working an account's allocations again finds nothing to move.
            made = Allocation.objects.count()
            allocate({own.pk: Posting(history.today, looks_back=True) for own in accounts})
            assert Allocation.objects.count() == made, done
    assert not list(find_discrepancies())
    for days in (0, 45, 90):
        span = (first := date(2026, 6, 1) + timedelta(days)), first + timedelta(44)
        changes = "receivables_by_service"
        assert column(changes, "Owed after", *span) == column("aging_by_service", "Balance", *span)
        cash = column("receipts_by_service", "Received", *span)
        assert cash == {key: -paid for key, paid in column(changes, "Received", *span).items()}
        books = column("journal_by_service", "Net", *span, keys=4)
        assert cash == {key[:2]: net for key, net in books.items() if key[3] == "Cash"}
        for name, heading in (
            ("revenue", "Net"),
            ("receivables", "Received"),
            ("aging", "Balance"),
        ):
            by_fund = column(f"{name}_by_fund", heading, *span, keys=1)
            assert by_fund == column(f"{name}_by_service", heading, *span, keys=1)
        earned = column("revenue_by_fund", "Revenue", *span, keys=0)
        assert earned == column("charges", "Revenue", *span, keys=0)
    today = column("aging_by_service", "Balance", date.min, date.max)
    exported = Counter()
    for row in office.export("service_balances"):
        exported[row["service"].title() or "Not applied yet"] += Decimal(row["balance"])
    assert exported == {name: sum(n for k, n in today.items() if k[1] == name) for _, name in today}
    assert Allocation.objects.filter(amount__lt=0).exists()


def test_the_report_command_names_a_wrong_date(town):
    for flags, message in {
        ("--from", "2026-09-01", "--to", "2026-08-01"): "after the last day",
        ("--to", "soon"): "--to: 'soon'",
    }.items():
        with pytest.raises(CommandError, match=message):
            town.run("report", "journal", *flags)
    assert town.run("report", "register", "--to", "7/31/2026").split()[-1].endswith(",70.00")


def test_the_office_and_the_api_speak_of_services(town, clerk):
    own, sewer = Account.objects.get(), Services()["sewer"].pk
    typed = {"way": "charge", "amount": "3", "reason": "Rodding"}
    assert "Choose the service" in submit(clerk, address(own, "adjust"), typed).text
    saved(submit(clerk, address(own, "adjust"), typed | {"service": sewer}))
    page = saved(submit(clerk, address(own, "write_off"), typed | {"amount": 5, "service": sewer}))
    assert "$68.00" in words(page) and "Garbage $18.00 Sewer $20.00 Water $30.00" in words(page)
    assert "Garbage 1 $18.00 Sewer 1 $22.00" in words(clerk.get(page_of(Run.objects.last())))
    assert "Garbage $18.00, Sewer $2.00" in clerk.get(page_of(pay("A", date.today(), 20))).text
    reports = "/admin/billing/entry/reports/"
    assert "aging_by_fund" in clerk.get(reports).text
    bill = program(staff("Billing clerk")).get("/api/v1/bills/1/").json()
    assert [tuple(row.values()) for row in bill["services"]] == [
        ("water", "Water", "30.00"),
        ("sewer", "Sewer", "22.00"),
        ("garbage", "Garbage", "18.00"),
    ]
