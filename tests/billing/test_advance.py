"""A base charge of $90 a quarter, billed in advance or in full."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError

from accounts.doubts import QuestionedError, accepting
from accounts.models import Account
from billing.explaining.difference import explain_difference
from billing.runs.corrections import cancel_and_rebill
from billing.runs.moves import record_move_out
from planning.year import Year
from tariffs.catalog import adopted_tariff
from tariffs.engine.pricing import price
from tests.support.office import account, on
from tests.support.rates import resolution
from tests.support.utilities import bills, totals

QUARTERLY = {"cycle": "Q", "cycle_months": 3, "cycle_date": "2026-01-01"}
HOME = account(meter="", start_read="", unit="", start_date="2026-05-20", **QUARTERLY)
# From May 20 to July 1 is 42 of the quarter's 91 days.
FIRST_DAYS = Decimal("41.54")


def base(price=90, timing="in advance", more="", **settings):
    charge = f"{{name: Base, kind: fixed, price: {price}, timing: {timing}{more}}}"
    return resolution(charge, months=3, **settings)


@pytest.fixture
def prepaid(office, blank_pdfs):
    office.adopt(base())
    office.accounts(HOME)
    office.bill("2026-07-01")
    return Account.objects.get()


def test_the_first_bill_charges_ahead_and_the_last_credits_the_unused_days(office, prepaid):
    office.bill("2026-10-01")
    with on("2026-10-24"):
        record_move_out(prepaid, date(2026, 10, 24), {})
    # 23 of the last quarter's 92 days were used.
    assert totals("A") == [FIRST_DAYS + 90, 90, Decimal("22.50") - 90]
    causes = explain_difference(bills("A")[1]).causes
    assert {cause: amount for cause, amount in causes.items() if amount} == {
        "days": 90 - FIRST_DAYS,
        "advance": -90,
    }


@pytest.mark.parametrize("canceled", [0, 1])
def test_a_canceled_bill_takes_its_prepayment_with_it(office, prepaid, canceled):
    office.bill("2026-10-01")
    with on("2026-10-05"):
        cancel_and_rebill(bills("A")[canceled], "A test")
    office.bill("2027-01-01")
    assert totals("A") == [FIRST_DAYS + 90, 90, 90]


def test_a_move_out_on_the_day_that_a_bill_ended_takes_back_the_advance(office, prepaid):
    with pytest.raises(CommandError, match="in advance would not be credited"):
        office.accounts(HOME | {"end_date": "2026-07-01"})
    with on("2026-07-02"):
        with pytest.raises(QuestionedError, match="charged in advance"):
            record_move_out(prepaid, date(2026, 7, 1), {})
        with accepting(everything=True):
            record_move_out(prepaid, date(2026, 7, 1), {})
    assert [(bill.total, bill.final) for bill in bills("A")] == [(FIRST_DAYS, True)]
    assert office.balances() == {"A": str(FIRST_DAYS)}


def test_another_system_is_taken_to_have_charged_the_first_period(office):
    office.adopt(base())
    office.accounts(HOME | {"billed_through": "2026-07-01"})
    assert office.totals("2027-01-01") == ["90.00", "90.00"]


def test_each_quarter_is_paid_for_once_as_the_rates_start_and_stop_charging_ahead(office):
    ahead, after = base(effective="2026-10-01"), base(120, "prorated", effective="2027-04-01")
    office.adopt(base(60, "prorated"), ahead, after)
    office.accounts(HOME | {"start_date": "2026-04-01"})
    for day in ("2026-07-01", "2026-10-01", "2027-01-01", "2027-04-01", "2027-07-01"):
        office.bill(day, "--accept-unusual")
    assert totals("A") == [60, 60 + 90, 90, 0, 120]


def test_a_bill_keeps_the_facts_of_the_period_that_it_charged_ahead_for(office):
    office.adopt(base(more=", per: units", facts="{units: {default: 1}}"))
    office.accounts(HOME | {"start_date": "2026-04-01"})
    Account.objects.get().facts.create(name="units", value="2", effective=date(2026, 7, 1))
    assert office.totals("2026-10-01") == ["270.00", "180.00"]
    assert sum(explain_difference(bills("A")[1]).causes.values()) == -90
    # A year's revenue is that of its own days.
    (year,) = Year.ending().of([Account.objects.get().pk])
    assert [price(adopted_tariff(), past.period()).total for past in year] == [90, 180]


def test_any_part_of_the_cycles_period_is_charged_in_full(office):
    office.adopt(base(timing="in full"))
    office.accounts(HOME, HOME | account("M", start_date="2026-06-20", cycle="M", cycle_months=1))
    office.reads("MM,2026-07-01,1")
    assert office.totals("2026-07-01") == ["90.00", "30.00"]
