"""Outsiders try every route."""

import re

import pytest
from django.contrib import admin
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.contrib.auth.models import Group, Permission
from django.test import Client
from django.urls import get_resolver

from accounts.models import Account, ColumnMatch, Fact, User
from billing import ledger
from billing.collections import plans
from billing.models import Bill, Fee, LedgerCode, Mail, Payment, PaymentBatch
from office.admin.base import page_of
from tariffs.models import Resolution
from tests.support.office import account
from tests.support.rates import BASE, rate_text, resolution

SECRET = "<script>Secret</script>"


@pytest.fixture(autouse=True)
def _one_of_everything(office):
    office.adopt()
    draft = resolution(
        BASE.replace("Base", f"'{SECRET}'"), effective="2030-01-01", title=f"'{SECRET}'"
    )
    office.run("load_rates", office.file(rate_text(draft)))
    office.accounts(account(name=SECRET, service_address=SECRET, email="a@example.com"))
    office.reads("MA,2026-07-01,10")
    office.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    ledger.post_payment(Payment(account=Account.objects.get(), date="2026-07-02", amount=5))
    Fact.objects.create(name="zone", value="1", effective="2026-01-01")
    Fee.objects.create(
        account=Account.objects.get(), name=SECRET, kind="daily fee", date="2026-07-02"
    )
    for day in ("2026-09-10", "2026-10-10"):
        office.run("run_collections", "--on", day)
    plans.start(Account.objects.get(), 2)
    office.run("run_bills", "--through", "2026-08-01")
    cashier = User.objects.create_user("cashier@example.org")
    PaymentBatch.objects.create(date="2026-07-02", total=0, by=cashier)
    Account.objects.get().notes.create(text=SECRET, by=cashier)
    LedgerCode.objects.create(book="cash", code=SECRET)
    ColumnMatch.objects.create(name=SECRET, layout={SECRET: "read"})


def routes():
    """Each route, pointing at the newest record of its kind."""
    newest = {
        f"/admin/{model._meta.app_label}/{model._meta.model_name}/": model.objects.latest("pk").pk
        for model in admin.site._registry
    }
    newest |= {"/service/": Account.objects.get().pk, "/bills/": Bill.objects.get().number}
    for _, pattern, *_ in extract_views_from_urlpatterns(get_resolver().url_patterns):
        route = simplify_regex(pattern)
        for prefix, key in newest.items():
            if route.startswith(prefix):
                route = re.sub("<[^>]+>", str(key), route)
        if "<" not in route and "logout" not in route:
            yield route


def signed_in(permissions=(), **flags):
    client, user = Client(), User.objects.create_user("outsider@example.com", "password", **flags)
    user.user_permissions.set(Permission.objects.filter(codename__in=permissions))
    client.force_login(user)
    return client


FOR_ANYONE = "/|/accounts/.*"
FOR_ANY_STAFF = f"{FOR_ANYONE}|/admin/(|jsi18n/|search/|password_change/.*)"


@pytest.mark.parametrize("who", ["nobody", "another customer", "staff with no permissions"])
def test_an_outsider_sees_and_changes_nothing(office, who):
    is_staff = who.startswith("staff")
    client = signed_in(is_staff=is_staff)
    if who == "nobody":
        client.logout()
    before = office.export("balances"), Mail.objects.count(), list(Resolution.objects.values())
    tried = list(routes())
    assert len(tried) > 100
    for route in tried:
        for response in client.get(route), client.post(route, {"email": "x@example.com"}):
            assert b"Secret" not in response.getvalue(), route
            if response.status_code == 200:
                assert re.fullmatch(FOR_ANY_STAFF if is_staff else FOR_ANYONE, route)
    after = office.export("balances"), Mail.objects.count(), list(Resolution.objects.values())
    assert after == before


def test_every_page_opens_for_a_superuser_and_keeps_text_as_text(clerk):
    for route in routes():
        response = clerk.get(route)
        assert response.status_code < 500, route
        if not response.get("Content-Disposition", "").startswith("attachment"):
            assert SECRET.encode() not in response.getvalue(), route
    for model in admin.site._registry:
        record = page_of(model.objects.latest("pk"))
        for url in record, f"{record.rsplit('/', 3)[0]}/?q=Secret":
            assert clerk.get(url, follow=True).status_code == 200, url


def test_editing_rates_does_not_allow_adopting_them():
    client = signed_in(["change_resolution", "view_resolution"], is_staff=True)
    draft = Resolution.objects.get(adopted_at=None)
    assert client.get(page_of(draft)).status_code == 200
    assert client.post(page_of(draft).replace("change", "adopt")).status_code == 403
    adopted = Resolution.objects.exclude(pk=draft.pk).get()
    assert client.post(page_of(adopted).replace("change", "repeal")).status_code == 403


def test_reading_rates_does_not_allow_changing_them():
    client, draft = (
        signed_in(["view_resolution"], is_staff=True),
        Resolution.objects.get(adopted_at=None),
    )
    schedule = f"schedule/{draft.schedules.get().pk}"
    for page in (
        "details",
        "copy",
        "step",
        "schedule",
        schedule,
        "attach",
        "example/1/remove",
        "delete",
    ):
        assert client.post(page_of(draft).replace("change", page)).status_code == 403, page
    keep = page_of(draft).replace("change/", "try/?customer_class=home")
    assert client.post(keep, {"total": "30"}).status_code == 403
    assert client.post("/admin/tariffs/resolution/upload/").status_code == 403


def test_only_a_superuser_manages_users():
    client = signed_in(["change_user", "view_user", "change_group"], is_staff=True)
    assert client.get(page_of(User.objects.first())).status_code == 403
    assert client.get(page_of(Group.objects.first())).status_code == 403
