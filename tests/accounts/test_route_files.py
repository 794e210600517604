"""Route files. Meters read in gallons on the 1st, and the file is for July 1, 2026."""

from datetime import date

import pytest
from django.core.management.base import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.calendar import months_after
from accounts.models import Utility
from accounts.route_files import ROUTE_COLUMNS, list_stops, make_route_rows
from tests.support.forms import boxes_of
from tests.support.office import account, on

JUNE, JULY = date(2026, 6, 1), date(2026, 7, 1)
PAGE = "/admin/accounts/read/route/"
SHORT = """
    layout: 1
    for: route
    columns:
      meter: {at: 1, width: 3}
      last_read: {at: 4, width: 4, zeros: yes}
"""


@pytest.fixture
def office(office):
    office.adopt()
    return office


def home(number="A", months=3, **cells):
    """It began that many months before June."""
    return account(number, unit="gal", start_date=months_after(JUNE, -months)) | cells


def monthly(meter, *rates, first=0):
    """Reads through June 1, from the gallons a day of each month."""
    for back, rate in zip(range(len(rates), 0, -1), rates, strict=True):
        start, end = months_after(JUNE, -back), months_after(JUNE, 1 - back)
        first += rate * (end - start).days
        yield f"{meter},{end},{first}"


def rows(day=JULY):
    return {row["meter"]: row for row in make_route_rows(list_stops(day), day)}


def limits(meter="MA", day=JULY):
    return tuple(rows(day)[meter][name] for name in ("last_read", "low", "high"))


def test_limits_are_half_the_least_and_twice_the_most_of_three_periods(office):
    office.accounts(home(months=4))
    office.reads(*monthly("MA", 900, 100, 200, 150))
    last = 28 * 900 + 31 * 100 + 30 * 200 + 31 * 150
    assert limits() == (last, last + 30 * 50, last + 30 * 400)
    # Read early, or after a missed month.
    assert limits(day=date(2026, 6, 21)) == (last, last + 20 * 50, last + 30 * 400)
    assert limits(day=date(2026, 8, 1)) == (last, last + 30 * 50, last + 61 * 400)
    assert limits(day=date(2028, 1, 1)) == limits()
    Utility.objects.update(unusual_factor=4)
    assert limits() == (last, last + 30 * 25, last + 30 * 800)


def test_last_years_summer_raises_the_limit_in_summer_only(office):
    office.accounts(home(months=13))
    office.reads(*monthly("MA", 100, 700, *[100] * 11))
    last, _, high = limits()
    assert high - last == 30 * 1400
    last, _, high = limits(day=date(2026, 5, 31))
    assert high - last == 31 * 200


def test_limits_are_register_reads_rounded_outward(office):
    office.accounts(home(months=1, unit="ccf", multiplier=10, meter_size=2, start_read="100.25"))
    office.reads("MA,2026-06-01,131.25")
    # It turns by 1 a day.
    assert limits() == (131.25, int(131.25 + 15), int(131.25 + 60) + 1)


def test_a_new_or_vacant_meter_goes_by_its_class_or_else_its_rating(office):
    others = [home(str(n)) for n in range(9)]
    office.accounts(home("NEW", 0, start_read=7), home("IDLE"), home("BIG", 0, meter_size=2))
    office.reads(*monthly("MIDLE", 0, 0, 0))
    assert limits("MNEW") == (7, 7, 7 + 30 * 1440 * 20 // 10)
    office.accounts(*others)
    office.reads(*(line for n in range(9) for line in monthly(f"M{n}", 100, 100, 100)))
    mean = 9 * 100 // 10
    assert limits("MNEW") == (7, 7, 7 + 30 * mean * 10)
    assert limits("MIDLE") == (0, 0, 30 * mean * 10)
    assert limits("MBIG") == (0, 0, 30 * 1440 * 160 // 10)


def test_a_new_meter_has_the_history_of_the_one_it_replaced_but_not_of_the_last_customer(office):
    ended = {"end_date": JUNE, "end_read": 9200}
    office.accounts(
        *(home(**ended), home(months=0, meter="N", start_read=5)),
        *(home("B", **ended), home("C", 0, meter="MB", start_read=9200)),
    )
    assert {meter: row["account"] for meter, row in rows().items()} == {"N": "A", "MB": "C"}
    assert limits("N") == (5, 5 + 30 * 50, 5 + 30 * 200)  # 9,200 gallons in 92 days
    assert limits("MB") == (9200, 9200, 9200 + 30 * 1440 * 2)


@pytest.mark.parametrize(
    ("last", "expected"),
    [(90_000, (91_500, 96_000)), (96_000, (97_500, 99_999)), (98_000, (0, 4_000))],
)
def test_limits_stay_on_the_dials(office, last, expected):
    office.accounts(home(dials=5, start_read=last - 9200))
    office.reads(f"MA,2026-06-01,{last}")
    # From 1,500 to 6,000 gallons, and most likely 3,000.
    assert limits() == (last, *expected)


@pytest.mark.parametrize("latest", ["9999,yes", "0,no"], ids=["estimate", "dropout"])
def test_limits_start_from_the_last_sound_actual_read(office, latest):
    office.accounts(home(months=2))
    office.reads("MA,2026-05-01,3000", f"MA,2026-06-01,{latest}")
    assert limits() == (int(latest.split(",")[0]), 3000 + 31 * 50, 3000 + 61 * 200)


def test_history_from_another_system_counts(office):
    office.accounts(home(months=0, billed_through=JUNE, start_read=9200))
    office.reads("MA,2026-03-01,0")
    assert limits() == (9200, 9200 + 30 * 50, 9200 + 30 * 200)


def test_a_meter_that_was_never_read_has_no_limits(office):
    office.accounts(home(start_read=None, billed_through=JUNE))
    assert limits() == (None, None, None)


@pytest.mark.postgresql
def test_rows_come_in_walking_order_with_a_fixed_number_of_queries(office):
    stops = [("A", "2", 1), ("B", "1", 10), ("C", "1", None), ("D", "1", 9)]
    office.accounts(*(home(n, route=route, route_order=at) for n, route, at in stops))
    office.accounts(home("LATER", start_date="2026-07-02"), home("TODAY", start_date=JULY))
    with CaptureQueriesContext(connection) as few:
        assert list(made := rows()) == ["MTODAY", "MD", "MB", "MC", "MA"]
    assert sorted(made["MA"]) == sorted(ROUTE_COLUMNS)
    assert made["MA"]["sequence"] == 5
    office.accounts(*(home(str(n)) for n in range(20)))
    with CaptureQueriesContext(connection) as many:
        assert len(rows()) == 25
    assert len(many) == len(few)


def test_the_sensus_record_has_each_field_in_its_place(office):
    office.accounts(
        home(
            "12-3456-78-9012",
            name="Zoë Exemplar-Muñoz of the Long Name",
            service_address="1200 North Imaginary Boulevard",
            meter="70012345",
            radio_id="1800000042",
            start_read="500.5",
        )
    )
    office.reads("70012345,2026-06-01,9700.5")
    written = office.run("export", "route", "--layout", "Sensus AutoRead", "--on", JULY)
    fields = [
        (1, "1200 North Imaginary"),
        (21, "70012345"),
        (29, "12-3456-78-9012"),
        (44, " " * 15),
        (59, " " * 20),
        (79, "Zoe Exemplar-Munoz of the"),
        (104, " "),
        (105, "0000009700"),
        (115, f"{9700 + 30 * 50:010}"),
        (125, f"{9701 + 30 * 200:010}"),
        (135, "1800000042"),
        (145, " "),
        (146, "70012345  "),
    ]
    assert [(at, written[at - 1 :][: len(text)]) for at, text in fields] == fields
    assert written[155:] == "\r\n"


def test_the_command_writes_one_route_or_says_why_not(office):
    office.accounts(home(route="North"), home("B", route="South", start_read=12345))
    export = ("export", "route", "--layout", office.file(SHORT))
    assert office.run(*export, "--route", "north") == "MA 0000\r\n"
    for command, reason in [
        (export, "account B, meter MB, the last_read '12345' doesn't fit in 4"),
        ((*export, "--route", "East"), "no route 'East'. The routes are North, South."),
        ((*export, "--on", "2020-01-01"), "No meter to read is in service on Jan"),
        (export[:2], "such as --layout"),
        (("export", "bills", "--route", "North"), "--route is only for `export route`"),
    ]:
        with pytest.raises(CommandError, match=reason):
            office.run(*command)
        assert office.printed == ""


def download(clerk, **query):
    sent = clerk.get(PAGE, {"file-layout": "Sensus AutoRead", "file-day": JULY} | query)
    return [line[20:28].strip() for line in sent.text.splitlines()]


def test_the_page_gives_all_routes_or_one_or_the_unread_meters(office, clerk):
    office.accounts(home(months=0, route="North"), home("B", 0), home("C", 0, route="North"))
    office.reads("MA,2026-06-29,5")
    assert download(clerk) == ["MB", "MA", "MC"]
    assert download(clerk, **{"file-route": "=North"}) == ["MA", "MC"]
    assert download(clerk, **{"file-route": "="}) == ["MB"]
    for today in "2026-06-29", "2026-07-03":
        with on(today):
            (missing,) = (page := clerk.get(PAGE)).context["missing"]
            assert "2 reads missing for Jul 1" in page.text
            assert "C Example Road" in clerk.get(PAGE, {"unread": missing.key}).text
            assert download(clerk, unread=missing.key) == ["MB", "MC"]
    assert clerk.get(PAGE, {"unread": "none"}).url == PAGE
    office.accounts(home("D", meter="123456789"))
    refused = clerk.get(PAGE, {"file-layout": "Sensus AutoRead", "file-day": JULY})
    assert "No file was written. For account D, meter 123456789" in refused.text
    assert boxes_of(refused)["file-day"] == ["2026-07-01"]
