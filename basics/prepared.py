"""Loads rows by their keys, with SQL that is compiled once.

For a wide table, Django takes longer to write a query than the database does to answer it. Nearly
every page and batch loads the utility or the rates, so that time adds up.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeVar

from django.db import connection, models

M = TypeVar("M", bound=models.Model)


def fetch(model: type[M], lookup: str, keys: Sequence[int]) -> list[M]:
    """What `model.objects.filter(lookup__in=keys)` gives, in the model's own order."""
    if not keys:
        return []
    table: Any = model
    sql, columns = _compile(table, lookup, len(keys), connection.vendor)
    with connection.cursor() as cursor:
        cursor.execute(sql, keys)
        rows = [list(row) for row in cursor.fetchall()]
    for at, column in enumerate(columns if rows else ()):
        backends = connection.ops.get_db_converters(column)
        for convert in (*backends, *column.get_db_converters(connection)):
            for row in rows:
                row[at] = convert(row[at], column, connection)
    names = [column.target.attname for column in columns]
    return [model.from_db(connection.alias, names, row) for row in rows]


def fetch_grouped(
    model: type[M], parent: str, lookup: str, keys: Sequence[int]
) -> dict[int, list[M]]:
    """The same rows, by the key of their `parent`. A parent with none has an empty list."""
    groups = defaultdict(list)
    for row in fetch(model, lookup, keys):
        groups[getattr(row, f"{parent}_id")].append(row)
    return groups


@lru_cache(maxsize=500)
def _compile(model: Any, lookup: str, count: int, _vendor: str) -> tuple[str, list[Any]]:
    keys = range(1, count + 1)
    rows = model._base_manager.filter(**{f"{lookup}__in": keys})
    compiler = rows.query.get_compiler(connection.alias)
    sql, params = compiler.as_sql()
    assert list(params) == list(keys)
    return sql, [column for column, *_ in compiler.select]
