"""Account A was billed $70 on July 1 (30 + 10 × 2 + 20) and $80 on August 1 (30 + 15 × 2 + 20)."""

import re
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.test import Client
from django.urls import resolve

from accounts import moves
from accounts.models import Change, Customer, Hookup, Note, Read, Utility
from accounts.stays import list_stays
from billing.collections import plans, valves
from billing.explaining.ledger import compile_history
from billing.ledger.balances import find_balance
from billing.ledger.debts import Debt, Due
from billing.models import Bill, Mail
from billing.models.items import NOT_BILLED
from billing.runs.cancellations import cancel_bills
from billing.statements.delivery import find_attachment
from office.account.summary import compare_use, divide_balance
from office.admin.base import page_of
from tests.support import eventful, portal
from tests.support.eventful import TODAY
from tests.support.forms import boxes_of, form_of, saved, submit
from tests.support.office import account, on, pay
from tests.support.pdf import pdf_text
from tests.support.portal import words
from tests.support.replay import replayed
from tests.support.utilities import stored


@replayed
def _build(office):
    eventful.adopt(office)
    eventful.open_accounts(office)
    eventful.make_trouble()


@pytest.fixture
def page(office):
    _build(office)
    with on(TODAY):
        yield page_of(stored("A"))


def list_actions(client, number="A"):
    buttons, menu = client.get(page_of(stored(number))).context["actions"]
    return {link.label: link.address for links in (buttons, *menu.values()) for link in links}


def list_events(client, url, **query):
    timeline = client.get(url, query).context["timeline"]
    return [(event.title, event.amount) for event in timeline.events]


def test_the_page_answers_the_call(page, clerk):
    said = words(clerk.get(page))
    for text in [
        *("Active since Jun 1, 2026", "Phone 555-0100", "Route North", 'Meter MA, 5/8"'),
        # 70 + 80, and $25 for the returned check.
        "Balance $175.00 Past due $70.00 Due Aug 22, 2026 $80.00 Not billed yet $25.00",
        "Water $135.00 Sewer $40.00 Deposits held: $100.00",  # 50 + 60 + 25, and 2 × 20
        "Last bill $80.00 Bill 3 of Aug 1, due Aug 22, 2026",
        "Last payment $70.00 Aug 3, 2026 , check 101, reversed",
        *("Usage 15 ccf There are no reads from a year before", "Large dog", "In dispute"),
        *("1 returned check", "Order: Leak check", "Question about a bill"),
        "Owes $50.00 on account F . That account is closed",  # 30 + 20
    ]:
        assert text in said


def test_water_that_is_off_comes_first_with_what_must_be_paid(page, clerk):
    valves.record_off(stored("A"), TODAY, "By the crew")
    first = clerk.get(page).context["flags"][0]
    assert first.title == "The water has been off for nonpayment since Aug 10, 2026"
    assert "$70.00 must be paid" in first.text
    assert "Order a reconnection" in (actions := list_actions(clerk))
    assert "Shut off for the season" not in actions


def test_a_plan_puts_the_balance_off(page, clerk):
    plans.start(stored("A"), 5)
    said = words(clerk.get(page))
    assert "On a payment plan . $35.00 a bill, for 5 bills" in said  # 175 / 5
    assert "Balance $175.00 Put off by the plan $175.00 Water" in said


def test_the_parts_of_a_balance_add_up_with_a_payment_under_way():
    days = (TODAY - timedelta(1), TODAY, TODAY + timedelta(30), TODAY + timedelta(60), NOT_BILLED)
    card = type("Card", (), {"amount": Decimal(15)})
    debt = Debt([Due(day, Decimal(40), None) for day in days], put_off=Decimal(10), cards=[card])
    assert [part[:2] for part in divide_balance(debt, TODAY)] == [
        ("Past due", 40 - 15),
        ("Due Aug 10, 2026", 40),
        ("Due Sep 9, 2026", 40),
        ("Due later", 40),
        ("Not billed yet", 40 - 10),
        ("Put off by the plan", 10),
        ("Payment pending", 15),
    ]


@pytest.mark.parametrize(
    ("before", "said"),
    [(10, "20% more"), (16, "25% less"), (12, "About the same"), (0, "None was used")],
)
def test_twelve_units_are_set_against_the_year_before(before, said):
    chart = type("Chart", (), {"unit": "ccf"})
    assert compare_use({"used": Decimal(12), "year_ago": before, "chart": chart}).startswith(said)


def test_the_timeline_has_one_line_for_one_thing(page, clerk):
    assert [event for event in list_events(clerk, page) if event[1]] == [
        ("Returned check", 25),
        ("Payment returned by the bank", 70),
        ("Payment", -70),
        ("Bill 3", 80),
        ("Bill 2", 70),
    ]
    assert list_events(clerk, page, kind="bills") == [("Bill 3", 80), ("Bill 2", 70)]
    ledger = clerk.get(page, {"tab": "ledger"}).context["page"]
    assert [line.balance for line in ledger] == [175, 150, 80, 150, 70, 0]
    for odd in ("9" * 30, "²"):
        assert clerk.get(page, {"page": odd, "kind": odd}).status_code == 200


def test_daily_reads_take_a_line_a_month_and_no_page_drops_or_repeats_one(page, clerk):
    meter, days = stored("A").hookups.get().meter, range(2, 31)
    june = (Read(meter=meter, date=date(2026, 6, n), value=Decimal(n) / 4) for n in days)
    Read.objects.bulk_create(june)
    reads = [title for title, _ in list_events(clerk, page) if "ead " in title]
    assert reads == ["Read 25", "Read 10", "Read 7.5", "First read 0"]
    paged = [each for n in (1, 2) for each in list_events(clerk, page, kind="reads", page=n)]
    assert len(paged) == len(set(paged)) == 29 + 3


@pytest.mark.parametrize(
    ("role", "tabs", "kinds"),
    [
        ("Rate manager", "overview bills usage service online", "bills status notes"),
        (
            "Cashier",
            "overview bills ledger usage service orders online",
            "bills payments fees orders status notes",
        ),
    ],
)
def test_a_role_sees_its_own_parts_and_no_link_that_it_cannot_follow(page, role, tabs, kinds):
    (client := Client()).force_login(portal.staff(role))
    shown = client.get(page, {"kind": "requests"})
    assert list(shown.context["tabs"]) == tabs.split()
    assert list(shown.context["timeline"].kinds) == kinds.split()
    assert "Question about a bill" not in shown.text
    assert ("Last payment" in shown.text) == (role == "Cashier")
    assert client.get(page, {"tab": "changes"}).status_code == 403
    content = shown.text.partition('id="content"')[2]
    links = set(re.findall(r'href="(/admin/[^"#]*)', content))
    # One link of each kind will do, and laying out a PDF is slow.
    for link in {resolve(each.partition("?")[0]).url_name: each for each in links}.values():
        assert "/pdf/" in link or client.get(link).status_code in (200, 302), link


def test_the_actions_fit_the_status(page, clerk):
    active, closed = list_actions(clerk), list_actions(clerk, "F")
    assert active["Take a payment"] == f"/admin/billing/receipt/counter/?account={stored('A').pk}"
    assert {"Move out or transfer", "Change the meter", "Start a plan"} <= active.keys() - closed
    assert {"Move someone in", "Move the balance"} <= closed.keys() - active
    moves.shut_off(stored("A"), TODAY, {})
    pay("F", TODAY, 50)
    assert "Restart" in list_actions(clerk)
    assert not {"Take a payment", "Write off", "Refund"} & list_actions(clerk, "F").keys()


def test_a_note_is_added_once_and_can_be_unpinned(page, clerk):
    note, pin = (page.replace("change", name) for name in ("note", "pin"))
    typed = {"occasion": boxes_of(clerk.get(page))["occasion"], "text": "<b>Gate", "pinned": "on"}
    assert "Added a note" in clerk.post(note, typed, follow=True).text
    again = clerk.post(note, typed, follow=True)
    assert "already added" in again.text and "<b>Gate" not in again.text
    # The Back button shows the same form, and something else is typed in it.
    for _ in range(2):
        clerk.post(note, typed | {"text": "Code 12"})
    assert [each.text for each in Note.objects.all()][:2] == ["Code 12", "<b>Gate"]
    gate = Note.objects.get(text="<b>Gate")
    assert clerk.get(pin, {"unpin": gate.pk}).status_code == 403
    for _ in range(2):
        clerk.post(pin, {"unpin": gate.pk})
    assert Note.objects.filter(pinned=True).count() == 2
    assert Change.objects.filter(action__startswith="Unpinned").count() == 1
    other = page_of(stored("F")).replace("change", "pin")
    assert clerk.post(other, {"pin": gate.pk}).status_code == 404


def test_staff_see_why_a_bill_changed_as_its_customer_does(page, clerk):
    def explanation(response):
        return re.search(r"Why it is .*? By service: Water \+\$10\.00", words(response))[0]

    bill = Bill.objects.get(number=3)
    said = explanation(clerk.get(page_of(bill)))
    assert "15 ccf this time, and 10 ccf last time +$10.00" in said  # 5 × 2
    assert said == explanation(portal.customer("A").get("/bills/3/"))


def test_a_bill_is_sent_again_once_and_only_the_customer_gets_the_code(page, clerk, monkeypatch):
    for module in ("storage", "resending"):
        show_code = lambda bill: bill.link_code.encode()  # noqa: E731
        monkeypatch.setattr(f"billing.statements.{module}.render_pdf", show_code)
    bill = Bill.objects.get(number=3)
    typed = boxes_of(clerk.get(send := page_of(bill).replace("change", "send")))
    assert "on its way to pat@example.com" in clerk.post(send, typed, follow=True).text
    assert "already sent" in clerk.post(send, typed, follow=True).text
    assert "valid email" in clerk.post(send, typed | {"email": "pat@"}).text
    clerk.post(send, typed | {"email": "lender@example.com"})
    sent = [(mail.to, find_attachment(mail)[1]) for mail in bill.resent_mail.order_by("pk")]
    assert sent == [("pat@example.com", bill.link_code.encode()), ("lender@example.com", b"")]
    assert Change.objects.filter(account_id=bill.account_id, action__startswith="Sent").count() == 2
    cancel_bills(Bill.objects.filter(pk=bill.pk), "Misread")
    refused = clerk.post(send, typed | {"occasion": "later"}, follow=True)
    assert "Bill 3 was canceled" in refused.text and bill.resent_mail.count() == 2


def test_a_rehearsal_holds_back_a_bill_that_is_sent_again(office, clerk):
    Utility.objects.update_or_create(pk=1, defaults={"is_rehearsing": True})
    office.adopt()
    office.accounts(account(email="a@example.com"))
    office.reads("MA,2026-07-01,10")
    office.step("run_bills", "--through", "2026-07-01", "--no-statements")
    send = page_of(Bill.objects.get()).replace("change", "send")
    assert "held back in the outbox" in submit(clerk, send).text
    assert Mail.objects.get().is_held_back


def test_a_history_ties_to_the_ledger_and_has_nothing_for_staff_alone(page, clerk):
    url = page.replace("change", "print")
    assert "before the first day" in submit(clerk, url, {"last": "2020-01-01"}).text
    pdf = submit(clerk, url, {"first": "2026-08-01"}).getvalue()
    text = " ".join(pdf_text(pdf).split())
    for line in [
        "Aug 1, 2026 Balance at the start $70.00",
        "Bill 3 (Jul 1 to Aug 1, 2026) $80.00 $150.00",
        "Payment (Check 101) -$70.00 $80.00",
        "Payment 101 returned by the bank $70.00 $150.00",
        "Balance at the end $175.00 -$70.00 $175.00",  # 80 + 70 + 25 were charged.
        "Jul 1 to Aug 1, 2026 31 15 ccf $80.00",
    ]:
        assert line in text
    assert "kited" not in text and "dog" not in text
    assert Change.objects.filter(action="Printed its history for Aug 1 to Aug 10, 2026.").exists()
    july = compile_history(stored("A"), date(2026, 7, 2), date(2026, 7, 31))
    assert (july.opening, july.lines, july.closing) == (70, [], 70)
    assert compile_history(stored("A"), date.min, date.max).closing == find_balance(stored("A"))


def test_a_customers_page_and_a_premises_page(page, clerk):
    said = words(clerk.get(page_of(stored("A").customer)))
    assert "Balance of all their accounts $225.00" in said  # 175 + 50
    assert "Active since Jun 1, 2026 $175.00 F 1 Example Road Closed" in said
    assert (
        "A Pat Active From Jun 1, 2026 Active $175.00 Vacant May 1 to Jun 1, 2026 "
        "F Pat Closed Apr 1 to May 1, 2026 Closed $50.00"
    ) in words(clerk.get(page_of(stored("A").premises)))


def test_premises_are_vacant_only_while_no_account_has_service():
    def month(number):
        return date(2026, number, 1)

    spans = {1: (1, 5), 2: (2, 3), 3: (6, 7)}
    accounts = [type("Account", (), {"pk": pk, "status": "closed"}) for pk in (1, 2, 3, 4)]
    hookups = [
        Hookup(account_id=pk, start_date=month(first), end_date=month(last))
        for pk, (first, last) in spans.items()
    ]
    stays = list(list_stays(accounts, hookups, TODAY))
    assert [stay[:2] for stay in stays if not stay.account] == [
        (month(5), month(6)),
        (month(7), None),
    ]
    assert stays[-1][:3] == (None, None, accounts[3])


def test_editing_is_a_step_away_and_the_old_address_still_saves(page, clerk):
    customer = page_of(Customer.objects.get())
    assert "name" not in boxes_of(clerk.get(customer))
    assert boxes_of(clerk.get(customer, {"_popup": 1}))["name"] == ["Pat"]
    for url, phone in ((form_of(customer), "555-0101"), (customer, "555-0102")):
        assert saved(submit(clerk, url, {"phone": phone})).redirect_chain == [(customer, 302)]
        assert Customer.objects.get().phone == phone
    from_account = submit(clerk, f"{form_of(customer)}?account={stored('A').pk}")
    assert from_account.redirect_chain == [(page, 302)]
    opening = clerk.get("/admin/accounts/account/add/", {"premises": 1})
    assert opening.url == "/admin/accounts/account/open/?premises=1"
    (reader := Client()).force_login(portal.staff("Auditor"))
    assert form_of(page) not in reader.get(page).text
    assert reader.post(form_of(page), {"number": "Z"}).status_code == 403


def test_the_list_of_accounts_is_filtered_by_status(page, clerk):
    for status, numbers in {"active": ["A"], "closed": ["F"], "seasonal": [], "x": []}.items():
        listed = clerk.get("/admin/accounts/account/", {"status": status}).context["cl"]
        assert [each.number for each in listed.result_list] == numbers
