import re
from datetime import date
from decimal import Decimal
from textwrap import dedent, indent

import pytest
import yaml

from accounts.models import Meter
from tariffs.engine.errors import RateError
from tariffs.engine.sizes import parse_size
from tariffs.formats import parse_tariff, read_tariff
from tariffs.formats.owrs import writer as owrs
from tariffs.formats.rate_file import writer as rate_file
from tests.support.office import account
from tests.support.periods import amounts, priced
from tests.support.rates import BLOCKS, FALLS, ROOT, resolution, tariff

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


def export(rates):
    text, left_out = owrs.write(rates, rates.resolutions[0], date.max)
    return parse_tariff(text), left_out


def describe(rates):
    return [(c.name, c.kind, c.tax) for c in rates.resolutions[0].schedules[0].charges]


def test_a_tax_comes_back_as_one_tax_and_each_charge_under_its_name():
    rates = tariff(
        resolution(
            "{name: Base charge, kind: fixed, price: 30}",
            BLOCKS.replace("Water", "Water use"),
            "{name: State fee (TCEQ), kind: fixed, price: 1}",
            "{name: Utility tax, kind: percent, of: [Base charge, Water use], price: 5, tax: yes}",
        )
    )
    again, left_out = export(rates)
    assert (describe(again), left_out) == (describe(rates), [])
    # 10 × 2 and 2 × 5; 5% of 60
    assert amounts(again, "12") == ["30.00", "20.00", "10.00", "1.00", "3.00"]


def test_a_percentage_listed_before_its_parts_is_still_one_charge():
    rates = one_class("bill: fee+a+b\nfee: 0.02*(a+b)\na: 10\nb: 3*usage_ccf")
    assert amounts(rates, "5") == ["10.00", "15.00", "0.50"]


def test_a_towns_rates_are_exported_with_what_is_lost():
    again, left_out = export(read_tariff(FALLS))
    assert left_out[0] == "Class residential is left out: “Sewer cap” is a cap."
    assert "which service each charge is in" in left_out[1]
    assert "how usage is rounded" in left_out[1]
    shop = {"class": "commercial", "carts": "2"}
    for exempt, tax in ("no", "5.04"), ("yes", "0"):
        bill = priced(again, "12", sizes=["5/8"], facts={**shop, "tax_exempt": exempt})
        # 28.50 + 8 × 5.25 + 2 × 6.75, then 22 + 12 × 4.10, then 36 and 4
        assert bill.total == Decimal("195.20") + Decimal(tax)


def test_sewer_on_a_share_of_the_water_is_exported_at_a_share_of_the_price():
    again, _ = export(read_tariff(ROOT / "examples/towns/fl-wildwood.yaml"))
    home = {"class": "residential", "garbage": "cart", "tax_exempt": "no"}
    assert str(priced(again, "3", sizes=["5/8"], facts=home).total) == "76.35"  # as published


@pytest.mark.parametrize("unit", ["kilolitre", "Kiloliters", "kL", "cubic metres"])
def test_a_kiloliter_is_a_cubic_meter(unit):
    rates = parse_tariff(OWRS.replace("  bill_frequency", f"  bill_unit: {unit}\n  bill_frequency"))
    assert rates.resolutions[0].unit == "m3"


@pytest.mark.parametrize("size", ['1|1/2"', '1-1/2"', '1 1/2"'])
@pytest.mark.parametrize("more", ["", "Summer|"])
def test_a_size_that_holds_the_separator_is_whole_under_any_name(size, more):
    facts = "[season, line]" if more else "line"
    rates = one_class(
        f'bill: a\na: {{depends_on: {facts}, values: {{{more}1": 5, {more}1|1/2": 9}}}}'
    )
    assert amounts(rates, facts={"line": size, "season": "Summer"}) == ["9.00"]


@pytest.mark.parametrize(
    ("lot", "price"),
    [("0", 1), ("7,500", 1), ("7500.5", 2), ("15000", 2), ("15001", 3), ("<=15000", 2)],
)
def test_a_key_may_be_a_range(lot, price):
    rates = one_class("""
        bill: a
        a: {depends_on: lot, values: {<=7500: 1, <=15000: 2, ">15000": 3}}
    """)
    stored = parse_tariff(rate_file.write(rates))
    for own in rates, stored, export(rates)[0]:
        assert priced(own, facts={"lot": lot}).total == price


def test_a_number_between_ranges_has_no_rate():
    rates = one_class("bill: a\na: {depends_on: lot, values: {<5: 1, 6-9: 2, 10+: 3}}")
    assert [priced(rates, facts={"lot": lot}).total for lot in ["4", "6", "10"]] == [1, 2, 3]
    with pytest.raises(RateError, match="no rate for lot 5"):
        priced(rates, facts={"lot": "5"})


APART = """
    bill: a+commodity_charge
    a: {depends_on: meter_size, values: {5/8": 8, 5/8"x3/4": 8, 3/4": 10, 3/4"x1": 14}}
    commodity_charge: Tiered
    tier_starts: {depends_on: meter_size, values: {5/8": [0, 2], 3/4": [0, 3]}}
    tier_prices: [1, 2]
"""


@pytest.mark.parametrize(
    ("size", "total"),
    # 3 ccf: 2 × 1 + 1 × 2 on 3/4", and 1 × 1 + 2 × 2 on 5/8"
    [("3/4", 10 + 4), ('3/4"x1"', 14 + 4), ("0.75 x 1 in", 14 + 4), ("5/8x3/4", 8 + 5)],
)
def test_sizes_that_a_map_prices_apart_stay_apart(size, total):
    rates = one_class(APART)
    assert rates.warnings == ()
    for own in rates, parse_tariff(rate_file.write(rates)), export(rates)[0]:
        assert priced(own, "3", sizes=[parse_size(size, own.sizes_apart)]).total == total


def test_an_accounts_meter_keeps_a_size_that_is_priced_apart(office):
    office.step("load_rates", office.file(rate_file.write(one_class(APART))), "--adopt")
    office.accounts(account(meter_size="3/4x1"), account("B", meter_size="5/8x3/4"))
    typed = Meter(size='3/4" x 1"')
    typed.clean()
    sizes = [typed.size, *Meter.objects.order_by("pk").values_list("size", flat=True)]
    assert sizes == ['3/4" by 1"', '3/4" by 1"', '5/8"']
