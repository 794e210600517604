"""Prices are from the rate table of West Sound's 2017 summary of fees."""

from tests.support.office import account
from tests.support.utilities import adopt, bill_each, lines, monthly, totals

OFF_PEAK = ["2000*.0141", "2000*.0166", "2000*.0191", "2000*.0226", "2000*.0236", "3500*.0246"]
PEAK = ["2000*.0176", "2000*.0208", "2000*.0239", "2000*.0283", "2000*.0295", "3500*.0308"]


def taxed(*charges):
    return lines(69, *charges) + lines(f"{lines(69, *charges)}*.037")


def test_a_year(office):
    adopt(office, "west-sound")
    member = {"class": "member", "unit": "gal"}
    office.accounts(
        account("A", start_date="2018-01-01", **member),
        account("B", start_date="2018-05-16", cycle_date="2018-05-16", **member),
    )
    uses = [0, 2500, 13500, 14000, 2500, 2500, 13500, 15000, 2000, 2000, 2001, 2500]
    office.reads(*monthly("MA", "2018-01-01", *uses), "MB,2018-06-16,1550")
    bill_each(office, "2018-02-01", 12)
    typical = taxed(OFF_PEAK[0], "500*.0166")
    assert totals("A") == [
        taxed(),
        typical,
        taxed(*OFF_PEAK),
        taxed(*OFF_PEAK, "500*.0246", 50),
        typical,
        taxed(PEAK[0], "500*.0208"),
        taxed(*PEAK),
        taxed(*PEAK, "1500*.0309", 100),
        taxed(PEAK[0]),
        taxed(OFF_PEAK[0]),
        taxed(OFF_PEAK[0], "1*.0166"),
        typical,
    ]
    # 16 days in May and 15 in June, at 50 gallons a day.
    may, june = lines("69*16/31", "800*.0141"), lines("69*15/31", "750*.0176")
    assert totals("B") == [may + june + lines(f"{may}*.037", f"{june}*.037")]
    assert office.issued()[0]["due"] == "2018-03-05"
