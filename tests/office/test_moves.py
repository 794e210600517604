"""$30 a month and $2 a ccf, from June 1, 2026."""

from datetime import date
from io import BytesIO

import pytest
from pypdf import PdfReader

from accounts.models import Account, Cycle
from billing.ledger import fees
from billing.models import Fee, Run
from tests.support.editor import act, address, words
from tests.support.forms import saved
from tests.support.office import account, on, pay
from tests.support.pdf import pdf_text
from tests.support.rates import BASE, WATER, resolution
from tests.support.utilities import bills, stored, totals

FEES = (
    "{fees: [{name: Transfer, kind: fee, price: 20, events: transfer}, "
    "{name: Deposit, kind: deposit, price: 100}]}"
)


@pytest.fixture
def town(office):
    office.adopt(resolution(BASE, WATER, more=[FEES]))
    office.accounts(account(zone=2))
    with on("2026-11-15"):
        yield office


def read(value):
    return {f"read_{stored('A').hookups.last().pk}": value}


def test_a_transfer_closes_one_account_and_opens_the_next(town, clerk):
    fees.charge(Fee(account=stored("A"), name="Deposit", kind="deposit", date=date(2026, 6, 1)))
    pay("A", "2026-06-01", "100")
    move = {"day": "2026-06-16", "name": "Buyer", "forward": "9 New Road", **read(4)}
    assert "already an account A" in words(act(clerk, stored("A"), "move", number="A", **move))
    assert not bills("A")
    saved(act(clerk, stored("A"), "move", number="B", **move))
    (final,) = bills("A")
    assert (final.final, final.total, final.mailing_address) == (True, 15 + 4 * 2, "9 New Road")
    assert final.amount_due == 23 - 100
    assert "already serves account B" in words(act(clerk, stored("A"), "move", number="C", **move))
    town.reads("MA,2026-07-01,10")
    assert town.totals("2026-07-01") == ["27.00"]
    assert town.balances() == {"A": "-77.00", "B": "47.00"}
    assert stored("B").facts.get(name="zone").value == "2"


def test_premises_may_stand_empty_between_customers(town, clerk):
    saved(act(clerk, stored("A"), "move", day="2026-06-11", **read(1)))
    saved(act(clerk, stored("A"), "move", day="2026-06-21", name="Next", number="B", **read(2)))
    town.reads("MA,2026-07-01,5")
    town.bill("2026-07-01")
    assert totals("A") + totals("B") == [10 + 2, 10 + 3 * 2]


def test_a_meter_change_is_one_service_charge_and_both_meters_water(town, clerk):
    change = {"day": "2026-06-16", "number": "N1", "first": "100"}
    assert "needs a final read" in words(act(clerk, stored("A"), "meter", **change))
    saved(act(clerk, stored("A"), "meter", final="6", **change))
    town.reads("N1,2026-07-01,104")
    assert town.totals("2026-07-01") == ["50.00"]


def test_fixed_charges_go_on_while_the_water_is_off_and_need_no_reads(town, clerk):
    town.reads("MA,2026-07-01,5", "MA,2026-08-01,10")
    saved(act(clerk, stored("A"), "season", day="2026-08-20", **read(13)))
    assert town.totals("2026-10-01") == ["40.00", "40.00", "36.00", "30.00"]
    saved(act(clerk, stored("A"), "season", day="2026-10-15", **read(13)))
    assert town.totals("2026-11-01") == []
    town.reads("MA,2026-11-01,15")
    assert town.totals("2026-11-01") == ["34.00"]


def test_rates_may_waive_a_charge_while_the_water_is_off(office, clerk):
    fact = "{seasonal_shut_off: {label: off, choices: [yes, no], default: no}}"
    base = "{name: Base, kind: fixed, price: 30, only_when: {seasonal_shut_off: no}}"
    office.adopt(resolution(base, WATER, facts=fact))
    office.accounts(account())
    saved(act(clerk, stored("A"), "season", day="2026-06-11", **read(1)))
    assert office.totals("2026-08-01") == ["12.00", "0.00"]


def test_a_move_from_two_monthly_to_monthly_bills_each_day_once(office, clerk):
    office.adopt()
    office.accounts(account(cycle="Slow", cycle_months=2, cycle_date="2026-06-01"))
    office.reads("MA,2026-08-01,0", "MA,2026-08-16,0", "MA,2026-09-16,0")
    office.bill("2026-08-01")
    cycle = Cycle.objects.create(name="The 16th", anchor="2026-01-16")
    saved(act(clerk, stored("A"), "cycle", cycle=cycle.pk))
    assert office.totals("2026-09-16") == ["14.52", "30.00"]  # 30 × 15/31


def test_paper_goes_out_as_one_file_in_zip_order_with_the_copies(office, clerk, smtp):
    office.adopt()
    owner = {"copy_to": "owner", "owner_name": "Landlord"}
    office.accounts(
        account("A", zip="97000"),
        account("B", zip="02134"),
        account("C", email="c@example.com", owner_address="1 Way, OR 50000", **owner),
        account("D", email="d@example.com", owner_email="owner@example.com", **owner),
        account("E", email="e@example.com", zip="60000", copy_to="Tenant"),
    )
    office.reads(
        *(f"M{number},2026-07-01,1" for number in Account.objects.values_list("number", flat=True))
    )
    office.run("run_bills", "--through", "2026-07-01")
    pages = PdfReader(BytesIO(clerk.get(address(Run.objects.get(), "print")).getvalue())).pages
    for page, name in zip(pages, ["Customer B", "Landlord", "Occupant", "Customer A"], strict=True):
        assert name in page.extract_text()
    (copy,) = [message for message in smtp.received if message["To"] == "owner@example.com"]
    assert "COPY FOR YOUR RECORDS" in pdf_text(next(copy.iter_attachments()).get_content())


def test_a_mistyped_transfer_read_is_corrected_for_seller_and_buyer(town, clerk):
    saved(act(clerk, stored("A"), "move", day="2026-06-16", name="Buyer", number="B", **read(9)))
    (final,) = bills("A")
    saved(act(clerk, final, "cancel", reason="Misread", **{f"read_{final.meters.get().pk}": 4}))
    town.reads("MA,2026-07-01,10")
    town.bill("2026-07-01")
    assert totals("A") + totals("B") == [15 + 4 * 2, 15 + 6 * 2]


def test_a_move_cannot_reach_back_into_the_previous_systems_bills(town, clerk):
    town.accounts(account(billed_through="2026-07-01"))
    assert "billed it through" in words(
        act(clerk, stored("A"), "move", day="2026-06-16", **read(1))
    )
