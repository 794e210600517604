from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor

from hypothesis import given
from hypothesis import strategies as st

from accounts.calendar import Calendar
from tariffs.formats import read_tariff
from tests.support.periods import priced
from tests.support.rates import BASE, BLOCKS, TAX, WEST_SOUND, resolution, tariff, water

WEST = read_tariff(WEST_SOUND)
days = st.dates(date(2025, 1, 1), date(2027, 1, 1))
lengths = st.integers(1, 400).map(timedelta)
usages = st.decimals(0, 50_000, places=2)


def by_calculator(line):
    share = Fraction(line.share or 1) / (100 if line.unit == "%" else 1)
    cents = Fraction(line.quantity) * Fraction(line.price) * share * 100
    return Decimal(floor(cents + Fraction(1, 2))) / 100


@given(usages, days, lengths, days, st.decimals("0.00001", 900, places=5))
def test_every_line_is_the_product_of_its_printed_figures(usage, start, length, change, price):
    rates = tariff(resolution(BASE, BLOCKS, TAX), resolution(water(price), TAX, effective=change))
    months = Calendar(date(2000, 1, 1), 1).months_between(start, start + length)
    for line in priced(rates, usage, str(start), str(start + length), months=months).lines:
        assert line.amount == by_calculator(line)


@given(usages, days, lengths)
def test_segments_cover_the_period_and_blocks_the_usage(usage, start, length):
    lines = priced(WEST, usage, str(start), str(start + length), facts={"class": "member"}).lines
    segments = sorted({(line.start, line.end) for line in lines})
    assert [first for first, _ in segments] == [start, *(last for _, last in segments[:-1])]
    assert segments[-1][1] == start + length
    blocks = [line.quantity for line in lines if line.charge == "Water"]
    assert abs(sum(blocks) - usage) <= Decimal("0.005") * len(blocks)


@given(usages, usages, days, lengths)
def test_more_water_never_costs_less(usage, more, start, length):
    def total(quantity):
        return priced(
            WEST, quantity, str(start), str(start + length), facts={"class": "member"}
        ).total

    assert total(usage) <= total(usage + more)


@given(days, st.integers(1, 12), days)
def test_a_sellers_and_a_buyers_months_make_one_period(anchor, months, sale):
    calendar = Calendar(anchor, months)
    start, end = calendar.period(sale)
    assert start <= sale < end
    assert calendar.months_between(start, sale) + calendar.months_between(sale, end) == months
