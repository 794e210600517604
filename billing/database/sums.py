"""Sums of a row's own rows, as subqueries."""

from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery, Sum, Value
from django.db.models.functions import Coalesce

from basics.fields import MoneyField


def sum_own(rows: QuerySet[Any], owner: str, amount: object) -> Coalesce:
    """For annotating the model that `owner` leads to."""
    own = rows.filter(**{owner: OuterRef("pk")}).order_by().values(owner)
    total = Subquery(own.annotate(total=Sum(amount)).values("total"))
    return Coalesce(total, Value(0), output_field=MoneyField())
