"""Unless a test says otherwise, amounts are from Hillsboro's Resolution 235-W."""

from datetime import date

import pytest
import time_machine
from django.db import IntegrityError, transaction

from accounts.models import Account, Customer, Cycle, Meter
from billing.ledger.debts import load_debt
from billing.models import Entry, Fee, Payment
from billing.payments.posting import post_payment
from billing.statements.storage import fetch_pdf
from office.admin.base import page_of
from tariffs.models import CustomerClass
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.pdf import pdf_text
from tests.support.rates import BASE, resolution
from tests.support.replay import replayed
from tests.support.utilities import adopt, bills, stored

HOME = {"class": "single-family", "city_limits": "inside"}


@replayed
def open_a_home(office):
    adopt(office, "hillsboro")
    office.accounts(account(**HOME))
    office.reads("MA,2026-07-01,8", "MA,2026-08-01,16", "MA,2026-09-01,24")


@pytest.fixture
def city(office):
    open_a_home(office)
    return office


def charge(clerk, name, amount, day="2026-06-10", **boxes):
    """Presses the button that offers `amount`, which is there only if that is the amount."""
    url, data = (
        f"/admin/billing/fee/add/?account={stored('A').pk}",
        {"name": name, "date": day, **boxes},
    )
    assert f'name="charge" value="{amount}"' in submit(clerk, url, data).text
    return saved(submit(clerk, url, data | {"charge": amount}))


def act(clerk, record, action, **data):
    return submit(clerk, page_of(record).replace("change", action), data)


def test_staff_see_the_amount_from_the_accounts_facts_or_from_what_they_type(city, clerk):
    charge(clerk, "Shut-off", "50.00")
    charge(clerk, "Shut-off", "75.00", fact_city_limits="outside")
    charge(clerk, "Third-party collection", "2401.00", fact_cost="$1,200.50", quantity=2)
    assert city.balances() == {"A": "2526.00"}


def test_the_first_call_in_a_year_is_free(city, clerk):
    for day, hours, amount in [
        ("2025-09-01", "yes", "0.00"),
        ("2025-08-01", "yes", "25.00"),
        ("2026-01-05", "no", "100.00"),
        ("2026-01-06", "yes", "25.00"),
    ]:
        charge(clerk, "Voluntary interruption", amount, day, fact_office_hours=hours)


def test_a_fee_is_on_the_next_bill_and_no_other(city, clerk):
    charge(clerk, "Hydrant wrench", "44.00", fact_cost=40)
    assert load_debt(stored("A")).past_due(date(2026, 12, 1)) == 0
    city.bill("2026-08-01")
    june, july = bills("A")
    # The staff report's typical bill is $36.02.
    assert (str(june.fees), str(june.amount_due), str(july.amount_due)) == (
        "44.00",
        "80.02",
        "116.04",
    )
    printed = " ".join(pdf_text(fetch_pdf(june.statement)).split())
    assert "Jun 10, 2026 Hydrant wrench: 40 + 10% × 40 $44.00" in printed
    assert july.fee_items == []
    assert load_debt(stored("A")).past_due(june.due) == 0


@pytest.mark.postgresql
def test_a_form_that_is_sent_twice_charges_once(city, clerk):
    for _ in range(2):
        charge(clerk, "Meter tampering", "100.00", occasion="same-page")
    assert city.balances() == {"A": "100.00"}
    with pytest.raises(IntegrityError), transaction.atomic():
        Fee.objects.update(amount=1)


def test_a_missing_figure_is_named_and_nothing_is_charged(city, clerk):
    url = f"/admin/billing/fee/add/?account={stored('A').pk}"
    page = submit(clerk, url, {"name": "Hydrant wrench", "charge": "0.00"})
    assert "depends on cost, which is not given" in page.text
    assert not Fee.objects.exists()


def test_a_daily_fee_accrues_from_bill_to_bill_until_it_is_ended(city, clerk):
    city.bill("2026-07-01")
    charge(clerk, "Hydrant meter rental", "3.00", "2026-06-21")
    # Entered late, so it catches up: 10 days of June and 31 of July.
    assert city.totals("2026-08-01") == ["159.02"]
    assert "would alter" in act(clerk, Fee.objects.get(), "end", end="2026-07-20").text
    saved(act(clerk, Fee.objects.get(), "end", end="2026-08-06"))
    city.reads("MA,2026-10-01,32")
    assert city.totals("2026-10-01") == ["51.02", "36.02"]  # 5 days


def test_a_fine_of_one_percent_of_the_annual_bill_a_day(city, clerk):
    city.bill("2026-08-01")
    # Two bills of 36.02 cover 61 days, so a year is 72.04 × 365 / 61 = 431.06.
    charge(clerk, "Commercial or industrial water theft", "4.31", "2026-08-22")
    assert city.totals("2026-09-01") == ["79.12"]  # 36.02 + 10 × 4.31


def test_the_years_free_call_cannot_cover_two(city, clerk):
    data = {"name": "Voluntary interruption", "date": "2026-06-10", "fact_office_hours": "yes"}
    url = f"/admin/billing/fee/add/?account={stored('A').pk}"
    assert "charge that one alone" in submit(clerk, url, data | {"quantity": 2}).text


def test_a_daily_fee_follows_a_new_fee_schedule(office, clerk):
    def fees(price, **settings):
        rent = f"{{fees: [{{name: Rent, kind: daily fee, price: {price}}}]}}"
        return resolution(BASE, more=[rent], **settings)

    office.adopt(fees(1), fees(2, effective="2026-06-21"))
    office.accounts(account())
    office.reads("MA,2026-07-01,0")
    charge(clerk, "Rent", "1.00", "2026-06-11")
    assert office.totals("2026-07-01") == ["60.00"]  # 30 + 10 × 1 + 10 × 2


@pytest.mark.postgresql
def test_a_deposit_is_held_apart_and_refunded_once(city, clerk):
    charge(clerk, "Hydrant meter deposit", "675.00")
    post_payment(Payment(account=stored("A"), date=date(2026, 6, 10), amount=675))
    assert city.balances() == {"A": "0.00"}
    assert "Deposits held: $675.00" in clerk.get(page_of(stored("A"))).text
    saved(act(clerk, deposit := Fee.objects.get(), "reverse", reason="Meter returned"))
    again = clerk.post(page_of(deposit).replace("change", "reverse"), {"reason": "x"}, follow=True)
    assert "That deposit was already returned." in again.text
    assert city.balances() == {"A": "-675.00"}
    assert not Entry.objects.filter(credit="revenue").exists()
    city.bill("2026-07-01")


@time_machine.travel("2026-07-10 12:00")
def test_only_a_returned_payment_posts_its_fee(city, clerk):
    for reference, returned in (("1", {"returned": "on"}), ("2", {})):
        payment = Payment(
            account=stored("A"), date=date(2026, 7, 2), amount=10, reference=reference
        )
        post_payment(payment)
        saved(act(clerk, payment, "reverse", reason="Reversed", **returned))
    assert city.balances() == {"A": "25.00"}


def open_account(clerk, number, premises, **facts):
    details = {
        "number": number,
        "customer": Customer.objects.first().pk,
        "premises": premises.pk,
        "customer_class": CustomerClass.objects.filter(code__in=["member", "single-family"])
        .get()
        .pk,
        "cycle": Cycle.objects.get().pk,
    }
    meter = Meter.objects.create(number=number, size='5/8"', unit="gal")
    hookups = [{"meter": meter.pk, "start_date": "2026-06-20", "start_read": 0}]
    dated = [{"name": name, "value": value} for name, value in facts.items()]
    return saved(
        submit(clerk, "/admin/accounts/account/add/", details, hookups=hookups, fact=dated)
    )


def test_west_sounds_transfer_fee_is_for_a_buyer_and_never_from_an_import(office, clerk):
    adopt(office, "west-sound")
    office.accounts(account(**{"class": "member"}, end_date="2026-06-20", end_read=0))
    open_account(clerk, "Buyer", stored("A").premises)
    open_account(clerk, "New", type(stored("A").premises).objects.create(address="2 New Road"))
    assert office.balances() == {"A": "0.00", "Buyer": "100.00", "New": "0.00"}


def test_an_events_fee_that_cannot_be_priced_waits_and_is_not_lost(city, clerk):
    assert "can&#x27;t be priced yet" in open_account(clerk, "B", stored("A").premises).text
    city.bill("2026-07-01")
    assert "B: billed without a fee. “Connection service”" in city.said
    Account.objects.get(number="B").facts.create(
        name="city_limits", value="outside", effective=date.min
    )
    city.bill("2026-07-01")
    assert city.balances()["B"] == "35.00"
