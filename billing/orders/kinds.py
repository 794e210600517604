"""The kinds of order that every installation has."""

from typing import Any

from django.db import connection

from billing.models.orders import READ_TASKS, OrderKind, Task


def find_kind(task: str) -> OrderKind:
    """The built-in kind for a task, whatever staff have renamed it to."""
    defaults = {"name": task.capitalize(), "needs_read": task in READ_TASKS}
    return OrderKind.objects.get_or_create(task=task, built_in=True, defaults=defaults)[0]


def create_kinds(**_: Any) -> None:
    """Adds the built-in kinds that are missing, after each migration."""
    if OrderKind._meta.db_table in connection.introspection.table_names():
        for task in Task:
            if task != Task.OTHER:
                find_kind(task)
