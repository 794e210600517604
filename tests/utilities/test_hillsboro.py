"""Prices are from sections 2 to 5 of Resolution 235-W, and from its staff report for 2019."""

import pytest

from office.admin.base import page_of
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.utilities import adopt, bill_each, bills, lines, monthly, notes, stored, totals

# November 2018 to April 2019 average 20 a month, and the next such winter 30.
HISTORY = [10, 15, 20, 20, 25, 30, 40, 40, 40, 40, 40, 40, 30, 30]
YEAR = [30, 30, 30, 30, 50, 50, 50, 50, 50, 50, 10, 10]


@pytest.fixture(autouse=True)
def _rates(office):
    adopt(office, "hillsboro")


def row(number, kind, **cells):
    usual = {"class": kind, "city_limits": "inside", "start_date": "2020-01-01"}
    return account(number, **usual | cells)


def established(number, kind, **cells):
    return row(number, kind, **{"start_date": "2018-11-01", "billed_through": "2020-01-01"} | cells)


def test_a_year_of_all_13_classes(office):
    winter_classes = ["multi-family", "commercial", "public", "nonprofit"]
    flat = {
        "industrial": ({"meter_size": 4, "city_limits": "outside"}, ["1375.02", "40*4.45"]),
        "large-industrial": ({"meter_size": 8}, ["19505", "40*2.65"]),
        "irrigation": ({"meter_size": 1}, ["73.12", "40*5.93"]),
        "bulk": ({"city_limits": ""}, ["40*748/1000*4.22"]),
        "wholesale-cornelius": ({}, ["40*1.66"]),
        "wholesale-gaston": ({}, ["40*1.60"]),
        "wholesale-la-coop": ({}, ["40*1.60"]),
        "single-family": ({"dwelling_units": 2}, ["16.58", "16*2.43", "20*3.79", "4*5.14"]),
    }
    office.accounts(
        *(established(kind, kind) for kind in winter_classes),
        *(row(kind, kind, **cells) for kind, (cells, _) in flat.items()),
        row("fire", "fire", meter="", unit="", start_read="", meter_size=6),
    )
    office.reads(
        *(
            read
            for kind in winter_classes
            for read in monthly(f"M{kind}", "2018-11-01", *HISTORY, *YEAR)
        ),
        *(read for kind in flat for read in monthly(f"M{kind}", "2020-01-01", *[40] * 12)),
    )
    bill_each(office, "2020-02-01", 12)
    for kind, (_, charges) in flat.items():
        assert totals(kind) == [lines(*charges)] * 12, kind
    assert totals("fire") == [lines("36.19")] * 12
    for kind, base, low, high in [
        ("multi-family", "29.25", "2.93", "3.44"),
        ("commercial", "35.95", "3.16", "4.45"),
        ("public", "34.96", "3.47", "4.87"),
        ("nonprofit", "31.45", "2.76", "3.89"),
    ]:
        assert totals(kind) == [
            *[lines(base, f"20*{low}", f"10*{high}")] * 4,
            *[lines(base, f"30*{low}", f"20*{high}")] * 6,
            *[lines(base, f"10*{low}")] * 2,
        ], kind
    said = "Winter volume: 30 ccf a month, the average of your use from Nov 2019 to Apr 2020."
    assert said in notes(bills("public")[4])


def test_a_bill_across_the_new_resolution_is_prorated(office):
    dates = {"start_date": "2018-11-01", "billed_through": "2019-12-17", "cycle_date": "2019-12-17"}
    office.accounts(row("A", "multi-family", **dates))
    office.reads("MA,2019-05-01,120", "MA,2019-12-17,500", "MA,2020-01-17,562")
    bill_each(office, "2020-01-17", 1)
    # 2 ccf a day for 15 days and for 16. The winter volume is 120 / 6, times 16/31.
    old, new = ["26.32*15/31", "30*2.73"], ["29.25*16/31", "320/31*2.93", "672/31*3.44"]
    assert totals("A") == [lines(*old, *new)]


def test_several_meters_each_pay_and_a_compound_pays_for_its_high_flow(office):
    office.accounts(
        row("A", "industrial", meter_size=4),
        row("A", "industrial", meter_size=4, meter="High"),
        row("A", "industrial", meter="Low", low_flow="yes"),
        row("B", "industrial", meter_size='3/4" x 4"'),
    )
    office.reads("MA,2020-02-01,700", "High,2020-02-01,750", "Low,2020-02-01,50", "MB,2020-02-01,0")
    bill_each(office, "2020-02-01", 1)
    assert totals("A") == [lines("6273.20")]  # The staff report's two 4" meters and 1,500 ccf.
    assert totals("B") == [lines("916.60")]


def test_an_account_with_no_full_winter_takes_the_mean_of_its_class_and_size(office):
    office.accounts(
        established("A", "commercial"),
        established("B", "commercial"),
        established("Larger", "commercial", meter_size=2),
        established("Other", "public"),
        row("New", "commercial"),
        row("Alone", "commercial", meter_size=1),
    )
    winters = {"A": 60, "B": 180, "Larger": 6000, "Other": 6000}
    office.reads(*(f"M{number},2019-05-01,{used}" for number, used in winters.items()))
    office.reads("MNew,2020-02-01,25", "MAlone,2020-02-01,25")
    bill_each(office, "2020-02-01", 1)
    assert totals("New") == [lines("35.95", "20*3.16", "5*4.45")]  # (60 / 6 + 180 / 6) / 2 = 20
    assert "the average of 2 accounts of your class and meter size" in notes(bills("New")[0])
    assert "Alone: held. There is no winter volume" in office.said


def test_staff_override_the_winter_volume_for_a_time_and_must_say_why(office, clerk):
    office.accounts(established("A", "commercial"))
    office.reads(*monthly("MA", "2018-11-01", *HISTORY, *YEAR))
    override = {
        "name": "winter_average",
        "value": "28",
        "effective": "2020-02-01",
        "until": "2020-03-01",
    }
    assert "This field is required" in submit(clerk, page_of(stored("A")), override=[override]).text
    saved(submit(clerk, page_of(stored("A")), override=[override | {"note": "Closed for repairs"}]))
    bill_each(office, "2020-02-01", 3)
    usual = lines("35.95", "20*3.16", "10*4.45")
    assert totals("A") == [usual, lines("35.95", "28*3.16", "2*4.45"), usual]
    assert "Winter volume: 28 ccf, as set for this account." in notes(bills("A")[1])


def test_an_estimate_that_proved_too_high_is_left_out_of_the_winter_average(office):
    office.accounts(row("A", "commercial", start_date="2020-11-01", billed_through="2021-05-01"))
    office.reads(
        "MA,2021-03-01,400", "MA,2021-04-01,650,yes", "MA,2021-05-01,600", "MA,2021-06-01,900"
    )
    bill_each(office, "2021-06-01", 1)
    assert "100 ccf a month" in notes(bills("A")[0])  # 600 in six months


def test_reads_from_before_the_start_date_get_a_warning(office):
    office.accounts(row("A", "commercial"))
    office.reads("MA,2019-11-01,0")
    assert "give the account an earlier start_date" in office.said
