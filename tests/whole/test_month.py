"""A month in Chromium, from an empty installation. The rates are $30 a month and $2 a ccf."""

from datetime import date

import pytest
from dateutil.relativedelta import relativedelta
from playwright.sync_api import expect

from tests.support.browser import chromium, serving, sign_in
from tests.support.office import account, as_csv
from tests.support.rates import BASE, WATER, rate_text, resolution


@pytest.mark.slow
def test_from_an_empty_installation_to_aged_receivables(installation):
    installation.env["DJANGO_SUPERUSER_PASSWORD"] = "valve-key-9"
    installation.run("createsuperuser", "--no-input", "--email", "clerk@example.org")
    read_day = date.today().replace(day=1) - relativedelta(months=1)
    start = {"start_date": read_day - relativedelta(months=1)}
    accounts = installation.file(as_csv([account("A", **start), account("B", **start)]))
    with serving(installation, "serve") as (address, _), chromium() as browser:
        page, errors = browser.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))

        def follow(name):
            page.get_by_role("link", name=name).first.click()

        def press(name):
            page.get_by_role("button", name=name).first.click()

        def see(text):
            expect(page.get_by_text(text).first).to_be_visible(timeout=60_000)

        sign_in(page, address, "clerk@example.org", "valve-key-9")
        follow("Enter the utility's name")
        page.locator("#id_name").fill("Example Water")
        page.locator("#id_address").fill("1 Example Road")
        press("Save")

        follow("Home")
        follow("Enter and adopt your rates")
        follow("Upload a rate file")
        page.set_input_files("[type=file]", installation.file(rate_text(resolution(BASE, WATER))))
        press("Upload")
        follow("Review and adopt")
        press("Adopt")

        follow("Home")
        follow("Upload your accounts")
        page.set_input_files("[type=file]", accounts)
        press("Preview")
        see("2 accounts added")
        press("Import")

        follow("Type reads")
        page.get_by_label("Read on").fill(read_day.isoformat())
        press("Open the route")
        page.get_by_label("A Example Road").fill("10")
        page.keyboard.press("Enter")
        page.keyboard.type("20")
        page.keyboard.press("Enter")
        see("Saved 2 reads")

        follow("Home")
        follow("Try a first run")
        page.get_by_label("Bill through").fill(read_day.isoformat())
        page.get_by_label("Bill date").fill(read_day.isoformat())
        press("Run bills")
        press("Issue these bills")
        press("Issue 2 bills for $120.00")
        see("2 bills issued for $120.00")  # 2 × 30 + 30 × 2
        see("Print 2 paper statements")

        follow("Home")
        follow("Enter payments")
        page.get_by_label("Control total").fill("50")
        page.get_by_label("Account", exact=True).first.fill("A")
        for typed in ("50", "1001"):
            page.keyboard.press("Enter")
            page.keyboard.type(typed)
        press("Check the batch")
        see("Customer A, with a balance of $50.00")
        press("Post $50.00")

        follow("Reports")
        follow("Aged receivables")
        expect(page.get_by_role("row", name="Customer B")).to_contain_text("$70.00")
        see("It ties to the ledger: receivables, $70.00")
        assert errors == []
    installation.step("verify_books")
