"""Finds the jobs that are new, due for another try, or lost."""

from datetime import timedelta

from celery import current_app
from django.conf import settings
from django.utils import timezone
from kombu.exceptions import OperationalError

from billing.jobs.dispatch import queue
from billing.jobs.lanes import list_job_models, list_lanes

# A queued job that is not done is taken to be lost after these: if its queue is empty, and if not.
_LOST_AFTER = {True: timedelta(seconds=30), False: timedelta(hours=6)}


def queue_waiting_jobs() -> None:
    if (lengths := measure_queues()) is not None:
        for lane in list_lanes():
            before = timezone.now() - _LOST_AFTER[not lengths[lane.queue]]
            lost = lane.model.objects.ready().filter(lane.which, queued_at__lt=before)
            lost.update(queued_at=None)
    for model in list_job_models():
        queue(model.objects.all())


def measure_queues() -> dict[str, int] | None:
    """None if Redis can't be reached."""
    try:
        with current_app.connection_for_write() as broker:
            channel = broker.ensure_connection(max_retries=0).default_channel
            return {n: channel.queue_declare(n).message_count for n in settings.CELERY_TASK_QUEUES}
    except (OperationalError, *broker.connection_errors):
        return None
