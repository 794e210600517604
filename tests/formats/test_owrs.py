import re
from datetime import date
from textwrap import dedent, indent

import pytest
import yaml

from tariffs.engine.errors import RateError
from tariffs.formats import parse_tariff, read_tariff
from tariffs.formats.owrs import writer as owrs
from tariffs.formats.rate_file import writer as rate_file
from tests.support.periods import amounts, priced

OWRS = """\
metadata:
  effective_date: 03/01/2016
  utility_name: Example City
  bill_frequency: Bi-Monthly
rate_structure:
  HOME:
    service_charge:
      depends_on: meter_size
      values:
        5/8": 14.65
        1|1/2": 30
    tier_starts: [0, 15, 41]
    tier_prices: [2, 4, 6]
    commodity_charge: Tiered
    bill: commodity_charge + service_charge
  SHOP:
    tier_starts:
      depends_on: meter_size
      values: {5/8": [0, 11], 2": [0, 101]}
    tier_prices:
      depends_on: water_type
      values: {POTABLE: [4, 10], RECYCLED: [3, 3]}
    commodity_charge: Tiered
    bill: commodity_charge
  FARM:
    flat_rate: 1.5
    commodity_charge: flat_rate*usage_ccf
    bill: commodity_charge
  PARK:
    commodity_charge: Budget
    bill: commodity_charge
  YARD:
    bill: commodity_charge
    commodity_charge: Budget
    budget_commodity: indoor+outdoor
    indoor_commodity: hhsize*gpcd*days_in_period*(1/748)
    gpcd_commodity: 55
    outdoor_commodity: landscape_factor_commodity*irr_area/1000
    landscape_factor_commodity:
      depends_on: [irr_area]
      area_starts: [1, 30000]
      values: [2.5, 1]
    tier_starts_commodity: [0, indoor, 100%, 150%]
    tier_prices_commodity: [1, 2, 3, 4]
"""


@pytest.fixture
def rates(tmp_path):
    (tmp_path / "city.owrs").write_text(OWRS)
    return read_tariff(tmp_path / "city.owrs")


def test_a_tier_start_is_the_first_unit_at_its_price(rates):
    assert amounts(rates, "14", sizes=["5/8"]) == ["28.00", "14.65"]
    # 14 × 2, 26 × 4, 1 × 6
    assert amounts(rates, "41", sizes=["1.5"]) == ["28.00", "104.00", "6.00", "30.00"]


def test_rates_are_stated_for_the_files_own_period(rates):
    assert amounts(rates, "8", sizes=["1.5"], months=1) == ["14.00", "4.00", "15.00"]


def test_starts_and_prices_may_depend_on_different_facts(rates):
    shop = {"class": "shop", "water_type": "potable"}
    assert amounts(rates, "12", sizes=["5/8"], facts=shop) == ["40.00", "20.00"]
    assert amounts(rates, "12", sizes=["2"], facts=shop) == ["48.00"]


def test_a_uniform_price(rates):
    assert amounts(rates, "10", facts={"class": "FARM"}) == ["15.00"]


def test_a_class_that_cannot_be_priced_says_why(rates):
    with pytest.raises(RateError, match=r"Class PARK can't be priced: line 30: .*no tier_starts"):
        amounts(rates, "10", facts={"class": "PARK"})


def test_a_budgets_terms_and_starts_are_rounded_half_to_even(rates):
    yard = {"class": "yard", "hhsize": "3", "irr_area": "1000", "days_in_period": "30"}
    # Indoor is 3 × 55 × 30 / 748 = 6.6, so 7. Outdoor is 2.5, so 2. 150% of 9 is 13.5, so 14.
    lines = priced(rates, "20", facts=yard).lines
    assert [(line.description, line.quantity) for line in lines] == [
        ("Water, first 7 ccf", 7),
        ("Water, 7 to 9 ccf", 2),
        ("Water, 9 to 14 ccf", 5),
        ("Water, over 14 ccf", 6),
    ]
    assert "Indoor commodity: 3 × 55 × 30 × (1 ÷ 748) = 6.6176." in lines[0].note
    # From 30,000 square feet the factor is 1, so outdoor is 30.
    assert amounts(rates, "40", facts=yard | {"irr_area": "30000"}) == ["7.00", "60.00", "9.00"]


def test_a_budget_by_days_is_halved_once_for_half_a_period(rates):
    yard = {"class": "yard", "hhsize": "1", "irr_area": "0"}
    # 60 days would give 55 × 60 / 748 = 4.4, so 4.
    assert priced(rates, "9", facts=yard, months=1).lines[0].quantity == 2


def one_class(parts):
    top = (
        "metadata: {effective_date: 2016-1-1, bill_frequency: Monthly}\nrate_structure:\n  HOME:\n"
    )
    return parse_tariff(top + indent(dedent(parts), "    "))


TIERS = "commodity_charge: Tiered\ntier_starts: [0, 11]\ntier_prices: [2, 5]\n"
FACTS = {"units": "3", "senior": "TRUE", "season": "Summer"}
# For 12 ccf in June. The tiers come to 10 × 2 + 2 × 5 = 30.
SHAPES = [
    ("bill: 1.1*(a+commodity_charge)\na: [10]\n" + TIERS, "44.00", "fixed usage percent"),
    ("bill: (a+commodity_charge)*units\na: 10\n" + TIERS, "120.00", "fixed usage"),
    (
        "bill: commodity_charge-credit\ncredit: 0.1*commodity_charge\n" + TIERS,
        "27.00",
        "usage usage",
    ),
    ("bill: commodity_charge*usage_ccf\n" + TIERS, "360.00", "value fixed"),
    ("bill: a+(0.5*usage_ccf)\na: 2*days_in_period\nunused: 1/0", "66.00", "fixed usage"),
    (
        "bill: a\na: (b+1)*usage_ccf+4\nb: {depends_on: senior, values: {True: 1, False: 2}}",
        "28.00",
        "usage fixed",
    ),
    ("bill: a\na: rate*usage_ccf/units\nrate: 2", "8.00", "value usage"),
    ("bill: a\na: rate*units*usage_ccf\nrate: 2", "72.00", "value usage"),
    ("bill: Turn-on_charge\nturn-on_charge: 3", "3.00", "fixed"),
    ("bill: a\nhhsize: 2\na: {depends_on: hhsize, values: {1: 5, 2: 9}}", "9.00", "fixed"),
    (
        "bill: commodity_charge\ncommodity_charge: flat_rate*usage_ccf\nflat_rate_commodity: 2",
        "24.00",
        "usage",
    ),
    (
        "bill: commodity_charge\nt: 4*2\n" + TIERS.replace("11", "t"),
        "39.00",
        "value usage",
    ),
    (
        "bill: commodity_charge+variable_drought_surcharge+sewer_charge\n"
        "variable_drought_surcharge: Tiered\n"
        "tier_starts_drought: [0, 12]\ntier_prices_drought: [0, 7]\n"
        "sewer_charge: Tiered\nsewer_tier_starts: [0, 3]\nsewer_tier_prices: [4, 0]\n" + TIERS,
        "45.00",
        "usage usage usage",
    ),
    (
        "bill: commodity_charge\ntier_starts: [0, 11]\ntier_prices: [2, 5]\n"
        "commodity_charge: {depends_on: season, values: {Summer: Tiered, Winter: usage_ccf}}",
        "30.00",
        "value fixed",
    ),
]


@pytest.mark.parametrize(("parts", "total", "kinds"), SHAPES, ids=range(len(SHAPES)))
def test_each_shape_of_bill_and_the_charges_that_it_becomes(parts, total, kinds):
    rates = one_class(parts)
    assert str(priced(rates, "12", facts=FACTS).total) == total
    assert " ".join(charge.kind for charge in rates.resolutions[0].schedules[0].charges) == kinds
    assert parse_tariff(rate_file.write(rates)).resolutions == rates.resolutions


def test_an_export_reads_back_to_the_same_bills(rates):
    text, left_out = owrs.write(rates, rates.resolutions[0], date.max)
    assert left_out == [
        "Class YARD is left out: “Landscape factor commodity” has a formula with if."
    ]
    shop = {"class": "shop", "water_type": "potable"}
    assert amounts(parse_tariff(text), "12", sizes=["5/8"], facts=shop) == ["40.00", "20.00"]
    assert yaml.safe_load(text)["rate_structure"]["HOME"]["tier_starts_commodity"] == [0, 15, 41]


def test_a_budget_and_a_tax_are_exported():
    rates = one_class("""
        bill: 1.1*(a+commodity_charge)
        a: 10
        commodity_charge: Budget
        budget: indoor+units/2
        indoor: 2.5*units
        tier_starts: [0, indoor, 110%]
        tier_prices: [1, 2, 3]
    """)
    again = parse_tariff(owrs.write(rates, rates.resolutions[0], date.max)[0])
    # Indoor 7.5 is 8; the budget is 8 + 2; 110% is 11. 10 + 8 × 1 + 3 × 2 + 1 × 3, and 10% more.
    assert str(priced(again, "12", facts=FACTS).total) == "29.70"


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ("bill: a\na: b\nb: a+1", "depends on itself"),
        ("bill: system('ls')", "is not a number or a formula|has only min"),
        ("bill: 2**999999", "out of place"),
        ("bill: 2*meter_size", "not a number"),
        ("bill: a0\n" + "".join(f"a{n}: a{n + 1}*a{n + 1}\n" for n in range(50)), "12 deep"),
        ("bill: " + "1+" * 600 + "1", "at most 1,000 characters"),
        ("a: 1", "has no bill"),
    ],
    ids=range(7),
)
def test_what_is_not_arithmetic_is_refused_by_class(parts, reason):
    assert re.search(reason, one_class(parts).skipped["HOME"])


def test_a_fact_with_no_name_is_refused_by_class():
    rates = one_class("bill: a\na: {depends_on: [_], area_starts: [0, 5], values: [1, 2]}")
    assert "depends on a fact that has no name" in rates.skipped["HOME"]


def test_one_unreadable_case_leaves_the_others_and_is_never_zero():
    rates = one_class("bill: a\na: {depends_on: units, values: {1: NA, 3: 7}}")
    assert "no rate for units 1" in rates.warnings[0]
    assert amounts(rates, facts=FACTS) == ["7.00"]
    with pytest.raises(RateError, match="no rate for units 1"):
        amounts(rates, facts={"units": "1"})


def with_water(parts, bill):
    """Water alone is $46.00 for 20 ccf: 14 × 2 + 6 × 3."""
    water = {"commodity_charge": "Tiered", "tier_starts": [0, 15], "tier_prices": [2, 3]}
    about = {"effective_date": "2016-01-01", "bill_frequency": "monthly"}
    home = water | parts | {"bill": f"commodity_charge + {bill}"}
    return parse_tariff(yaml.safe_dump({"metadata": about, "rate_structure": {"HOME": home}}))


@pytest.mark.parametrize(
    ("name", "lists", "more"),
    [
        ("sewer_charge", {"tier_starts_sewer": [0, 11], "tier_prices_sewer": [5, 0]}, 10 * 5),
        ("wastewater_charge", {"sewer_tier_starts": [0, 11], "sewer_tier_prices": [5, 0]}, 10 * 5),
        ("drought_surcharge", {"tier_prices_drought": [0.5, 1]}, 14 * 0.5 + 6),
    ],
)
def test_a_second_tiered_charge_has_its_own_prices(name, lists, more):
    assert priced(with_water({name: "Tiered", **lists}, name), "20").total == 46 + more
    with pytest.raises(RateError, match="no tier prices of its own"):
        priced(with_water({name: "Tiered"}, name), "20")


@pytest.mark.parametrize(
    ("parts", "more"),
    [
        ({"service": 10, "sewer_service": 40, "sewer_tax": "0.1*(service+sewer_service)"}, 5),
        ({"usage": "2*usage_ccf"}, 40),
        ({"rate": "2.5e-1", "pumping": "rate*usage_ccf"}, 5),
        ({"days_in_period": 30.4, "service_charge": "0.5*days_in_period"}, 30),
    ],
)
def test_a_name_means_what_its_author_meant(parts, more):
    tariff = with_water(parts, list(parts)[-1])
    assert priced(tariff, "20", facts={"days_in_period": "60"}).total == 46 + more


def test_the_limit_on_work_is_the_whole_files():
    def by(fact):
        return {"depends_on": fact, "values": {f"v{n}": n for n in range(44)}}

    parts = {"a": by("x"), "b": by("y"), "bill": "+".join(["a*b*usage_ccf"] * 25)}
    about = {"effective_date": "2016-01-01", "bill_frequency": "monthly"}
    classes = {f"C{n}": parts for n in range(5)}
    tariff = parse_tariff(yaml.safe_dump({"metadata": about, "rate_structure": classes}))
    assert "too long to work through" in tariff.skipped["C4"]
