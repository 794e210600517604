"""Empties whole tables at once, which the guards would otherwise refuse row by row."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from graphlib import TopologicalSorter

from django.db import connection
from django.db.models import Model

from billing.database import guards


def lock_tables(first: type[Model], rest: Collection[type[Model]]) -> None:
    """Keeps all others off them until commit. Raises OperationalError if one stays busy.

    Work queues up behind `first`, which is worth a long wait. After that this transaction gives
    way sooner than PostgreSQL looks for a deadlock, so that no worker is made to.
    SQLite needs none of this, since a transaction there holds the whole database.
    """
    if connection.vendor == "sqlite":
        return
    with connection.cursor() as cursor:
        for wait, models in (("10s", [first]), ("500ms", rest)):
            cursor.execute(f"SET LOCAL lock_timeout = '{wait}'")
            cursor.execute(f"LOCK TABLE {', '.join(map(_name, models))}")


@contextmanager
def unguarded() -> Iterator[None]:
    """For use in a transaction, so that nobody else ever sees the guards missing."""
    assert connection.in_atomic_block
    _check_keys()
    guards.drop()
    yield
    _check_keys()
    guards.install()


def empty_tables(models: Collection[type[Model]]) -> None:
    """They must include all that point at them. Their ids go on from where they were."""
    with connection.cursor() as cursor:
        if connection.vendor != "sqlite":
            cursor.execute(f"TRUNCATE {', '.join(map(_name, models))}")
            return
        # For each row that goes, SQLite searches the tables that point at it: those go first.
        pointing = {m: [o for o in models if o is not m and _points(o, m)] for m in models}
        for model in TopologicalSorter(pointing).static_order():
            cursor.execute(f"DELETE FROM {_name(model)}")


def _check_keys() -> None:
    """PostgreSQL alters no table whose rows it has yet to check."""
    if connection.vendor != "sqlite":
        connection.check_constraints()


def _points(model: type[Model], at: type[Model]) -> bool:
    return any(field.related_model is at for field in model._meta.concrete_fields)


def _name(model: type[Model]) -> str:
    return connection.ops.quote_name(model._meta.db_table)
