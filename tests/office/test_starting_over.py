"""Clearing a rehearsal, and going live."""

from datetime import date

import pytest
from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from accounts import audit
from accounts.models import Account, Change, Cycle, Fact, User, Utility
from billing.database import guards
from billing.jobs import dispatch
from billing.models import Batch, Bill, Debit, Entry, Mail, Notice, Run, ShutOff, Statement
from billing.payments.bank.forecast import find_notice_day
from billing.runs.batches import bill_batch, start_run
from billing.statements.storage import fetch_pdf
from office.switching.clearing import CLEARED, KEPT, clear_rehearsal, list_models
from office.switching.stages import count_practice_money, go_live, start_rehearsal
from tariffs.models import Resolution
from tests.support import paying
from tests.support.forms import boxes_of
from tests.support.office import account, on, pay
from tests.support.pdf import pdf_text
from tests.support.portal import customer, delivered, staff, words
from tests.support.rates import BASE, WATER, resolution

START_OVER, GO_LIVE = (f"/admin/accounts/utility/{name}/" for name in ("start_over", "go_live"))


@pytest.fixture
def town(office):
    paying.set_up(office, "A", "B")
    start_rehearsal()
    return office


def count_rows(names):
    return {model._meta.label: model._base_manager.count() for model in list_models(names)}


def test_every_model_is_kept_or_cleared_and_none_that_is_kept_needs_a_cleared_one():
    kept, cleared = set(list_models(KEPT)), set(list_models(CLEARED))
    every = {m for m in apps.get_models(include_auto_created=True) if not m._meta.proxy}
    assert every - kept - cleared == set(), "Add it to KEPT or CLEARED."
    assert kept & cleared == set()
    assert [f for m in kept for f in m._meta.concrete_fields if f.related_model in cleared] == []


@pytest.mark.postgresql
def test_it_clears_the_books_and_keeps_the_setup(
    town, clerk, blank_pdfs, settings, django_capture_on_commit_callbacks
):
    paying.enroll(customer("A"))
    paying.bill(town, numbers="AB")
    pay("A", "2026-07-05", 80)
    with on("2026-09-25"):
        town.run("run_collections")
    lockbox = town.file("account,date,amount,reference\nZ,2026-07-06,9,77\n")
    town.run("import_payments", lockbox, "--hold-unmatched")
    assert count_practice_money()["unmatched payment"] == 1
    shortage = Fact.objects.create(name="stage", value="2", effective=date.min)
    Fact.objects.create(account=Account.objects.first(), name="x", value="1", effective=date.min)
    retired = staff("Cashier")
    User.objects.filter(pk=retired.pk).update(is_staff=False)
    page, before = clerk.get(START_OVER), count_rows(KEPT)
    assert "2 accounts 2 meters 2 reads 2 issued bills 1 payment" in words(page)
    assert len(list(settings.MEDIA_ROOT.rglob("*.pdf"))) == 2
    trail = [(c.record, c.action, c.fields) for c in Change.objects.all()]

    assert "Type CLEAR" in words(clerk.post(START_OVER, boxes_of(page) | {"word": "yes"}))
    assert Bill.objects.count() == 2
    with django_capture_on_commit_callbacks(execute=True):
        assert clerk.post(START_OVER, boxes_of(page) | {"word": "clear"}).status_code == 302

    assert {name for name, rows in count_rows(CLEARED).items() if rows} == {"accounts.Fact"}
    assert list(Fact.objects.all()) == [shortage]
    changed = {name for name, rows in count_rows(KEPT).items() if rows != before[name]}
    assert changed == {"accounts.Change", "accounts.User", "account.EmailAddress"}
    assert {user.email for user in User.objects.all()} == {"clerk@example.org", retired.email}
    assert list(settings.MEDIA_ROOT.rglob("*.pdf")) == []
    now = [(c.record, c.action, c.fields) for c in Change.objects.all()]
    assert now[-len(trail) :] == trail and now[0][1].startswith("Cleared the rehearsal: 2 accounts")
    assert Change.objects.filter(source="customer@example.com: Portal").exists()
    assert Change.objects.filter(model="accounts.fact", record_id=shortage.pk).exists()
    assert guards.find_missing() == [] and Utility.current().is_rehearsing

    town.accounts(account("A"))
    town.reads("MA,2026-07-01,3")
    # 30 + 2 × 3
    assert town.totals("2026-07-01") == ["36.00"] and Bill.objects.get().number == 1
    for model in (Entry, Change, Resolution):
        with pytest.raises(IntegrityError), transaction.atomic():
            model.objects.all()._raw_delete("default")
    # The page from before knows nothing of this account.
    again = clerk.post(START_OVER, boxes_of(page) | {"word": "CLEAR"})
    assert "cleared since you opened" in words(again) and Bill.objects.exists()


def test_old_entries_are_not_the_history_of_a_record_with_the_same_id(town, clerk):
    old = Account.objects.get(number="A")
    audit.note(old, "Phoned about a leak.")
    history = f"/admin/accounts/change/?of=accounts.account+{old.pk}"
    assert "Phoned" in words(clerk.get(history))
    clear_rehearsal()
    assert "Phoned" not in words(clerk.get(history))
    assert "Phoned" in words(clerk.get("/admin/accounts/change/"))


def test_a_wrong_cycle_goes_unless_it_is_kept(town):
    town.accounts(account("C", cycle="East", cycle_months=3, cycle_date="2026-06-01"))
    clear_rehearsal(keep_cycles=True)
    assert Cycle.objects.get(name="East").months == 3
    clear_rehearsal()
    town.accounts(account("C", cycle="East", cycle_months=1, cycle_date="2026-06-01"))
    assert Cycle.objects.get().months == 1


@pytest.mark.postgresql
def test_a_fault_halfway_clears_nothing(town, monkeypatch):
    paying.bill(town, send=False)
    monkeypatch.setattr("office.switching.clearing._detach_trail", lambda gone: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        clear_rehearsal()
    assert Bill.objects.count() == 1 and guards.find_missing() == []


def test_a_run_under_way_holds_up_going_live_and_is_ended_by_clearing(town):
    town.reads("MA,2026-07-01,3")
    with on("2026-07-01"):
        start_run(Run(through=date(2026, 7, 1), issued=date(2026, 7, 1)))
    with pytest.raises(ValidationError, match="still issuing"):
        go_live()
    taken = Batch.objects.claim(Batch.objects.get().pk)
    clear_rehearsal()
    town.accounts(account("A"))
    town.reads("MA,2026-07-01,3")
    bill_batch(taken)
    assert not Bill.objects.exists()


def test_a_live_installation_is_never_cleared(office, clerk):
    paying.set_up(office, "A")
    with pytest.raises(ValidationError, match="is live"):
        clear_rehearsal()
    start_rehearsal()
    go_live()
    assert "is live" in words(clerk.post(START_OVER, {"word": "CLEAR"}))
    assert Account.objects.exists()


def test_accounts_balances_and_drafts_simply_stay(town, clerk, smtp, blank_pdfs):
    town.accounts(account("C", opening_balance="12.50"))
    town.reads("MA,2026-07-01,25")
    town.bill("2026-07-01", "--draft")
    assert "Type LIVE" in words(clerk.post(GO_LIVE, {"word": ""}))
    for _ in range(2):
        assert clerk.post(GO_LIVE, {"word": "LIVE"}).status_code == 302
    assert Change.objects.get(action="Went live.").by.email == "clerk@example.org"
    assert town.balances()["C"] == "12.50" and Bill.objects.drafts().count() == 1
    town.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    assert [address for address, _ in delivered(smtp)] == ["a@example.com"]


def test_bills_are_kept_only_knowingly_and_then_go_on_paper_unmarked(town, clerk, smtp):
    town.accounts(account("B", opening_balance=20))
    paying.enroll(customer("A"))
    paying.bill(town)
    page = clerk.get(GO_LIVE)
    assert "1 issued bill No customer has been told" in words(page)
    assert "Start over, or choose" in words(clerk.post(GO_LIVE, boxes_of(page) | {"word": "LIVE"}))
    paying.pay_by_bank(customer("B", email="lee@example.com"), "2026-07-02", 5, whose="B")
    pay("B", "2026-07-02", 5)
    keep = {"word": "LIVE", "keep": "on"}
    assert "1 issued bill and 1 payment" in words(clerk.post(GO_LIVE, boxes_of(page) | keep))
    assert Utility.current().is_rehearsing

    with on("2026-07-20"):
        assert clerk.post(GO_LIVE, boxes_of(clerk.get(GO_LIVE)) | keep).status_code == 302
        dispatch.run_here(Statement.objects.all())
        # Its payer is not the customer, and has yet to hear of the debit.
        assert [address for address, _ in delivered(smtp)] == ["customer@example.com"]
    assert Change.objects.filter(action__contains="keeping the rehearsal's 1 issued").exists()
    text = pdf_text(fetch_pdf(Statement.objects.get()))
    assert "$80.00" in text and "Rehearsal" not in text
    assert Bill.objects.on_paper().count() == 1
    assert find_notice_day(Debit.objects.under_way().get(), Utility.current()) == date(2026, 7, 20)
    assert Debit.objects.get(account__number="B", amount=5).status == "canceled"


@pytest.mark.postgresql
def test_no_shut_off_counts_from_a_notice_that_never_left(office, smtp):
    fee = "{fees: [{name: Notice fee, kind: fee, price: 7, events: final notice}]}"
    office.adopt(resolution(BASE, WATER, more=[fee]))
    office.accounts(
        account("A", email="a@example.com", opening_balance=50, opening_due="2026-06-01")
    )
    start_rehearsal()
    for day in ("2026-07-20", "2026-08-20"):
        with on(day):
            office.run("run_collections")
    assert ShutOff.objects.count() == 1 and office.balances() == {"A": "57.00"}
    with on("2026-08-21"):
        go_live(keep=True)
        assert not (Notice.objects.exists() or ShutOff.objects.exists())
        assert office.balances() == {"A": "50.00"}
        office.run("run_collections")
    # Seven whole business days pass after Friday, August 21: the 24th to September 1.
    assert Notice.objects.get().shut_off_from == date(2026, 9, 2)
    assert len(smtp.received) == Mail.objects.held_back().count() == 1
    office.run("verify_books")
