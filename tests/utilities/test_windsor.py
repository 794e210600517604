"""Prices are from sections III to V of the study, and the file's illustrative ones."""

import pytest

from accounts.models import Fact
from tests.support.office import account
from tests.support.rates import resolution
from tests.support.utilities import adopt, bill_each, bills, lines, monthly, notes, totals

UNMETERED = {"meter": "", "unit": "", "start_read": ""}


@pytest.fixture(autouse=True)
def _rates(office):
    adopt(office, "windsor")


def row(number, kind, **cells):
    usual = {"class": kind, "unit": "gal", "zone": 1, "area": "town", "sewer": "no"}
    dates = {"start_date": "2015-09-01", "cycle_months": 2, "cycle_date": "2015-09-01"}
    return account(number, **usual | dates | cells)


def test_a_year_and_more_of_water_and_sewer(office):
    old = {"start_date": "2014-12-01", "billed_through": "2015-09-01", "sewer": "yes"}
    office.accounts(
        row("Home", "single-family", **old, lift_station="the-greens"),
        row("Diner", "commercial", sewer="Y", strength="high", area="airport", zone=2),
        row("Park", "irrigation"),
        row("Fire", "fire-line", **UNMETERED),
        row("Vines", "recycled-vineyard"),
        row("Pond", "recycled-wholesale", unit="af"),
        row("Office", "sewer-only-commercial", **UNMETERED, fixture_units=50),
    )
    # The three lowest of December to March average 4,500 gallons, and the next year's 8,000 / 3.
    winter, next_winter = [4000, 9000, 4500, 5000], [2000, 4000, 3000, 3000]
    uses = [*winter, *[7000] * 8, *next_winter, *[7000] * 7]
    office.reads(*monthly("MHome", "2014-12-01", *uses))
    for meter, use in [("MDiner", 5000), ("MPark", 5000), ("MVines", 5000), ("MPond", 5)]:
        office.reads(*monthly(meter, "2015-09-01", *[use] * 14))
    bill_each(office, "2015-11-01", 7, months=2)

    fixed = ["2*10.80", "2*9.25", "2*7.00"]
    water = ["8000*.00316", "6000*.00344"]
    usual = lines(*fixed, *water, "9000*.01228")
    assert totals("Home") == [
        usual,
        lines(*fixed, "8000*.00316", "1000*.00344", "9000*.01228"),
        lines(*fixed, "7000*.00316", "7000*.01228"),  # Actual use is under the winter average.
        lines(*fixed, "8000*.00316", "2000*.00344", "9000*.01228"),
        usual,
        # From July 2016: service up 2%, sewer up 5%, and the next winter's average of 2,666.67.
        *[lines("2*11.02", "2*9.71", "2*7.35", *water, "16000/3*.01289")] * 2,
    ]
    assert "4,500 gal a month, the average of your 3 lowest months" in notes(bills("Home")[0])
    assert totals("Diner") == [
        *[lines("2*10.80", "10000*.00587", "2*5", "10000*.0005", "2*9.25", "10000*.02")] * 5,
        *[lines("2*11.02", "10000*.00587", "2*5.10", "10000*.00051", "2*9.71", "10000*.021")] * 2,
    ]
    # May and June: 31 days off-peak and 30 at peak, which the read of June 1 divides.
    assert totals("Park") == [
        lines("2*10.80", "10000*.00389"),
        *[lines("2*10.80", "10000*.00316")] * 3,
        lines("2*10.80*31/61", "5000*.00316", "2*10.80*30/61", "5000*.00389"),
        *[lines("2*11.02", "10000*.00389")] * 2,
    ]
    assert totals("Fire") == [lines("2*10.80/2")] * 5 + [lines("2*11.02/2")] * 2
    vines = [lines(f"2*{service}*.25", "10000*.00371*.25") for service in ("10.80", "11.02")]
    assert totals("Vines") == [vines[0]] * 5 + [vines[1]] * 2
    assert totals("Pond") == [lines("10*456.63")] * 7
    assert totals("Office") == [lines("2*50/20*60.90")] * 5 + [lines("2*50/20*63.95")] * 2


def test_a_shortage_stage_is_declared_once_for_everyone(office):
    office.accounts(
        row("Flats", "multi-family", dwelling_units=2),
        row("Shop", "commercial", zone=2),
        row("Lawn", "recycled-urban"),
    )
    Fact.objects.create(
        name="shortage_stage", value="4", effective="2015-11-01", until="2016-01-01"
    )
    for meter in ("MFlats", "MShop", "MLawn"):
        office.reads(*monthly(meter, "2015-09-01", *[12_000] * 6))
    bill_each(office, "2015-11-01", 3, months=2)
    # Two dwellings for two months make limits of 8,000, 12,000 and 22,000 gallons.
    top = lines("2000*.00587")
    water = lines("8000*.00316", "4000*.00344", "10000*.00485", top)
    usual = lines("2*10.80", water)
    assert totals("Flats") == [usual, usual + lines(f"{water}*.30", f"{top}*1.30*.25"), usual]
    water = lines("24000*.00371")
    usual = lines("2*10.80", water, "2*5", "24000*.0005")
    assert totals("Shop") == [usual, usual + lines(f"{water}*.30"), usual]
    assert totals("Lawn") == [lines("2*10.80*.8", "24000*.00371*.8")] * 3


def test_recycled_prices_follow_a_later_resolution_for_another_class(office):
    charges = [
        "{name: Service charge, kind: fixed, price: 20}",
        "{name: Water, kind: usage, price: 0.005}",
    ]
    later = resolution(*charges, effective="2015-10-01", of_class="commercial", unit="gal")
    text = f"curbstop: 1\nclasses: {{commercial: Commercial}}\nresolutions: [{later}]"
    office.run("load_rates", office.file(text), "--adopt")
    office.accounts(row("Lawn", "recycled-urban"))
    office.reads(*monthly("MLawn", "2015-09-01", 10_000, 10_000))
    bill_each(office, "2015-11-01", 1)
    old, new = ["2*30/61*10.80*.8", "10000*.00371*.8"], ["2*31/61*20*.8", "10000*.005*.8"]
    assert totals("Lawn") == [lines(*old, *new)]
