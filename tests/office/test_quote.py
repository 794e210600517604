import csv
import io

import pytest
from django.core.management import CommandError

from tests.support.office import Office
from tests.support.rates import BASE, BLOCKS, BY_SIZE, WATER, WEST_SOUND, rate_text, resolution


@pytest.fixture
def desk(tmp_path):
    """With no database: any query would fail the test."""
    return Office(tmp_path)


def answers(text):
    return {row.pop("id"): tuple(row.values()) for row in csv.DictReader(io.StringIO(text))}


def test_rows_are_priced_and_a_bad_one_stops_no_other(desk):
    rates = desk.file(rate_text(resolution(BY_SIZE, BLOCKS)))
    cases = desk.file("""
        ID,Class,Usage,Unit,Months,Meter Size,Color
        plain,home,12,,,5/8,blue
        same,home,12,,,5/8,blue
        half,home,6,,15/30,5/8,
        two,HOME,1200,cf,,1 + 5/8,
        class,farm,1,,,5/8,
        typo,home,1o,,0/0,5/8,
    """)
    with pytest.raises(CommandError, match="2 rows of 6 could not be priced"):
        desk.run("quote", cases, "--rates", rates)
    assert answers(desk.printed) == {
        "plain": ("60.00", ""),  # 30 + 10 × 2 + 2 × 5
        "same": ("60.00", ""),
        "half": ("30.00", ""),  # 15 + 5 × 2 + 1 × 5
        "two": ("120.00", ""),
        "class": ("", "There are no rates for the class 'farm'. The classes with rates are home."),
        "typo": (
            "",
            "usage: '1o' is not a number; months: '0/0' is not a length such as 2 or 15/30",
        ),
    }


def test_each_row_may_name_its_rates_and_override_the_season(desk):
    cases = desk.file(f"""
        id,rates,class,usage,start,end,season
        winter,{WEST_SOUND},member,2000,2018-03-01,2018-04-01,
        as-summer,{WEST_SOUND},member,2000,2018-03-01,2018-04-01,peak
        lost,nowhere.yaml,member,2000,,,
    """)
    with pytest.raises(CommandError):
        desk.run("quote", cases)
    assert answers(desk.printed) == {
        "winter": ("100.80", ""),  # 69 + 28.20, and 3.7% of that
        "as-summer": ("108.06", ""),  # 69 + 35.20, and 3.7% of that
        "lost": ("", "nowhere.yaml: there is no such file."),
    }


def test_with_no_file_the_adopted_rates_are_used_and_explained(office):
    office.adopt()
    printed = office.run("quote", office.file("id,class,usage\n1,home,7\n"), "--explain")
    lines = "R-2020-01-01.\n  Base: 1 × $30.00 × 1 month = $30.00\n  Water: 7 ccf × $2.00 = $14.00"
    assert answers(printed) == {"1": ("44.00", "", lines)}


def test_rows_with_no_id_are_priced_and_change_no_other(office):
    rates = office.file(rate_text(resolution(BASE, WATER)))
    cases = office.file("id,class,usage\n,home,1\na,home,2\n,home,3\n,,\nb,home,2\nc,home,2.5")
    # 30 + 2 a ccf.
    totals = [",32.00,", "a,34.00,", ",36.00,", "b,34.00,", "c,35.00,"]
    assert office.run("quote", cases, "--rates", rates).split()[1:] == totals
