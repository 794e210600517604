"""A bill is priced again from what it kept, and one from version 0.1.0 from its traces."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection

from accounts.models import Fact, Read
from basics.phrases import OldText
from billing.database import guards
from billing.explaining.difference import explain_difference
from billing.models import Bill, BillLine
from billing.runs.cancellations import cancel_bills
from billing.runs.credits import price_leak_credit
from billing.wording.translation import speaking, translated
from planning.year import Year
from tariffs import resolutions
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.pricing import price
from tariffs.models import Charge, Resolution
from tests.support.office import account
from tests.support.rates import BASE, BY_ZONE, WATER, resolution, water
from tests.support.utilities import adopt, bills, monthly


def unguarded():
    if connection.vendor == "postgresql":
        connection.cursor().execute("SET CONSTRAINTS ALL IMMEDIATE")
    guards.drop()


def as_the_release_left_them():
    unguarded()
    Bill.objects.update(basis=None)
    BillLine.objects.update(charge_id=None)
    guards.install()


@pytest.fixture
def june(office):
    """30 + 10 × 2 + 10 × 0.50 in pump zone 2."""
    office.adopt(resolution(BASE, WATER, BY_ZONE))
    office.accounts(account(zone=2))
    office.reads(*monthly("MA", "2026-06-01", 10, 16))
    assert office.totals("2026-07-01") == ["55.00"]
    return bills("A")[0]


@pytest.fixture
def _no_legacy(monkeypatch):
    monkeypatch.setattr("billing.runs.basis.legacy", None)
    monkeypatch.setattr("billing.wording.translation.OldTextReader.read", None)


def credit(bill, usage):
    return price_leak_credit(Bill.objects.get(pk=bill.pk), Decimal(usage), 100)[0]


def test_each_line_keeps_its_charge_and_resolution(june):
    for line in june.lines.all():
        charge = Charge.objects.get(pk=line.charge_id)
        assert (charge.name, charge.schedule.resolution_id) == (line.charge, line.resolution_id)


@pytest.mark.usefixtures("_no_legacy")
def test_a_credit_is_as_billed_after_a_repeal_and_a_change_of_facts(office, june):
    resolutions.repeal(Resolution.objects.get(), date(2026, 6, 10), "A slip")
    Fact.objects.update(value="1")
    assert credit(june, 4) == 6 * Decimal("2.50")


@pytest.mark.usefixtures("_no_legacy")
def test_backdated_rates_with_the_same_total_are_not_mistaken_for_the_bills(office, june):
    # 10 + 10 × 4 + 10 × 0.50 is 55 too.
    later = resolution(BASE.replace("30", "10"), water(4), BY_ZONE, effective="2026-06-01")
    office.adopt(later)
    assert credit(june, 4) == 6 * Decimal("2.50")


@pytest.mark.usefixtures("_no_legacy")
def test_a_figure_from_the_records_stays_what_it_was_when_billed(office):
    adopt(office, "windsor")
    cells = {"class": "single-family", "zone": 1, "area": "town", "sewer": "yes", "unit": "gal"}
    office.accounts(account(start_date="2014-11-01", billed_through="2015-08-01", **cells))
    office.reads(*monthly("MA", "2014-11-01", *[3000] * 9, 5000))
    office.bill("2015-09-01", "--accept-unusual")
    (bill,) = bills("A")
    # Sewer is on the winter's 3,000 gallons, which a later correction of history makes 1,000.
    assert [line.quantity for line in bill.lines.filter(price=Decimal("0.01228"))] == [3000]
    for read in Read.objects.filter(date__lte="2015-04-01"):
        Read.objects.filter(pk=read.pk).update(value=read.value / 3)
    ((past,),) = Year(date(2015, 9, 1)).of([bill.account_id])
    assert price(adopted_tariff(), past.period()).total == bill.total
    assert credit(bill, 4999) < Decimal("0.02")


@pytest.mark.usefixtures("_no_legacy")
def test_a_difference_is_explained_though_the_facts_have_changed_since(office, june):
    office.bill("2026-08-01")
    Fact.objects.update(value="1")
    assert explain_difference(bills("A")[-1]).causes["usage"] == 6 * Decimal("2.50")


def test_a_bill_from_the_release_is_priced_again_if_it_can_be(office, june):
    office.bill("2026-08-01")
    as_the_release_left_them()
    office.adopt(resolution(BASE, water(9), effective="2026-06-20"))
    assert credit(june, 4) == 6 * Decimal("2.50")
    Fact.objects.update(value="1")
    with pytest.raises(RateError, match="can't be priced again as it was"):
        credit(june, 4)
    found = explain_difference(bills("A")[-1])
    assert (found.causes, found.charges) == ({}, {"Water": 12, "Pumping": 3})  # 6 × 2, 6 × 0.50


def test_a_bill_that_the_release_canceled_is_replaced_with_its_reason(office, june):
    cancel_bills(Bill.objects.all(), "")
    unguarded()
    Bill.objects.exclude(cancels=None).update(correction=OldText("Bill 1 canceled: Misread: 10"))
    guards.install()
    office.bill("2026-07-01")
    said = Bill.objects.issued().get().correction
    assert said == "This replaces bill 1, which was canceled: Misread: 10"
    with speaking("es"):
        assert translated(said).startswith("Esta") and translated(said).endswith(": Misread: 10")
