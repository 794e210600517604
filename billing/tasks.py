"""The Celery tasks. Each takes row ids, and may run twice, late or never without harm.

With no broker, commands call the same tasks directly and `serve` works through what is waiting.
"""

from collections.abc import Iterator
from typing import Any

from celery import shared_task
from django.conf import settings
from django.db.models import Q

from billing.collections import daily
from billing.explaining import alerts
from billing.jobs.dispatch import queue, work_on
from billing.jobs.lanes import Lane, list_job_models
from billing.jobs.sweep import queue_waiting_jobs
from billing.mail.delivery import Courier, wait_for_turn
from billing.models import (
    BankDay,
    Batch,
    CardEvent,
    CardSweep,
    Collection,
    Mail,
    Run,
    Statement,
    Watch,
)
from billing.payments.bank import settlement
from billing.payments.cards import events
from billing.runs.batches import bill_batch
from billing.statements.delivery import find_attachment, prepare


@shared_task(name="billing.bill_batches", bind=True)
def bill_batches(task: Any, ids: list[int]) -> None:
    work_on(Batch.objects.all(), ids, bill_batch)
    if not task.request.called_directly:
        for batch in Batch.objects.filter(pk__in=ids, run__statements=Run.Statements.NOW):
            queue(Statement.objects.filter(bill__run=batch.run, bill__account__in=batch.accounts))


@shared_task(name="billing.render_statements", bind=True)
def render_statements(task: Any, ids: list[int]) -> None:
    work_on(Statement.objects.all(), ids, prepare)
    if not task.request.called_directly:
        queue(Mail.objects.filter(statement__in=ids))


@shared_task(name="billing.send_mail")
def send_mail(ids: list[int]) -> None:
    def in_turn() -> Iterator[int]:
        """The wait comes before the claim, so that it uses none of the lease."""
        for pk in ids:
            if Mail.objects.ready().filter(pk=pk, urgent=False).exists():
                wait_for_turn()
            yield pk

    with Courier(find_attachment) as courier:
        work_on(Mail.objects.all(), in_turn(), courier.send)


@shared_task(name="billing.collect")
def collect(ids: list[int]) -> None:
    work_on(Collection.objects.all(), ids, daily.do_job)


@shared_task(name="billing.watch")
def watch(ids: list[int]) -> None:
    work_on(Watch.objects.all(), ids, alerts.do_job)


@shared_task(name="billing.settle_debits")
def settle_debits(ids: list[int]) -> None:
    work_on(BankDay.objects.all(), ids, settlement.do_job)


@shared_task(name="billing.check_cards", bind=True)
def check_cards(task: Any, ids: list[int]) -> None:
    work_on(CardEvent.objects.all(), ids, events.do_event)
    if not task.request.called_directly:
        queue(Mail.objects.filter(account__card_payments__events__in=ids))


@shared_task(name="billing.sweep_cards", bind=True)
def sweep_cards(task: Any, ids: list[int]) -> None:
    work_on(CardSweep.objects.all(), ids, events.do_sweep)
    if not task.request.called_directly:
        queue(CardEvent.objects.all())


def schedule() -> None:
    """Adds the day's jobs, once, and frees those that dead processes held."""
    daily.schedule()
    alerts.schedule()
    settlement.schedule()
    events.schedule()
    for model in list_job_models():
        model.objects.reclaim()


@shared_task(name="billing.sweep")
def sweep() -> None:
    schedule()
    queue_waiting_jobs()


# Most urgent first.
LANES = [
    Lane(Mail, send_mail, "urgent", 5, Q(urgent=True)),
    Lane(CardEvent, check_cards, "billing", 1),
    Lane(BankDay, settle_debits, "billing", 1),
    Lane(Batch, bill_batches, "billing", 1),
    Lane(Mail, send_mail, "mail", min(1 + settings.EMAIL_PER_MINUTE // 30, 20), Q(urgent=False)),
    Lane(Statement, render_statements, "render", 10),
    Lane(Collection, collect, "billing", 1),
    Lane(CardSweep, sweep_cards, "billing", 1),
    Lane(Watch, watch, "billing", 1),
]
