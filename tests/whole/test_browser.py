"""A clerk and a customer, in Chromium, against `curbstop serve`."""

import re

from playwright.sync_api import expect

from tests.support.browser import chromium, serving, sign_in
from tests.support.office import account
from tests.support.pdf import attachment, pdf_text
from tests.support.rates import BASE, rate_text, resolution, water
from tests.support.servers import MailServer, eventually

PASSWORD = "valve-key-street-9"


def test_from_a_draft_rate_to_the_customers_pdf(installation):
    installation.adopt(resolution(BASE, water(3)))
    draft = resolution(BASE, water(3), name="June increase", effective="2026-06-11")
    installation.step("load_rates", installation.file(rate_text(draft)))
    installation.accounts(account("A", email="a@example.com"), account("B"))
    installation.reads("MA,2026-07-01,30")
    installation.env["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
    installation.run("createsuperuser", "--no-input", "--email", "clerk@example.org")

    with MailServer() as smtp:
        installation.env["EMAIL_URL"] = smtp.url
        with serving(installation, "serve") as (address, _), chromium() as browser:
            faults, clerk = [], browser.new_page()
            clerk.on("pageerror", faults.append)
            clerk.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent))
            sign_in(clerk, f"{address}/admin/", "clerk@example.org", PASSWORD)

            clerk.get_by_role("link", name="June increase").click()
            clerk.get_by_role("link", name="Edit Home").click()
            clerk.get_by_role("region", name="Water").get_by_label("Price", exact=True).fill("4.50")
            clerk.get_by_role("button", name="Save", exact=True).click()
            clerk.get_by_role("link", name="Review and adopt").click()
            clerk.get_by_role("button", name="Adopt").click()
            expect(clerk.get_by_text("and locked")).to_be_visible()

            clerk.get_by_role("link", name="Bill runs").click()
            clerk.get_by_role("link", name="Run bills").click()
            clerk.get_by_label("Bill through").fill("2026-07-01")
            clerk.get_by_label("Bill date").fill("2026-07-02")
            clerk.get_by_role("button", name="Run bills").click()
            expect(clerk.get_by_text("Finished")).to_be_visible(timeout=90_000)
            expect(clerk.get_by_text("No read of meter MB")).to_be_visible()

            clerk.goto(f"{address}/admin/accounts/account/")
            clerk.get_by_role("link", name="A", exact=True).click()
            clerk.get_by_role("link", name="Invite to the portal").click()
            clerk.get_by_role("button", name="Invite").click()
            eventually(lambda: len(smtp.received) == 2)
            statement, invitation = smtp.received

            customer = browser.new_page(viewport={"width": 360, "height": 700})
            customer.goto(re.search(r"http\S+", invitation.get_body(["plain"]).get_content())[0])
            for field in customer.get_by_label("New password").all():
                field.fill(PASSWORD)
            customer.get_by_role("button", name="Save password").click()
            customer.get_by_role("button", name="Sign out").click()
            sign_in(customer, address, "a@example.com", PASSWORD)
            customer.get_by_role("link", name="See your latest bill").click()
            with customer.expect_download() as download:
                customer.get_by_role("link", name="Download the PDF").click()
            pdf = download.value.path().read_bytes()
            assert customer.evaluate("document.documentElement.scrollWidth") == 360
            assert faults == []

    # $30 for the month, 10 days' 10 ccf at $3, and 20 days' 20 ccf at $4.50.
    assert re.search(r"New charges +\$150\.00", pdf_text(pdf))
    assert pdf == attachment(statement)
