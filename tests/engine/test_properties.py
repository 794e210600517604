from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor

from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.calendar import Calendar
from tariffs.engine.curves import curve
from tariffs.engine.facts import always
from tariffs.engine.period import Period
from tariffs.engine.pricing import price as price_period
from tariffs.engine.units import ratio
from tariffs.formats import read_tariff
from tests.support.periods import priced
from tests.support.rates import (
    BASE,
    BLOCKS,
    RATE_FILES,
    TAX,
    TOWN_FILES,
    WEST_SOUND,
    resolution,
    tariff,
    water,
)

WEST = read_tariff(WEST_SOUND)
days = st.dates(date(2025, 1, 1), date(2027, 1, 1))
lengths = st.integers(1, 400).map(timedelta)
usages = st.decimals(0, 50_000, places=2)


def by_calculator(line):
    share = Fraction(line.share or 1) / (100 if line.unit == "%" else 1)
    cents = Fraction(line.quantity) * Fraction(line.price) * share * 100
    return Decimal(floor(abs(cents) + Fraction(1, 2))) / (-100 if cents < 0 else 100)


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


EXAMPLES = [read_tariff(path) for path in RATE_FILES]
CLASSES = [(rates, code) for rates in EXAMPLES for code in rates.classes]
FACTS = {
    **{"city_limits": "inside", "area": "town", "zone": "2", "sewer": "yes", "strength": "low"},
    **{
        "dwelling_units": "3",
        "fixture_units": "30",
        "shortage_stage": "4",
        "winter_average": "700",
    },
    **{"contract_mgd": "8", "operating_mgd": "5", "peak_mgd": "5.7", "assumed_usage": "9000"},
    **{"minimum_fee": "500", "minimum_gallons": "1000"},
}


def example_bill(rates, code, usage, start, length):
    months = Calendar(date(2000, 1, 1), 1).months_between(start, start + length)
    size = "6" if code == "large-industrial" else "1"
    case = {"facts": FACTS | {"class": code}, "sizes": [size], "months": months}
    return priced(rates, usage, str(start), str(start + length), **case)


@settings(max_examples=300)
@given(st.sampled_from(CLASSES), usages, days, lengths)
def test_in_every_example_class_lines_sum_to_the_total_and_blocks_to_the_usage(
    case, usage, start, length
):
    bill = example_bill(*case, usage, start, length)
    assert bill.total == sum(map(by_calculator, bill.lines))
    for name in {line.charge for line in bill.lines if line.block}:
        blocks = [line for line in bill.lines if line.charge == name]
        if "nonconforming" not in case[1]:
            to_own = ratio(blocks[0].unit, bill.resolution.unit, bill.resolution.gallons_per_ccf)
            printed = sum(Fraction(line.quantity) for line in blocks)
            assert abs(printed - Fraction(usage) / to_own) <= Fraction(5, 1000) * len(blocks)


@settings(max_examples=300)
@given(st.sampled_from(CLASSES), usages, days, lengths, st.floats(0, 1))
def test_a_resolution_that_changes_no_price_moves_a_total_only_by_rounding(
    case, usage, start, length, part
):
    rates, code = case
    day, last = start + length * part, rates.resolutions[-1]
    schedules = tuple(replace(schedule, effective=day) for schedule in last.schedules_on(day))
    same = replace(last, name="Same", effective=day, schedules=schedules)
    whole, cut = (
        example_bill(r, code, usage, start, length) for r in (rates, rates.including(same))
    )
    # Half a cent on each line, and up to as much again where a percentage is taken of it.
    assert abs(cut.total - whole.total) <= Decimal("0.01") * (len(whole.lines) + len(cut.lines))
    if start < day < start + length and not last.by_bill_date and whole.lines:
        assert "Same" in {line.resolution for line in cut.lines}


TOWNS = [(rates, code) for rates in map(read_tariff, TOWN_FILES) for code in rates.classes]


@settings(max_examples=200)
@given(
    st.sampled_from(TOWNS), usages, st.dates(date(2026, 1, 1), date(2027, 1, 1)), lengths, usages
)
def test_each_line_of_a_towns_bill_is_the_product_of_its_printed_figures(
    case, usage, start, length, usual
):
    rates, code = case
    size = "3/4" if "Texas" in rates.utility or "Carolina" in rates.utility else "5/8"
    moved = {"2020-01-01": "outside", str(start + length / 3): "inside"}
    facts = {"class": code, "city_limits": moved, "garbage": "none"}
    facts |= dict.fromkeys(["winter_average", "leak_average"], str(usual))
    months = Calendar(date(2000, 1, 1), 1).months_between(start, start + length)
    dates = str(start), str(start + length)
    bill = priced(rates, usage, *dates, facts=facts, sizes=[size], months=months)
    assert [line.amount for line in bill.lines] == list(map(by_calculator, bill.lines))


figures = st.decimals("0.001", 40, places=3)
charges = st.one_of(
    st.builds("kind: fixed, price: {}".format, st.decimals(-9, 40, places=2)),
    st.builds("kind: fixed, per: day, price: {}".format, figures),
    st.builds("kind: usage, unit: kgal, price: -{}".format, figures),
    st.builds(
        "kind: usage, limits_per: dwellings, blocks: "
        "[{{up_to: {}, price: 0}}, {{up_to: 45.5, price: {}}}, {{price: {}}}]".format,
        *[figures] * 3,
    ),
    st.builds("kind: threshold, above: {}, price: {}".format, st.integers(1, 40), figures),
    st.builds("kind: percent, price: {}".format, st.decimals(-50, 50, places=1)),
    st.builds("kind: percent, of: Water, from_block: 2, price: {}".format, figures),
    st.builds(
        "kind: {}, timing: {}, price: {}".format,
        st.sampled_from(["minimum", "cap", "fixed"]),
        st.sampled_from(["prorated", "in full"]),
        st.decimals(1, 300, places=2),
    ),
    st.builds("kind: multiple, price: {}".format, figures),
)
INCLUDED = [
    "{name: Least, kind: fixed, per: dwellings, price: 9, includes: 4.5}",
    BLOCKS.replace("kind:", "beyond: Least, kind:"),
]
schedules = st.builds(
    lambda first, kinds: [*first, *(f"{{name: C{n}, {kind}}}" for n, kind in enumerate(kinds))],
    st.sampled_from([[BLOCKS], INCLUDED]),
    st.lists(charges, max_size=5),
)


@settings(max_examples=60)
@given(
    schedules,
    schedules,
    st.integers(1, 70),
    st.sampled_from(["", "gal", "cf"]),
    st.lists(st.decimals(0, 3000, places=3), max_size=5),
    st.sampled_from(["", "carry", "up", "nearest"]),
)
def test_a_curve_gives_the_same_cents_as_pricing_each_usage(
    before, after, length, unit, some, direction
):
    own = {"facts": "{dwellings: {label: dwellings}}"}
    own |= {"rounding": f"{{to: 1000, unit: gal, direction: {direction}}}"} if direction else {}
    rates = tariff(resolution(*before, **own), resolution(*after, effective="2026-06-11", **own))
    start, facts = date(2026, 6, 1), {"class": always("home"), "dwellings": always("3")}
    period = Period(
        facts, [(1, unit)], start, start + timedelta(length), months=Fraction(length, 30)
    )
    total = curve(rates, period)
    for usage in [*map(Decimal, range(0, 45, 4)), *some]:
        exact = price_period(rates, replace(period, usage=[(usage, unit)])).total
        assert total(*usage.as_integer_ratio()) == exact * 100
