"""Each role does its own work, and is refused the rest."""

import pytest
from django.contrib.auth.models import Group
from django.test import Client

from accounts.models import User, Utility
from billing.models import Bill, Entry, Hold, Run, ShutOff
from office.admin.base import page_of
from tariffs.models import Resolution
from tests.support.editor import address
from tests.support.office import account, pay
from tests.support.rates import BASE, rate_text, resolution
from tests.support.replay import replayed
from tests.support.utilities import stored

READER, CASHIER, CLERK, RATES, AUDITOR = ROLES = [
    "Meter reader",
    "Cashier",
    "Billing clerk",
    "Rate manager",
    "Auditor",
]


@replayed
def fall_behind(office):
    """A pays $1 of its bill, and is listed for shut-off. Gives that payment."""
    office.adopt()
    Utility.objects.update(late_fee=10)
    office.run(
        "load_rates", office.file(rate_text(resolution(BASE, name="Next", effective="2030-01-01")))
    )
    office.accounts(account("A"), account("B"))
    office.reads("MA,2026-07-01,10")
    office.bill("2026-07-01")
    payment = pay("A", "2026-07-02", "1")
    for day in ("2026-09-05", "2026-09-25"):
        office.run("run_collections", "--on", day)
    return payment


@pytest.mark.parametrize("role", ROLES)
def test_a_role(office, role):
    payment = fall_behind(office)
    a, bill, draft = stored("A"), Bill.objects.get(), Resolution.objects.get(name="Next")
    user = User.objects.create_user("staff@example.org", "password", is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    client = Client()
    client.force_login(user)
    reports = "/admin/billing/entry/reports/?report="
    looks = {
        "/admin/": ROLES,
        page_of(a): [CASHIER, CLERK, RATES, AUDITOR],
        address(bill, "pdf"): [CASHIER, CLERK, RATES, AUDITOR],
        reports + "receipts": [CASHIER, CLERK, RATES, AUDITOR],
        reports + "aging": [CLERK, RATES, AUDITOR],
        reports + "accounts": [CLERK, RATES, AUDITOR],
        "/admin/accounts/change/": [CLERK, AUDITOR],
        "/admin/billing/shutoff/": [CASHIER, CLERK, AUDITOR],
        "/admin/accounts/user/": [],
    }
    on_account = "change move meter role season cycle adjust refund write_off plan invite"
    clerks = [
        *(address(a, page) for page in on_account.split()),
        *(address(bill, page) for page in ("cancel", "leak", "leak_rate")),
        address(Run.objects.first(), "cancel"),
        address(payment, "reverse"),
        address(Entry.objects.get(kind="late fee"), "undo"),
        address(ShutOff.objects.get(), "approve"),
        page_of(Utility.current()),
        page_of(Hold.objects.get(current=True)),
        "/admin/accounts/account/upload/",
        "/admin/billing/run/add/",
        "/admin/billing/notice/print/",
        f"/admin/billing/fee/add/?account={a.pk}",
    ]
    changes = dict.fromkeys(clerks, (CLERK,)) | {
        "/admin/accounts/read/route/": [READER, CLERK],
        "/admin/accounts/read/upload/": [READER, CLERK],
        "/admin/billing/payment/add/": [CASHIER, CLERK],
        "/admin/billing/payment/upload/": [CASHIER, CLERK],
        "/admin/billing/paymentbatch/add/": [CASHIER, CLERK],
        address(a, "note"): [CASHIER, CLERK],
        address(draft, "adopt"): [RATES],
        address(draft, "details"): [RATES],
        "/admin/auth/group/add/": [],
    }
    for send, pages in ((client.get, looks), (client.post, changes)):
        for url, allowed in pages.items():
            response = send(url)
            response.getvalue()
            assert response.status_code in ((200, 302) if role in allowed else (403,)), url
