"""$30 a month and $2 a ccf, from June 1."""

import pytest

from accounts.models import Account
from billing.models import Statement
from tests.support.forms import boxes_of, submit
from tests.support.office import account, on, pay
from tests.support.portal import customer, delivered, page, words
from tests.support.rates import BY_SIZE, BY_ZONE, WATER, resolution
from tests.support.replay import replayed


@pytest.fixture(autouse=True)
@replayed
def _billed(office):
    office.adopt(resolution(BY_SIZE, WATER, BY_ZONE))
    office.accounts(
        account(email="owner@example.com", zone=1),
        account("B", meter_size=1, zone=2),
        account("Sold", end_date="2026-06-11", end_read=1, zone=1),
    )
    office.reads("MA,2026-07-01,5", "MA,2026-08-01,10", "MB,2026-07-01,7")
    office.bill("2026-07-01")
    Statement.objects.update(done_at="2026-07-01T00:00Z")


def test_what_is_past_due_is_said_in_the_email_and_on_the_page(office, smtp):
    office.bill("2026-08-01")
    assert "$40.00 of this is past due now." in delivered(smtp)[0][1]
    number = office.issued()[-1]["number"]
    assert "$40.00 of this was already past due" in words(customer("A").get(f"/bills/{number}/"))


def test_a_final_notice_shows_what_is_left_of_its_own_amount(office):
    for day in "2026-09-01", "2026-10-01":
        with on(day):
            office.run("run_collections")
    pay("A", "2026-10-01", 15)
    with on("2026-10-02"):
        assert "Still unpaid on the notice: $25.00." in words(customer("A").get("/"))


def test_a_closed_account_says_so_and_expects_no_next_bill():
    client = customer("Sold")
    assert "Closed on Jun 11, 2026" in words(client.get("/"))
    assert "next bill" not in words(client.get("/")) + words(client.get(page("Sold", "usage/")))


def test_the_calculator_starts_from_ones_own_account_only(client):
    url = f"/rates/calculator/?account={Account.objects.get(number='B').pk}"
    own = boxes_of(customer("B").get(url))
    assert [own[name] for name in ("usage", "fact_zone", "fact_meter_size")] == [
        ["7"],
        ["2"],
        ['1"'],
    ]
    for other in client, customer("A", email="other@example.com"):
        assert boxes_of(other.get(url))["usage"] == [""]


def test_the_address_that_loses_the_bills_is_told_and_the_answer_is_in_the_new_language(smtp):
    chosen = {"delivery": "customer@example.com", "language": "es"}
    assert "preferencias" in words(
        answer := submit(customer("A"), page("A", "preferences/"), chosen)
    )
    assert "Your preferences are saved" not in words(answer)
    assert [to for to, _ in delivered(smtp)] == ["owner@example.com"]
