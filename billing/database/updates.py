"""Updates many rows, without the CASE that `bulk_update` compiles for each value."""

from collections.abc import Sequence
from typing import Any

from django.db import connection, models


def update(records: Sequence[models.Model], names: Sequence[str]) -> None:
    """Of one model. Constraints and triggers apply. Signals don't."""
    if not records:
        return
    meta, quoted = records[0]._meta, connection.ops.quote_name
    fields: list[Any] = [meta.get_field(name) for name in names]
    changes = ", ".join(f"{quoted(field.column)} = %s" for field in fields)
    rows = [
        [*(f.get_db_prep_save(getattr(record, f.attname), connection) for f in fields), record.pk]
        for record in records
    ]
    with connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {quoted(meta.db_table)} SET {changes} WHERE id = %s", rows)
