"""Keeps the words that find each account in step with its records.

Saves and deletes are caught by signals. Code that writes in bulk calls `index_records` itself.
"""

import logging
from collections.abc import Collection, Iterable
from typing import Any

from django.db import DatabaseError, connection, connections, models, transaction
from django.db.models import signals

from accounts import words
from accounts.chunks import chunk_accounts
from accounts.models import Account, Customer, Hookup, Meter, Premises
from accounts.models.words import SearchWord

_log = logging.getLogger(__name__)
# From an account, each field that finds it, and how that becomes words.
_FIELDS = {
    "number": words.list_number_words,
    "customer__name": words.list_text_words,
    "customer__number": words.list_number_words,
    "customer__phone": words.list_phone_words,
    "customer__email": words.list_email_words,
    "premises__address": words.list_text_words,
    "premises__owner_name": words.list_text_words,
    "hookups__meter__number": words.list_number_words,
    "hookups__meter__radio_id": words.list_number_words,
}
# The path from an account to each record that several accounts may share.
_SHARED = {Customer: "customer", Premises: "premises", Meter: "hookups__meter"}
_AT_ONCE = 2000


def index_records(records: Iterable[models.Model]) -> None:
    """Takes saved records of any kind, and indexes the accounts that they belong to."""
    records = list(records)
    ids = {each.pk for each in records if isinstance(each, Account)}
    ids |= {each.account_id for each in records if isinstance(each, Hookup)}
    for model, path in _SHARED.items():
        own = [each.pk for each in records if isinstance(each, model)]
        for at in range(0, len(own), _AT_ONCE):
            having = Account.objects.filter(**{f"{path}__in": own[at : at + _AT_ONCE]})
            ids.update(having.order_by().values_list("pk", flat=True))
    ordered = sorted(ids)
    for at in range(0, len(ordered), _AT_ONCE):
        index_accounts(ordered[at : at + _AT_ONCE])


def index_accounts(ids: Collection[int]) -> None:
    rows: set[tuple[int, str]] = set()
    for pk, *texts in Account.objects.filter(pk__in=ids).order_by().values_list("pk", *_FIELDS):
        for text, list_words in zip(texts, _FIELDS.values(), strict=True):
            rows.update((pk, word) for word in list_words(text or "") if word)
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        SearchWord.objects.filter(account__in=ids).delete()
        # A city has over a million, which the ORM would take several times as long to write.
        insert = f"INSERT INTO {SearchWord._meta.db_table} (account_id, word) VALUES (%s, %s)"
        cursor.executemany(insert, sorted(rows))


def watch() -> None:
    for model in (Account, Hookup, *_SHARED):
        signals.post_save.connect(_saved, model)
    signals.post_delete.connect(_deleted, Hookup)


def _saved(instance: models.Model, created: bool, **_: Any) -> None:
    if not (created and type(instance) in _SHARED):
        index_records([instance])


def _deleted(instance: Hookup, origin: Any, **_: Any) -> None:
    """Unless it goes because its account does."""
    if getattr(origin, "model", type(origin)) is Hookup:
        index_records([instance])


def after_migrate(using: str, **_: Any) -> None:
    """Indexes the accounts of a version that had no words."""
    if SearchWord._meta.db_table not in connections[using].introspection.table_names():
        return
    if not SearchWord.objects.exists():
        with transaction.atomic():
            for ids in chunk_accounts():
                index_accounts(ids)
    if connections[using].vendor == "postgresql":
        _add_trigrams(using)


def _add_trigrams(using: str) -> None:
    """The other lists' search boxes look for any part of these columns.

    Not in a migration: they need an extension, and a server that lacks it is only slower.
    """
    columns = {Account: "number", Customer: "name", Premises: "address", Meter: "number"}
    named = {f"{model._meta.db_table}_search": (model, name) for model, name in columns.items()}
    named["accounts_meter_radio_id_search"] = Meter, "radio_id"
    try:
        with transaction.atomic(using), connections[using].cursor() as cursor:
            cursor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
            for name, (model, column) in named.items():
                cursor.execute(
                    f"CREATE INDEX IF NOT EXISTS {name} ON {model._meta.db_table} "
                    f"USING gin (upper({column}::text) gin_trgm_ops)"
                )
    except DatabaseError as error:
        _log.warning("Searching a large utility's lists will be slow: %s", error)
