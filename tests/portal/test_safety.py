"""What holds for every page: text stays text, and work doesn't grow with an account's history."""

import re
import socket
from datetime import date
from html.parser import HTMLParser

import pytest
from dateutil.relativedelta import relativedelta
from django.core.exceptions import ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Account, Customer, Premises, Translation, Utility
from accounts.models.utility import dark_color
from billing import tasks
from billing.ledger import adjustments
from billing.models import Bill, Request
from billing.statements import pdf
from tests.support.forms import saved, submit
from tests.support.office import account, on, pay
from tests.support.pdf import attachment, pdf_text
from tests.support.portal import customer, delivered, page, program, words
from tests.support.rates import BASE, BLOCKS, resolution
from tests.support.utilities import monthly

ODD = "<img src=file:///x> {{ 7|add:7 }} %(a)s"
PAGES = ["", "usage/", "history/", "preferences/", "requests/", "requests/question/"]


class Images(HTMLParser):
    def handle_starttag(self, tag, attributes):
        assert tag != "img"


@pytest.mark.parametrize("language", ["en", "es"])
def test_names_and_messages_stay_text(office, clerk, smtp, language):
    office.adopt(resolution(BASE.replace("Base", f"'{ODD}'"), BLOCKS, name=f"'{ODD}'"))
    office.accounts(account(email="a@example.com", language=language))
    header = f"{ODD}\r\nBcc: b@example.com"
    Utility.objects.update(name=header, message=ODD, how_to_pay="Pay.", address=ODD, phone=ODD)
    Translation.objects.create(english="pay.", spanish=ODD)
    Customer.objects.update(name=header)
    Premises.objects.update(address=header)
    office.reads(*monthly("MA", "2026-06-01", 5, 15))
    office.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    adjustments.post(Account.objects.get(), "adjustment", 1, ODD, "once")
    payment = pay("A", "2026-07-02", 1, ODD)
    office.run("run_collections", "--on", "2026-08-01")
    client = customer()
    client.post("/link/", {"number": "A", "code": Account.objects.get().link_code})
    saved(submit(client, page("A", "requests/question/"), {"message": ODD}))
    queue = f"/admin/billing/request/{Request.objects.get().pk}/change/"
    saved(submit(clerk, queue, {"reply": ODD}))
    saved(submit(client, page("A", "preferences/"), {"high_use_alerts": "on"}))
    delivered(smtp)
    with on("2026-08-02"):
        tasks.schedule()
        delivered(smtp)

    own = [page("A", rest) for rest in PAGES]
    for url in [*own, "/bills/1/", "/rates/", "/rates/calculator/?start=2026-06-01&usage=1"]:
        Images().feed((response := client.get(url)).text)
        assert ODD in words(response), url
    Images().feed(re.sub("<img[^>]+/static/[^>]+>", "", clerk.get(queue).text))
    # A statement, a reminder, a link, an answer and an alert.
    assert len(smtp.received) == 5
    for mail in smtp.received:
        assert (
            mail["Bcc"] is None
            and ODD in mail["Subject"]
            and ODD in mail["From"].addresses[0].display_name
        )
        assert ODD in mail.get_body(["plain"]).get_content()
        Images().feed(mail.get_body(["html"]).get_content())
    receipt = client.get(f"/payments/{payment.pk}/receipt/").getvalue()
    for document in attachment(smtp.received[0]), attachment(smtp.received[1]), receipt:
        assert ODD in " ".join(pdf_text(document).split())


def test_a_pdf_fetches_nothing_even_if_a_template_asks(office, monkeypatch, tmp_path):
    office.adopt()
    office.accounts(account())
    office.reads("MA,2026-07-01,1")
    office.bill("2026-07-01")
    pdf.render_pdf(bill := Bill.objects.get())
    (sheet := tmp_path / "sheet.css").write_text("p::after { content: ' fetched' }")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        links = f'<link rel="stylesheet" href="{sheet.as_uri()}"><img alt="" src="{address}">'
        monkeypatch.setattr(
            pdf, "render_to_string", lambda *_: f"<title>T</title>{links}<p>Plain</p>"
        )
        assert pdf_text(pdf.render_pdf(bill)).split() == ["Plain", "1/1"]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_portal_allows_no_script_and_no_other_host(db, client):
    policy = set(client.get("/accounts/login/")["Content-Security-Policy"].split("; "))
    assert policy == {
        *(f"{name} 'none'" for name in ("default-src", "base-uri", "frame-ancestors")),
        *(f"{name} 'self'" for name in ("style-src", "font-src", "form-action")),
        "img-src 'self' data:",
    }


@pytest.mark.parametrize("color", ["#ffcc00", "#767676", "red", "#000;}a{"])
def test_a_color_must_be_a_readable_one(color):
    with pytest.raises(ValidationError):
        dark_color(color)


def test_queries_do_not_grow_with_history(office):
    office.adopt(resolution(BASE, BLOCKS))
    counts = {}
    for number, months in ("Short", 3), ("Long", 40):
        first = date(2026, 7, 1) - relativedelta(months=months)
        office.accounts(account(number, start_date=first))
        office.reads(*monthly(f"M{number}", str(first), *[9] * months))
        office.reads(*(f"M{number},2026-07-{day:02},{9 * months + day}" for day in range(2, 9)))
        office.bill("2026-07-01")
        client = customer(number, email=f"{number}@example.com")
        own = Account.objects.get(number=number)
        for bill in own.bills.all():
            pay(number, bill.end, 1)
            adjustments.post(own, "adjustment", 1, "Adjusted", f"{bill.pk}")
            client.user.requests.create(kind="question", account=own, bill=bill, occasion=bill.pk)
        files = ["usage/bills.csv", "usage/reads.csv", "usage/green-button.xml"]
        urls = [*(page(number, rest) for rest in PAGES + files), f"/bills/{bill.number}/"]
        routes = ["accounts", f"accounts/{own.pk}/usage", "bills", "payments", "reads", "meters"]
        api = program(client.user)
        counts[number] = []
        with on("2026-07-09"):
            for who, url in [
                *((client, u) for u in urls),
                *((api, f"/api/v1/{r}/") for r in routes),
            ]:
                with CaptureQueriesContext(connection) as queries:
                    response = who.get(url)
                assert response.status_code == 200 and response.getvalue()
                counts[number].append(len(queries))
    assert counts["Long"] == counts["Short"]
