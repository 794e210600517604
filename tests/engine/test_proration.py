from decimal import Decimal

from tariffs.engine.period import Connection
from tests.support.periods import amounts, day, priced
from tests.support.rates import BASE, BLOCKS, BY_SIZE, BY_ZONE, WATER, resolution, tariff, water

RISE = tariff(resolution(water(3)), resolution(water(4), effective="2026-06-11"))


def test_two_rate_changes_in_a_period():
    rates = tariff(
        resolution(water(3)),
        resolution(water(4), effective="2026-06-11"),
        resolution(water(5), effective="2026-06-21"),
    )
    assert [(line.heading, line.amount) for line in priced(rates, "30").lines] == [
        ("Jun 1 to Jun 11, 2026 (10 days) · R-2020-01-01", 30),
        ("Jun 11 to Jun 21, 2026 (10 days) · R-2026-06-11", 40),
        ("Jun 21 to Jul 1, 2026 (10 days) · R-2026-06-21", 50),
    ]


def test_a_change_on_either_end_of_the_period_cuts_nothing():
    assert amounts(RISE, "30", "2026-05-11", "2026-06-11") == ["90.00"]
    assert amounts(RISE, "30", "2026-06-11", "2026-07-11") == ["120.00"]


def test_a_read_on_the_day_of_the_change_divides_the_usage():
    read = {day("2026-06-11"): [(Decimal(25), "ccf")]}
    assert amounts(RISE, "30", usage_until=read) == ["75.00", "20.00"]  # 25 × 3, 5 × 4


def test_by_bill_date_the_whole_bill_is_at_one_days_rates():
    rates = tariff(
        resolution(water(3), applies_by="bill date"),
        resolution(water(4), effective="2026-07-05", applies_by="bill date"),
    )
    assert amounts(rates, "30", issued=day("2026-07-04")) == ["90.00"]
    assert amounts(rates, "30", issued=day("2026-07-05")) == ["120.00"]


def test_a_season_cuts_the_period_across_the_new_year_too():
    charge = """{name: Water, kind: usage,
        rates: [{season: summer, price: 4}, {season: winter, price: 1}]}"""
    rates = tariff(resolution(charge, seasons="{summer: June 16, winter: October 1}"))
    assert amounts(rates, "30") == ["15.00", "60.00"]
    assert amounts(rates, "30", "2026-12-16", "2027-01-16") == ["30.00"]


def test_only_a_fact_that_matters_cuts_the_period():
    moved = {"zone": {"2020-01-01": "1", "2026-06-21": "2"}}
    assert amounts(tariff(resolution(WATER)), "30", facts=moved) == ["60.00"]
    # 20 days' water; then 10 days' water, and 10 ccf × 0.50 for pumping.
    pumped = tariff(resolution(WATER, BY_ZONE))
    assert amounts(pumped, "30", facts=moved) == ["40.00", "20.00", "5.00"]


def test_a_change_of_class():
    rates = tariff(
        resolution(BASE), resolution(BASE.replace("30", "90"), name="S", of_class="shop")
    )
    changed = {"class": {"2020-01-01": "home", "2026-06-21": "shop"}}
    assert amounts(rates, facts=changed) == ["20.00", "30.00"]  # 30 × 20/30, 90 × 10/30


def test_fixed_charges_and_block_limits_scale_with_months():
    rates = tariff(resolution(BASE, BLOCKS))
    assert amounts(rates, "22", months=2) == ["60.00", "40.00", "10.00"]
    assert amounts(rates, "6", "2026-06-16", months="1/2") == ["15.00", "10.00", "5.00"]


def test_a_threshold_and_its_fee_scale_with_months():
    rates = tariff(resolution("{name: Over, kind: threshold, above: 10, price: 50}"))
    assert amounts(rates, "5", "2026-06-16", months="1/2") == []
    assert amounts(rates, "6", "2026-06-16", months="1/2") == ["25.00"]


def test_a_share_is_shown_in_days():
    (line,) = priced(
        tariff(resolution(BASE)), None, "2026-06-16", months="1/2", scheduled_days=30
    ).lines
    assert line.share_text == "15/30 month"


def swapped(new_size):
    swap = day("2026-06-11")
    return [Connection("5/8", end=swap), Connection(new_size, start=swap)]


def test_a_swap_costs_one_charge_in_all():
    assert amounts(tariff(resolution(BY_SIZE)), connections=swapped("5/8")) == ["30.00"]


def test_a_swap_that_changes_size_charges_each_size_for_its_days():
    # 30 × 10/30, 60 × 20/30
    assert amounts(tariff(resolution(BY_SIZE)), connections=swapped("1")) == ["10.00", "40.00"]


def test_with_no_dates_one_period_at_the_latest_rates():
    assert amounts(RISE, "30", None, None) == ["120.00"]
