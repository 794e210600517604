from datetime import date, timedelta
from itertools import product

import pytest
from django.db import connection

from accounts import status
from accounts.facts import timelines
from accounts.models import Account, Customer, Cycle, Premises
from tariffs.engine.facts import CLASS, value_on
from tariffs.models import CustomerClass
from tests.support import portal
from tests.support.editor import words
from tests.support.office import account, on
from tests.support.utilities import stored

JUNE, JULY, AUGUST, SEPTEMBER = (date(2026, month, 1) for month in (6, 7, 8, 9))


def make_account(*ends):
    made = Account.objects.create(
        number=str(Account.objects.count()),
        customer=Customer.objects.create(name="Customer"),
        premises=Premises.objects.create(address="1 Example Road"),
        customer_class=CustomerClass.objects.get_or_create(code="home", name="Home")[0],
        cycle=Cycle.objects.get_or_create(name="Monthly")[0],
    )
    for end in ends:
        made.hookups.create(start_date=JUNE, end_date=end)
    return made


@pytest.mark.parametrize(
    ("ends", "closes", "last"),
    [
        ([], date.max, 0),
        ([None], date.max, 1),
        ([JULY, None], date.max, 1),
        ([AUGUST, JULY, AUGUST], AUGUST, 2),
    ],
)
def test_an_account_closes_on_the_latest_end(db, django_assert_num_queries, ends, closes, last):
    plain, accounts = make_account(*ends), Account.objects.all()
    annotated = status.with_closing(accounts).get()
    prefetched = accounts.prefetch_related("hookups", "status_changes").get()
    assert annotated.closes == closes
    assert status.find_move_out(plain) == (None if closes == date.max else closes)
    assert len(status.list_last_hookups(plain)) == last
    for day, is_open in (closes - timedelta(1), True), (closes, False):
        assert plain.is_open(day) == status.filter_open(accounts, day).exists() == is_open
        with django_assert_num_queries(0):
            assert annotated.is_open(day) == prefetched.is_open(day) == is_open


def test_the_annotations_scan_no_table_on_sqlite(db):
    if connection.vendor == "sqlite":
        one = Account.objects.filter(pk=1)
        assert "SCAN" not in status.with_class(status.with_closing(one), JULY).explain()


def test_the_function_the_annotation_and_pricing_agree_on_the_class(db):
    for first_until, second_until in product([None, JULY, AUGUST, SEPTEMBER], [None, SEPTEMBER]):
        facts = make_account(None).facts
        facts.create(name=CLASS, value="shop", effective=date(2026, 6, 15), until=first_until)
        facts.create(name="zone", value="2", effective=JULY)
        facts.create(name=CLASS, value="farm", effective=AUGUST, until=second_until)
    make_account(None)
    for edge, back in product([JUNE, JULY, AUGUST, SEPTEMBER], [0, 1]):
        day = edge - timedelta(back)
        accounts = list(status.with_class(Account.objects.all(), day))
        priced = timelines(accounts)
        for each in accounts:
            expected = value_on(priced[each.pk][CLASS], day)
            assert each.class_code == status.find_class(each, day) == expected
    found = [status.find_class(stored("1"), day) for day in (JUNE, JULY, AUGUST, SEPTEMBER)]
    assert found == ["home", "shop", "farm", "home"]


@pytest.mark.parametrize(("day", "code"), [("2026-06-30", "home"), ("2026-07-01", "shop")])
def test_the_office_and_the_api_show_the_class_of_the_day(office, clerk, day, code):
    office.adopt()
    office.accounts(account())
    stored("A").facts.create(name=CLASS, value="shop", effective=JULY)
    with on(day):
        api = portal.program(portal.staff("Billing clerk"))
        for row in CustomerClass.objects.all():
            found = api.get("/api/v1/accounts/", {"customer_class": row.code}).json()["results"]
            assert [each["customer_class"] for each in found] == [code] * (row.code == code)
            query = {"customer_class__id__exact": row.pk, "o": 4}
            listed = words(clerk.get("/admin/accounts/account/", query))
            assert (f"A Example Road {row.name}" in listed) == (row.code == code)
        bare = "No rates are in force for Shop" in words(clerk.get("/admin/"))
        assert bare == (code == "shop")
    assert office.export("accounts")[0]["class"] == "home"


def test_an_account_stays_open_until_the_day_of_its_move_out(office, clerk):
    office.adopt()
    office.accounts(account(end_date=JULY, end_read=1))
    page = f"/admin/accounts/account/{stored('A').pk}/change/"
    with on("2026-06-30"):
        assert "Closes Jul 1, 2026" in words(clerk.get(page))
    with on("2026-07-01"):
        assert "Closed Jul 1, 2026" in words(clerk.get(page))
