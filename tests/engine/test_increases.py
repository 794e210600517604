"""Raising prices by a percentage."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffs.engine.formula import amount_text, as_formula, parse_amount
from tariffs.engine.increases import not_raised, percents_by_charge, raised
from tariffs.engine.rates import Block, Charge, Kind, Rate, Schedule
from tariffs.engine.volume_rules import VolumeRule
from tests.support.rates import resolution, tariff

SIX = Decimal(6)


def charge(name, price, kind=Kind.FIXED, **settings):
    return Charge(name, kind, (Rate({}, (Block(parse_amount(price)),)),), **settings)


def schedule(*charges):
    return Schedule("home", date(2024, 1, 1), charges)


def prices(of):
    return [amount_text(c.rates[0].blocks[0].price) for c in of.charges]


def up(of, percent=SIX):
    return raised(of, {c.name: percent for c in of.charges})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        # 4.10 × 1.06 = 4.346, 22 × 1.06 = 23.32 and 75 × 1.06 = 79.50.
        ("4.10 * winter_average", "4.35 * winter_average"),
        ("min(22 + 4.10 * usage, 75)", "min(23.32 + 4.35 * usage, 79.50)"),
        ("max(usage - 2000, 0) * 4.10 / 1000", "max(usage - 2000, 0) * 4.35 / 1000"),
        ("4.10 * 0.9 * min(usage, 12)", "4.35 * 0.9 * min(usage, 12)"),
        ("90% * 4.10 * usage", "90% * 4.35 * usage"),
        ("if(usage > 22, 75, 0)", "if(usage > 22, 79.50, 0)"),
        ("usage * if(usage > 10, 4.10, 22.00)", "usage * if(usage > 10, 4.35, 23.32)"),
        ("22 * dwelling_units", "23.32 * dwelling_units"),
        # Either number might be the price.
        ("0.90 * 4.10 * usage", "106% * 0.90 * 4.10 * usage"),
        ("106% * 0.90 * 4.10 * usage", "112.36% * 0.90 * 4.10 * usage"),
        ("max(5% * cost, 75)", "max(5% * cost, 79.50)"),
        ("12 * special_charge", "12 * special_charge"),
    ],
)
def test_a_formula_rises_by_the_prices_in_it(old, new):
    assert prices(up(schedule(charge("Sewer", old)))) == [new]


def test_a_value_that_is_a_price_rises_once_and_a_quantity_never():
    old = schedule(
        charge("Sewer rate", "4.10", Kind.VALUE),
        charge("Homes", "fixture_units / 20", Kind.VALUE),
        charge("Flow cost", "sewer_rate * usage", Kind.VALUE),
        charge("Sewer", "flow_cost + 22.00 * homes"),
    )
    new = ["4.35", "fixture_units / 20", "sewer_rate * usage", "flow_cost + 23.32 * homes"]
    assert prices(up(old)) == new


def test_a_value_that_another_charge_shares_stays():
    old = schedule(
        charge("Flat rate", "4.10", Kind.VALUE),
        charge("Water", "usage * flat_rate"),
        charge("Sewer", "flat_rate"),
    )
    once = raised(old, {"Water": SIX})
    assert prices(once) == ["4.10", "usage * (106% * flat_rate)", "flat_rate"]
    assert prices(raised(once, {"Water": SIX}))[1] == "usage * (112.36% * flat_rate)"
    assert prices(up(once)) == ["4.35", "usage * (106% * flat_rate)", "flat_rate"]


def test_what_is_not_raised_is_named():
    old = schedule(
        charge("Contract", "minimum_fee"),
        charge("Pumping", "0.05", Kind.USAGE),
        charge("Sewer", "4.10 * winter_average"),
        charge("Tax", "5", Kind.PERCENT),
    )
    left = not_raised(old, {c.name: SIX for c in old.charges})
    assert list(left) == ["Contract", "Pumping"]
    assert "comes from “minimum fee”" in left["Contract"]
    assert "$0.05, since that rounds back" in left["Pumping"]
    assert not not_raised(old, {"Sewer": SIX})


def test_dollars_rise_and_shares_limits_and_included_water_stay():
    included = Block(Decimal(50), includes=Decimal(2000))
    blocks = (Block(Decimal(5), Decimal(10000)), Block(Decimal(10)))
    rule = VolumeRule(percent=Decimal(90), at_most=Decimal(12000))
    old = schedule(
        Charge("Minimum", Kind.FIXED, (Rate({}, (included,)),)),
        Charge("Water", Kind.USAGE, (Rate({}, blocks),), beyond="Minimum", volume=rule),
        charge("Leak", "2", Kind.LEAK, above=Decimal(2), limits_per="leak_average"),
        charge("Least", "60", Kind.MINIMUM),
        charge("Cap", "75", Kind.CAP),
        charge("Outside", "1.5", Kind.MULTIPLE),
        charge("Senior", "-15", Kind.PERCENT),
    )
    new = up(old)
    assert prices(new) == ["53.00", "5.30", "2.12", "63.60", "79.50", "1.5", "-15"]
    assert new.charges[0].rates[0].blocks[0].includes == 2000
    assert new.charges[1].rates[0].blocks[0].up_to == 10000
    assert [replace(c, rates=()) for c in new.charges] == [
        replace(c, rates=()) for c in old.charges
    ]


def test_each_service_has_its_own_percentage_and_a_tax_has_none():
    old = schedule(
        charge("Water", "50"),
        charge("State fee", "1", tax=True),
        charge("Sewer", "20", service="sewer"),
        charge("Cart", "18", service="garbage"),
    )
    percents = percents_by_charge(old, {"water": SIX, "sewer": Decimal(10)})
    assert prices(raised(old, percents)) == ["53.00", "1", "22.00", "18"]


def test_a_rate_files_increases_leave_formulas_as_the_first_release_did():
    water = "{name: Water, kind: usage, blocks: [{up_to: 9, price: 2}, {price: 0.50 * usage}]}"
    increases = "[{dates: 2030-01-01, percent: 10, charges: Water}]"
    later = tariff(resolution(water, increases=increases)).resolutions[0].schedules[1]
    blocks = later.charges[0].rates[0].blocks
    assert [amount_text(block.price) for block in blocks] == ["2.20", "0.50 * usage"]


FORMULAS = st.recursive(
    st.sampled_from(["4.10", "3", "0.25", "usage", "flat_rate", "size"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "({} + {})",
                "({} - {})",
                "({} * {})",
                "min({}, {})",
                "if(usage > 5, {}, {})",
                "({} * {} / 8)",
                "(50% * {} * {})",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)


@settings(max_examples=60, deadline=None)
@given(FORMULAS, FORMULAS)
def test_doubling_any_formula_doubles_its_result(first, second):
    def work_out(of):
        numbers = {"usage": Fraction(7)}
        for each in of.charges:
            numbers[each.key] = as_formula(each.rates[0].blocks[0].price).value(numbers)
        return numbers["water"], numbers["sewer"]

    old = schedule(
        charge("Size", "usage / 2", Kind.VALUE),
        charge("Flat rate", "1.25 * size", Kind.VALUE),
        charge("Water", f"0 + {first}"),
        charge("Sewer", f"0 + {second}"),
    )
    water, sewer = work_out(old)
    assert work_out(up(old, Decimal(100))) == (2 * water, 2 * sewer)
    assert work_out(raised(old, {"Water": Decimal(100)})) == (2 * water, sewer)
