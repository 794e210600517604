"""The kinds of order that every installation has."""

from typing import Any

from django.db import connection

from billing.models.orders import READ_TASKS, OrderKind, Task


def find_kind(task: str) -> OrderKind:
    """The built-in kind for a task, whatever staff have renamed it to."""
    return OrderKind.objects.get(task=task, built_in=True)


def create_kinds(**_: Any) -> None:
    """Adds the built-in kinds that are missing, after each migration."""
    if OrderKind._meta.db_table not in connection.introspection.table_names():
        return
    present = set(OrderKind.objects.filter(built_in=True).values_list("task", flat=True))
    OrderKind.objects.bulk_create(
        OrderKind(name=task.capitalize(), task=task, needs_read=task in READ_TASKS, built_in=True)
        for task in Task
        if task not in {*present, Task.OTHER}
    )
