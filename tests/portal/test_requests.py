import pytest

from accounts.models import Account, Read
from billing.models import Request, Statement
from tests.support.forms import boxes_of, saved, submit
from tests.support.office import account, on
from tests.support.portal import customer, delivered, page, staff, words
from tests.support.replay import replayed


@replayed
def bill_june(office):
    office.adopt()
    office.accounts(account(dials=3), account("B"))
    office.reads("MA,2026-07-01,10", "MB,2026-07-01,10")
    office.bill("2026-07-01")
    Statement.objects.update(done_at="2026-07-01T00:00Z")


@pytest.fixture
def asker(office):
    bill_june(office)
    client = customer("A")
    with on("2026-08-01"):
        yield client


def answer(clerk, **fields):
    return submit(clerk, f"/admin/billing/request/{Request.objects.get().pk}/change/", fields)


def test_a_read_counts_only_once_staff_accept_it(office, clerk, asker, smtp):
    assert "Meter read Received" in words(submit(asker, page("A", "requests/read/"), {"read": 17}))
    assert office.totals("2026-08-01") == []
    assert "1 customer request to answer" in clerk.get("/admin/").text
    saved(answer(clerk, reply="Thank you."))
    assert "already answered" in answer(clerk, decline="", reply="No").text
    assert "Meter read Done" in words(asker.get(page("A", "requests/")))
    ((to, text),) = delivered(smtp)
    assert (to, "Thank you." in text) == ("customer@example.com", True)
    assert office.totals("2026-08-01") == ["44.00"]  # 30 + 7 × 2


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"read": 9}, "lower than the read of 10 on Jul 1, 2026"),
        ({"read": 1000}, "more digits"),
        ({"read": "ten"}, "Enter a number"),
        ({"read": 12, "date": "2026-07-01"}, "Choose a day from Jul 2, 2026 to Aug 1, 2026"),
        ({"read": 12, "date": "2026-08-02"}, "Choose a day from"),
    ],
)
def test_a_read_that_cannot_be_right_is_turned_back(asker, typed, said):
    assert said in words(submit(asker, page("A", "requests/read/"), typed))
    assert not Request.objects.exists()


def test_another_accounts_meter_or_bill_cannot_be_named(asker):
    meter = Read.objects.get(meter__number="MB").meter_id
    submit(asker, page("A", "requests/read/"), {"meter": meter, "read": 12})
    submit(asker, page("A", "requests/question/"), {"bill": 2, "message": "Why?"})
    assert not Request.objects.exists()


def test_a_question_sent_twice_is_one_and_needs_a_reply(clerk, asker):
    url = page("A", "requests/question/")
    form = boxes_of(asker.get(f"{url}?bill=1")) | {"message": "Why so much?"}
    for _ in range(2):
        asker.post(url, form)
    assert "This field is required" in answer(clerk).text
    saved(answer(clerk, reply="A hot June."))
    assert "A hot June." in words(asker.get(page("A", "requests/")))
    other = customer("A", email="owner@example.com")
    assert "Why so much?" not in words(other.get(page("A", "requests/")))


def test_a_declined_read_is_not_saved_and_an_auditor_cannot_answer(client, asker):
    submit(asker, page("A", "requests/read/"), {"read": 17})
    client.force_login(staff("Auditor"))
    assert answer(client).status_code == 403
    client.force_login(staff("Billing clerk"))
    saved(answer(client, decline="", reply="Please send a photo."))
    assert (Request.objects.get().status, Read.objects.count()) == ("declined", 2)


def test_a_stop_brings_its_address_to_the_move_out_form(clerk, asker):
    stop = {"date": "2026-07-28", "mailing_address": "9 New Street"}
    saved(submit(asker, page("A", "requests/stop/"), stop))
    move = f"/admin/accounts/account/{Account.objects.get(number='A').pk}/move/"
    assert boxes_of(clerk.get(move))["forward"] == ["9 New Street"]
    assert boxes_of(clerk.get(move))["day"] == ["2026-07-28"]


def test_a_newcomer_asks_for_service_and_is_linked_to_the_new_account(clerk, asker):
    newcomer = customer(email="new@example.com")
    start = {"name": "N. Comer", "service_address": "B Example Road", "date": "2026-08-15"}
    assert "Start service Received" in words(submit(newcomer, "/start/", start))
    assert "no account with that number" in answer(clerk, account="Z").text
    saved(answer(clerk, account="B"))
    assert "Account B" in words(newcomer.get("/"))


def test_a_read_that_a_later_one_contradicts_is_turned_back(office, asker):
    office.reads("MA,2026-07-20,15")
    said = words(submit(asker, page("A", "requests/read/"), {"read": 16, "date": "2026-07-10"}))
    assert "higher than the read of 15 on Jul 20, 2026" in said


def test_the_queue_has_the_open_ones_first_from_the_oldest(clerk, asker):
    for message in "123":
        saved(submit(asker, page("A", "requests/question/"), {"message": message}))
    Request.objects.filter(message="2").update(status="done")
    listed = clerk.get("/admin/billing/request/").context["cl"].result_list
    assert [asked.message for asked in listed] == ["1", "3", "2"]
