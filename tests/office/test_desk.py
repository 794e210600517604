"""Uploads, routes, the review queue and payment batches. $30 a month and $2 a ccf."""

import csv
import io

import pytest

from accounts.models import Account, Change, Read, Upload
from billing.models import Hold, Payment
from office.admin.base import page_of
from tests.support.editor import words
from tests.support.forms import accept, boxes_of, saved, submit
from tests.support.office import account, as_csv, on
from tests.support.pdf import pdf_text
from tests.support.replay import replayed
from tests.support.utilities import monthly, stored, totals

ROUTE = "/admin/accounts/read/route/?route=North&day=2026-07-01"
BATCH = "/admin/billing/paymentbatch/add/"


@replayed
def _open_accounts(office):
    office.adopt()
    office.accounts(
        account("007", route="North", route_order=2, dials=4, start_read=50),
        account("B", route="North", route_order=1),
    )


@pytest.fixture(autouse=True)
def _town(office):
    _open_accounts(office)
    with on("2026-07-02"):
        yield


def preview(clerk, model, text):
    file = io.BytesIO(text if isinstance(text, bytes) else text.encode())
    file.name = "mine.csv"
    page = clerk.post(f"/admin/{model}/upload/", {"file": file}, follow=True)
    return page.redirect_chain[-1][0], words(page)


def test_an_upload_saves_nothing_until_it_is_imported(clerk):
    url, page = preview(clerk, "accounts/account", as_csv([account("C", opening_balance=9)]))
    assert "1 account added" in page
    assert Account.objects.count() == 2
    saved(clerk.post(url, {"import": ""}, follow=True))
    assert stored("C").entries.get().posted_by.email == "clerk@example.org"
    assert Change.objects.get(record="Account: C Customer C").source == "Upload of mine.csv"
    assert not Upload.objects.exists()
    assert clerk.post(url, {"import": ""}).status_code == 404


def test_a_faulty_upload_names_the_file_row_and_column(clerk):
    _, page = preview(clerk, "billing/payment", "account,date,amount,reference\nB,7/1/26,ten,1")
    assert "mine.csv: nothing was saved" in page
    assert "row 2, column amount: 'ten'" in page


@pytest.mark.parametrize("model", ["accounts/account", "accounts/read", "billing/payment"])
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_each_template_has_the_columns_that_its_import_needs(clerk, model, form):
    template = clerk.get(f"/admin/{model}/upload/?template={form}").getvalue()
    assert "added, 0 changed" in preview(clerk, model, template)[1]


def test_a_route_keeps_the_good_reads_and_says_what_is_wrong(clerk):
    first, second = [name for name in boxes_of(clerk.get(ROUTE)) if name.endswith("-read")]
    page = words(submit(clerk, ROUTE, {first: "12", second: "12345"}))
    assert "more digits than the 4 dials" in page
    assert Read.objects.get().meter.number == "MB"
    asked = submit(clerk, ROUTE, {second: "40"})
    assert "lower than the read of 50" in words(asked)
    assert Read.objects.count() == 1
    saved(accept(clerk, asked))
    assert Read.objects.count() == 2


def test_a_route_sheet_comes_back_partly_filled_in(office, clerk):
    rows = list(
        csv.DictReader(io.StringIO(clerk.get(f"{ROUTE}&sheet=csv").getvalue().decode("utf-8-sig")))
    )
    assert [(row["account"], row["last_read"]) for row in rows] == [("B", "0"), ("007", "50")]
    rows[1]["read"] = "55"
    office.run("import_reads", office.file(as_csv(rows)))
    assert office.totals("2026-07-01") == ["40.00"]


def review(clerk, number, **boxes):
    hold, hookup = (
        Hold.objects.get(account__number=number, current=True),
        stored(number).hookups.get(),
    )
    data = {
        name if name in ("accept", "estimate") else f"s{hookup.pk}-{name}": value or f"s{hookup.pk}"
        for name, value in boxes.items()
    }
    return saved(submit(clerk, page_of(hold), data))


def test_with_no_reads_nothing_is_issued_and_the_queue_takes_them(office, clerk):
    office.reads("M007,2026-07-01,5")
    assert office.bill("2026-07-01") == []
    assert "2 accounts to review" in words(clerk.get("/admin/"))
    assert "1 read missing for Jul 1" in words(clerk.get("/admin/"))
    review(clerk, "007", **{"on_2026-07-01": "55"})
    review(clerk, "B", read="3")
    assert totals("007") + totals("B") == [40, 36]
    assert "to review" not in words(clerk.get("/admin/"))


def test_staff_estimate_a_read_or_accept_an_unusual_one(office, clerk):
    history = {"start_date": "2026-03-01"}
    office.accounts(account("E", **history), account("U", **history))
    office.reads(
        *monthly("ME", "2026-03-01", 31, 30, 31), *monthly("MU", "2026-03-01", 1, 1, 1, 99)
    )
    office.bill("2026-07-01")
    review(clerk, "E", estimate="")
    review(clerk, "U", accept="yes")
    assert [totals(number)[3] for number in "EU"] == [30 + 30 * 2, 30 + 99 * 2]  # 1 ccf a day
    assert Read.objects.get(meter__number="ME", date="2026-07-01").estimated


def test_a_batch_posts_once_and_only_at_its_control_total(office, clerk):
    data = boxes_of(clerk.get(BATCH)) | {"post": "", "total": "70"}
    rows = [("007", "50", "check", "101"), ("B", "10", "cash", ""), ("B", "10", "cash", "")]
    for at, row in enumerate(rows):
        names = (f"form-{at}-{name}" for name in ("account", "amount", "method", "reference"))
        data |= dict(zip(names, row, strict=True))
    assert "$9.00 under the control total" in words(clerk.post(BATCH, data | {"total": "79"}))
    assert "no account 7" in words(clerk.post(BATCH, data | {"form-0-account": "7"}))
    assert "form-19-account" in clerk.post(BATCH, data | {"more": "", "total": ""}).text
    assert not Payment.objects.exists()
    for _ in range(2):
        saved(clerk.post(BATCH, data, follow=True))
    assert "already entered" in words(clerk.post(BATCH, data | {"occasion": "another"}))
    assert office.balances() == {"007": "-50.00", "B": "-20.00"}
    office.run("verify_books")
    receipt = clerk.get(f"/admin/billing/payment/{Payment.objects.get(amount=50).pk}/receipt/")
    assert "you have a credit of $50.00" in pdf_text(receipt.getvalue())


def test_the_trail_has_changes_from_forms_files_and_commands(office, clerk):
    office.accounts(account("B", name="Renamed"))
    office.reads("MB,2026-07-01,5")
    office.reads("MB,2026-07-01,6")
    saved(submit(clerk, page_of(stored("B").customer), {"phone": "555-0100"}))
    saved(submit(clerk, page_of(stored("B")).replace("change", "note"), {"text": "Has a dog"}))
    page = words(clerk.get(page_of(stored("B")).replace("change", "history"), follow=True))
    for shown in ("name: Customer B → Renamed", "curbstop import_accounts, as", "read: 5 → 6"):
        assert shown in page
    assert "clerk@example.org Customer: Renamed Changed phone: 555-0100" in page
    assert "007" not in page
    assert "Has a dog" in words(clerk.get(page_of(stored("B"))))
    assert Read.objects.get().imported.action == "Imported 1 new read"
