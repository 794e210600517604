from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from accounts.models import Account, Customer, Cycle, Fact, Meter, Premises, Read, User, Utility
from billing.models import Bill, Payment
from billing.statements.storage import fetch_pdf
from office.admin.base import page_of
from tariffs.models import CustomerClass
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.pdf import opened
from tests.support.rates import BASE, BY_ZONE, WATER, resolution
from tests.support.replay import replayed

FIRE = "{name: Fire flow, kind: fixed, per: fire_flow_units, price: 150}"
# The account page's tables of dated facts.
ZONES, FIRE_FLOW = "zoneplacement", "fireflow"


@pytest.fixture(autouse=True)
def _rates(office):
    office.adopt(resolution(BASE, WATER, BY_ZONE, FIRE, facts="{fire_flow_units: {default: 0}}"))


@pytest.fixture
@replayed
def billed(office):
    office.accounts(account(zone=1))
    office.reads("MA,2026-07-01,10", "MA,2026-08-01,41")
    office.bill("2026-07-01")
    return page_of(Account.objects.get())


def test_a_clerk_opens_an_account_and_enters_its_read(office, clerk):
    for screen, data in {
        "customer": {"name": "Example Cannery"},
        "premises": {"address": "1 Example Road"},
        "cycle": {"name": "Monthly"},
        "meter": {"number": "007", "size": "4", "unit": "ccf"},
    }.items():
        saved(submit(clerk, f"/admin/accounts/{screen}/add/", data))
    meter = Meter.objects.get().pk
    details = {
        "number": "0042",
        "customer": Customer.objects.get().pk,
        "premises": Premises.objects.get().pk,
        "customer_class": CustomerClass.objects.get(code="home").pk,
        "cycle": Cycle.objects.get().pk,
        "opening_balance": "12.50",
    }
    rows = {
        "hookups": [{"meter": meter, "start_date": "2026-06-01", "start_read": "100"}],
        ZONES: [{"value": "2", "effective": "2026-06-01"}],
        FIRE_FLOW: [{"value": "2", "effective": "2026-06-01"}],
    }
    saved(submit(clerk, "/admin/accounts/account/add/", details, **rows))
    read = {"meter": meter, "date": "7/1/2026", "value": "110"}
    saved(submit(clerk, "/admin/accounts/read/add/", read))
    assert office.totals("2026-07-01") == ["355.00"]  # 30 + 10 × 2 + 10 × 0.50 + 2 × 150
    assert office.balances() == {"0042": "367.50"}


def test_a_fact_changes_from_a_date_but_not_inside_a_billed_period(office, clerk, billed):
    too_early = submit(clerk, billed, **{ZONES: [{"value": "2", "effective": "2026-06-20"}]})
    assert "would alter account A" in too_early.text
    assert "would alter account A" in submit(clerk, billed, {"zoneplacement-0-DELETE": "on"}).text
    wrong = submit(clerk, billed, **{FIRE_FLOW: [{"value": "two", "effective": "2026-07-01"}]})
    assert "is not a number" in wrong.text
    saved(submit(clerk, billed, **{ZONES: [{"value": "2", "effective": "2026-07-22"}]}))
    assert office.totals("2026-08-01") == ["97.00"]  # 30 + 31 × 2 + 10 days' 10 ccf × 0.50


def test_a_billed_meter_can_end_but_not_be_rewritten(office, clerk, billed):
    for change in [{"start_read": "5"}, {"end_date": "2026-06-20"}, {"DELETE": "on"}]:
        page = submit(clerk, billed, {f"hookups-0-{name}": value for name, value in change.items()})
        assert "would alter account A" in page.text
    saved(submit(clerk, billed, {"hookups-0-end_date": "2026-07-11", "hookups-0-end_read": "15"}))
    assert office.totals("2026-08-01") == ["19.68"]  # 30 × 10/31 + 5 × 2


@pytest.mark.usefixtures("billed")
def test_a_billed_read_is_locked_and_a_later_one_is_not(clerk):
    june, july = Read.objects.order_by("date")
    assert submit(clerk, page_of(june), {"value": "1"}).status_code == 403
    assert submit(clerk, page_of(june), {"date": "2026-09-01"}).status_code == 403
    saved(submit(clerk, page_of(july), {"value": "40"}))
    assert [read.value for read in Read.objects.order_by("date")] == [10, 40]


def test_a_billed_account_is_not_deleted(clerk, billed):
    submit(clerk, billed.replace("change", "delete"))
    assert Account.objects.exists()


@pytest.mark.usefixtures("billed")
def test_a_payment_is_recorded_once_and_can_be_reversed(office, clerk):
    url = f"/admin/billing/payment/add/?account={Account.objects.get().pk}"
    check = {"date": "2025-07-09", "amount": "$20", "reference": "101"}
    saved(submit(clerk, url, check))
    assert "already exists" in submit(clerk, url, check).text
    assert "more than zero" in submit(clerk, url, check | {"amount": "-5"}).text
    assert "fraction of a cent" in submit(clerk, url, check | {"amount": "1.005"}).text
    assert office.balances() == {"A": "30.00"}
    reverse = page_of(Payment.objects.get()).replace("change", "reverse")
    saved(submit(clerk, reverse, {"reason": "Returned"}))
    assert office.balances() == {"A": "50.00"}


def test_a_fact_for_the_whole_utility(clerk):
    fact = {"name": "zone", "value": "2", "effective": "2026-01-01"}
    saved(submit(clerk, "/admin/accounts/fact/add/", fact))
    assert "already has a value" in submit(clerk, "/admin/accounts/fact/add/", fact).text
    assert Fact.objects.get().account is None


@pytest.mark.usefixtures("billed")
def test_the_logo_reaches_the_portal_and_the_next_statement(office, clerk):
    page, png = page_of(Utility.current()), BytesIO()
    Image.new("RGB", (30, 20), "blue").save(png, "PNG")
    assert not submit(clerk, page, {"logo": SimpleUploadedFile("a.png", b"<svg/>")}).redirect_chain
    saved(submit(clerk, page, {"logo": SimpleUploadedFile("a.png", png.getvalue())}))
    saved(submit(clerk, page, {"message": "Hello"}))
    assert clerk.get(Utility.current().logo.url).getvalue() == png.getvalue()
    office.bill("2026-08-01")
    pdfs = [opened(fetch_pdf(bill.statement)) for bill in Bill.objects.order_by("number")]
    assert [len(pdf.pages[0].images) for pdf in pdfs] == [0, 1]


def test_a_superuser_adds_staff(clerk):
    secret = dict.fromkeys(["password1", "password2"], "valve-key-street-9")
    saved(submit(clerk, "/admin/accounts/user/add/", {"email": "New@Example.org", **secret}))
    assert User.objects.get(email="new@example.org").check_password(secret["password1"])
