"""Meters' roles and rounding in real runs. Water is $2 a unit and sewer $3."""

from datetime import date
from decimal import Decimal

import pytest

from accounts.models import Account, Hookup
from accounts.usage import registers_of
from billing.explaining.difference import explain_difference
from billing.explaining.projection import project_next_bill
from billing.models import Bill
from billing.runs.credits import price_leak_credit
from office.admin.base import page_of
from portal.green_button import feed
from tests.support.forms import saved, submit
from tests.support.office import account, on
from tests.support.rates import WATER, resolution
from tests.support.utilities import bills, totals
from tests.support.volumes import SEWER, adopt_town

DEDUCT = account(meter="D", meter_role="deduct")
ON_WINTER = "{name: Sewer, kind: usage, service: sewer, price: 3, volume: {average: winter%s}}"
WINTER = "{winter: {from_records: {method: average, first_month: January, last_month: February}}}"


@pytest.fixture
def town(office):
    adopt_town(office, resolution(WATER, SEWER))
    return office


def test_each_role_counts_toward_its_own_volume(town, clerk):
    roles = {"D": "deduct", "Y": "water only", "S": "sewer only"}
    town.accounts(account(), *(account(meter=m, meter_role=role) for m, role in roles.items()))
    town.reads("MA,2026-07-01,20", "D,2026-07-01,15", "Y,2026-07-01,7", "S,2026-07-01,1")
    assert town.totals("2026-07-01") == ["72.00"]  # (20 + 7) × 2 + (20 - 15 + 1) × 3
    (row,), (bill,) = town.issued(), bills("A")
    assert (row["usage"], row["sewer_usage"]) == ("27", "6")
    assert bill.volume_note == (
        "Water volume: 20 ccf + 7 ccf = 27 ccf. "
        "Sewer volume: 20 ccf + 1 ccf \N{MINUS SIGN} 15 ccf deducted = 6 ccf."
    )
    assert "(deduct meter)" in clerk.get(page_of(bill)).text
    # The deduct meter's water went through the main one, and the well's is not the utility's.
    assert bill.months[-1].quantity == 27
    assert bill.gallons_a_day == pytest.approx(27 * 748.052 / 30)
    xml = feed(bill.account, registers_of(bill.account), "").decode()
    assert [f"Meter {m}<" in xml for m in ("MA", "Y", "D", "S")] == [True, True, False, False]


def test_an_account_on_a_well_is_billed_and_watched_by_its_sewer_meter(town):
    town.accounts(account(meter_role="sewer only", services="sewer"))
    town.reads(*(f"MA,2026-{month:02}-01,{6 * (month - 6)}" for month in (7, 8, 9)))
    assert town.totals("2026-09-01") == ["18.00"] * 3
    bill = bills("A")[0]
    assert (bill.usage, bill.sewer_usage, bill.is_unmetered) == (None, 6, False)
    assert bill.months[-1].quantity == 6
    town.reads("MA,2026-10-01,60")
    assert town.bill("2026-10-01") == []
    assert "over 2 times the past year's highest" in town.said


def test_a_deduct_meter_that_passes_more_than_its_main_holds_the_account(town):
    town.accounts(account(), DEDUCT, account("B", meter_role="deduct"))
    assert "Account B has a deduct meter and no main one" in town.said
    town.reads("MA,2026-07-01,10", "D,2026-07-01,11", "MB,2026-07-01,1")
    assert town.bill("2026-07-01") == []
    assert "Deduct meter D passed 11 ccf, which is more than the 10 ccf of meter MA" in town.said
    assert "Deduct meter MB passed 1 ccf, but the account has no main meter" in town.said


def test_a_deduct_meter_may_read_in_another_unit(office):
    adopt_town(office, resolution(SEWER, gallons_per_ccf=750))
    office.accounts(account(), DEDUCT | {"unit": "gal"})
    office.reads("MA,2026-07-01,100", "D,2026-07-01,60000")
    assert office.totals("2026-07-01") == ["60.00"]  # (100 - 60,000 / 750) × 3


def test_a_read_on_the_day_of_new_rates_divides_the_sewer_volume(office):
    dearer = SEWER.replace("price: 3", "price: 10")
    adopt_town(office, resolution(SEWER), resolution(dearer, effective="2026-06-16"))
    office.accounts(account(), DEDUCT)
    office.reads("MA,2026-06-16,10", "D,2026-06-16,1", "MA,2026-07-01,20", "D,2026-07-01,9")
    assert office.totals("2026-07-01") == ["47.00"]  # (10 - 1) × 3 + (10 - 8) × 10


def test_an_estimate_of_either_meter_is_settled_in_both_volumes(town):
    town.accounts(account(), DEDUCT)
    town.reads("MA,2026-07-01,20,yes", "D,2026-07-01,5,yes")
    town.reads("MA,2026-08-01,61", "D,2026-08-01,10,yes", "MA,2026-09-01,92", "D,2026-09-01,46")
    for day in ("2026-07-01", "2026-08-01", "2026-09-01"):
        town.bill(day, "--accept-unusual")
    # The main meter passed 1 ccf a day, and the deduct meter half that.
    assert totals("A") == [20 * 2 + 15 * 3, 41 * 2 + 36 * 3, 31 * 2 + (31 - 36) * 3]
    assert [(b.usage, b.sewer_usage) for b in bills("A")] == [(20, 15), (41, 36), (31, -5)]


def test_each_estimated_period_is_rounded_up_once(office):
    office.adopt(resolution(WATER, rounding="{to: 10, direction: up}"))
    office.accounts(account())
    office.reads("MA,2026-07-01,11,yes", "MA,2026-08-01,61")
    # June's share is 30, for which 20 was billed. July's 31 is billed as 40.
    assert office.totals("2026-08-01") == ["40.00", "100.00"]
    assert [bill.usage for bill in bills("A")] == [20, 50]
    assert bills("A")[0].volume_note == (
        "Water volume: 11 ccf, billed as 20 ccf. Use is rounded up to whole units of 10 ccf."
    )


def test_the_pages_that_price_a_bill_again_see_its_sewer_volume(town):
    town.accounts(account(), DEDUCT)
    town.reads("MA,2026-07-01,20", "D,2026-07-01,15", "MA,2026-08-01,40", "D,2026-08-01,20")
    town.bill("2026-08-01")
    july = bills("A")[-1]
    assert {cause: n for cause, n in explain_difference(july).causes.items() if n} == {"usage": 30}
    assert price_leak_credit(july, Decimal(12), 100).amount == 8 * 2
    assert price_leak_credit(july, Decimal(12), 100, Decimal(7)).amount == 8 * 2 + 8 * 3
    town.reads("MA,2026-08-11,50", "D,2026-08-11,24")
    with on("2026-08-11"):
        assert project_next_bill(july.account).total == Decimal("117.80")  # 31 × 2 + 18.6 × 3


def test_a_sewer_average_leaves_out_deducted_water_and_so_does_its_class(office):
    adopt_town(office, resolution(ON_WINTER % "", facts=WINTER))
    old = {"start_date": "2026-01-01", "billed_through": "2026-06-01"}
    office.accounts(account(**old), DEDUCT | old, account("NEW"))
    office.reads("MA,2026-03-01,20", "D,2026-03-01,8", "MA,2026-06-01,50", "D,2026-06-01,20")
    office.reads("MA,2026-07-01,60", "D,2026-07-01,22", "MNEW,2026-07-01,9")
    assert office.totals("2026-07-01") == ["18.00", "18.00"]  # (20 - 8) / 2 months × 3


@pytest.mark.parametrize("has_peer", [False, True])
def test_a_new_account_stays_new_on_its_bill_when_older_reads_come_in(office, has_peer):
    adopt_town(office, resolution(ON_WINTER % ", new_accounts: own use", facts=WINTER))
    old = {"start_date": "2026-01-01", "billed_through": "2026-06-01"}
    office.accounts(account(**old, start_read=""), account("PEER", **old))
    office.reads("MA,2026-06-01,50", "MA,2026-07-01,59", *["MPEER,2026-03-01,4"] * has_peer)
    assert office.totals("2026-07-01") == ["27.00"]  # 9 × 3
    office.reads("MA,2026-01-01,0", "MA,2026-03-01,2")
    assert price_leak_credit(Bill.objects.get(), Decimal(5), 100).amount == 4 * 3


def test_a_meter_changes_its_role_from_a_date(town, clerk):
    town.accounts(account(), account(meter="D"))
    town.reads("MA,2026-07-01,20", "D,2026-07-01,5", "MA,2026-08-01,40", "D,2026-08-01,10")
    town.bill("2026-07-01")
    change = {"hookup": Hookup.objects.get(meter__number="D").pk, "day": "2026-07-01", "read": 5}
    page = f"/admin/accounts/account/{Account.objects.get().pk}/role/"
    with on("2026-08-01"):
        assert "measures now" in submit(clerk, page, change | {"role": "main"}).text
        early = change | {"role": "deduct", "day": date(2026, 6, 20)}
        assert "would alter account A" in submit(clerk, page, early).text
        saved(submit(clerk, page, change | {"role": "deduct"}))
    town.bill("2026-08-01")
    assert totals("A") == [25 * 2 + 25 * 3, 20 * 2 + 15 * 3]
