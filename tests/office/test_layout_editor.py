"""Making layouts on screen. The accounts 007 and B have the meters M007 and MB."""

import io
import re
from decimal import Decimal
from html import unescape

import pytest
from django.contrib.auth.models import Group
from django.core.management import CommandError

from accounts.layouts import list_shipped
from accounts.models import Read, SavedLayout, User
from billing.models import Payment
from office.layouts.columns import list_columns
from office.layouts.draft import make_draft
from office.layouts.guessing import guess_by_heading, guess_format
from tabular.layouts import read_layout
from tabular.writer import write_xlsx
from tests.support.editor import words
from tests.support.forms import boxes_of
from tests.support.office import account, on
from tests.support.replay import replayed
from tests.support.utilities import stored

LAYOUTS = "/admin/accounts/savedlayout/"
# 12.50 + 100.00 = 112.50
BANK = "HEXAMPLE BANK   070126 FIRST\nD007  0001250 000101\nDB    0010000 000102\nT0020011250\n"


@replayed
def _open_accounts(office):
    office.adopt()
    office.accounts(account("007", opening_balance=50), account("B", opening_balance=50))


@pytest.fixture(autouse=True)
def _town(office):
    _open_accounts(office)
    with on("2026-07-02"):
        yield


def named(data, name="theirs.txt"):
    file = io.BytesIO(data if isinstance(data, bytes) else data.encode())
    file.name = name
    return file


def upload(clerk, model, data):
    return clerk.post(f"/admin/{model}/upload/", {"file": named(data)}, follow=True)


def follow(clerk, page, text):
    address = unescape(re.search(rf'href="([^"]+)">{text}<', page.text)[1])
    return clerk.get(
        page.wsgi_request.path + address if address[0] == "?" else address, follow=True
    )


def send(clerk, page, **changes):
    changes = {name.replace("__", "-"): value for name, value in changes.items()}
    return clerk.post(page.wsgi_request.get_full_path(), boxes_of(page) | changes, follow=True)


def edit(clerk, purpose, data=None):
    given = {"purpose": purpose} | ({"file": named(data)} if data else {})
    return clerk.post(f"{LAYOUTS}add/", given, follow=True)


def saved_layout():
    return SavedLayout.objects.get().layout


def test_columns_are_matched_once(office, clerk):
    text = "Serial,Taken,Dial\nMB,7/1/2026,12\n"
    editor = follow(clerk, upload(clerk, "accounts/read", text), "Match its columns")
    assert "Still needed: Date." in words(editor)
    assert "no column is the date" in words(send(clerk, editor, name="Handheld", save=""))
    preview = send(clerk, editor, p1__target="date", name="Handheld", save="")
    assert "1 read added" in words(preview)
    office.run("import_reads", office.file(text))
    assert Read.objects.get().value == 12


def test_a_bank_file_with_its_date_in_a_heading_record(office, clerk):
    editor = follow(clerk, upload(clerk, "billing/payment", BANK), "Match its columns")
    boxes = boxes_of(editor)
    assert (boxes["type_place"], boxes["breaks"]) == (["1"], ["1, 2, 7, 15"])
    assert [boxes[f"p{at}-target"] for at in (1, 2, 3)] == [["account"], ["amount"], ["reference"]]
    assert (boxes["t1-count"], boxes["t1-total"]) == (["2-4"], ["5-11"])
    editor = send(clerk, editor, p4__from="record:H", p4__text="17-22")
    assert "$12.50 000101 Jul 1, 2026" in words(editor)
    assert "They reach its own total. Amount: 112.50." in words(editor)
    preview = send(clerk, editor, name="Lockbox", save="")
    assert "Amount: $112.50" in words(preview)
    send(clerk, preview, **{"import": ""})
    assert sorted(Payment.objects.values_list("amount", flat=True)) == [Decimal("12.50"), 100]

    short = office.file(BANK.replace("DB    0010000 000102\n", ""))
    with pytest.raises(CommandError, match=r"total of 112.50, but the rows add up to 12.50"):
        office.run("import_payments", short, "--layout", "lockbox")
    stray = upload(clerk, "billing/payment", BANK.replace("DB ", "DZ ").replace("102", "103"))
    assert "read through the layout Lockbox" in words(stray)
    assert "waits in suspense" in words(
        follow(clerk, stray, "Hold the unmatched payments in suspense")
    )


def test_a_processors_failures_are_never_posted_through_a_layout(office):
    layout = "layout: 1\nfor: payments\ncolumns: {account: A, date: D, amount: M, reference: R}"
    file = office.file("A,D,M,R,Status\nB,7/1/26,5,1,Declined\nB,7/1/26,6,2,Settled\n")
    office.run("import_payments", file, "--layout", office.file(layout))
    assert Payment.objects.get().amount == 6


def test_each_code_that_needs_a_match_is_listed_from_the_whole_file(clerk):
    rows = "".join(f"{n},A,{n} Elm,HOM,1/1/26\n" for n in range(1500))
    text = f"Acct,Name,Svc Addr,Rate,Move In\n{rows}9000,B,9 Oak,Z9,1/1/26\n"
    editor = edit(clerk, "accounts", text)
    assert "HOM 1,500 rows" in words(editor)
    assert "1 code still needs a match" in words(editor)
    assert boxes_of(editor)["p3-ours"] == ["home", ""]
    send(clerk, editor, p3__ours=["home", "shop"], name="Master", save="")
    assert saved_layout().columns["class"].values == {"HOM": "home", "Z9": "shop"}


def test_an_address_in_parts_has_its_lines(office, clerk):
    text = "Acct,Mail Addr,City,State,Zip\nB,PO Box 1,Example,MO,65999\n"
    editor = edit(clerk, "accounts", text)
    assert "PO Box 1 / Example MO 65999" in words(editor)
    send(clerk, editor, name="Addresses", save="")
    office.run("import_accounts", office.file(text), "--layout", "Addresses")
    assert stored("B").mailing_address == "PO Box 1\nExample MO 65999"
    assert make_draft(saved_layout(), list_columns("accounts"))


def test_no_guess_or_slip_changes_a_figure_in_silence(clerk):
    text = "Acct,Meter,Size,Stat\nB,MB,01,A\n007,M007,02,F\nC,MC,01,A\n"
    meters = edit(clerk, "accounts", text)
    assert boxes_of(meters)["p2-ours"] == ["", ""]
    typed = send(clerk, meters, type_place="Stat")
    assert "has 3 rows to read" in words(typed)
    assert "leaves out 1 of the rows" in words(send(clerk, typed, t1__role="other"))
    reads = edit(clerk, "reads", "Meter,Book,Read,Date\nMB,1,76,7/1/26\n")
    assert "Book and Read are each marked “Read”" in words(send(clerk, reads, p1__target="read"))


def test_an_account_number_that_lost_its_zeros_is_given_them(office, clerk):
    text = "Acct,Paid Date,Amount\n7,7/1/26,5.00\n"
    assert boxes_of(edit(clerk, "payments", text))["p0-mask"] == ["###"]
    page = words(upload(clerk, "billing/payment", "account,date,amount,reference\n7,7/1/26,5,1"))
    assert "though 007 is" in page and "--hold" not in page


def test_a_saved_layout_opens_in_the_editor_as_it_was_saved(clerk):
    editor = edit(clerk, "payments", BANK)
    send(clerk, editor, p4__from="record:H", p4__text="17-22", name="Lockbox", save="")
    before = SavedLayout.objects.get()
    again = clerk.post(f"{LAYOUTS}{before.pk}/try/", {"file": named(BANK)}, follow=True)
    assert "Saved the layout" in words(send(clerk, again, save=""))
    assert saved_layout() == before.layout


def test_a_layout_that_the_editor_cannot_show_is_left_as_it_is(clerk):
    text = "layout: 1\nfor: reads\ncolumns: {meter: {join: [A, B], with: /}, date: D, read: R}"
    own = SavedLayout.objects.create(name="Own", text=text)
    page = clerk.post(f"{LAYOUTS}{own.pk}/try/", {"file": named("A,B,D,R\n")}, follow=True)
    assert "Change its text" in words(page)


def test_a_workbook_with_titles_above_its_headings(clerk):
    book = io.BytesIO()
    write_xlsx(book, ["Reads for July"], [[], ["Mtr #", "Rdg", "Read Dt"], ["MB", 12, "070126"]])
    assert "MB 12 Jul 1, 2026" in words(edit(clerk, "reads", book.getvalue()))


def test_a_route_layout_needs_no_sample(office, clerk):
    editor = send(clerk, edit(clerk, "route"), breaks="1, 6, 7", length="12")
    boxes = {"p0__target": "meter", "p1__text": "W", "p2__target": "account", "p2__zeros": "on"}
    assert "M007 W000007" in send(clerk, editor, **boxes).text
    send(clerk, editor, **boxes, name="Handheld", save="")
    lines = office.run("export", "route", "--layout", "Handheld").splitlines()
    assert lines == ["M007 W000007", "MB   W00000B"]


def test_the_shipped_layouts_open_in_the_editor():
    assert list_shipped()
    for layout in list_shipped():
        assert make_draft(layout, list_columns(layout.purpose))


def test_a_layout_is_shared_as_yaml(clerk):
    text = "layout: 1\nfor: reads\ncolumns: {meter: A, date: D, read: {column: R, decimals: 1}}"
    page = clerk.post(f"{LAYOUTS}load/", {"file": named(text, "drive-by.yaml")}, follow=True)
    shared = follow(clerk, page, "Download").text
    assert read_layout(shared, "").columns == read_layout(text, "").columns
    again = clerk.post(f"{LAYOUTS}load/", {"file": named(shared)}, follow=True)
    assert "There is already a layout named drive-by" in words(again)
    misspelled = {"file": named(text.replace("date:", "dated:"))}
    assert "dated is not a column of reads" in words(clerk.post(f"{LAYOUTS}load/", misspelled))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p4__from": "record:H", "p4__text": "soon"}, "'soon' is not a position"),
        ({"t0__role": "other"}, "Choose the type of record that is a row"),
        ({"p1__mask": "x"}, "has no # for a digit"),
        ({"p4__text": "1/1/26", "name": ""}, "Give the layout a name"),
        ({"breaks": "x, 99999", "top": "-1", "shape": "?"}, "Make a layout"),
    ],
)
def test_a_wrong_box_is_named_and_nothing_is_saved(clerk, changes, message):
    page = send(clerk, edit(clerk, "payments", BANK), **{"name": "N", "save": "", **changes})
    assert message in words(page)
    assert not SavedLayout.objects.exists()


def test_a_files_text_stays_text(clerk):
    page = edit(clerk, "reads", "<i>Meter</i>,Read,Date,Unit\n<b>1</b>,2,1/1/26,<u>x</u>\n")
    assert not re.search("<i>Meter|<b>1|<u>x", page.text)
    assert "&lt;u&gt;x" in page.text


def test_only_the_uploader_sees_a_sample_and_only_some_roles_make_layouts(clerk, client):
    address = edit(clerk, "payments", BANK).wsgi_request.get_full_path()
    for role, status in ("Billing clerk", 404), ("Auditor", 403):
        user = User.objects.create_user(f"{status}@example.org", is_staff=True)
        user.groups.add(Group.objects.get(name=role))
        client.force_login(user)
        assert client.get(address).status_code == status


def test_headings_are_guessed():
    headings = ["ACCT_NO", "LastName", "FirstName", "Mail Addr 1", "Mail Addr 2", "Mail City"]
    headings += ["Zip", "RD CD", "Penalty", "Svc"]
    assert guess_by_heading(headings, list_columns("accounts")) == {
        "ACCT_NO": ("account", 1),
        "FirstName": ("name", 1),
        "LastName": ("name", 2),
        "Mail Addr 1": ("mailing_address", 1),
        "Mail Addr 2": ("mailing_address", 2),
        "Mail City": ("mailing_address", 3),
        "Zip": ("mailing_address", 3),
    }


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["6/1/26"], ""),
        (["060126"], "MMDDYY"),
        (["260601"], "YYMMDD"),
        (["06012026", "00000000"], "MMDDYYYY"),
        (["1/6/2026", "30/6/2026"], "DD/MM/YYYY"),
        (["1234"], ""),
    ],
)
def test_dates_are_guessed(texts, expected):
    assert guess_format(texts) == expected
