"""A clerk enters Truckee Donner's 2011 prices, from section 2 of its ordinance, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium, serving, sign_in
from tests.support.office import account
from tests.support.rates import ROOT

PASSWORD = "valve-key-street-9"
BASE = ["53.95", "53.95", "64.35", "90.46", "124.35", "208.17", "297.86", "446.79", "558.49"]
PRICES_OF_2011 = {
    "Metered residential": {"Base charge": BASE[:3], "Commodity charge": ["0.60", "0.75"]},
    "Commercial": {"Base charge": BASE, "Commodity charge": ["1.48"]},
    "Unmetered residential": {
        "Monthly charge": ["60.28", "62.79", "65.30", "67.81", "70.32", "72.83", "75.34"]
    },
    "Small residential unit": {
        "Monthly charge": ["46.28", "48.79", "51.30", "53.81", "56.32", "58.83", "61.34"]
    },
}


@pytest.mark.slow
def test_2011s_prices_from_a_copy_of_2010s(installation):
    whole = (ROOT / "examples/truckee-donner.yaml").read_text(encoding="utf-8")
    installation.step(
        "load_rates", installation.file(whole.partition("# The second step.")[0]), "--adopt"
    )
    cells = {"class": "residential", "unit": "gal", "zone": 4, "start_date": "2011-01-01"}
    installation.accounts(account("A", **cells), account("B", **cells | {"class": "commercial"}))
    installation.reads("MA,2011-02-01,9008", "MB,2011-02-01,10000")
    installation.env["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
    installation.run("createsuperuser", "--no-input", "--email", "clerk@example.org")

    with serving(installation, "serve") as (address, _), chromium() as browser:
        faults, page = [], browser.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: dialog.accept())
        sign_in(page, f"{address}/admin/tariffs/resolution/", "clerk@example.org", PASSWORD)

        def press(name):
            page.get_by_role("button", name=name, exact=True).click()

        def follow(name):
            page.get_by_role("link", name=name).click()

        follow("Ordinance 2009-04")
        follow("Copy as a new draft")
        page.get_by_label("Name of the new resolution").fill("Rates for 2011")
        page.get_by_label("Effective date").fill("2011-01-15")
        press("Copy")
        for schedule, charges in PRICES_OF_2011.items():
            follow(f"Edit {schedule} from")
            for name, prices in charges.items():
                boxes = page.get_by_role("region", name=name).get_by_label("Price", exact=True)
                expect(boxes).to_have_count(len(prices))
                for box, price in zip(boxes.all(), prices, strict=True):
                    box.fill(price)
            press("Save")

        # A charge built with the editor's buttons, with overlapping blocks, and then taken out.
        follow("Edit Commercial from")
        press("Add a charge")
        page.get_by_role("region", name="New charge").get_by_label("Name on the bill").fill("Slip")
        page.keyboard.press("Tab")
        slip = page.get_by_role("region", name="Slip")
        slip.get_by_label("It is", exact=True).select_option("usage")
        slip.get_by_role("checkbox", name="Pump zone").check()
        slip.get_by_role("combobox", name="Pump zone").select_option("4")
        for limit in ("9000", "8000", ""):
            slip.get_by_label("Up to").last.fill(limit)
            slip.get_by_label("Price", exact=True).last.fill("1")
            slip.get_by_role("button", name="Add a row below").last.click()
        slip.get_by_role("button", name="Remove this row").last.click()
        slip.get_by_role("button", name="Move this charge up").click()
        press("Save")
        expect(slip.get_by_text("The limits must rise: give one above 9,000.")).to_be_visible()
        expect(page.locator(".charge").nth(2)).to_have_accessible_name("Slip")
        slip.get_by_role("button", name="Remove this charge").click()
        press("Save")

        page.get_by_role("link", name="Try a bill", exact=True).click()
        page.get_by_label("Usage").fill("9,008")
        page.get_by_label("Meter size").fill("5/8")
        page.get_by_label("Pump zone").select_option("4")
        press("Try it")
        # In 2010: 53.15 + 8 × 0.55 + 1.008 × 0.69 + 9.008 × 0.75 = 65.01
        expect(page.get_by_text("$66.27 +$1.26")).to_be_visible()
        follow("Review and adopt")
        press("Adopt")
        expect(page.get_by_text("and locked")).to_be_visible()
        assert faults == []

    # 53.95 + 8 × 0.60 + 1.008 × 0.75 + 9.008 × 0.75, and 53.95 + 10 × 1.48 + 10 × 0.75
    assert installation.totals("2011-02-01") == ["66.27", "76.25"]
