"""The parallel run on screen. The town and its arithmetic are those of the command's tests."""

import csv
import html
import io
import re

import pytest
from django.contrib.auth.models import Group
from django.test import Client
from django.urls import reverse

from accounts.models import Change, User
from billing.conversion.parallel import summarize_comparison
from billing.conversion.register import load_register
from billing.models import Bill
from billing.models.old_system import Explanation, OldBill
from office.admin.base import page_of
from tabular.files import FileError
from tests.billing.test_parallel_run import draft, draft_june, write_register
from tests.support.office import account

PAGE = reverse("admin:utility_parallel")
# The old system bills each of these for a second cart, at $7.
CARTS = {"_001": "64.00", "_002": "74.00"}


@pytest.fixture
def town(office):
    draft_june(office)
    return office


def read(response):
    text = html.unescape(re.sub("<[^>]+>", " ", response.content.decode()))
    return " ".join(text.split())


def find(page, name):
    return re.findall(f'name="{name}" value="([^"]*)"', page.content.decode())


def mark_all(page, reason="They gave a cart back"):
    return {"group": find(page, "group")[0], "all": find(page, "all")[0], "reason": reason}


def test_it_says_what_to_do_first(office, clerk):
    assert summarize_comparison() is None
    assert "Load the register" in read(clerk.get(PAGE))
    office.adopt()
    office.accounts(account())
    load_register(office.file("account,total\nA,30\n"))
    assert "Curbstop has no bills yet" in read(clerk.get(PAGE))


def test_an_uploaded_register_is_kept_only_once_it_is_imported(town, clerk):
    with write_register(town, tail="Total,495.00", **CARTS).open("rb") as file:
        preview = clerk.post(reverse("admin:bill_upload"), {"file": file}).url
    assert "7 bills added" in read(clerk.get(preview))
    assert summarize_comparison() is None
    assert "5 of 7 bills agree" in read(clerk.post(preview, {"import": ""}, follow=True))


def test_it_leads_with_what_agrees_and_opens_each_bill(town, clerk):
    load_register(write_register(town, ",name", "X,1.00,<i>Gone</i>", **CARTS))
    page = clerk.get(PAGE)
    assert "5 of 8 bills agree to the cent" in read(page)
    # Ours is 7 × 47 + 2 × 76, and theirs has 7 + 7 + 1 more.
    assert "Total $496.00 $481.00 -$15.00" in read(page)
    assert "which is the price of “Cart” 2 bills (Home), -$14.00 in all" in read(page)
    assert page_of(Bill.objects.get(account_number="002")) in page.content.decode()
    assert "<i>Gone" not in page.content.decode()


def test_a_run_that_only_holds_an_account_shows_at_once(town, clerk):
    town.accounts(account("WAIT"))
    load_register(write_register(town, WAIT="47.00"))
    assert "has no bill for this period" in read(clerk.get(PAGE))
    draft(town, "2026-07-01")
    for _ in range(2):
        assert "No read of meter MWAIT" in read(clerk.get(PAGE))


def test_a_register_replaces_the_last_unless_it_is_faulty_or_the_same(town):
    assert load_register(write_register(town, **CARTS)).added == 7
    assert load_register(write_register(town, **CARTS)).unchanged == 7
    with pytest.raises(FileError, match="row 2, column total"):
        load_register(write_register(town, _001="?"))
    assert summarize_comparison() == (5, 0, 2)
    load_register(write_register(town))
    assert (OldBill.objects.count(), summarize_comparison()) == (7, (7, 0, 0))


@pytest.mark.postgresql
def test_an_explanation_holds_only_while_the_difference_does(town, clerk):
    load_register(write_register(town, **CARTS))
    form = mark_all(clerk.get(PAGE))
    for _ in range(2):
        clerk.post(PAGE, form)
    assert Change.objects.filter(action__endswith="(001 and 002): They gave a cart back").get()
    draft(town, "2026-07-01")
    assert summarize_comparison() == (5, 2, 0)
    assert "They gave a cart back clerk@example.org" in read(clerk.get(f"{PAGE}?explained"))
    town.reads("M002,2026-07-01,11")
    draft(town, "2026-07-01")
    assert summarize_comparison() == (5, 1, 1)


def test_one_of_a_group_is_explained_and_reopened(town, clerk):
    load_register(write_register(town, **CARTS))
    page = clerk.get(PAGE)
    form = {"group": find(page, "group")[0], "checked": find(page, "checked")[1]}
    assert "Give a reason" in read(clerk.post(PAGE, form, follow=True))
    clerk.post(PAGE, form | {"reason": "=Moved"})
    download = clerk.get(f"{PAGE}?as=csv").getvalue().decode("utf-8-sig")
    rows = csv.DictReader(io.StringIO(download))
    assert [(r["account"], r["explanation"]) for r in rows] == [("001", ""), ("002", "'=Moved")]
    assert clerk.get(f"{PAGE}?as=xlsx").getvalue().startswith(b"PK")
    clerk.post(f"{PAGE}?explained", form)
    assert summarize_comparison() == (5, 0, 2)


def test_a_group_that_grew_since_it_was_seen_is_not_explained(town, clerk):
    load_register(write_register(town, **CARTS))
    form = mark_all(clerk.get(PAGE))
    load_register(write_register(town, **CARTS, _003="94.00"))
    assert "have changed since" in read(clerk.post(PAGE, form, follow=True))
    assert not Explanation.objects.exists()


def test_a_long_group_is_paged(town, clerk):
    load_register(write_register(town, tail="\n".join(f"X{n},{n}" for n in range(1, 131))))
    page = clerk.get(PAGE)
    assert (len(find(page, "checked")), "See all 130" in read(page)) == (5, True)
    last = clerk.get(PAGE, {"group": find(page, "group")[0], "page": 2})
    assert re.findall(r"X(\d+) \$", read(last)) == [str(n) for n in range(30, 0, -1)]


def test_an_auditor_looks_but_explains_nothing(town, clerk):
    load_register(write_register(town, **CARTS))
    auditor, user = Client(), User.objects.create_user("auditor@example.org", is_staff=True)
    user.groups.add(Group.objects.get(name="Auditor"))
    auditor.force_login(user)
    assert "Mark as explained" not in read(page := auditor.get(PAGE))
    assert page.status_code == 200
    assert auditor.post(PAGE, mark_all(clerk.get(PAGE))).status_code == 403
