"""The method is Resolution 549's, and the prices are the file's illustrative ones."""

from decimal import Decimal

import pytest
from django.core.management import CommandError

from office.admin.base import page_of
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.utilities import adopt, bill_each, bills, lines, monthly, notes, stored, totals

MG_IN_AN_ACRE_FOOT = "0.325851"


@pytest.fixture(autouse=True)
def _rates(office):
    adopt(office, "whatcom-pud")


def row(number="A", **cells):
    usual = {"class": "industrial", "unit": "MG", "start_date": "2010-01-01"}
    return account(number, **usual | {"contract_mgd": 8, "operating_mgd": 5} | cells)


def usual(operating=5, used=100):
    return lines("8*6000", f"{operating}*6000", f"{used}*200")


def add(clerk, number, **rows):
    return submit(clerk, page_of(stored(number)), **rows)


def test_a_year_and_the_start_of_the_next(office, clerk):
    no_demand = {"contract_mgd": "", "operating_mgd": ""}
    farm = {"class": "irrigation", "unit": "gal", "cycle_months": 12, "cycle_date": "2010-01-01"}
    office.accounts(
        row("A", operating_af=3600, fire_flow_units=4, special_charge="$1,250.00"),
        row("Consented", operating_af=3600),
        row("City", **{"class": "ferndale"}, **no_demand),
        row("Farm", **farm, **no_demand, minimum_fee=500, minimum_gallons="1,000,000"),
    )
    for meter in ("MA", "MConsented", "MCity"):
        office.reads(*monthly(meter, "2010-01-01", *[100] * 13))
    office.reads("MFarm,2011-01-01,4000000")
    # Section 5.1's example in March and May, then a lower peak, an agreed one, and a new year.
    peaks = {"03-02": 5.5, "03-09": 5.4, "03-20": 5.7, "05-04": 5.5, "05-11": 6.2, "07-01": 6}
    recorded = [{"date": f"2010-{day}", "mgd": mgd} for day, mgd in peaks.items()]
    recorded += [
        {"date": "2010-08-10", "mgd": 7.5, "agreed": "2010-08-09"},
        {"date": "2010-09-10", "mgd": 6.3, "agreed": "2010-09-10"},
        {"date": "2011-01-20", "mgd": 5.5},
    ]
    saved(add(clerk, "A", peaks=recorded))
    saved(add(clerk, "City", peaks=recorded[:1]))
    consent = {"name": "excess_usage_consent", "value": "yes", "until": "2011-01-01"}
    saved(add(clerk, "Consented", contractterm=[consent]))
    bill_each(office, "2010-02-01", 13)

    excess_usage = (1200 / Decimal(MG_IN_AN_ACRE_FOOT) - 3600) * 100
    extras = [0, 0, 18_900, 0, 13_500, 0, 0, 0, ".1*27000", 0, 0, excess_usage, ".5*27000"]
    assert totals("A") == [usual() + lines("4*150", 1250, extra) for extra in extras]
    assert "Peak day: 6.2 MG on May 11, 2010." in notes(bills("A")[4])
    assert "Earlier peak day: 5.7 MG on Mar 20, 2010." in notes(bills("A")[4])
    assert totals("Consented") == [usual()] * 13
    assert totals("City") == [lines(12_500, 10_000, "100*80")] * 13
    assert totals("Farm") == [lines(500, "3000000*.000848")]


def test_daily_reads_show_a_peak_and_a_bill_across_new_year_charges_each_year(office):
    dates = {"start_date": "2010-12-16", "cycle_date": "2010-12-16"}
    office.accounts(row(**dates))
    reads = {
        "2010-12-20": 10,
        "2010-12-21": 16,
        "2011-01-01": 50,
        "2011-01-02": 55.5,
        "2011-01-16": 100,
    }
    office.reads(*(f"MA,{day},{read}" for day, read in reads.items()))
    bill_each(office, "2011-01-16", 1)
    excess = [line.amount for line in bills("A")[0].lines.filter(charge="Excess demand")]
    assert excess == [lines("1*27000"), lines(".5*27000")]


def test_a_final_bill_is_the_years_last(office):
    office.accounts(row(operating_af=100, end_date="2010-02-01", end_read="65.1702"))
    bill_each(office, "2010-02-01", 1)
    assert totals("A") == [
        lines("8*6000", "5*6000", "65.1702*70", "65.1702*130", "100*100")
    ]  # 200 af


def test_operating_demand_changes_on_notice(office, clerk):
    office.accounts(row())
    office.reads(*monthly("MA", "2010-01-01", *[100] * 13))

    def change(value, **dates):
        return add(clerk, "A", contractterm=[{"name": "operating_mgd", "value": value, **dates}])

    notice = {"notice": "2010-02-10"}
    assert (
        "is over the contract demand in mgd, 8" in change(9, effective="2010-04-01", **notice).text
    )
    assert "on which notice was given" in change(6, effective="2010-04-01").text
    assert "between the notice and 2011-12-31" in change(6, effective="2012-01-01", **notice).text
    assert (
        "January 1 after the notice, 2011-01-01" in change(4, effective="2010-04-01", **notice).text
    )
    saved(change(6, effective="2010-04-01", **notice))
    saved(change(4, notice="2010-09-15"))
    bill_each(office, "2010-02-01", 13)
    assert totals("A") == [usual(5)] * 3 + [usual(6)] * 9 + [usual(4)]
    assert "would alter" in add(clerk, "A", peaks=[{"date": "2010-06-01", "mgd": 7}]).text


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"operating_mgd": 9}, "column operating_mgd: '9' is over the contract demand"),
        ({"peak_mgd": 9}, "would be charged on every bill"),
    ],
)
def test_a_file_keeps_to_the_same_rules(office, cells, message):
    with pytest.raises(CommandError, match=message):
        office.accounts(row(**cells))


def test_a_peak_brought_from_another_system_starts_the_ratchet_for_its_year(office, clerk):
    office.accounts(row(billed_through="2010-10-01", prior_peak_mgd=5.7))
    office.reads(*monthly("MA", "2010-10-01", *[100] * 4))
    peaks = {"2010-10-05": 6.2, "2010-11-05": 6.2, "2011-01-05": 5.5}
    saved(add(clerk, "A", peaks=[{"date": day, "mgd": mgd} for day, mgd in peaks.items()]))
    bill_each(office, "2010-11-01", 4)
    assert totals("A") == [usual() + lines(extra) for extra in (".5*27000", 0, 0, ".5*27000")]


def test_an_early_read_at_years_end_still_closes_the_year(office):
    office.accounts(row(operating_af=100, start_date="2010-12-01"))
    office.reads("MA,2010-12-30,65.1702", "MA,2011-02-01,165.1702")  # 200 af in the year
    bill_each(office, "2011-01-01", 2)
    excess = [[line.amount for line in b.lines.filter(charge="Excess usage")] for b in bills("A")]
    assert excess == [[100 * 100], []]


def test_closing_on_the_last_bills_day_would_skip_the_years_excess(office):
    office.accounts(row(operating_af=100))
    office.reads("MA,2010-02-01,65.1702")
    bill_each(office, "2010-02-01", 1)
    with pytest.raises(CommandError, match="the year's use would go unsettled"):
        office.accounts(row(operating_af=100, end_date="2010-02-01", end_read="65.1702"))
