"""Several things at once."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import connection, transaction

from accounts import moves
from accounts.locks import lock_account
from accounts.models import Account, User
from billing.models import Batch, Bill, Mail, Statement
from tests.support.city import City
from tests.support.office import pay
from tests.support.servers import eventually


def in_thread(pool, work):
    def and_close():
        try:
            return work()
        finally:
            connection.close()

    return pool.submit(and_close)


def move_out(number, day, read):
    with transaction.atomic():
        account = lock_account(Account.objects.get(number=number))
        moves.move_out(account, day, {account.hookups.get().pk: Decimal(read)})


def test_two_runs_at_once_with_every_task_delivered_twice(city):
    (city.files / "slow").touch()
    city.smtp.stalls.add("RCPT")
    city.worker(4)

    def twice(task, model):
        for _ in range(2):
            city.send(task, list(model.objects.order_by("pk").values_list("pk", flat=True)))

    with city.numbering_held():
        city.run()
        city.run()
        twice("bill_batches", Batch)
        city.await_blocked(3)
    eventually(lambda: list(city.files.rglob("*.pdf")))
    twice("render_statements", Statement)
    (city.files / "slow").unlink()
    eventually(lambda: city.smtp.stalled)
    twice("send_mail", Mail)
    city.smtp.stalls.clear()
    city.recover()
    for task, model in [
        ("bill_batches", Batch),
        ("render_statements", Statement),
        ("send_mail", Mail),
    ]:
        twice(task, model)
    city.recover()
    city.assert_all_is_well()


def test_a_payment_and_a_move_out_that_come_while_their_account_is_being_priced(city):
    city.worker()
    with ThreadPoolExecutor() as pool:
        with city.numbering_held():
            city.run()
            city.await_blocked()
            paying = in_thread(pool, lambda: pay("0", "2026-06-30", "10"))
            moving = in_thread(pool, lambda: move_out("1", date(2026, 6, 16), 1))
            city.await_blocked(3)
            # These two are in the second batch, which has not begun.
            pay("2", "2026-06-30", "10")
            move_out("3", date(2026, 6, 16), 2)
        paying.result()
        with pytest.raises(ValidationError, match="issued through 2026-07-01"):
            moving.result()
    city.recover()
    city.assert_all_is_well(totals={"3": "19.00"})  # 30 × 15/30 + 2 × 2
    due = dict(Bill.objects.values_list("account_number", "amount_due"))
    assert (due["0"], due["2"]) == (30, 34 - 10)
    assert city.office.balances() == {"0": "20.00", "1": "32.00", "2": "24.00", "3": "19.00"}


@pytest.mark.slow
def test_200_accounts_on_four_workers_each_get_their_own_statement(
    transactional_db, office, monkeypatch
):
    monkeypatch.setattr("billing.runs.batches.BATCH_SIZE", 10)
    with City(office) as city:
        city.populate(200)
        city.worker(4)
        city.run()
        eventually(lambda: len(city.smtp.received) == 200, seconds=120)
        city.assert_all_is_well()


def test_a_password_reset_does_not_wait_for_statements(city):
    User.objects.create_user("someone@example.com", "password")
    (city.files / "slow").touch()
    city.worker(1, "--queues", "billing,render", "--hostname", "heavy")
    city.worker(1, "--queues", "urgent,mail", "--hostname", "light")
    city.run()
    eventually(lambda: list(city.files.rglob("*.pdf")))
    city.site.run("shell", "-c", RESET)
    eventually(lambda: city.smtp.received)
    assert city.smtp.recipients == ["someone@example.com"]
    assert Statement.objects.waiting().exists()


RESET = """
from django.test import Client
Client(HTTP_HOST="localhost").post("/accounts/password/reset/", {"email": "someone@example.com"})
"""


def test_all_workers_together_keep_to_the_mail_rate(city):
    city.site.env["EMAIL_PER_MINUTE"] = "60"
    city.worker(2)
    city.run()
    eventually(lambda: len(city.smtp.received) == 4)
    # A message may be late for its turn, but never early: the fourth turn is 3 seconds in.
    first_written = Mail.objects.earliest("created_at").created_at.timestamp()
    assert [at - first_written >= turn for turn, at in enumerate(city.smtp.times)] == [True] * 4
