"""A utility that takes payments online, and the bank at the other end."""

import json
import re

from ach.parser import Parser
from django.test import Client

from accounts.models import Utility
from billing import tasks
from billing.encryption import decrypt, encrypt
from billing.jobs import dispatch
from billing.models import Entry, PaymentSetup
from billing.payments.bank import files
from tests.support import stripe
from tests.support.forms import boxes_of
from tests.support.office import account, on
from tests.support.portal import page
from tests.support.rates import BASE, WATER, resolution
from tests.support.replay import replayed

# Made up, with good check digits: 3 × (1+4+7) + 7 × (2+5+8) + (3+6+0) = 150, and 7 + 7 + 6 = 20.
OURS, THEIRS = "123456780", "010000016"
NUMBER = "000987654321"
BANK = {"holder": "José Muñoz", "kind": "checking", "routing": THEIRS, "agree": "on"}
BANK |= {"number": NUMBER, "again": NUMBER}
SETUP = {"bank_debits": True, "bank_name": "Fictional Bank", "bank_routing": OURS}
SETUP |= {"company_name": "Example Water", "company_id": "1000000000"}
_FEES = "{fees: [{name: Returned payment, kind: fee, price: 25, events: returned check}]}"


@replayed
def set_up(office, *numbers, **cells):
    """$30 a month and $2 a ccf, a late fee of $10, and $25 for a returned payment."""
    office.adopt(resolution(BASE, WATER, more=[_FEES]))
    Utility.current()
    Utility.objects.update(late_fee=10, time_zone="America/Los_Angeles", collect_daily=False)
    office.accounts(
        *(account(n, **{"email": f"{n.lower()}@example.com", **cells}) for n in numbers)
    )
    keys = {"stripe_key": encrypt(stripe.KEY), "webhook_secret": encrypt(stripe.SECRET)}
    PaymentSetup.objects.create(pk=1, cards=True, stripe_is_live=True, **keys, **SETUP)


def bill(office, day="2026-07-01", read=25, numbers="A", send=True):
    """By default 30 + 2 × 25 = $80, due on Wednesday, July 22."""
    with on(day):
        office.reads(*(f"M{number},{day},{read}" for number in numbers))
        office.run("run_bills", "--through", day, *([] if send else ["--no-statements"]))


def post(client, url, **given):
    data = boxes_of(client.get(url)) | given
    return client.post(url, data, follow=True)


def enroll(client, day="2026-06-10", whose="A", **given):
    with on(day):
        return post(client, page(whose, "autopay/enroll/?new=1"), **BANK | given)


def pay_by_bank(client, day, amount, whose="A", **given):
    with on(day):
        return post(client, page(whose, f"pay/bank/?new=1&amount={amount}"), **BANK | given)


def start_card(client, amount="80", number="A"):
    url = page(number, "pay/")
    return client.post(url, boxes_of(client.get(url)) | {"amount": amount, "by": "card"})


def webhook(event, **signing):
    body = json.dumps(event)
    headers = {"Stripe-Signature": stripe.signature(body, **signing)}
    return Client(enforce_csrf_checks=True).post(
        "/stripe/webhook/", body, "application/json", headers=headers
    )


def work(day=None):
    """All that the background would do."""
    if day:
        with on(day):
            return work()
    tasks.schedule()
    while dispatch.run_next():
        pass


def parsed(text):
    """By carta-ach, which only takes a file apart. So its shape and controls are checked here."""
    lines = text.split("\r\n")
    assert lines.pop() == "" and len(lines) % 10 == 0
    assert all(re.fullmatch("[ -~]{94}", line) for line in lines)
    file, every = Parser("\n".join(lines)).as_dict(), []

    def check(control, entries):
        def cents(codes):
            return sum(int(e["amount"]) for e in entries if e["transaction_code"] in codes)

        assert int(control["entadd_count"]) == len(entries)
        assert int(control["entry_hash"]) == sum(int(e["recv_dfi_id"]) for e in entries) % 10**10
        assert int(control["debit_amount"]) == cents(("27", "37"))
        assert int(control["credit_amount"]) == cents(("22",))

    for batch in file["batches"]:
        entries = [batch["batch_header"] | each["entry_detail"] for each in batch["entries"]]
        check(batch["batch_control"], entries)
        for name in ("serv_cls_code", "company_id"):
            assert batch["batch_control"][name] == batch["batch_header"][name]
        every += entries
    check(file["file_control"], every)
    assert int(file["file_control"]["batch_count"]) == len(file["batches"])
    assert int(file["file_control"]["block_count"]) == len(lines) // 10
    traces = [each["trace_num"] for each in every]
    assert traces == sorted(set(traces))
    return [{k: v.strip() for k, v in (file["file_header"] | each).items()} for each in every]


def send_file(day):
    """Makes the day's file and marks it as sent. Gives its entries, as the bank would read them."""
    with on(day):
        file = files.make(Utility.current().today())
        entries = parsed(decrypt(file.content))
        files.mark_sent(file, file.day)
    return entries


def brief(entries):
    return [(e["transaction_code"], int(e["amount"]), e["eff_ent_date"]) for e in entries]


def answer(entry, code, data="", **differing):
    """A file in which the customer's bank returns an entry, or corrects it."""
    entry, is_change = entry | differing, code.startswith("C")
    cents, trace = 0 if is_change else int(entry["amount"]), f"{THEIRS[:8]}0000001"
    totals = f"00{OURS[:8]}{cents:012}{0:012}"
    lines = [
        f"101 {OURS} {THEIRS}2607240300A094101".ljust(94),
        f"5225{'EXAMPLE WATER':36}1000000000{'COR' if is_change else 'WEB'}{'WATER BILL':16}"
        f"{entry['eff_ent_date']}   1{THEIRS[:8]}0000001",
        f"6{entry['transaction_code'][0]}6{OURS}{entry['dfi_acnt_num']:17}{cents:010}"
        f"{entry['ind_id']:15}{entry['ind_name']:22}  1{trace}",
        f"7{98 if is_change else 99}{code}{entry['trace_num']}{'':6}{THEIRS[:8]}{data:44}{trace}",
        f"8225000002{totals}1000000000{'':25}{THEIRS[:8]}0000001",
        f"900000100000100000002{totals}".ljust(94),
    ]
    return "\n".join([*lines, *["9" * 94] * 4]) + "\n"


def take_in(office, day, text):
    with on(day):
        return office.run("import_ach_returns", office.file(text))


def late_fees(office, day):
    with on(day):
        office.run("run_collections")
    return sum(entry.owed for entry in Entry.objects.filter(kind=Entry.Kind.LATE_FEE))
