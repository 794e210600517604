"""From overdue to shut-off, payment and reconnection, in Chromium.

Accounts A and B each owe one bill of 30 + 10 × 2 = $50, which fell due 79 days ago.
"""

from datetime import timedelta

from django.contrib.auth.hashers import PBKDF2PasswordHasher
from playwright.sync_api import expect

from accounts.calendar import months_after
from accounts.models import User, Utility
from billing.collections import daily
from tests.support.browser import chromium, serving, sign_in
from tests.support.office import account, pay
from tests.support.portal import PASSWORD, staff
from tests.support.rates import BASE, WATER, resolution
from tests.support.shut_offs import FEES, fees, status
from tests.support.visit import Visit

CREW = "/admin/billing/serviceorder/today/"
TURN_ON = "Turn the water back on at A Example Road, account A"


def set_up(installation):
    """Gives today, and the day of the final notices."""
    with installation.opened():
        today = Utility.current().today()
    billed, noticed = today - timedelta(100), today - timedelta(25)
    cycle = {"cycle": "Own", "cycle_months": 1, "cycle_date": billed}
    cycle["start_date"] = months_after(billed, -1)
    installation.adopt(resolution(BASE, WATER, more=[FEES]))
    installation.accounts(account("A", **cycle), account("B", **cycle))
    installation.reads(f"MA,{billed},10", f"MB,{billed},10")
    installation.step("run_bills", "--through", billed, "--issued", billed, "--no-statements")
    with installation.opened():
        daily.collect(noticed)
        daily.collect(today)
        staff("Billing clerk"), staff("Field crew")
        # The server doesn't know the quick hasher that tests use.
        User.objects.update(password=PBKDF2PasswordHasher().encode(PASSWORD, "salt", 1))
    return today, noticed


def arrive(browser, address, width, path, email):
    visit = Visit(browser, address, width, True)
    sign_in(visit.page, path, email, PASSWORD)
    visit.page.wait_for_url(lambda url: "login" not in url)
    return visit


def press(visit, name, role="link"):
    """On a page that another test checks with axe."""
    with visit.page.expect_navigation():
        visit.page.get_by_role(role, name=name).first.press("Enter")


def see(visit, text):
    expect(visit.page.locator("body")).to_contain_text(text, use_inner_text=True)


def pay_at_the_counter(desk):
    """The first Enter opens a drawer with its float."""
    desk.page.goto("/admin/billing/receipt/counter/")
    for typed in "100", "A Example", "50\n50":
        desk.page.keyboard.type(typed)
        with desk.page.expect_navigation():
            desk.page.keyboard.press("Enter")
        if desk.page.get_by_text("Which one?").count():
            press(desk, "Account A", "button")


def test_an_account_is_shut_off_pays_and_is_reconnected(installation):
    today, noticed = set_up(installation)
    with serving(installation, "serve") as (address, _), chromium() as browser:
        desk = arrive(browser, address, 1280, "/admin/", "billing@example.org")
        desk.page.add_init_script("window.print = () => {}")
        press(desk, "2 notices to print and mail")
        desk.page.get_by_label("Mailed on").fill(str(noticed))
        press(desk, "Mark as mailed", "button")
        desk.go("/admin/billing/shutoff/")
        desk.page.get_by_label("All 2 of them").press("Space")
        desk.press("Approve the checked", "button")
        see(desk, "Booked 2 shut-offs")

        # B pays while the crew stands at its meter.
        phone = arrive(browser, address, 375, CREW, "field@example.org")
        press(phone, "Open turn off at B Example Road")
        with installation.opened():
            pay("B", today, "50")
        expect(phone.page.get_by_role("alert")).to_contain_text("Do not shut off: B Example Road")
        expect(phone.page.get_by_role("button", name="The water is off")).to_be_hidden()

        press(phone, "Back to today's orders")
        press(phone, "Open turn off at A Example Road")
        press(phone, "The water is off", "button")
        desk.go("/admin/accounts/account/off/")
        see(desk, "It must pay $50.00. A reconnection fee of $35.00 then goes on the next bill.")
        desk.press("Reconnect anyway")

        pay_at_the_counter(desk)
        see(desk, "A reconnection is ordered")
        desk.page.goto("/admin/")
        desk.press(TURN_ON)
        see(desk, "It paid what was required")

        press(phone, "Show it")
        press(phone, "Open turn on at A Example Road")
        press(phone, "The water is on", "button")
        desk.page.goto("/admin/")
        assert TURN_ON not in desk.page.content()
    assert desk.faults + phone.faults == []
    with installation.opened():
        assert (status("A", today), fees("A")) == ("active", ["Disconnection", "Reconnection"])
        assert (status("B", today), fees("B")) == ("active", [])
    assert installation.balances() == {"A": f"{15 + 35}.00", "B": "0.00"}
    installation.step("verify_books")
