"""The provisions of a town's ordinance, each by itself. June has 30 days."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from tariffs.engine.errors import NoAverage, RateError
from tariffs.engine.period import Advance, Answer, Connection, Prepayment
from tariffs.engine.volume_rules import Role
from tariffs.formats import parse_tariff
from tests.support.periods import amounts, day, priced
from tests.support.rates import BASE, BLOCKS, WATER, rate_text, resolution

SERVICES = "services: {water: Water, sewer: Sewer, garbage: Garbage}\n"
FACTS = """{units: {default: 1}, usual: {label: usual use},
    senior: {choices: [yes, no], default: no},
    winter: {from_records: {method: average, first_month: January, last_month: February}}}"""
LEAST = "{name: Least, kind: fixed, price: 20, includes: 4}"
BEYOND = BLOCKS.replace("kind:", "beyond: Least, kind:")
GARBAGE = "{name: Garbage, kind: fixed, service: garbage, price: 18}"


def town(*charges, later=(), facts=FACTS, **settings):
    own = [resolution(*charges, facts=facts, **settings)]
    own += [resolution(*later, effective="2026-06-11", facts=facts, **settings)] if later else []
    return parse_tariff(rate_text(*own) + SERVICES)


def sewer(volume="", price="price: 3"):
    return f"{{name: Sewer, kind: usage, service: sewer, {price}, volume: {{{volume}}}}}"


def gallons(quantity):
    return [(Decimal(quantity), "")]


@pytest.mark.parametrize(
    ("direction", "billed"),
    [("down", [4, 4, 4]), ("carry", [4, 4, 4]), ("up", [4, 5, 5]), ("nearest", [4, 4, 5])],
)
def test_usage_is_rounded_to_whole_units(direction, billed):
    rates = town(WATER, unit="kgal", rounding=f"{{to: 1000, unit: gal, direction: {direction}}}")
    bills = [priced(rates, usage, unit="gal") for usage in ["4000", "4499", "4500"]]
    assert [(bill.usage, bill.total) for bill in bills] == [(n, 2 * n) for n in billed]
    assert f"Use of 4.5 kgal is billed as {billed[2]} kgal." in bills[2].lines[0].note


def test_a_rate_change_never_rounds_one_bill_twice():
    rates = town(WATER, later=[WATER], rounding="{to: 1, direction: up}")
    # 2.1 is 3, of which 10 days take 1 and 20 days take 2.
    assert amounts(rates, "2.1") == ["2.00", "4.00"]
    # A read on the day: 0.5 is 1, and the rest is 2.
    assert amounts(rates, "2.1", usage_until={day("2026-06-11"): gallons("0.5")}) == [
        "2.00",
        "4.00",
    ]


@pytest.mark.parametrize(
    ("usage", "months", "expected"),
    [
        ("4", "1", ["20.00"]),
        ("12", "1", ["20.00", "12.00", "10.00"]),  # 6 × 2 and 2 × 5
        ("6", "15/30", ["10.00", "6.00", "5.00"]),  # It includes 2: 3 × 2 and 1 × 5
    ],
)
def test_a_minimum_includes_the_first_water(usage, months, expected):
    assert amounts(town(LEAST, BEYOND), usage, months=months) == expected


def test_the_lines_say_what_is_included():
    lines = priced(town(LEAST, BEYOND), "7").lines
    assert [line.description for line in lines] == ["Least, includes 4 ccf", "Water, 4 to 10 ccf"]


def test_each_unit_or_meter_brings_its_own_included_water():
    by_unit = town(LEAST.replace("kind:", "per: units, kind:"), BEYOND)
    # 12 are included, which is past the first block: 1 × 5
    assert amounts(by_unit, "13", facts={"units": "3"}) == ["60.00", "5.00"]
    by_meter = town(LEAST.replace("kind:", "per: meter, kind:"), BEYOND)
    assert amounts(by_meter, "9", sizes=["5/8", "5/8"]) == ["40.00", "2.00"]


def test_a_minimum_in_full_includes_all_of_its_water():
    rates = town(LEAST.replace("kind:", "timing: in full, kind:"), BEYOND)
    # The first block's limit is still halved: 1 × 2 up to 5, and 1 × 5
    assert amounts(rates, "6", months="15/30") == ["20.00", "2.00", "5.00"]


def test_a_class_that_follows_a_minimum_gets_its_water():
    follow = (
        "{{name: Out {0}, kind: follows, follows_class: home, follows_charge: {0}, price: 150}}"
    )
    shop = f"{{class: shop, charges: [{follow.format('Least')}, {follow.format('Water')}]}}"
    rates = town(LEAST, BEYOND, more=[shop])
    assert amounts(rates, "6", facts={"class": "shop"}) == ["30.00", "6.00"]  # 2 × 3


@pytest.mark.parametrize(("usage", "total"), [("10", "20.00"), ("10.5", "52.50"), ("12", "60.00")])
def test_the_whole_volume_at_the_block_reached(usage, total):
    rates = town(BLOCKS.replace("kind:", "whole_volume_by: volume billed, kind:"))
    assert amounts(rates, usage) == [total]


def test_a_cap_is_a_credit_on_its_own_service_and_is_prorated():
    cap = "{name: Cap, kind: cap, service: sewer, of_services: sewer, price: 24}"
    rates = town(WATER, sewer(), cap)
    assert amounts(rates, "8") == ["16.00", "24.00"]
    assert amounts(rates, "10") == ["20.00", "30.00", "-6.00"]
    last = priced(rates, "5", months="15/30").lines[-1]
    assert (last.description, last.amount) == ("Cap, $24.00 × 15/30 less $15.00", -3)


def test_a_discount_and_a_tax_are_on_their_services_and_never_on_a_tax():
    rates = town(
        BASE,
        GARBAGE,
        "{name: State fee, kind: fixed, tax: yes, price: 1}",
        "{name: Senior, kind: percent, of_services: water, only_when: {senior: yes}, price: -15}",
        "{name: Tax, kind: percent, tax: yes, of_services: [water, garbage], price: 10}",
    )
    # 15% of 30, then 10% of 30 + 18 - 4.50
    assert amounts(rates, facts={"senior": "yes"}) == ["30.00", "18.00", "1.00", "-4.50", "4.35"]
    lines = priced(rates, facts={"services_taken": "garbage"}).lines
    assert [(line.service, str(line.amount)) for line in lines] == [
        ("garbage", "18.00"),
        ("garbage", "1.80"),
    ]


def test_a_multiple_changes_prices_before_a_line_is_rounded():
    outside = "{name: Outside, kind: multiple, of_services: water, price: 1.5}"
    rates = town(outside, "{name: Water, kind: usage, price: 2.23}", GARBAGE)
    lines = priced(rates, "1.5").lines
    # 1.5 × 3.345 = 5.0175, where 1.5 times a line of 3.35 would be 5.03.
    assert [(str(line.price), str(line.amount)) for line in lines] == [
        ("3.345", "5.02"),
        ("18", "18.00"),
    ]
    assert lines[0].note == "Outside: prices are 1.5 times the usual ones."


def test_a_leak_rate_takes_the_water_above_the_usual_from_its_own_service():
    leak = "{name: Leak, kind: leak, above: 2, limits_per: usual, price: 1}"
    rates = town(BLOCKS, leak, sewer())
    assert amounts(rates, "30") == ["20.00", "100.00", "90.00"]
    # 12 in the blocks, 18 at the leak rate, and sewer on all 30
    assert amounts(rates, "30", facts={"usual": "6"}) == ["20.00", "10.00", "18.00", "90.00"]


@pytest.mark.parametrize(
    ("rule", "facts", "volume"),
    [
        ("percent: 90", {}, "9"),
        ("at_most: 8", {}, "8"),
        ("average: winter", {"winter": "14"}, "14"),
        ("average: winter, lesser: yes", {"winter": "14"}, "10"),
        ("average: winter, lesser: yes, percent: 50", {"winter": "6"}, "3"),
        ("average: winter, new_accounts: own use", {}, "10"),
        ("average: winter, new_accounts: own use", {"winter": "6", "new_account": "yes"}, "10"),
        ("average: winter, new_accounts: stated volume, new_volume: 7", {}, "7"),
        ("average: winter, rounded: yes", {"winter": "6.9"}, "6"),
        ("percent: 85, rounded: yes", {}, "8"),
    ],
)
def test_the_volume_that_sewer_is_on(rule, facts, volume):
    rates = town(sewer(rule), rounding="{to: 1, direction: down}")
    (line,) = priced(rates, "10", facts=facts).lines
    assert (line.quantity, line.amount) == (Decimal(volume), 3 * Decimal(volume))


def test_an_average_is_prorated_and_the_bill_shows_how():
    rates = town(sewer("average: winter, lesser: yes, percent: 90"))
    (line,) = priced(rates, "10", months="15/30", facts={"winter": "8"}).lines
    assert line.note == (
        "Winter: 8 ccf. Sewer, volume: 8 ccf × 15/30 = 4 ccf; "
        "the lesser of 10 ccf used and 4 ccf; 90% of 4 ccf = 3.6 ccf."
    )


@pytest.mark.parametrize("stated_for", [1, 2])
def test_a_monthly_average_from_the_records_is_doubled_for_two_months(stated_for):
    facts = FACTS.replace("February", f"February, for_months: {stated_for}")
    rates = town(sewer("average: winter"), facts=facts, months=2)
    assert amounts(rates, "1", records=lambda question: Answer(Fraction(5), "5 ccf")) == ["30.00"]


def no_average(question):
    raise NoAverage("There are no reads.")


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        (lambda question: Answer(Fraction(9), "its own"), ["27.00"]),
        (lambda question: Answer(Fraction(9), "its class's", is_own=False), ["30.00", "-10.00"]),
        (no_average, ["30.00", "-10.00"]),
    ],
)
def test_the_records_say_whether_an_account_is_new(records, expected):
    cap = "{name: Cap, kind: cap, service: sewer, only_when: {new_account: yes}, price: 20}"
    rates = town(sewer("average: winter, new_accounts: own use"), cap)
    assert amounts(rates, "10", records=records) == expected


@pytest.mark.parametrize(
    ("rule", "facts"), [("", {}), (", new_accounts: own use", {"new_account": "no"})]
)
def test_a_missing_average_is_never_zero(rule, facts):
    with pytest.raises(RateError, match="depends on winter"):
        priced(town(sewer(f"average: winter{rule}")), "10", facts=facts)


def test_sewer_has_its_own_volume_in_each_segment():
    rates = town(WATER, sewer(), later=[WATER, sewer(price="price: 6")])
    # A third and two thirds of 30 and of 9
    assert amounts(rates, "30", sewer_usage=gallons(9)) == ["20.00", "9.00", "40.00", "36.00"]
    ahead = {day("2026-06-11"): gallons(-1)}
    assert amounts(rates, "30", sewer_usage=gallons(9), sewer_until=ahead)[1] == "9.00"
    with pytest.raises(RateError, match="sewer volume can't be negative: -1 ccf"):
        priced(rates, "30", sewer_usage=gallons(-1))


@pytest.mark.parametrize("per", ["", "per: meter, "])
def test_each_service_goes_by_the_size_of_its_own_meters(per):
    sizes = f"kind: fixed, {per}rates: [{{meter_size: 1, price: 10}}, {{meter_size: 2, price: 20}}]"
    rates = town(f"{{name: Base, {sizes}}}", f"{{name: Line, service: sewer, {sizes}}}")
    meters = [("1", Role.WATER_ONLY), ("2", Role.SEWER_ONLY), ("4", Role.DEDUCT)]
    connections = [Connection(size, role=role) for size, role in meters]
    assert amounts(rates, connections=connections) == ["10.00", "20.00"]


def test_a_service_taken_from_a_date_is_prorated_or_in_full():
    taken = {"services_taken": {"2020-01-01": "water", "2026-06-21": "Water, garbage"}}
    assert amounts(town(BASE, GARBAGE), facts=taken) == ["20.00", "10.00", "6.00"]
    in_full = town(BASE, GARBAGE.replace("kind:", "timing: in full, kind:"))
    assert amounts(in_full, facts=taken) == ["20.00", "10.00", "18.00"]


@pytest.mark.parametrize(
    ("taken", "reason"),
    [("water trash", "no service 'trash'"), ("sewer", "no rates for sewer, and the account takes")],
)
def test_a_mistyped_service_never_leaves_a_charge_off(taken, reason):
    with pytest.raises(RateError, match=reason):
        priced(town(BASE, GARBAGE), facts={"services_taken": taken})


@pytest.mark.parametrize(
    ("months", "total"), [("1/30", 30), ("1", 30), ("31/30", 60), ("2", 60), ("-2/30", 0)]
)
def test_any_part_of_a_period_in_full(months, total):
    rates = town(BASE.replace("kind:", "timing: in full, kind:"))
    assert priced(rates, months=months, block_months=Fraction(1)).total == total


def test_a_rate_change_shares_a_charge_in_full_by_days():
    whole = "{{name: Base, kind: fixed, timing: in full, price: {}}}".format
    rates = town(whole(30), later=[whole(60)])
    # Five days at each price make one month.
    assert amounts(rates, None, "2026-06-06", "2026-06-16", months="10/30") == ["15.00", "30.00"]


AHEAD = "{name: Base, kind: fixed, timing: in advance, price: 90}"
SUMMER = date(2026, 7, 1), date(2026, 10, 1)
PAID = [Prepayment("Base", "water", Decimal(90))]


def quarterly(rates, start, end, months, paid, coming=SUMMER):
    own = {"months": 3 * Fraction(months), "cycle_months": 3, "scheduled_days": 91}
    return priced(rates, "0", start, end, advance=Advance(paid, coming), **own)


@pytest.mark.parametrize(
    ("start", "end", "months", "paid", "coming", "expected"),
    [
        ("2026-05-20", "2026-07-01", "42/91", [], SUMMER, ["41.54", "90.00"]),
        ("2026-04-01", "2026-07-01", "1", PAID, SUMMER, ["90.00"]),
        ("2026-04-01", "2026-07-01", "1", None, SUMMER, ["90.00"]),
        ("2026-04-01", "2026-05-20", "49/91", PAID, None, ["48.46", "-90.00"]),
        ("2026-04-01", "2026-05-20", "49/91", None, None, ["48.46", "-90.00"]),
    ],
)
def test_a_base_charge_in_advance(start, end, months, paid, coming, expected):
    bill = quarterly(town(AHEAD, months=3), start, end, months, paid, coming)
    assert [str(line.amount) for line in bill.lines] == expected
    assert list(bill.prepayments) == (PAID if coming else [])


def test_a_tax_is_on_what_is_billed_and_a_minimum_on_the_bills_own_days():
    least = "{name: Least, kind: minimum, price: 100}"
    rates = town(AHEAD, least, "{name: Tax, kind: percent, price: 10}", months=3)
    lines = quarterly(rates, "2026-04-01", "2026-07-01", "1", PAID).lines
    assert [(line.description, str(line.amount)) for line in lines] == [
        ("Base, in advance for Jul 1 to Oct 1, 2026", "90.00"),
        ("Least, $100.00 less $90.00", "10.00"),
        ("Tax", "10.00"),
    ]


def test_what_was_billed_in_advance_is_credited_under_rates_that_dropped_the_charge():
    bill = quarterly(town(GARBAGE, months=3), "2026-04-01", "2026-07-01", "1", PAID)
    assert [(line.service, line.amount) for line in bill.lines] == [("water", -90), ("garbage", 18)]


def test_sewer_at_a_share_of_the_water_bill_is_only_for_accounts_with_sewer():
    share = "{name: Sewer, kind: percent, service: sewer, of_services: water, price: 80}"
    rates = town(BASE, share, "{name: Least, kind: minimum, of_services: sewer, price: 25}")
    lines = priced(rates).lines
    assert [(line.service, line.amount) for line in lines] == [
        ("water", 30),
        ("sewer", 24),
        ("sewer", 1),
    ]
    assert amounts(rates, facts={"services_taken": "water"}) == ["30.00"]
