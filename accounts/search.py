"""Finding an account by any words of its number, name, address, meter or radio ID."""

import logging
from collections.abc import Sequence
from typing import Any

from django.db import DatabaseError, connection, connections, transaction
from django.db.models import QuerySet

from accounts.models import Account, Customer, Meter, Premises

_log = logging.getLogger(__name__)
# From an account, each field that is searched, and the model that has it.
FIELDS: dict[str, Any] = {
    "number": Account,
    "customer__name": Customer,
    "premises__address": Premises,
    "hookups__meter__number": Meter,
    "hookups__meter__radio_id": Meter,
}
_TRIGRAM = 3
# A word that this many accounts have is too common to be worth counting further.
_COMMON = 500


def narrowed(accounts: QuerySet[Account], words: Sequence[str]) -> QuerySet[Account]:
    """To those with one of the words, a rare one if any is.

    One condition across four tables could use no index.
    """
    having = [_having(word) for word in words[:5] if len(word) >= _TRIGRAM]
    if not having or connection.vendor != "postgresql":
        return accounts
    for ids in having:
        if len(few := list(ids[:_COMMON])) < _COMMON:
            return accounts.filter(pk__in=few)
    return accounts.filter(pk__in=having[0])


def _having(word: str) -> Any:
    first, *rest = (
        Account.objects.filter(**{f"{path}__icontains": word})
        .order_by()
        .values_list("pk", flat=True)
        for path in FIELDS
    )
    return first.union(*rest, all=True)


def add_indexes(using: str, **_: Any) -> None:
    """Not in a migration: they need an extension, and a server that lacks it is only slower."""
    database = connections[using]
    if database.vendor != "postgresql":
        return
    try:
        with transaction.atomic(using), database.cursor() as cursor:
            cursor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
            for path, model in FIELDS.items():
                table, column = model._meta.db_table, path.rpartition("__")[2]
                name = f"{table}_{column}" if column == "radio_id" else table
                cursor.execute(
                    f"CREATE INDEX IF NOT EXISTS {name}_search ON {table} "
                    f"USING gin (upper({column}::text) gin_trgm_ops)"
                )
    except DatabaseError as error:
        _log.warning("Searching a large utility's accounts will be slow: %s", error)
