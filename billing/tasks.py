"""The Celery tasks. Each takes row ids, and may run twice, late or never without harm.

With no broker, commands call the same tasks directly and `serve` works through what is waiting.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import Any

from celery import shared_task
from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from kombu.exceptions import OperationalError

from billing import alerts, issuing
from billing.collections import daily
from billing.mail.delivery import Courier
from billing.models import Batch, Collection, Job, Mail, Run, Statement, Watch
from billing.models.work import Jobs
from billing.statements.delivery import prepare

_log = logging.getLogger(__name__)
# A job that was queued this long ago and is still not done is taken to be lost from the broker.
_LOST_AFTER = timedelta(minutes=15)


def _each(jobs: Jobs[Any], ids: Iterable[int], work: Callable[[Any], None]) -> None:
    for pk in ids:
        if job := jobs.claim(pk):
            try:
                work(job)
            except Exception as error:
                _log.exception("%s failed, and will be tried again", job)
                job.row.postpone(f"{type(error).__name__}: {error}", job.attempts)
            except BaseException:
                job.row.update(leased_until=timezone.now())
                raise


@shared_task(name="billing.bill_batches", bind=True)
def bill_batches(task: Any, ids: list[int]) -> None:
    _each(Batch.objects.all(), ids, issuing.bill_batch)
    if not task.request.called_directly:
        for batch in Batch.objects.filter(pk__in=ids, run__statements=Run.Statements.NOW):
            queue(Statement.objects.filter(bill__run=batch.run, bill__account__in=batch.accounts))


@shared_task(name="billing.render_statements", bind=True)
def render_statements(task: Any, ids: list[int]) -> None:
    _each(Statement.objects.all(), ids, prepare)
    if not task.request.called_directly:
        queue(Mail.objects.filter(statement__in=ids))


@shared_task(name="billing.send_mail")
def send_mail(ids: list[int]) -> None:
    with Courier() as courier:
        _each(Mail.objects.all(), ids, courier.send)


@shared_task(name="billing.collect", bind=True)
def collect(task: Any, ids: list[int]) -> None:
    _each(Collection.objects.all(), ids, daily.do_job)
    if not task.request.called_directly:
        queue(Mail.objects.exclude(notice=None))


@shared_task(name="billing.watch", bind=True)
def watch(task: Any, ids: list[int]) -> None:
    _each(Watch.objects.all(), ids, alerts.do_job)
    if not task.request.called_directly:
        queue(Mail.objects.all())


def schedule() -> None:
    """Adds the day's jobs, once."""
    daily.schedule()
    alerts.schedule()


@shared_task(name="billing.sweep")
def sweep() -> None:
    """Queues the day's jobs, and whatever is due for another try or was lost."""
    schedule()
    for model in _TASKS:
        queue(model.objects.all())


# Each kind of job, most urgent first, with its task and the number of jobs in one call.
_TASKS: dict[type[Job], tuple[Any, int]] = {
    Mail: (send_mail, 20),
    Batch: (bill_batches, 1),
    Statement: (render_statements, 10),
    Collection: (collect, 1),
    Watch: (watch, 1),
}


def _calls(jobs: Jobs[Any]) -> list[Sequence[int]]:
    ids, size = (
        list(jobs.ready().order_by("pk").values_list("pk", flat=True)),
        _TASKS[jobs.model][1],
    )
    return [ids[at : at + size] for at in range(0, len(ids), size)]


def queue(jobs: Jobs[Any]) -> None:
    """Hands jobs to the workers once the transaction commits. If Redis is down, they wait."""

    def publish() -> None:
        now = timezone.now()
        try:
            for ids in _calls(jobs.filter(Q(queued_at=None) | Q(queued_at__lt=now - _LOST_AFTER))):
                _TASKS[jobs.model][0].delay(ids)
                jobs.model.objects.filter(pk__in=ids, retry_at__lte=now).update(queued_at=now)
        except OperationalError as error:
            _log.warning("Redis can't be reached, so work stays in the database: %s", error)

    if settings.REDIS_URL:
        transaction.on_commit(publish)


def run_here(jobs: Jobs[Any], after_each: Callable[[], object] = lambda: None) -> bool:
    """False if none was ready."""
    calls = _calls(jobs)
    for ids in calls:
        _TASKS[jobs.model][0](ids)
        after_each()
    return bool(calls)


def any_ready() -> bool:
    return any(model.objects.ready().exists() for model in _TASKS)


def run_next() -> bool:
    """Does a little of the most urgent work. False if there was none."""
    for model, (task, size) in _TASKS.items():
        if ids := list(model.objects.ready().order_by("pk").values_list("pk", flat=True)[:size]):
            task(ids)
            return True
    return False
