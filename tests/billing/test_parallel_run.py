"""`compare_bills`, at $30 a month and $2 a ccf for water, $10 for sewer and $7 a cart."""

import csv
import io

import pytest
from django.core.management.base import CommandError

from billing.models import Bill
from billing.models.old_system import OldBill
from billing.runs.cancellations import cancel_bills
from tests.support.office import account
from tests.support.replay import replayed

RATES = """
curbstop: 1
classes: {home: Home, shop: Shop}
services: {water: Water, sewer: Sewer, trash: Solid waste}
resolutions:
  - name: R-1
    effective: 2020-01-01
    unit: ccf
    facts:
      pumped: {choices: [yes, no], default: no}
      taxed: {choices: [yes, no], default: no}
    schedules:
      - class: home
        charges: &all
          - {name: Base, kind: fixed, price: 30}
          - {name: Water, kind: usage, price: 2}
          - {name: Sewer, service: sewer, kind: fixed, price: 10}
          - {name: Cart, service: trash, kind: fixed, price: 7}
          - {name: Pump, kind: fixed, only_when: {pumped: yes}, price: 5.55}
          - {name: Levy, kind: percent, tax: yes, only_when: {taxed: yes}, price: 10}
      - {class: shop, charges: *all}
"""
# Each account's use in June. Its bill is 47 + 2 × that.
USE = {"001": 5, "002": 10, "003": 20, "004": 35, "S1": 1, "S2": 2, "S3": 3}
RIGHT = {number: f"{47 + 2 * use}.00" for number, use in USE.items()}


@replayed
def draft_june(office):
    office.step("load_rates", office.file(RATES), "--adopt")
    homes = [account(number) for number in USE if number[0] == "0"]
    homes[0]["opening_balance"] = "21.40"
    office.accounts(*homes, *(account(n, **{"class": "shop"}) for n in USE if n[0] == "S"))
    office.reads(*(f"M{number},2026-07-01,{use}" for number, use in USE.items()))
    draft(office, "2026-07-01")


def draft(office, day):
    office.step("run_bills", "--through", day, "--issued", day, "--draft")


@pytest.fixture
def town(office):
    draft_june(office)
    return office


def write_register(office, header="", tail="", **rows):
    """Every account is right, other than those given. `_001=None` leaves 001 out."""
    cells = RIGHT | {number.lstrip("_"): text for number, text in rows.items()}
    lines = [f"{number},{text}" for number, text in cells.items() if text is not None]
    return office.file("\n".join([f"account,total{header}", *lines, tail]))


def run(office, *args):
    """The rows that are printed. It exits 0 only if there is none."""
    try:
        office.run("compare_bills", *args)
        has_failed = False
    except CommandError:
        has_failed = True
    assert office.printed.startswith("account,")
    rows = list(csv.DictReader(io.StringIO(office.printed)))
    assert has_failed == bool(rows)
    return rows


def compare(office, *args, **rows):
    return run(office, write_register(office, *args, **rows))


def causes(rows):
    return {row["account"]: row["cause"] for row in rows}


def test_a_register_that_agrees_prints_no_row_and_stores_nothing(town):
    assert compare(town) == []
    assert "7 of 7 bills" in town.said
    assert "Warning" not in town.said
    assert not OldBill.objects.exists()


def test_differences_come_largest_first_with_both_totals(town):
    rows = compare(town, tail="X9,(12.00)", _001="57.01", _002="100.00", _003=None)
    assert [(r["account"], r["old_total"], r["our_total"], r["difference"]) for r in rows] == [
        ("003", "", "87.00", "87.00"),
        ("002", "100.00", "67.00", "-33.00"),
        ("X9", "-12.00", "", "12.00"),
        ("001", "57.01", "57.00", "-0.01"),
    ]
    assert [row["cause"] for row in rows] == [
        "Curbstop has a bill, and the register has none",
        "No shared cause was found",
        "Curbstop has no account with this number",
        "A cent or two of rounding",
    ]


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("", {"_002": "74.00"}, "Curbstop bills $7.00 less, which is the price of “Cart”"),
        ("", {"_002": "81.00"}, "which is 2 times the price of “Cart”"),
        ("", {"_002": "72.55"}, "$5.55 less, which is the price of “Pump”"),
        ("", {"_001": "53.50", "_002": "63.50"}, "Curbstop bills $3.50 more"),
        # 57, 67 and 87, each with 3% on top.
        ("", {"_001": "58.71", "_002": "69.01", "_003": "89.61"}, "old system bills 3% more"),
        # 5, 10 and 20 ccf at $2.15.
        ("", {"_001": "57.75", "_002": "68.50", "_003": "90.00"}, "$0.15 a ccf less"),
        ("", {"S1": "50.13", "S2": "59.99", "S3": "41.07"}, "the class Shop differ"),
        # 57.00 + 21.40
        ("", {"_001": "78.40"}, "seems to include the previous balance"),
        (",Storm", {"_002": "71.25,4.25"}, "includes its column “storm”"),
        (",usage", {"_002": "71.00,12"}, "billed different usage"),
        (",usage", {"_002": "67.00,12"}, "The charges agree, but the usage differs"),
        (",Solid Waste", {"_002": "60.00,0"}, "Only Curbstop bills Solid waste"),
        (",water,sewer,trash", {"_002": "60.00,50,10,"}, "Only Curbstop bills Solid waste"),
        (",WATER,sewer", {"_002": "67.00,48,12"}, "not the amounts for Water and Sewer"),
        (",sewer", {"_001": "58,11", "_002": "68,11"}, "Curbstop bills $1.00 less for Sewer"),
    ],
)
def test_each_likely_cause_is_named(town, header, rows, cause):
    found = causes(compare(town, header, **rows))
    assert found.keys() == {number.lstrip("_") for number in rows}
    assert all(cause in each for each in found.values()), found


def test_a_tax_that_only_we_bill_is_named_and_may_have_a_column(town):
    town.accounts(*(account(number, taxed="yes") for number in ("002", "003", "004")))
    draft(town, "2026-07-01")
    cause = "Curbstop bills 10% more, which is the charge for “Levy”"
    assert causes(compare(town)) == dict.fromkeys(["002", "003", "004"], cause)
    # Water is 30 + 2 × 10 before the tax, which is a tenth of 67.
    taxed = {"_002": "73.70,50,6.70", "_003": "95.70", "_004": "128.70"}
    assert compare(town, ",water,Sales Tax", **taxed) == []


def test_a_services_difference_has_a_column(town):
    [row] = compare(town, ",water,sewer", _002="67.00,48,12")
    assert (row["water_difference"], row["sewer_difference"]) == ("2.00", "-2.00")


@pytest.mark.parametrize(("factor", "said"), [(100, "cubic feet"), (748, "gallons")])
def test_usage_in_another_unit_is_converted(town, factor, said):
    rows = {number: f"{RIGHT[number]},{use * factor}" for number, use in USE.items()}
    [row] = compare(town, ",usage", **rows | {"003": f"87.00,{21 * factor}"})
    assert row["account"] == "003"
    assert f"seems to be in {said}" in town.said


def test_a_number_that_lost_its_zeros_is_compared_but_is_not_the_same(town):
    rows = compare(town, tail="1,57.00\n2,74.00", _001=None, _002=None)
    assert [(row["account"], row["difference"], row["detail"]) for row in rows] == [
        ("002", "-7.00", "The register has 2."),
        ("001", "0.00", "The register has 1."),
    ]


def test_an_accounts_rows_are_added_up(town):
    [row] = compare(town, tail="001,57.00\n002,-80.00\n002,67.00", _002="80.00")
    assert (row["account"], row["old_total"]) == ("001", "114.00")
    assert row["detail"] == "It is in rows 2 and 9."


def test_dates_choose_the_period_within_a_few_days(town):
    town.bill("2026-07-01")
    town.reads(*(f"M{number},2026-08-01,{use + 1}" for number, use in USE.items()))
    draft(town, "2026-08-01")
    june = {number: f"{total},6/28/2026" for number, total in RIGHT.items()}
    july = "\n".join(f"{number},49.00,2026-07-31" for number in USE)
    assert compare(town, ",end", **june) == []
    assert compare(town, ",end", july, **june) == []
    assert compare(town, **dict.fromkeys(USE, "49.00")) == []
    rows = compare(town, ",end", **june | {"001": "57.00,2026-05-01"})
    assert [(row["end"], row["cause"]) for row in rows] == [
        ("2026-05-01", "Curbstop has no bill for this period"),
        ("2026-07-01", "Curbstop has a bill, and the register has none"),
    ]


def test_other_cycles_and_long_closed_accounts_are_left_out(town):
    spring = {"start_date": "2026-03-01", "end_date": "2026-03-20", "end_read": 1}
    town.accounts(
        account("GONE", **spring),
        account("LEFT", end_date="2026-06-10", end_read=1),
        account("MID", start_date="2026-05-15", cycle="B", cycle_months=1, cycle_date="2026-05-15"),
    )
    town.reads("MMID,2026-06-15,4")
    draft(town, "2026-07-01")
    dated = {number: f"{total},2026-07-01" for number, total in RIGHT.items()}
    assert list(causes(compare(town, ",end", **dated))) == ["LEFT"]
    assert "Left out: 2 accounts" in town.said
    assert causes(compare(town)) == {
        "LEFT": "Curbstop has a bill, and the register has none",
        "MID": "The register has no account of the cycle B",
    }


def test_a_held_account_says_why_it_has_no_bill(town):
    town.accounts(account("WAIT"))
    draft(town, "2026-07-01")
    [row] = compare(town, WAIT="47.00")
    assert "held" in row["cause"]
    assert "MWAIT" in row["detail"]


def test_a_canceled_bill_gives_way_to_its_correction(town):
    town.bill("2026-07-01")
    cancel_bills(Bill.objects.filter(account_number="002"), "Misread")
    assert causes(compare(town)) == {"002": "Curbstop has no bill for this period"}
    town.reads("M002,2026-07-01,11")
    town.bill("2026-07-01")
    assert compare(town, _002="69.00") == []


def test_drafts_from_before_a_correction_are_said_to_be_so(town):
    town.reads("M002,2026-07-01,11")
    assert list(causes(compare(town, _002="69.00"))) == ["002"]
    assert "Some reads have changed since the drafts were made" in town.said
    draft(town, "2026-07-01")
    assert compare(town, _002="69.00") == []
    assert "changed since" not in town.said


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("account,total\n001,5 7\n", "row 2, column total: '5 7' is not a number"),
        ("account,total,sewer\n001,57,n/a\n", "row 2, column sewer: 'n/a' is not a number"),
        ("account,total\n001,\n", "row 2, column total: is empty"),
        ("account,total\n001,99999999999999\n", "is over the limit"),
        ("account,total,trash,Solid waste\n001,57,7,7\n", "are both for trash"),
        ("account,total\n", "no bills"),
    ],
)
def test_a_faulty_register_is_refused(town, text, fault):
    with pytest.raises(CommandError, match=fault):
        town.run("compare_bills", town.file(text))
    assert not town.printed


def test_a_closing_row_of_totals_is_checked_and_is_no_account(town):
    # 7 × 47 + 2 × 76
    assert compare(town, tail="TOTAL,481.00") == []
    with pytest.raises(CommandError, match=r"row 9.*481"):
        town.run("compare_bills", write_register(town, tail="TOTAL,538.00"))


def test_a_register_comes_through_a_layout(town):
    layout = town.file("""
        layout: 1
        for: bills
        columns:
          account: {at: 1, width: 4}
          total: {at: 5, width: 7, decimals: 2}
          sewer: {at: 12, width: 5, decimals: 2}
    """)
    lines = [f"{n:<4}{100 * (47 + 2 * use):07}01000" for n, use in USE.items()]
    lines[0] = "001 000580001100"
    [row] = run(town, town.file("\n".join(lines)), "--layout", layout)
    assert (row["account"], row["difference"], row["sewer_difference"]) == ("001", "-1.00", "-1.00")
