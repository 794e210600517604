"""The search box, and the words that it finds accounts by."""

import pytest
from django.contrib.auth.models import Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts import indexing, search
from accounts.models import Account, Customer, Meter, User
from accounts.models.words import SearchWord
from office.admin.base import page_of
from office.finding import find
from tests.support.office import account, pay
from tests.support.replay import replayed

PAT = {
    "name": "Pat O'Neill",
    "service_address": "12 North Oak Street",
    "phone": "(541) 555-0142",
    "email": "pat.oneill@example.com",
}


@replayed
def _build(office):
    office.adopt()
    office.accounts(
        account("01-0045-02", meter="X-900", radio_id="88123456", **PAT),
        account("01-0045-02", meter="X-901", **PAT),
        account("1002", name="José Smith-Oakes", service_address="120 Elm St", meter="100%"),
        account(
            "100", name="Oak, Lee", service_address="9 Elm Rd", end_date="2026-06-20", end_read=1
        ),
    )
    office.reads("100%,2026-07-01,5", "X-900,2026-07-01,5", "X-901,2026-07-01,5")
    office.bill("2026-07-01")
    pay("1002", "2026-07-02", 10, "004411")


@pytest.fixture(autouse=True)
def _town(office):
    _build(office)


def numbers(text):
    return " ".join(each.account.number for each in find(text))


@pytest.mark.parametrize("common", [1, 3000])
def test_an_account_is_found_however_its_details_are_typed(monkeypatch, common):
    monkeypatch.setattr(search, "_COMMON", common)
    pats = (
        *("01-0045-02", "1004502", "1-45-2", "oneill", "O’NEILL, pat", "neill", "12 oak"),
        *("12 n. oak st", "5415550142", "541.555.0142", "+1 541 555 0142", "555-0142", "0142"),
        *(
            "Pat.ONeill@example.com",
            "pat.oneill@",
            "x-90",
            "X901",
            "acct #01-0045-02",
            "meter X-901",
            "88123456",
            "3456",
        ),
    )
    for text in pats:
        assert numbers(text) == "01-0045-02", text
    for text in ("jose", "JOSÉ oakes", "smith-oak", "120 elm street", '"elm st"'):
        assert numbers(text) == "1002", text
    for text in ("pat elm", "12 elm", "", "%", "_", "\0", "9" * 500):
        assert numbers(text) == "", text


def test_its_very_number_comes_first_and_former_customers_last():
    assert numbers("oak") == "01-0045-02 1002 100"
    assert numbers("100").split()[0] == "100"
    assert [each.mark for each in find("elm")] == ["", "Former customer"]


def test_a_bill_or_a_check_finds_its_account():
    bill = Account.objects.get(number="1002").bills.get()
    assert [each.bill for each in find(f"bill {bill.number}")] == [bill]
    assert bill in [each.bill for each in find(str(bill.number))]
    for text in ("4411", "04411", "check #4411", "Ck. no. 4411"):
        assert [each.payment.reference for each in find(text)] == ["004411"], text
    assert not find("bill 4411")


def test_the_words_follow_every_change(office):
    customer = Customer.objects.get(name__startswith="Jos")
    customer.name = "Kim Example"
    customer.save()
    meter = Meter.objects.get(number="X-901")
    meter.number = "Z7"
    meter.save()
    office.accounts(account("N", name="Robin Sample"), account("Gone", name="Robin Other"))
    office.accounts(account("N", name="Robin Married"))
    Account.objects.get(number="Gone").delete()
    wanted = {"jose": "", "kim": "1002", "x901": "", "z7": "01-0045-02", "sample": "", "robin": "N"}
    assert {text: numbers(text) for text in wanted} == wanted
    kept = set(SearchWord.objects.values_list("account", "word"))
    SearchWord.objects.all().delete()
    indexing.after_migrate("default")
    assert set(SearchWord.objects.values_list("account", "word")) == kept


def test_one_result_opens_and_several_are_listed(clerk):
    one = clerk.get("/admin/search/", {"q": "jose"})
    assert one.url == page_of(Account.objects.get(number="1002"))
    assert "Former customer" in clerk.get("/admin/search/", {"q": "elm"}).text
    assert "José" in clerk.get("/admin/search/", {"q": "jose", "suggest": ""}).text
    assert "&lt;b&gt;" in clerk.get("/admin/search/", {"q": "<b>"}).text
    listed = clerk.get("/admin/accounts/account/", {"q": "elm"}).context["cl"].result_list
    assert [each.number for each in listed] == ["100", "1002"]


def test_bills_and_checks_are_searched_only_for_those_who_may_see_them(client):
    user = User.objects.create_user("staff@example.org", is_staff=True)
    client.force_login(user)
    assert client.get("/admin/search/", {"q": "elm"}).status_code == 403
    user.user_permissions.add(Permission.objects.get(codename="view_account"))
    assert not client.get("/admin/search/", {"q": "4411"}).context["found"]


def test_a_search_takes_the_same_queries_however_much_it_finds(office):
    def count(text):
        with CaptureQueriesContext(connection) as queries:
            find(text)
        return len(queries)

    # Its very number, each word's rarity, whole words, beginnings, the day, and the accounts.
    # A number is also looked for among bills and checks.
    assert [count(text) for text in ("jose", "12 north oak street", "4411")] == [6, 6, 8]
    office.accounts(*(account(f"44110{n}", name=f"Jose {n}") for n in range(40)))
    assert [count(text) for text in ("jose", "4411")] == [6, 8]
    assert len(find("jose")) == 20
