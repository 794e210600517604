"""A rehearsal says what it is, and lets nothing out."""

import re

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, OperationalError, transaction
from django.test import Client, RequestFactory
from django.views.defaults import server_error

from accounts.models import Account, Change, User, Utility
from billing.mail import outbox
from billing.models import CardPayment, DebitFile, Mail, Notice, Run, Statement
from billing.payments.bank import files
from billing.statements.pdf import render_notice, render_receipt
from billing.statements.storage import fetch_pdf
from office.invitations import invite
from office.switching.stages import can_rehearse, go_live, start_rehearsal
from tests.support import paying
from tests.support.office import on, pay
from tests.support.pdf import opened, pdf_text
from tests.support.portal import NEW_PASSWORD, customer, delivered, program, words

TOOLS = "/admin/accounts/utility/"
MARK = "Rehearsal: for practice only."


@pytest.fixture
def town(office):
    paying.set_up(office, "A")
    start_rehearsal()
    return office


def test_a_clerk_with_accounts_and_drafts_may_still_choose_it(office, clerk):
    paying.set_up(office, "A", opening_balance=12)
    office.reads("MA,2026-07-01,25")
    office.bill("2026-07-01", "--draft")
    assert "1 account already here" in words(clerk.get(f"{TOOLS}rehearse/"))
    assert not Utility.current().is_rehearsing
    for _ in range(2):
        assert clerk.post(f"{TOOLS}rehearse/").url == f"{TOOLS}switch/"
    assert Utility.current().is_rehearsing
    assert Change.objects.get(action="Started a rehearsal.").by.email == "clerk@example.org"


@pytest.mark.postgresql
@pytest.mark.parametrize(
    ("business", "reason"),
    [
        (lambda office: paying.bill(office, send=False), "has issued a bill"),
        (lambda office: pay("A", "2026-06-10", 5), "has taken a payment"),
        (lambda office: go_live(), "has gone live"),
        (lambda office: Utility.objects.update(was_upgraded=True), "an earlier version"),
    ],
)
def test_real_business_ends_the_chance(office, clerk, business, reason):
    paying.set_up(office, "A")
    assert can_rehearse()
    business(office)
    assert not can_rehearse() and reason in words(clerk.post(f"{TOOLS}rehearse/"))
    with pytest.raises(IntegrityError), transaction.atomic():
        Utility.objects.update(is_rehearsing=True)


def test_the_database_lets_the_stage_move_only_forward(db):
    def refuses(change):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()

    start_rehearsal()
    stale = Utility.current()
    refuses(lambda: Utility.objects.update(is_rehearsing=False))
    go_live()
    refuses(stale.save)
    refuses(lambda: Utility.objects.update(went_live=None))
    refuses(Utility.objects.all().delete)
    assert Utility.current().went_live and not Utility.current().is_rehearsing


def test_pages_commands_and_the_api_say_so_until_going_live(town, clerk, monkeypatch):
    token, spanish = program(User.objects.get()), Client()
    spanish.cookies["django_language"] = "es"

    def signs():
        pages = ["/admin/", "/admin/accounts/account/", "/admin/accounts/cycle/add/?_popup=1"]
        town.run("export", "balances")
        return [
            *("Rehearsal." in clerk.get(page).text for page in pages),
            *("Rehearsal." in Client().get(page).text for page in ("/accounts/login/", "/none/")),
            b"Rehearsal." in server_error(RequestFactory().get("/")).content,
            "Ensayo." in spanish.get("/accounts/login/").text,
            token.get("/api/v1/accounts/").headers.get("Curbstop-Rehearsal") == "true",
            town.said.startswith("Rehearsal:"),
        ]

    assert signs() == [True] * 9 and "Rehearsal" not in town.printed
    go_live()
    assert signs() == [False] * 9

    def fail():
        raise OperationalError

    monkeypatch.setattr("accounts.rehearsal.is_rehearsing", fail)
    assert b"Something went wrong" in server_error(RequestFactory().get("/")).content


def test_each_page_of_a_pdf_is_marked_and_no_notice_is_mailed(town, clerk):
    Account.objects.update(forwarding_address="PO Box 9")
    paying.bill(town, send=False)
    statement = fetch_pdf(Statement.objects.get())
    assert MARK in pdf_text(statement) and len(opened(statement).pages) == 1
    with on("2026-09-10"):
        town.run("run_collections")
        last = Notice.objects.get(kind="final")
        # One for the customer, and one for the occupant.
        assert pdf_text(render_notice(last)).count(MARK) == 2
        given = {"last": last.pk, "day": "2026-09-10"}
        assert "no notice is mailed" in words(clerk.post("/admin/billing/notice/print/", given))
        page = clerk.post("/admin/accounts/account/closings/", {"printed": "1"})
        assert "no closing statement is mailed" in words(page)
        assert "Ensayo: solo" in pdf_text(render_receipt(pay("A", "2026-09-10", 5), "es"))
    assert not Notice.objects.exclude(mailed=None).exists()


def test_mail_is_held_back_for_good_and_can_be_read(town, clerk, smtp, blank_pdfs):
    paying.bill(town)
    assert "Held back 1 email" in town.said and "Sent" not in town.said
    mail = Mail.objects.get()
    page = words(clerk.get(f"/admin/billing/mail/{mail.pk}/change/"))
    # 30 + 2 × 25
    assert "Held back in rehearsal" in page and "$80.00" in page
    run = words(clerk.get(f"/admin/billing/run/{Run.objects.get().pk}/change/"))
    assert "Finished" in run and "Emails held back 1 of 1" in run
    assert "could not be sent" not in words(clerk.get("/admin/"))
    assert Client().get("/healthz").json()["oldest_waiting_seconds"] == 0

    go_live(keep=True)
    clerk.post("/admin/billing/mail/", {"action": "retry", "_selected_action": mail.pk})
    town.run("send_statements")
    assert delivered(smtp) == []


def test_only_staff_get_what_they_need_to_sign_in(town, clerk, smtp, rf):
    customer("A", email="pat@example.com")
    for address in ("pat@example.com", "clerk@example.org", "nobody@example.com"):
        Client().post("/accounts/password/reset/", {"email": address})
    Client().post("/accounts/signup/", {"email": "new@example.com", **NEW_PASSWORD})
    invite(rf.get("/"), Account.objects.get(), "lee@example.com")
    ((address, text),) = delivered(smtp)
    assert address == "clerk@example.org" and "/password/reset/key/" in text
    assert Mail.objects.held_back().count() == 4
    for mail in Mail.objects.held_back():
        assert "/reset/key/" not in mail.text + mail.html
        assert not re.search(r"^[A-Z0-9-]{6,}$", mail.text, re.M)


def test_mail_from_before_it_began_stays_in(db, clerk, smtp):
    waiting, refused = (outbox.write(f"{n}@example.com", "no_login", {}, "en") for n in "ab")
    refused.finish(refused=True, error="550")
    start_rehearsal()
    clerk.post("/admin/billing/mail/", {"action": "retry", "_selected_action": refused.pk})
    assert delivered(smtp) == []
    assert set(Mail.objects.held_back()) == {waiting, refused}


def test_no_bank_file_is_made_and_no_card_is_charged(town, stripe, blank_pdfs):
    payer = customer("A")
    paying.enroll(payer)
    paying.bill(town)
    with on("2026-07-20"):
        with pytest.raises(ValidationError, match="rehearsal, so no bank file"):
            files.make(Utility.current().today())
        paying.start_card(payer)
    assert not DebitFile.objects.exists() and not CardPayment.objects.exists()
