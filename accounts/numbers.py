"""Account numbers as people and other programs give them, with zeros and dashes lost or added."""

import re
from typing import Any

from django.db.models import CharField, Func, QuerySet, Value
from django.db.models.functions import Replace, Upper

from accounts.models import Account

_SEPARATORS = "-. /_"


def simplify_number(number: str) -> str:
    """The number without its punctuation and leading zeros, in capitals."""
    return re.sub(r"[\W_]", "", number).upper().lstrip("0")


def filter_by_number(accounts: QuerySet[Account], given: str) -> QuerySet[Account]:
    """Those whose number is the given one, apart from the usual separators and leading zeros."""
    if not (simple := simplify_number(given)):
        return accounts.filter(number=given)
    stored: Any = "number"
    for separator in _SEPARATORS:
        stored = Replace(stored, Value(separator))
    stored = Func(Upper(stored), Value("0"), function="LTRIM", output_field=CharField())
    alike: QuerySet[Account] = accounts.alias(simple=stored).filter(simple=simple)
    return alike | accounts.filter(number=given)
