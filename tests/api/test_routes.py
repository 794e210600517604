import json

import pytest
from django.test import Client

from accounts.models import Account, Change, Read, Token, User
from api.limits import Throttle
from billing.jobs import dispatch
from billing.models import Entry, Payment
from tests.support.office import pay
from tests.support.pdf import pdf_text
from tests.support.portal import customer, program, staff, words

PAYMENT = {"account": "B", "date": "2026-07-10", "amount": "32.00", "reference": "881"}


def get(api, route, *fields):
    rows = api.get(f"/api/v1/{route}").json()["results"]
    return [" ".join(str(row[field]) for field in fields) for row in rows]


def post(api, route, body, key="one"):
    return api.post(f"/api/v1/{route}/", body, "application/json", headers={"Idempotency-Key": key})


def refusal(response):
    assert response.json().keys() == {"code", "message", "details"}
    fields = [fault["field"] for fault in response.json()["details"]]
    return response.status_code, response.json()["code"], *fields


@pytest.mark.postgresql
def test_bills_filters_and_pages(api):
    # 30 × 10/30 + 2 × 2, and 30 × 20/30 + 6 × 2.
    assert get(api, "bills/", "account", "total", "usage") == ["A 14.00 2", "B 32.00 6"]
    assert get(api, "bills/?account=B&since=2026-07-01", "number") == ["2"]
    assert get(api, "bills/?until=2026-07-01", "number") == []
    assert get(api, "accounts/?page_size=1&page=2", "number", "balance") == ["B 32.00"]
    base, _ = api.get("/api/v1/bills/2/").json()["lines"]
    assert (base["price"], base["share"], base["amount"]) == ("30", "20/30", "20.00")
    pdf = api.get("/api/v1/bills/2/pdf/", headers={"Accept": "application/pdf"})
    assert "Customer B" in pdf_text(pdf.getvalue())
    assert "no-store" in pdf["Cache-Control"]


@pytest.mark.parametrize(
    ("number", "bill", "read", "usage"),
    [("A", "1", "2026-06-05", ["1", "1"]), ("B", "2", "2026-07-01", ["6"])],
)
def test_each_occupant_sees_only_their_own_days(api, number, bill, read, usage):
    for each in "AB":
        pay(each, "2026-07-02", 1)
    own, pk = program(customer(number).user), Account.objects.get(number=number).pk
    assert get(own, "accounts/", "number") == get(own, "payments/", "account") == [number]
    assert (get(own, "bills/", "number"), get(own, "reads/", "date")) == ([bill], [read])
    assert get(own, f"accounts/{pk}/usage/", "usage") == usage
    assert refusal(own.get(f"/api/v1/bills/{3 - int(bill)}/pdf/")) == (404, "not_found")


@pytest.mark.parametrize(
    ("role", "reads", "writes"),
    [
        ("Meter reader", "meters reads", "reads"),
        ("Cashier", "accounts bills payments", "payments"),
        ("Rate manager", "accounts bills", ""),
        ("Auditor", "accounts meters reads bills payments runs", ""),
        ("customer", "accounts meters reads bills payments", ""),
    ],
)
def test_roles_are_those_of_the_office(api, role, reads, writes):
    own = program(customer("B").user if role == "customer" else staff(role))
    routes = ["accounts", "meters", "reads", "bills", "payments", "runs"]
    assert [r for r in routes if own.get(f"/api/v1/{r}/").status_code != 403] == reads.split()
    writable = ["reads", "payments", "runs"]
    assert [r for r in writable if post(own, r, {}).status_code != 403] == writes.split()


def test_a_role_is_nothing_once_its_login_is_not_staff(api):
    User.objects.update(is_staff=False)
    assert get(api, "accounts/", "number") == []
    assert refusal(post(api, "payments", PAYMENT)) == (403, "permission_denied")


def test_a_token_is_shown_once_stored_hashed_and_revoked(api):
    browser = customer("B")
    secret = browser.post("/accounts/tokens/", {"name": "Home"}).context["secret"]
    token = Token.objects.get(name="Home")
    assert secret not in f"{vars(token)} {list(Change.objects.values())}"
    assert secret not in words(browser.get("/accounts/tokens/"))
    own = Client(headers={"Authorization": f"Bearer {secret}"})
    assert get(own, "accounts/", "number") == ["B"]
    browser.post("/accounts/tokens/", {"revoke": Token.objects.get(name="Test").token_key})
    browser.post("/accounts/tokens/", {"revoke": token.token_key})
    assert refusal(own.get("/api/v1/accounts/")) == (401, "authentication_failed")
    assert refusal(browser.get("/api/v1/accounts/")) == (401, "not_authenticated")
    assert api.get("/api/v1/accounts/").status_code == 200


def test_a_superuser_revokes_any_token_and_a_login_turned_off_loses_its_own(api, clerk):
    other = program(cashier := staff("Cashier"))
    User.objects.filter(pk=cashier.pk).update(is_active=False)
    chosen = {"action": "revoke", "_selected_action": Token.objects.exclude(user=cashier).get().pk}
    clerk.post("/admin/accounts/token/", chosen)
    assert [each.get("/api/v1/bills/").status_code for each in (api, other)] == [401, 401]


@pytest.mark.postgresql
def test_reads_are_saved_all_or_none_and_once(api):
    good = {"meter": "M", "date": "2026-08-01", "read": "15.5"}
    bad = [good | {"meter": "?"}, good | {"date": "2026-07-01"}]
    assert refusal(post(api, "reads", {"reads": [good, *bad]})) == (
        *(400, "invalid"),
        *("reads.1.meter", "reads.2.read"),
    )
    assert refusal(post(api, "reads", {"reads": [good, good | {"read": 1.5}]}))[2] == "reads.1.read"
    assert Read.objects.count() == 3
    hourly = {"reads": [good | {"time": "23:00"}, good | {"time": "01:00", "read": "15"}]}
    answers = [post(api, "reads", hourly).json() for _ in range(2)]
    assert [(each["added"], each["unchanged"]) for each in answers] == [(1, 0), (0, 1)]
    assert get(api, "reads/?since=2026-08-01", "read", "time") == ["15.5 23:00:00"]
    assert Read.objects.latest("pk").imported.by.email == "billing@example.org"


@pytest.mark.postgresql
def test_a_payment_is_posted_once(office, api):
    first, again = (post(api, "payments", PAYMENT) for _ in range(2))
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert refusal(post(api, "payments", PAYMENT | {"amount": "1.00"})) == (409, "key_reused")
    assert refusal(post(api, "payments", PAYMENT, key="two")) == (409, "duplicate")
    assert refusal(post(api, "payments", PAYMENT, key="")) == (400, "invalid", "Idempotency-Key")
    assert office.balances()["B"] == "0.00"
    entry = Entry.objects.get(kind="payment")
    assert (entry.source, entry.posted_by.email) == ("API", "billing@example.org")
    # Another login's keys are its own.
    assert (
        post(program(staff("Cashier")), "payments", PAYMENT | {"reference": "2"}).status_code == 201
    )


@pytest.mark.parametrize(
    "wrong",
    [
        *({"amount": amount} for amount in (32.0, "0.00", "-1.00", "1.005", "1e9", "9" * 30)),
        *({"date": "2026-08-03"}, {"account": "b"}, {"method": "gold"}, {"memo": "Thanks"}),
    ],
    ids=str,
)
def test_a_wrong_payment_is_refused_by_field(api, wrong):
    assert refusal(post(api, "payments", PAYMENT | wrong)) == (400, "invalid", *wrong)
    assert not Payment.objects.exists()


def test_rates_and_quotes(api):
    (pk,) = get(api, "rates/", "id")
    water = api.get(f"/api/v1/rates/{pk}/").json()["schedules"][0]["charges"][1]
    blocks = [{"price": "2", "up_to": "10"}, {"price": "5", "up_to": None}]
    assert water["rates"] == [{"when": {}, "blocks": blocks}]
    case = {"customer_class": "home", "usage": "14"}
    # 30 + 10 × 2 + 4 × 5 + 14 × 0.50
    assert post(api, "quotes", case | {"facts": {"zone": "2"}}).json()["total"] == "77.00"
    assert refusal(missing := post(api, "quotes", case)) == (422, "cannot_price")
    assert "depends on zone" in missing.json()["message"]


def test_a_run_goes_on_in_the_background(office, api):
    def run():
        started = post(api, "runs", {"through": "2026-08-01"})
        assert (started.status_code, started.json()["progress"]["finished"]) == (202, False)
        while dispatch.run_next():
            pass
        return f"runs/{started.json()['id']}/"

    assert get(api, f"{run()}holds/", "account", "kind") == ["B waiting"]
    office.reads("M,2026-08-01,15")
    first, second = (api.get(f"/api/v1/{run()}").json()["progress"] for _ in range(2))
    assert (first["finished"], first["billed"], second["bills"]) == (True, "44.00", 0)  # 30 + 7 × 2
    far = {"through": "2062-08-01", "issued": "2062-08-01"}
    assert refusal(post(api, "runs", far)) == (400, "invalid", "issued")


def test_every_error_has_one_shape(api, monkeypatch):
    many = json.dumps({"reads": [{}] * 10_001})
    for response, expected in [
        (api.get("/api/v1/nothing/"), (404, "not_found")),
        (api.get("/api/v1/bills/?page=9"), (404, "not_found")),
        (api.get("/api/v1/bills/?acount=B"), (400, "invalid", "acount")),
        (api.get("/api/v1/bills/?since=soon"), (400, "invalid", "since")),
        (api.delete("/api/v1/bills/1/"), (405, "method_not_allowed")),
        (api.post("/api/v1/reads/", {"a": 1}), (415, "unsupported_media_type")),
        (post(api, "reads", "{"), (400, "parse_error")),
        (post(api, "reads", "[" * 100_000), (400, "parse_error")),
        (post(api, "reads", '{"\\ud800": 1}'), (400, "invalid", "?")),
        (post(api, "reads", " " * 2_000_001), (413, "too_large")),
        (post(api, "reads", many), (400, "invalid", "reads")),
        (
            Client().get("/api/v1/bills/", headers={"Authorization": "Bearer ñ"}),
            (401, "authentication_failed"),
        ),
    ]:
        assert refusal(response) == expected
    monkeypatch.setattr("api.rates.price", lambda *_: 1 / 0)
    assert refusal(post(api, "quotes", {"customer_class": "home"})) == (500, "server_error")


def test_each_login_is_throttled(api, monkeypatch):
    monkeypatch.setitem(Throttle.THROTTLE_RATES, "customer", "2/min")
    own = program(customer("B").user)
    *_, last = (own.get("/api/v1/rates/") for _ in range(3))
    assert (*refusal(last), 0 < int(last["Retry-After"]) <= 60) == (429, "throttled", True)
    assert [api.get("/api/v1/rates/").status_code for _ in range(3)] == [200] * 3


def test_a_read_at_midnight_gives_way_to_the_days_later_ones(api):
    meter = Read.objects.first().meter

    def send(time, read):
        body = {"meter": meter.number, "date": "2026-12-10", "time": time, "read": read}
        return post(api, "reads", {"reads": [body]})

    for time, read in [("00:00:00", "90"), ("23:00", "95"), ("00:00:00", "90")]:
        assert send(time, read).status_code == 200
    assert meter.reads.get(date="2026-12-10").value == 95
    assert send("03:00:00+00:00", "96").status_code == 400


def test_an_empty_filter_and_a_body_with_no_length_are_refused(api):
    assert api.get("/api/v1/bills/?account=").status_code == 400
    assert (
        api.generic("POST", "/api/v1/reads/", headers={"Transfer-Encoding": "chunked"}).status_code
        == 411
    )
