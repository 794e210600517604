"""A clerk's slips, in Chromium. The rates are $30 a month and $2 a ccf."""

from datetime import date

import pytest
from dateutil.relativedelta import relativedelta
from playwright.sync_api import expect

from tests.support.browser import chromium, serving, sign_in
from tests.support.office import account


@pytest.mark.slow
def test_a_slip_at_a_move_out_is_questioned_and_the_drafts_shown_are_those_issued(installation):
    read_day = date.today().replace(day=1) - relativedelta(months=1)
    start = read_day - relativedelta(months=1)
    usual = {"start_date": start, "route": "North"}
    installation.adopt()
    installation.accounts(
        account("Seller", start_date=start - relativedelta(years=1), billed_through=start),
        *(account(number, **usual) for number in "ABCDEFGHIJ"),
        account("K", dials=3, **usual),
    )
    installation.reads(f"MSeller,{start},275", f"MA,{read_day},10")
    installation.env["DJANGO_SUPERUSER_PASSWORD"] = "valve-key-9"
    installation.run("createsuperuser", "--no-input", "--email", "clerk@example.org")

    with serving(installation, "serve") as (address, _), chromium() as browser:
        page = browser.new_page()

        def press(name):
            page.get_by_role("button", name=name).first.click()

        def see(text):
            expect(page.get_by_text(text).first).to_be_visible(timeout=60_000)

        sign_in(page, f"{address}/admin/", "clerk@example.org", "valve-key-9")
        page.goto(f"{address}/admin/accounts/account/")
        page.get_by_role("link", name="Seller", exact=True).click()
        page.get_by_role("link", name="Move out or transfer").click()
        page.get_by_label("Date").fill(str(read_day))
        page.get_by_label("Read of meter").fill("28")
        page.get_by_label("New customer's name").fill("Buyer")
        page.get_by_label("New account number").fill("N")
        press("Move out")
        see("lower than the read of 275")
        assert "Buyer" not in installation.step("export", "accounts")
        page.get_by_label("Read of meter").fill("280")
        press("Move out")
        see("Bill 1 is for $40.00")  # 30 + 5 × 2

        page.goto(f"{address}/admin/billing/run/add/?draft&through={read_day}")
        page.get_by_label("Bill date").fill(str(read_day))
        press("Run bills")
        see("1 draft for $50.00 is ready")
        run = page.url
        page.get_by_role("row", name="Customer B").get_by_role("link", name="Review it").click()
        page.get_by_label("Read", exact=True).fill("20")
        press("Save the reads and bill again")
        page.goto(run)
        see("2 drafts for $120.00 are ready")  # 50, and 30 + 20 × 2
        press("Issue these bills")
        expect(page.get_by_label("Bill date")).not_to_have_value(str(read_day))
        press("Issue 2 bills for $120.00")
        see("2 bills issued for $120.00")

        page.set_viewport_size({"width": 360, "height": 640})
        page.goto(f"{address}/admin/accounts/read/route/?route=North&day={read_day}")
        page.get_by_label("C Example Road").fill("5")
        page.get_by_label("K Example Road").fill("12345")
        press("Save")
        expect(page.get_by_text("more digits than the 3 dials")).to_be_in_viewport()
