"""Tells SQLite which conditions match many rows.

With no statistics, it takes any value of an indexed column to be in ten rows at most. It would then
find a batch's bills through the index that finds every draft, or every bill that is not a reversal.
"""

from typing import Any

from django.db.models import Model
from django.db.models.lookups import Lookup

# More rows than a batch's accounts have, and few enough that the index still beats a scan.
_SHARE = 0.05


def mark_common(model: type[Model], field_name: str, *lookup_names: str) -> None:
    field: Any = model._meta.get_field(field_name)
    for name in lookup_names:
        field.register_lookup(type(name, (field.get_lookup(name),), {"as_sqlite": _as_sqlite}))


def _as_sqlite(lookup: "Lookup[Any]", compiler: Any, connection: Any) -> tuple[str, Any]:
    sql, params = lookup.as_sql(compiler, connection)
    # With no alias it is in an index or a constraint. `isnull=False` narrows nothing anyway.
    is_plain = not getattr(lookup.lhs, "alias", None) or lookup.rhs is False
    return sql if is_plain else f"likelihood({sql}, {_SHARE})", params
