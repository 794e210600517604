from decimal import Decimal

import pytest

from tariffs.engine.errors import RateError
from tariffs.formats import read_tariff
from tests.support.periods import amounts, priced
from tests.support.rates import (
    BASE,
    BLOCKS,
    BY_SIZE,
    BY_ZONE,
    TAX,
    WATER,
    WEST_SOUND,
    resolution,
    tariff,
    water,
)

MEMBER = {"class": "member"}
FIRE = "{name: Fire flow, kind: fixed, per: fire_flow_units, price: 150}"


@pytest.mark.parametrize(
    ("usage", "expected"),
    [
        ("0", []),
        ("10", ["20.00"]),  # 10 × 2
        ("10.5", ["20.00", "2.50"]),  # 0.5 × 5
        ("25", ["20.00", "75.00"]),  # 15 × 5
    ],
)
def test_blocks_fill_in_order(usage, expected):
    assert amounts(tariff(resolution(BLOCKS)), usage) == expected


def test_west_sound_off_peak():
    # 69; 2,000 × 0.0141; 500 × 0.0166; 3.7% of 105.50 = 3.9035
    lines = amounts(read_tariff(WEST_SOUND), "2500", "2018-03-01", "2018-04-01", facts=MEMBER)
    assert lines == ["69.00", "28.20", "8.30", "3.90"]


def test_west_sound_over_use_starts_above_the_threshold():
    # 2,000 gallons each at 0.0176, 0.0208, 0.0239, 0.0283 and 0.0295, then 3,500 at 0.0308.
    common = ["69.00", "35.20", "41.60", "47.80", "56.60", "59.00", "107.80"]
    rates = read_tariff(WEST_SOUND)
    assert amounts(rates, "13500", facts=MEMBER) == [*common, "15.43"]  # 3.7% of 417.00
    assert amounts(rates, "13501", facts=MEMBER) == [*common, "0.03", "100.00", "19.13"]  # 517.03


def test_each_line_is_rounded_half_up_and_the_total_is_their_sum():
    three = [f"{{name: Part {n}, kind: usage, price: 2.23}}" for n in range(3)]
    # 1.5 × 2.23 = 3.345, three times. Rounding the sum instead would give 10.04.
    assert priced(tariff(resolution(*three)), "1.5").total == Decimal("10.05")


def test_a_credit_rounds_away_from_zero():
    assert amounts(tariff(resolution(water("-2.23"))), "1.5") == ["-3.35"]


def test_a_percentage_is_taken_of_rounded_lines():
    half = "{name: Half, kind: percent, price: 50}"
    # 0.006 rounds to 0.01, and half of that rounds to 0.01. Half of 0.006 would be nothing.
    assert amounts(tariff(resolution(water("0.006"), half)), "1") == ["0.01", "0.01"]


def test_a_percentage_of_named_charges_leaves_the_others_out():
    surcharge = "{name: Drought, kind: percent, price: 25, of: Water}"
    lines = amounts(tariff(resolution(BASE, WATER, surcharge, TAX)), "10")
    assert lines == ["30.00", "20.00", "5.00", "5.50"]


def test_each_meter_pays_for_its_size():
    lines = priced(tariff(resolution(BY_SIZE)), sizes=['5/8"', "1 in", "0.625"]).lines
    assert [(line.description, line.quantity, line.amount) for line in lines] == [
        ('Base, 5/8" meter', 2, 60),
        ('Base, 1" meter', 1, 60),
    ]


def test_pump_zones():
    rates = tariff(resolution(WATER, BY_ZONE))
    assert amounts(rates, "10", facts={"zone": "1"}) == ["20.00"]
    assert amounts(rates, "10", facts={"zone": "2"}) == ["20.00", "5.00"]


def test_fire_flow_units_with_a_default_of_none():
    rates = tariff(resolution(BASE, FIRE, facts="{fire_flow_units: {default: 0}}"))
    assert amounts(rates) == ["30.00"]
    assert amounts(rates, facts={"fire_flow_units": "2.5"}) == ["30.00", "375.00"]


def test_blocks_widen_with_dwellings():
    blocks = BLOCKS.replace("kind: usage", "kind: usage, limits_per: dwellings")
    rates = tariff(resolution(blocks, facts="{dwellings: {default: 1}}"))
    assert amounts(rates, "35", facts={"dwellings": "3"}) == ["60.00", "25.00"]  # 30 × 2, 5 × 5


def test_a_daily_charge_goes_by_actual_days():
    rates = tariff(resolution("{name: Rent, kind: fixed, per: day, price: 1.10}"))
    assert amounts(rates, None, "2026-06-01", "2026-07-04", months=1) == ["36.30"]  # 33 days


def test_the_rate_with_more_conditions_wins():
    charge = "{name: Base, kind: fixed, rates: [{price: 30}, {zone: 2, price: 45}]}"
    rates = tariff(resolution(charge))
    assert amounts(rates, facts={"zone": "1"}) + amounts(rates, facts={"zone": "2"}) == [
        "30.00",
        "45.00",
    ]


@pytest.mark.parametrize(
    ("usage", "unit", "stated", "expected"),
    [
        ("748052", "gal", {}, "2000.00"),
        ("748052", "gal", {"gallons_per_ccf": 748}, "2000.14"),  # 1,000.0695 ccf
        ("250", "cf", {}, "5.00"),
        ("1", "af", {"unit": "kgal"}, "651.70"),  # 325.851 kgal
        ("1", "MG", {"unit": "kgal"}, "2000.00"),
        ("3.785411784", "m3", {"unit": "kgal"}, "2.00"),
    ],
)
def test_usage_is_converted_to_the_rates_unit(usage, unit, stated, expected):
    assert amounts(tariff(resolution(WATER, **stated)), usage, unit=unit) == [expected]


@pytest.mark.parametrize(
    ("charge", "case", "message"),
    [
        (BY_SIZE, {"sizes": ['2"']}, 'no rate for meter size 2"'),
        (BY_SIZE, {}, "depends on meter_size, which is not given"),
        (BY_ZONE, {"usage": "0", "facts": {"zone": "3"}}, "no rate for pump zone 3"),
        (BY_ZONE, {"usage": "1"}, "depends on zone, which is not given"),
        (FIRE, {}, "depends on fire_flow_units"),
        (FIRE, {"facts": {"fire_flow_units": "-1"}}, "needs a number, zero or more"),
        (WATER, {}, "needs metered usage"),
        (WATER, {"usage": "-5"}, "can't be negative"),
        (BASE, {"facts": {"class": "farm"}}, "no rates for the class 'farm'.*are home"),
        (BASE, {"start": "2019-12-20", "end": "2020-01-20"}, "no rates for service on 2019-12-20"),
        (BASE, {"start": "2026-07-01"}, "must end after it starts"),
        (BASE, {"start": None}, "both a start and an end"),
    ],
)
def test_what_cannot_be_priced_is_an_error_and_never_zero(charge, case, message):
    with pytest.raises(RateError, match=message):
        priced(tariff(resolution(charge, facts="{fire_flow_units: }")), **case)


@pytest.mark.parametrize(
    ("usage", "months", "expected"),
    [("5", 1, ["10.00", "15.00"]), ("5", "1/2", ["10.00", "2.50"]), ("13", 1, ["26.00"])],
)
def test_a_minimum_brings_charges_up_to_it(usage, months, expected):
    rates = tariff(resolution(WATER, "{name: Minimum, kind: minimum, price: 25}"))
    assert amounts(rates, usage, months=months) == expected


def test_a_formula_is_for_one_period_and_shows_its_working():
    sewer = "{name: Sewer, kind: fixed, price: '5 + 3 * min(usage, 8)'}"
    (line,) = priced(tariff(resolution(sewer)), "20", months=2).lines
    assert (line.price, line.share, line.amount) == (29, "2", 58)
    assert "Sewer: 5 + 3 × min(10, 8) = 29." in line.note


def test_a_charge_for_only_some_accounts_is_not_skipped_by_a_slip():
    sewer = "{name: Sewer, kind: fixed, only_when: {sewer: yes}, price: strength}"
    rates = tariff(resolution(BASE, sewer, facts="{sewer: {choices: [yes, no]}, strength: }"))
    assert amounts(rates, facts={"sewer": "no"}) == ["30.00"]
    for facts, message in [({}, "depends on sewer"), ({"sewer": "yse"}, "one of yes, no")]:
        with pytest.raises(RateError, match=message):
            amounts(rates, facts=facts)


def test_an_excess_that_is_given_is_charged_once_and_whole_on_a_prorated_bill():
    excess = "{name: Excess, kind: excess, per: peak, above: 5, price: 100}"
    both = [
        resolution(excess, effective=day, facts="{peak: }") for day in ("2020-01-01", "2026-06-11")
    ]
    assert amounts(tariff(*both), facts={"peak": "5.7"}, months="1/2") == ["70.00"]
