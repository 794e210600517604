"""Account A opens owing $80, and is billed $50 on July 1."""

import csv
import io
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from threading import Barrier, Event

import pytest
import time_machine
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from accounts.doubts import accepting
from accounts.models import Account
from billing.ledger.verification import find_discrepancies
from billing.models import HeldPayment, JournalExport, JournalLine, LedgerCode, Payment
from billing.payments import suspense
from billing.reports import REPORTS, exporting
from billing.reports.exporting import record_export, withdraw_export
from billing.reports.journal_files import FORMATS, list_entries
from office.admin.base import page_of
from tariffs.models import Fund
from tests.support.editor import words
from tests.support.forms import accept, resend, saved, submit
from tests.support.histories import History
from tests.support.office import account, on, pay
from tests.support.replay import replayed

PAGE, JULY_31 = "/admin/billing/journalexport/", date(2026, 7, 31)
CODES = {"receivable": "1200", "revenue": "4000", "cash": "1000", "opening": "3000"}


@pytest.fixture
@replayed
def books(office):
    office.adopt()
    with on("2026-06-01"):
        office.accounts(account(opening_balance=80), account("B", start_date="2026-10-01"))
    office.reads("MA,2026-07-01,10")
    office.bill("2026-07-01")
    LedgerCode.objects.bulk_create(LedgerCode(book=b, code=code) for b, code in CODES.items())


def export(office, last, *flags):
    """Its rows as an entry's number, a code, and a debit or a negative credit."""
    rows = csv.DictReader(io.StringIO(office.run("export_journal", "--to", last, *flags)))
    return [
        (row["entry"], row["code"], Decimal(row["debit"] or f"-{row['credit']}")) for row in rows
    ]


def test_nothing_goes_twice_and_what_is_posted_late_goes_next(office, books):
    july = [("CS1-1", "1200", 80 + 50), ("CS1-1", "4000", -50), ("CS1-1", "3000", -80)]
    pay("A", "2026-08-03", 30)
    assert export(office, "2026-07-31", "--dry-run") == [] and "$130.00" in office.said
    assert export(office, "2026-07-31") == july
    assert export(office, "2026-07-31") == [] and "nothing to export" in office.said
    pay("A", "2026-07-28", 20)
    assert export(office, "2026-08-31") == [
        *[("CS2-1", "1200", -30), ("CS2-1", "1000", 30)],
        *[("CS2-2", "1200", -20), ("CS2-2", "1000", 20)],
    ]
    assert "posted late for Jul 28, 2026" in office.said
    assert (
        "2026-08-31,Water,1000,Cash,20.00,,Utility billing posted late for 07/28" in office.printed
    )
    assert JournalExport.objects.count() == 2


def test_each_file_is_as_quickbooks_describes_it_and_never_changes(office, books, tmp_path):
    LedgerCode.objects.filter(book="revenue").update(code='=Sales,\t"água"')
    export(office, "2026-07-31", "--without-openings")

    def write():
        return [office.run("export_journal", "--again", 1, "--format", form) for form in FORMATS]

    (iif, online, _), memo = write(), "Utility billing 07/01/2026 to 07/31/2026"
    columns = "TRNSTYPE\tDATE\tACCNT\tCLASS\tAMOUNT\tDOCNUM\tMEMO"
    start = "GENERAL JOURNAL\t07/31/2026"
    assert iif.split("\r\n") == [
        *(f"!TRNS\t{columns}", f"!SPL\t{columns}", "!ENDTRNS"),
        f"TRNS\t{start}\t1200\tWater\t50.00\tCS1-1\t{memo}: Receivable",
        f"SPL\t{start}\t\"'=Sales, 'água'\"\tWater\t-50.00\tCS1-1\t{memo}: Revenue",
        *("ENDTRNS", ""),
    ]
    assert list(csv.reader(io.StringIO(online))) == [
        ["Journal No", "Journal Date", "Account Name", "Debits", "Credits", "Description", "Class"],
        ["CS1-1", "07/31/2026", "1200", "50.00", "", f"{memo}: Receivable", "Water"],
        ["CS1-1", "07/31/2026", '\'=Sales,\t"água"', "", "50.00", f"{memo}: Revenue", "Water"],
    ]
    before = write()
    LedgerCode.objects.update(code="Other")
    Fund.objects.update(name="Renamed")
    pay("A", "2026-07-28", 20)
    assert write() == before
    office.run("export_journal", "--again", 1, "--format", "iif", "--output", tmp_path / "j.iif")
    assert (tmp_path / "j.iif").read_bytes() == iif.encode("cp1252")


def test_a_first_export_leaves_what_the_books_have_but_not_what_is_backdated(office, books):
    pay("A", "2026-08-03", 30)
    august = export(office, "2026-08-31", "--from", "2026-08-01", "--without-openings")
    assert "before 2026-08-01 are taken to be in your books" in office.said
    assert august == [("CS1-1", "1200", -30), ("CS1-1", "1000", 30)]
    pay("A", "2026-07-01", 20)
    with on("2026-09-02"):
        office.accounts(account("C", opening_balance=99))
    assert export(office, "2026-09-30") == [("CS2-1", "1200", -20), ("CS2-1", "1000", 20)]


def test_what_is_refused_records_nothing(office, books, tmp_path, monkeypatch):
    def refused(why, *flags):
        with pytest.raises(CommandError, match=why):
            export(office, *flags)

    LedgerCode.objects.filter(book="opening").delete()
    refused("no ledger code for Opening", "2026-07-31")
    refused("is after today", "2104-07-31")
    refused("is after the last", "2026-07-31", "--from", "2026-08-01")
    refused("there is no export 1", "2026-07-31", "--again", 1)
    with monkeypatch.context() as patch:
        patch.setattr("billing.reports.sides._list_billed", lambda days: ())
        refused("Jul 1, 2026 does not balance", "2026-07-31")
    assert not JournalExport.objects.exists()
    refused("--again 1 gives it", "2026-07-31", "--accept-unusual", "--output", tmp_path)
    refused("would leave them out", "2026-09-30", "--from", "2026-09-01")
    refused("Only the first export", "2026-09-30", "--without-openings")


@pytest.mark.postgresql
def test_only_the_latest_can_be_withdrawn_and_none_can_change(office, books):
    first = record_export(JULY_31)
    pay("A", "2026-08-03", 30)
    second = record_export(date(2026, 8, 31))
    with pytest.raises(ValidationError, match="Export 2 follows"):
        withdraw_export(first, "Wrong codes")
    for each in (second, second, first):
        withdraw_export(each, "Wrong codes")
    for change in (
        lambda: JournalExport.objects.update(why_withdrawn=""),
        lambda: JournalLine.objects.update(debit=1),
        JournalLine.objects.all().delete,
    ):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()
    with pytest.raises(CommandError, match="was withdrawn"):
        office.run("export_journal", "--again", 1)
    assert ("CS3-1", "1200", 80 + 50 - 30) in export(office, "2026-08-31")


def test_a_clerk_gives_the_codes_exports_once_and_downloads(books, clerk):
    LedgerCode.objects.filter(book__in=["revenue", "receivable"]).delete()
    assert PAGE in clerk.get("/admin/billing/entry/reports/").text
    address = f"{PAGE}?first=2026-07-01&last=2026-07-31"
    assert "entries from before Jul 1, 2026" in words(clerk.get(address))
    saved(submit(clerk, address, {"codes": "", "code-REVENUE": "4100"}))
    asked = submit(clerk, address)
    assert "no ledger code for Receivable." in words(asked) and not JournalExport.objects.exists()
    assert "4100 Revenue $50.00" in words(accept(clerk, asked))
    pay("A", "2026-07-28", 20)
    assert "Export 1, through Jul 31" in words(resend(clerk, asked))
    page = page_of(JournalExport.objects.get())
    file = clerk.get(page.replace("change", "file"), {"as": "iif"})
    assert b"\tReceivable\tWater\t50.00\t" in file.getvalue() and ".iif" in file.filename
    assert "posted late These are dated Jul 28, 2026" in words(clerk.get(PAGE))
    withdrawn = saved(submit(clerk, page.replace("change", "withdraw"), {"reason": "Too soon"}))
    assert "Download" not in words(withdrawn)


def _work_suspense(history, step):
    chance, held = history.chance, HeldPayment.objects.waiting().order_by("pk").first()
    applied = Payment.objects.exclude(suspense_entries=None).order_by("pk").last()
    with suppress(ValidationError), transaction.atomic():
        if not held:
            day = history.today - timedelta(chance.randint(0, 9))
            new = HeldPayment(given=str(step), date=day, amount=chance.randint(1, 90))
            suspense.hold_payments([(new, None)], None)
        elif (way := chance.random()) < 0.5:
            suspense.apply_held(held, Account.objects.get(number=str(chance.randrange(3))))
        elif way < 0.75 and applied:
            suspense.take_back(applied, "A slip")
        else:
            suspense.release_held(held, chance.choice(suspense.RELEASES), "Not ours")


@pytest.mark.parametrize(
    ("seed", "steps"), [(1, 40), *(pytest.param(n, 120, marks=pytest.mark.slow) for n in (2, 3))]
)
def test_the_exports_of_a_random_history_add_up_to_its_journal(office, seed, steps):
    with time_machine.travel("2026-06-01") as clock, accepting(everything=True):
        history = History(office, clock, seed, size=3)
        for step in range(steps):
            history.step()
            if step % 4 == 0:
                _work_suspense(history, step)
            if step % 7 == 0:
                made = record_export(history.today - timedelta(history.chance.choice([0, 0, 12])))
                if made and history.chance.random() < 0.2:
                    withdraw_export(made, "A slip")
        record_export(history.today)
        assert exporting.draft_export(history.today).entries == []
    exported, exports = Counter(), JournalExport.objects.standing()
    entries = [entry for export in exports for entry in list_entries(export)]
    for entry in entries:
        assert entry.debits == entry.credits
        exported.update({(entry.fund, row.label): row.net for row in entry.rows})
    reports = {name: kind.make(date(2026, 1, 1), history.today) for name, kind in REPORTS.items()}
    journal = {(row[0], row[2]): row[-1] for row in reports["journal_by_fund"].rows}
    assert {key: net for key, net in exported.items() if net} == journal
    assert any(entry.is_late for entry in entries) and len({e.fund for e in entries}) == 2
    assert [name for name, report in reports.items() if not report.ties] == []
    assert list(find_discrepancies()) == []


def _apart(work):
    try:
        return work()
    finally:
        connection.close()


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_two_clerks_at_once_and_a_payment_that_commits_out_of_order(office, books):
    if connection.vendor == "sqlite":
        assert record_export(JULY_31, number=1) == record_export(JULY_31, number=1)
        return
    posted, exported, both = Event(), Event(), Barrier(2, timeout=60)

    @transaction.atomic
    def pay_slowly():
        pay("A", "2026-07-10", 7)
        posted.set()
        assert exported.wait(60)

    def click():
        both.wait()
        return record_export(JULY_31)

    with ThreadPoolExecutor(3) as pool:
        slow = pool.submit(_apart, pay_slowly)
        assert posted.wait(60)
        pay("B", "2026-07-10", 11)
        (first,) = filter(None, pool.map(_apart, [click, click]))
        exported.set()
        slow.result()
    cash = [each.lines.get(book="cash").debit for each in (first, record_export(JULY_31))]
    assert cash == [11, 7]
