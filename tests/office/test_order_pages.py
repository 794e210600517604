"""The crew's pages and the office's. tests/support/orders.py has the town."""

from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from accounts.models import Account
from billing.fieldwork.planning import cancel_order
from billing.models import Bill, Fee, Hold, Mail, Request
from billing.models.orders import OrderKind, ServiceOrder, Task
from billing.orders import photos
from billing.orders.kinds import find_kind
from office.admin.base import page_of
from tests.support.editor import words
from tests.support.forms import resend, saved, submit
from tests.support.office import on
from tests.support.orders import TODAY, bill_june, book, complete, crew_member, picture, signed_in
from tests.support.pdf import pdf_text
from tests.support.portal import customer, page, staff
from tests.support.utilities import stored

BOARD = "/admin/billing/serviceorder/today/"


@pytest.fixture(autouse=True)
def _town(office, blank_pdfs):
    bill_june(office)
    with on(TODAY):
        yield


@pytest.fixture
def crew():
    return signed_in(crew_member())


def at(name, order=None):
    return reverse(f"admin:serviceorder_{name}", args=[order.pk] if order else [])


def read(value, number="A"):
    return {f"read_{stored(number).hookups.get().meter_id}": value}


def ask(kind, **boxes):
    """Gives the customer's browser, and the request's page in the office."""
    if kind == "start":
        client, address = customer(email="new@example.com"), "/start/"
        boxes |= {"name": "N. Comer", "service_address": "A Example Road"}
    else:
        client, address = customer("A"), page("A", f"requests/{kind}/")
    saved(submit(client, address, {"mailing_address": "9 New St", **boxes}))
    return client, page_of(Request.objects.first())


def waiting():
    return [(o.task, o.day.day, o.newcomer_name) for o in ServiceOrder.objects.waiting().reverse()]


def test_the_crew_sees_their_day_in_route_order_and_nothing_else(crew):
    stored("A").protections.create(kind="medical", start="2026-01-01", note="Dialysis")
    order = book(Task.TURN_OFF, cause="other", instructions="<b>Gate</b> code 12")
    with on("2026-07-15"):
        book(Task.REREAD, "B", date(2026, 7, 15))
    book(Task.LEAK_CHECK, day=date(2026, 7, 17))
    book(Task.METER_CHANGE, assigned_to=staff("Billing clerk"))
    text = words(crew.get(BOARD))
    assert text.index("B Example Road") < text.index("A Example Road")
    for shown in ("Overdue since Jul 15", "Last read 10", "<b>Gate</b>", "medically", "1 more"):
        assert shown in text
    assert not any(hidden in text for hidden in ("$", "Dialysis", "Leak check", "Meter change"))
    for closed in (page_of(order), page_of(stored("A")), at("results", order), at("edit", order)):
        assert crew.get(closed).status_code == 403
    assert signed_in(staff("Meter reader")).get(BOARD).status_code == 403


def test_a_questioned_read_keeps_its_photo_which_loses_its_place(crew):
    order = book(Task.FINAL_READ)
    asked = crew.post(at("work", order), read(4) | {"photo": picture((3200, 20)), "note": "Wet"})
    assert "This photo is saved" in asked.text and ServiceOrder.objects.get().status == "open"
    assert "is saved. The office" not in words(saved(resend(crew, asked, read(14))))
    assert "already recorded" in words(resend(crew, asked, read(15)))
    order.refresh_from_db()
    assert (order.reads, order.note, Bill.objects.filter(final=True).count()) == (
        {"MA": "14"},
        "Wet",
        1,
    )
    with order.photo.open() as file, Image.open(file) as kept:
        assert (kept.size, dict(kept.getexif())) == ((10, 1600), {})
    assert crew.get(at("photo", order)).getvalue().startswith(b"\xff\xd8")
    assert signed_in(staff("Meter reader")).get(at("photo", order)).status_code == 403
    with on("2026-08-01"):
        assert crew.get(at("photo", order)).status_code == 404


def test_a_file_that_is_no_photo_or_too_large_is_refused(crew, monkeypatch):
    address = at("work", book(Task.LEAK_CHECK))
    text = SimpleUploadedFile("a.jpg", b"Not a picture")
    assert "is not a JPEG" in crew.post(address, {"photo": text}).text
    monkeypatch.setattr(photos, "_MOST_JPEG_PIXELS", 40 * 30 - 1)
    assert "too many pixels" in crew.post(address, {"photo": picture()}).text
    monkeypatch.setattr(photos, "MOST_MEGABYTES", 0)
    assert "is over 0 MB" in crew.post(address, {"photo": picture()}).text
    assert list(ServiceOrder.objects.values_list("status", "photo")) == [("open", "")]


def test_an_open_page_learns_of_a_withdrawal_and_cannot_complete_it(crew, clerk):
    order = book(Task.TURN_OFF, cause="season")
    opened, states = crew.get(at("work", order)), f"{at('states')}?ids={order.pk},x"
    assert crew.get(states).json() == {str(order.pk): "open"}
    cancel_order(order, "Paid $80")
    assert crew.get(states).json() == {str(order.pk): "stopped"}
    refused = resend(crew, opened, read(12))
    assert 'data-state="stopped"' in refused.text and "$80" not in refused.text
    assert ServiceOrder.objects.get().status == "withdrawn"
    assert "The office will finish it" in words(resend(crew, refused, {"already": ""}))
    assert "1 service order visited, for the office to finish" in clerk.get("/admin/").text
    assert "off for the season from Jul 16" in words(saved(submit(clerk, at("finish", order))))


def test_the_crew_gives_an_order_back_and_the_office_sends_it_again(crew, clerk):
    order = book(Task.METER_CHANGE)
    assert "is required" in submit(crew, at("work", order), {"not_done": ""}).text
    saved(submit(crew, at("work", order), {"not_done": "", "reason": "No one home"}))
    assert "1 service order that the crew could not do" in clerk.get("/admin/").text
    old = clerk.get(at("edit", order))
    saved(resend(clerk, old, {"instructions": "Ring twice"}))
    assert "already saved" in resend(clerk, old, {"instructions": "Ring twice"}).text
    assert "changed while this page was open" in resend(clerk, old, {"day": "2026-07-20"}).text
    saved(submit(crew, at("work", order), read(16) | {"new-number": "NEW"}))
    assert "Meter NEW is in service from Jul 16" in words(clerk.get(page_of(order)))


def test_staff_add_a_kind_book_it_once_and_enter_it_from_paper(clerk):
    kind = {"name": "Thaw", "task": "other", "fee": "Trip"}
    saved(submit(clerk, reverse("admin:billing_orderkind_add"), kind))
    address = reverse("admin:account_order", args=[stored("A").pk])
    form, chosen = clerk.get(address), {"kind": OrderKind.objects.get(name="Thaw").pk}
    saved(resend(clerk, form, chosen)), saved(resend(clerk, form, chosen))
    order = ServiceOrder.objects.get()
    assert "of the same kind" in submit(clerk, address, chosen).text
    with on("2026-07-20"):
        saved(submit(clerk, at("results", order), {"crew": crew_member().pk}))
        assert "already dealt with" in clerk.post(at("results", order), follow=True).text
    order.refresh_from_db()
    assert (order.visited, order.visited_by) == (TODAY, crew_member())
    assert list(Fee.objects.values_list("date", "amount")) == [(TODAY, 25)]
    saved(submit(clerk, page_of(order.kind), {"retired": "on"}))
    assert "Thaw" not in clerk.get(address).text
    listed = clerk.get(
        reverse("admin:billing_serviceorder_changelist"), {"when": "today", "q": "A"}
    )
    assert listed.context["cl"].result_count == 1


@pytest.mark.slow
def test_a_move_is_booked_ahead_for_a_known_customer_but_not_by_a_cashier(clerk):
    cashier, pk = signed_in(staff("Cashier")), stored("A").pk
    final = {"kind": find_kind(Task.FINAL_READ).pk}
    refused = submit(cashier, reverse("admin:account_order", args=[pk]), final)
    assert "kind" in refused.context["form"].errors and "Final read" not in refused.text
    address = reverse("admin:account_book_move", args=[pk])
    assert "in one way" in submit(clerk, address, {"known": "B", "new_name": "X"}).text
    saved(submit(clerk, address, {"known": "B"}))
    assert "already books its move" in submit(clerk, address).text
    saved(submit(clerk, at("edit", order := ServiceOrder.objects.get()), {"instructions": "Hi"}))
    complete(order, 14)
    assert stored("B").customer.accounts.count() == 2


def test_the_days_orders_and_their_door_hangers_print(crew):
    Account.objects.filter(number="B").update(language="es")
    book(Task.DOOR_HANGER, instructions="Boil <your> water."), book(Task.METER_CHANGE, "B")
    sheet = pdf_text(crew.get(at("sheet")).getvalue())
    assert sheet.index("B Example Road") < sheet.index("New meter's") < sheet.index("A Example")
    hangers = pdf_text(crew.get(at("hangers")).getvalue())
    assert "Boil <your> water." in hangers and "Customer A" not in hangers


def test_a_stop_and_a_start_share_a_visit_only_while_they_share_a_day(clerk):
    seller, stop = ask("stop", date="2026-07-20")
    buyer, start = ask("start", date="2026-07-20")
    saved(submit(clerk, stop)), saved(submit(clerk, start, {"follows": "A"}))
    assert waiting() == [("final read", 20, "N. Comer")]
    assert "A visit is booked for Jul 20" in words(seller.get(page("A", "requests/")))
    saved(submit(clerk, at("edit", ServiceOrder.objects.get()), {"day": "2026-07-22"}))
    assert {asked.date.day for asked in Request.objects.all()} == {22}
    assert (ServiceOrder.objects.count(), Mail.objects.count()) == (1, 4)
    saved(submit(clerk, stop, {"day": "2026-07-18"}))
    assert waiting() == [("final read", 18, ""), ("turn on", 22, "N. Comer")]
    for order, value in zip(ServiceOrder.objects.waiting().reverse(), (14, 15), strict=True):
        with on(order.day):
            complete(order, value, order.day)
    assert {asked.status for asked in Request.objects.all()} == {"done"}
    assert buyer.user.accounts.get().hookups.get().start_read == 15
    assert "Your service started on Jul 22" in Mail.objects.latest("pk").text


@pytest.mark.slow
def test_calling_off_a_stop_withdraws_its_order_unless_a_start_needs_it(clerk):
    _, stop = ask("stop", date="2026-07-20")
    _, start = ask("start", date="2026-07-25")
    saved(submit(clerk, stop)), saved(submit(clerk, start, {"follows": "A"}))
    saved(submit(clerk, stop, {"call_off": ""}))
    assert waiting() == [("final read", 25, "N. Comer")]
    assert ServiceOrder.objects.waiting().get().forwarding_address == ""
    saved(submit(clerk, start, {"call_off": ""}))
    assert waiting() == []


@pytest.mark.parametrize(
    ("kind", "boxes", "status"),
    [("read", {"read": 17}, "done"), ("question", {"message": "?"}, "open")],
)
def test_a_read_or_a_question_can_lead_to_a_reread(clerk, kind, boxes, status):
    _, address = ask(kind, **boxes)
    query = {"task": "reread", "request": Request.objects.get().pk}
    saved(submit(clerk, reverse("admin:account_order", args=[stored("A").pk], query=query)))
    complete(ServiceOrder.objects.get(), 13)
    assert Request.objects.get().status == status and "Meter MA: 13" in Mail.objects.get().text
    assert "Meter MA read 13" in words(clerk.get(address))


def test_the_review_queue_sends_someone_to_reread_once(office, clerk):
    office.reads("MA,2026-08-01,2", "MB,2026-08-01,2")
    office.bill("2026-08-01")
    first, second = Hold.objects.filter(current=True)
    assert "is out for Jul 16" in words(submit(clerk, page_of(first), {"reread": ""}))
    chosen = {"action": "send_crew", "_selected_action": [first.pk, second.pk]}
    listed = clerk.post(reverse("admin:billing_hold_changelist"), chosen, follow=True)
    assert "Booked 1 reread" in listed.text and listed.text.count("Booked for Jul 16") == 2


def test_a_meter_typed_in_lower_case_is_no_new_meter(crew):
    swap = at("work", book(Task.METER_CHANGE))
    page = resend(crew, crew.get(swap), read(14) | {"new-number": "ma"})
    assert "Meter MA is on file. Type it exactly so." in words(page)
    assert ServiceOrder.objects.get().status == "open"
