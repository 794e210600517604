"""Prices are from sections 1 and 2 of Ordinance 2009-04."""

import pytest

from billing.statements.storage import fetch_pdf
from tests.support.office import account
from tests.support.pdf import pdf_text
from tests.support.utilities import adopt, bill_each, bills, lines, monthly, notes, totals

UNMETERED = {"meter": "", "unit": "", "start_read": ""}
# 10,000 gallons through a 5/8" meter in zone 2.
METERED_2010 = lines("53.15", "8*.55", "2*.69", "10*.25")
METERED_2011 = lines("53.95", "8*.60", "2*.75", "10*.25")


@pytest.fixture(autouse=True)
def _rates(office):
    adopt(office, "truckee-donner")


def row(number, kind="residential", **cells):
    usual = {"class": kind, "unit": "gal", "zone": 2, "start_date": "2010-01-01"}
    return account(number, **usual | cells)


def test_two_steps_by_bill_date_and_the_transitions(office):
    old = {"start_date": "2005-03-01", "start_read": "", "billed_through": "2010-01-01"}
    office.accounts(
        row("New"),
        row("Shop", "commercial", meter_size=2, zone=7),
        row("Flat", "residential-unmetered", **UNMETERED),
        row("Cabin", "small-residential", **UNMETERED),
        row("Old", **old),
        row("Later", **old | UNMETERED, end_date="2010-06-01"),
        row("Later", start_date="2010-06-01"),
        row("Seller", **old, end_date="2010-04-01"),
        row("Buyer", meter="MSeller", start_date="2010-04-01", start_read=""),
    )
    for meter in ("MNew", "MShop", "MOld", "MSeller"):
        office.reads(*monthly(meter, "2010-01-01", *[10_000] * 24))
    office.reads(*monthly("MLater", "2010-06-01", *[10_000] * 19))
    bill_each(office, "2010-02-01", 24)

    # The twelfth bill is dated January 1, 2011, which is before the second step.
    assert totals("New") == [METERED_2010] * 12 + [METERED_2011] * 12
    shop = [lines("122.52", "10*1.45", "10*1.50"), lines("124.35", "10*1.48", "10*1.50")]
    assert totals("Shop") == [shop[0]] * 12 + [shop[1]] * 12
    flat_2010, flat_2011 = lines("61.47"), lines("62.79")
    assert totals("Flat") == [flat_2010] * 12 + [flat_2011] * 12
    assert totals("Cabin") == [lines("47.47")] * 12 + [lines("48.79")] * 12
    assert totals("Old") == [flat_2010] * 12 + [METERED_2011] * 12
    assert totals("Later") == [flat_2010] * 12 + [flat_2011] * 11 + [METERED_2011]
    assert totals("Seller") == [flat_2010] * 3
    assert totals("Buyer") == [METERED_2010] * 9 + [METERED_2011] * 12

    assert [bool(bill.comparison) for bill in bills("Later")] == [False] * 5 + [True] * 18 + [False]
    assert not any(bill.comparison for bill in bills("Buyer"))
    printed = " ".join(pdf_text(fetch_pdf(bills("Old")[0].statement)).split())
    assert "through Jan 14, 2011" in printed
    assert f"would have cost ${METERED_2010}" in printed


def test_a_meter_put_in_after_the_transitions_bills_from_its_first_day(office):
    old = {"start_date": "2005-03-01", "billed_through": "2011-04-01"}
    office.accounts(
        row("A", **old | UNMETERED, end_date="2011-04-16"), row("A", start_date="2011-04-16")
    )
    office.reads("MA,2011-05-01,3000")
    bill_each(office, "2011-05-01", 1)
    assert totals("A") == [lines("62.79*15/30", "53.95*15/30", "3*.60", "3*.25")]


def test_a_nonconforming_account_pays_on_last_years_90th_percentile(office):
    neighbor = {"start_date": "2009-01-01", "billed_through": "2011-01-01", "meter_size": 1}
    office.accounts(
        row("A", "residential-nonconforming", **UNMETERED, meter_size=1),
        row("Peer", **neighbor),
        row("Smaller", **neighbor | {"meter_size": "5/8"}),
        row("Shop", "commercial", **neighbor),
    )
    in_2009, in_2010 = range(1000, 13_000, 1000), range(2000, 26_000, 2000)
    office.reads(*monthly("MPeer", "2009-01-01", *in_2009, *in_2010))
    for meter in ("MSmaller", "MShop"):
        office.reads(*monthly(meter, "2009-01-01", *[90_000] * 24))
    bill_each(office, "2010-02-01", 13)
    # Of 12 months in order, the 90th percentile is 0.9 of the way from the 10th to the 11th:
    # 10,900 gallons for 2009, and 21,800 for 2010.
    assert totals("A") == [
        *[lines("63.40", "8*.55", "2.9*.69", "10.9*.25")] * 11,
        lines("63.40", "8*.55", "13.8*.69", "21.8*.25"),
        lines("64.35", "8*.60", "13.8*.75", "21.8*.25"),
    ]
    assert "10,900 gal a month, the 90th percentile for your class" in notes(bills("A")[0])


def test_the_percentile_holds_for_its_year_once_it_is_set(office):
    neighbor = {"start_date": "2009-01-01", "billed_through": "2011-01-01", "meter_size": 1}
    office.accounts(
        row("A", "residential-nonconforming", **UNMETERED, meter_size=1),
        row("Peer", **neighbor),
        row("Late", **neighbor),
    )
    office.reads(*monthly("MPeer", "2009-01-01", *[5000] * 12))
    bill_each(office, "2010-02-01", 1)
    office.reads(*monthly("MLate", "2009-01-01", *[90_000] * 12))
    bill_each(office, "2010-03-01", 2)
    assert totals("A") == [lines("63.40", "5*.55", "5*.25")] * 3
    assert "of 12 months of use from Jan 2009" in notes(bills("A")[2])
