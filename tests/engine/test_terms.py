"""Due dates, late fees, interest and discounts, with no books behind them."""

from datetime import date
from decimal import Decimal
from itertools import islice

import pytest

from tabular.document import parse
from tariffs.engine.errors import RateError
from tariffs.engine.terms import Arrears, Terms, make_terms, store_terms
from tariffs.formats.rate_file.reader import read
from tariffs.formats.rate_file.writer import write
from tariffs.terms_sentences import describe_terms

FILE = """
curbstop: 1
classes: {home: Home}
services: {sewer: Sewer, water: Water}
resolutions:
  - name: R1
    effective: 2024-01-01
    unit: gal
    terms: {%s}
    schedules:
      - {class: home, charges: [{name: Base, kind: fixed, price: 20, service: sewer}]}
"""
FALLS = "due_day: 15, at_least_days: 10, next_business_day: yes"
EVERYTHING = (
    f"{FALLS}, grace_day: 22, late_fee: 5, late_percent: 10%, late_takes: both, "
    "late_on: amount due, interest_percent: 1.5, late_services: [water, sewer], "
    "late_threshold: 1, discount_percent: 2, discount_services: water, discount_days: 10"
)
day = date.fromisoformat


def terms(text):
    return read(parse(FILE % text, RateError)).resolutions[0].terms


def amounts(text):
    """Sewer's, then water's."""
    pairs = zip(("sewer", "water"), map(Decimal, text.split()), strict=True)
    return {service: amount for service, amount in pairs if amount}


@pytest.mark.parametrize(
    ("given", "issued", "due", "last"),
    [
        ("due_days: 30", "2024-03-01", "2024-03-31", None),  # A Sunday
        (FALLS, "2024-06-05", "2024-06-17", None),  # The 15th is a Saturday.
        (FALLS, "2024-06-06", "2024-07-15", None),
        (FALLS, "2024-01-02", "2024-01-16", None),  # Martin Luther King Jr. Day
        ("due_day: 3, next_business_day: yes", "2026-07-01", "2026-07-06", None),
        ("due_day: 20", "2024-01-20", "2024-02-20", None),
        ("due_day: 31", "2024-01-31", "2024-02-29", None),
        ("due_day_of_next_month: 25", "2024-01-02", "2024-02-25", None),
        ("due_day: 5, grace_day: 15", "2024-05-20", "2024-06-05", "2024-06-15"),
        ("due_day: 25, grace_day: 5", "2024-05-01", "2024-05-25", "2024-06-05"),
        (f"{FALLS}, grace_days: 2", "2024-06-01", "2024-06-17", "2024-06-20"),  # Juneteenth
        (f"{FALLS}, grace_day: 16", "2024-06-01", "2024-06-17", "2024-06-17"),
    ],
)
def test_due_dates_and_grace(given, issued, due, last):
    assert terms(given).find_due(day(issued)) == day(due)
    assert terms(given).find_last_day(day(due)) == day(last or due)


def test_interest_days_do_not_drift_after_a_short_month():
    days = islice(Terms().list_interest_days(day("2027-01-30")), 3)
    assert list(days) == [day("2027-01-31"), day("2027-02-28"), day("2027-03-31")]


@pytest.mark.parametrize(
    ("given", "penalty"),
    [
        ("late_fee: 5", "5 0"),
        ("late_percent: 10", "0.46 2.75"),  # 0.455 and 2.745, each rounded up
        ("late_fee: 5, late_percent: 10", "5 0"),
        ("late_fee: 3, late_percent: 10", "0.46 2.75"),
        ("late_fee: 3, late_percent: 10, late_takes: lesser", "3 0"),
        ("late_fee: 3, late_percent: 10, late_takes: both", "3.46 2.75"),
        ("late_percent: 10, late_on: whole bill", "2 3"),
        ("late_percent: 10, late_on: amount due", "2.46 5.75"),
        ("late_fee: 5, late_services: water", "0 5"),
        ("late_fee: 5, late_threshold: 32", "5 0"),
        ("late_fee: 5, late_threshold: 32.01", "0 0"),
        ("late_fee: 5, late_threshold: 5, late_services: sewer", "0 0"),
    ],
)
def test_penalties(given, penalty):
    unpaid = amounts("4.55 27.45")
    arrears = Arrears(unpaid, amounts("20 30"), unpaid, amounts("24.55 57.45"))
    assert terms(given).find_penalty(arrears) == amounts(penalty)


@pytest.mark.parametrize(
    ("given", "discount"),
    [
        ("discount: 25", "20 5"),
        ("discount: 80", "20 35"),
        ("discount_percent: 10, discount_services: water", "0 3.50"),
    ],
)
def test_discounts(given, discount):
    assert terms(given).find_discount(amounts("20 35")) == amounts(discount)


def test_a_resolution_replaces_whole_provisions_and_an_account_its_own():
    usual = terms(f"{FALLS}, late_fee: 5, late_threshold: 1, discount: 2")
    own = terms("due_days: 30, interest_percent: 1.5, discount: 0").over(usual)
    kept = "next_business_day: yes, late_threshold: 1, discount: 0"
    assert own == terms(f"due_days: 30, interest_percent: 1.5, {kept}")
    assert own.for_account(45, is_exempt=True) == terms(f"due_days: 45, {kept}")


def test_terms_survive_a_rate_file_and_storage():
    tariff = read(parse(FILE % EVERYTHING, RateError))
    assert read(parse(write(tariff), RateError)).resolutions == tariff.resolutions
    assert make_terms(store_terms(terms(EVERYTHING))) == terms(EVERYTHING)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("due_day: 32", "must be from 1 to 31"),
        ("due_day: 5, due_days: 10", "not both"),
        ("due_days: 5, at_least_days: 10", "at_least_days means nothing without due_day"),
        ("interest_percent: 18", "18% a year is 1.5%"),
        ("late_fee: 5, late_services: [gas]", "'gas' is not one of the file's services"),
        ("late_percent: 5, late_on: balance", "is not one of unpaid part, whole bill, amount due"),
    ],
)
def test_wrong_terms_are_named(given, said):
    with pytest.raises(RateError, match=said):
        terms(given)


def test_terms_in_sentences():
    assert describe_terms(terms(EVERYTHING), read(parse(FILE % FALLS, RateError)).services) == [
        "A bill is due on the 15th that first comes at least 10 days after its date.",
        "A weekend or federal holiday moves that to the next business day.",
        "A payment is on time through the 22nd.",
        "A bill that is not paid on time has one late fee of $5.00 plus 10% of the whole amount "
        "due.",
        "What is unpaid of a bill bears 1.5% interest each month, once it is late.",
        "That applies only to Sewer and Water.",
        "Nothing is charged on tax, late fees or interest.",
        "Nothing is added if less than $1.00 of the bill is unpaid.",
        "A bill that is paid within 10 days has a discount of 2%.",
        "That applies only to Water.",
    ]
