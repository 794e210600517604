"""Service orders, for programs. tests/support/shut_offs.py has the figures."""

import pytest

from accounts.models import Read
from billing.models.orders import ServiceOrder
from tests.support.office import on, pay
from tests.support.portal import customer, program, staff
from tests.support.replay import replayed
from tests.support.shut_offs import TODAY, approve, fees, list_accounts, reconnections, status
from tests.support.utilities import stored

ORDERS = "/api/v1/orders/"
REREAD = {"account": "A", "kind": "Reread", "day": "2026-09-21", "instructions": "Mind the dog"}


@replayed
def _list(office):
    list_accounts(office, "A", "B")


@pytest.fixture
def api(office):
    _list(office)
    with on(TODAY):
        yield program(staff("Billing clerk"))


def send(client, path, body, key="1"):
    answer = client.post(ORDERS + path, body, "application/json", headers={"Idempotency-Key": key})
    return answer.status_code, answer.json()


def refusal(*args, **kwargs):
    code, answer = send(*args, **kwargs)
    return code, answer["code"]


def test_a_key_books_one_order(api):
    (first, order), again = send(api, "", REREAD), send(api, "", REREAD)
    assert (first, again) == (201, (200, order)) and order["to_do"]
    assert refusal(api, "", REREAD | {"account": "B"}) == (409, "key_reused")
    assert refusal(api, "", REREAD, "2") == (409, "unusual")
    for fault in (
        {"kind": "Nap"},
        {"day": "2026-09-20"},
        {"kind": "Turn off", "cause": "nonpayment"},
    ):
        assert refusal(api, "", REREAD | fault, "2") == (400, "invalid")
    assert send(api, "", REREAD | {"accept_unusual": True}, "2")[0] == 201
    for _ in range(2):
        assert (
            send(api, f"{order['id']}/withdraw/", {"reason": "Twice"})[1]["status"] == "withdrawn"
        )
    assert (
        api.get(ORDERS, {"account": "A", "task": "reread", "status": "open"}).json()["count"] == 1
    )


def test_a_doubtful_read_is_asked_about_and_a_visit_counts_once(api):
    done = f"{send(api, '', REREAD | {'kind': 'Leak check'})[1]['id']}/complete/"
    lower = {"reads": [{"meter": "MA", "read": "3"}]}
    assert refusal(api, done, lower) == (409, "unusual")
    assert send(api, done, lower | {"accept_unusual": True})[1]["reads"] == lower["reads"]
    assert send(api, done, {"reads": [{"meter": "MA", "read": "40"}]})[1]["status"] == "done"
    assert Read.objects.get(date=TODAY).value == 3
    assert refusal(api, done.replace("complete", "withdraw"), {"reason": "Late"}) == (409, "done")


@pytest.mark.slow
def test_a_meter_is_swapped(api):
    order = send(api, "", REREAD | {"kind": "Meter change"})[1]
    swap = {
        "reads": [{"meter": "MA", "read": "35"}],
        "new_meter": {"number": "N", "first_read": "2"},
    }
    assert send(api, f"{order['id']}/complete/", swap)[1]["status"] == "done"
    new = stored("A").hookups.get(end_date=None)
    assert (new.meter.number, new.meter.unit, new.start_read) == ("N", "ccf", 2)


def test_the_crew_is_stopped_by_a_payment_unless_the_valve_is_closed(api):
    crew, order, later = (
        program(staff("Field crew")),
        approve("A"),
        approve("B", TODAY.replace(day=22)),
    )
    (shown,) = crew.get(ORDERS).json()["results"]
    assert (shown["id"], shown["to_do"], "outcome" in shown) == (order.pk, True, False)
    assert refusal(crew, f"{later.pk}/complete/", {}) == (404, "not_found")
    assert refusal(crew, f"{order.pk}/withdraw/", {"reason": "Rain"})[0] == 403
    assert refusal(crew, "", REREAD)[0] == 403
    pay("A", TODAY, "50")
    assert refusal(crew, f"{order.pk}/complete/", {}) == (409, "withdrawn")
    assert send(crew, f"{order.pk}/complete/", {"already_done": True})[1]["status"] == "done"
    assert (status(), fees()) == ("nonpayment", [])
    gate = send(crew, f"{reconnections().get().pk}/not_done/", {"reason": "Locked gate"})
    assert gate[1]["status"] == "not done"


def test_a_customer_sees_their_own_orders_and_no_notes(api):
    send(api, "", REREAD)
    other, own = approve("B"), program(customer("A").user)
    (shown,) = (answer := own.get(ORDERS)).json()["results"]
    assert shown["kind"] == "Reread" and "dog" not in answer.text and "note" not in shown
    assert own.get(f"{ORDERS}{other.pk}/").status_code == 404
    assert own.get("/api/v1/order_kinds/").status_code == 403
    assert refusal(own, f"{shown['id']}/complete/", {})[0] == 403
    assert ServiceOrder.objects.waiting().count() == 2
