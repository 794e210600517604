import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from office.demo.town import Dates
from tests.support.browser import chromium, serving, sign_in
from tests.support.office import Installation
from tests.support.pdf import pdf_text
from tests.support.servers import MailServer


def test_the_demo_is_ready_to_bill_and_keeps_away_from_real_data(tmp_path):
    with MailServer() as smtp:
        real = Installation(tmp_path, EMAIL_URL=smtp.url)
        first = real.run("demo", "--no-serve")
        demo = Installation(tmp_path, CURBSTOP_HOME=str(real.home / "demo"))
        history = demo.issued()
        with serving(real, "demo") as (address, printed), chromium() as browser:
            logins = re.findall(r"(\S+@\S+) +(\S+)", printed)
            assert logins == re.findall(r"(\S+@\S+) +(\S+)", first)
            assert demo.issued() == history

            clerk, factory = browser.new_page(), browser.new_page()
            sign_in(clerk, address, *logins[0])
            clerk.get_by_role("link", name="Run bills").click()
            clerk.get_by_role("button", name="Run bills").click()
            expect(clerk.get_by_text("Finished")).to_be_visible(timeout=120_000)
            expect(clerk.get_by_text("17 bills issued")).to_be_visible()
            expect(clerk.get_by_text("2 accounts held")).to_be_visible()

            sign_in(factory, address, *logins[2])
            factory.get_by_role("link", name="History").click()
            with factory.expect_download() as oldest:
                factory.get_by_role("link", name="PDF").last.click()
            assert "Fire-flow units" in pdf_text(oldest.value.path().read_bytes())
    assert smtp.received == []
    assert [path.name for path in real.home.iterdir()] == ["demo"]
    assert len([bill for bill in history if bill["account"] == "1001"]) == 14
    demo.run("verify_books")


@pytest.mark.parametrize("today", [date(2027, 1, 1) + timedelta(n) for n in (0, 7, 20, 21, 58)])
def test_on_any_day_the_rate_change_is_inside_the_last_billed_period(today):
    dates = Dates.up_to(today)
    assert dates.start < dates.runs[0] - timedelta(31)
    assert dates.runs[-3] < dates.rate_change < dates.runs[-1] < dates.ready <= today
