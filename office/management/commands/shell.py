from typing import Any

from django.core.management.commands import shell

from billing.jobs.lanes import list_lanes


class Command(shell.Command):
    def handle(self, **options: Any) -> None:
        # With no Redis, config.celery is not loaded, and Celery's default app would find no task.
        list_lanes()
        super().handle(**options)
