"""Several things at once, with people's money."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError

from accounts.models import Utility
from billing import tasks
from billing.models import CardEvent, CardPayment, DebitFile, Entry, Mail, Payment
from billing.payments.bank import files, returns
from billing.payments.bank.nacha.reader import read
from billing.payments.cards.reconciliation import reconcile
from tests.faults.test_races import in_thread
from tests.support import paying
from tests.support.office import on
from tests.support.portal import customer


@pytest.fixture
def payer(transactional_db, office):
    paying.set_up(office, "A")
    yield customer("A")
    office.run("verify_books")


def at_once(work, times=4):
    start = threading.Barrier(times)
    with ThreadPoolExecutor(times) as pool:
        begun = [in_thread(pool, lambda: (start.wait(10), work())[1]) for _ in range(times)]
        return [each.result() for each in begun]


def test_one_80_dollar_event_twice_at_once_is_one_payment(office, payer, stripe):
    paying.bill(office)
    paying.start_card(payer)
    event = stripe.pay()
    assert at_once(lambda: paying.webhook(event).status_code) == [204] * 4
    (job,) = CardEvent.objects.all()
    # Each has its answer from Stripe before any goes on to post it.
    answered = threading.Barrier(4)
    stripe.before_answering = lambda path: "disputes" in path and answered.wait(10)
    at_once(lambda: reconcile(CardPayment.objects.get()))
    stripe.before_answering = lambda path: None
    tasks.check_cards([job.pk])
    assert [payment.amount for payment in Payment.objects.all()] == [80]
    assert Mail.objects.filter(subject__startswith="Receipt").count() == 1


def test_the_database_refuses_that_payment_a_second_time(office, payer, stripe):
    paying.bill(office)
    paying.start_card(payer)
    stripe.pay()
    reconcile(card := CardPayment.objects.get())
    posted = card.payment
    CardPayment.objects.update(payment=None)
    with pytest.raises(IntegrityError, match="payment_posted_once"):
        reconcile(card)
    CardPayment.objects.update(payment=posted)


def test_clerks_who_make_a_file_and_upload_its_return_at_once(office, payer):
    def make():
        with suppress(ValidationError):
            return files.make(Utility.current().today())

    paying.enroll(payer)
    paying.send_file("2026-06-10")
    paying.bill(office)
    with on("2026-07-20"):
        (file,) = filter(None, at_once(make))
        (entry,) = paying.parsed(paying.decrypt(file.content))
    with on("2026-07-22"):
        at_once(lambda: files.mark_sent(DebitFile.objects.get(pk=file.pk), file.day))
        batches = read(paying.answer(entry, "R01"), "f")
        assert sorted(at_once(lambda: len(returns.take_in(batches).new))) == [0, 0, 0, 1]
    assert [each.owed for each in Entry.objects.order_by("pk")] == [80, -80, 80, 25]
