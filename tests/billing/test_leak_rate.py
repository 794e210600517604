"""Water is $5 a ccf, and $1 above twice the usual use on a bill with a leak."""

import pytest
from django.core.management import CommandError

from billing.models import Bill
from office.admin.base import page_of
from tests.support.forms import boxes_of, submit
from tests.support.office import account, on
from tests.support.rates import resolution, water
from tests.support.utilities import bills, totals

LEAK = "{name: Leak, kind: leak, above: 2, limits_per: leak_average, price: 1}"


@pytest.fixture
def leaky(office, blank_pdfs):
    office.adopt(resolution(water(5), LEAK, facts="{leak_average: {label: usual use}}"))
    office.accounts(account(start_date="2026-03-01", billed_through="2026-06-01"))
    office.reads("MA,2026-06-01,18", "MA,2026-07-01,68", "MA,2026-08-01,88")
    return office


def accept_leak(clerk, bill):
    page = f"/admin/billing/bill/{bill.pk}/leak_rate/"
    assert page in clerk.get(page_of(bill)).text
    with on("2026-08-02"):
        # 18 ccf in the three months before.
        assert boxes_of(clerk.get(page))["usual"] == ["6"]
        assert "would save nothing" in submit(clerk, page, {"note": "Pipe", "usual": "25"}).text
        # 12 × 5 + 38 × 1
        assert "$98.00, in place of $250.00" in submit(clerk, page, {"note": "Pipe"}).text
        return submit(clerk, page, {"note": "Pipe", "confirm": "98.00"})


def test_an_issued_bill_is_billed_again_and_the_next_is_not_on_the_leak_rate(leaky, clerk):
    leaky.bill("2026-08-01", "--accept-unusual")
    assert "Accepted the leak" in accept_leak(clerk, bills("A")[0]).text
    assert totals("A") == [98, 20 * 5]
    assert "a leak was accepted" in bills("A")[0].correction
    assert leaky.balances() == {"A": "198.00"}


@pytest.mark.parametrize("flags", [[], ["--draft"]])
def test_accepting_a_leak_accepts_a_drafts_unusual_use(leaky, clerk, flags):
    assert leaky.bill("2026-07-01", *flags) == []
    accept_leak(clerk, Bill.objects.get())
    assert Bill.objects.drafts().count() == len(flags)
    leaky.bill("2026-08-01")
    assert totals("A") == [98, 20 * 5]


def test_a_file_cant_put_an_account_on_the_leak_rate_for_good(leaky):
    with pytest.raises(CommandError, match="would put every bill on the leak rate"):
        leaky.accounts(account("B", leak_average=6))


def test_rates_with_no_leak_rate_offer_none(office, clerk):
    office.adopt()
    office.accounts(account())
    office.reads("MA,2026-07-01,5")
    office.bill("2026-07-01")
    assert "leak rate" not in clerk.get(page := page_of(Bill.objects.get())).text
    assert "have no leak rate" in clerk.get(page.replace("change", "leak_rate"), follow=True).text
