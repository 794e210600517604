"""The next account number, in whatever pattern the utility's own numbers have."""

import re
from collections import Counter
from itertools import count, islice

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.db.models.functions import Length

from accounts.models import Account, Premises

_FIRST = "1001"
# The newest accounts show the pattern that is in use now.
_SAMPLE = 500
_DIGITS = re.compile(r"([0-9]+)")
# A last group of digits that is this short counts the occupants of one premises, as in 0530-02.
_SUFFIX = 2
_TRIES = 5


def find_next_number(premises: Premises | None = None) -> str:
    """It keeps their width, zeros, prefix and suffix. It is not reserved for anybody."""
    newest = Account.objects.order_by("-pk").values_list("number", flat=True)[:_SAMPLE]
    numbers = [_DIGITS.split(number) for number in newest if _DIGITS.search(number)]
    if not numbers:
        return _find_free(["", _FIRST, ""], 1, 0)
    ((usual, _),) = Counter(map(_shape, numbers)).most_common(1)
    alike = [parts for parts in numbers if _shape(parts) == usual]
    groups = list(range(1, len(usual), 2))
    has_suffix = len(groups) > 1 and len(alike[0][-2]) <= _SUFFIX
    parts = list(alike[0])
    if has_suffix:
        last = groups.pop()
        here = (
            premises.accounts.values_list("number", flat=True) if premises and premises.pk else ()
        )
        if own := [each for each in map(_DIGITS.split, here) if len(each) == len(parts)]:
            return _find_free(max(own), last, 1)
        parts[last] = min(each[last] for each in alike)
    counted = max(groups, key=lambda at: (len({each[at] for each in alike}), len(parts[at]), at))
    parts[counted] = _find_highest(parts, counted)
    return _find_free(parts, counted, 1)


def save_account(account: Account) -> None:
    """Stores a new one. With no number it takes the next, even if another clerk just took one."""
    wanted = account.number
    for _ in range(_TRIES):
        account.number = wanted or find_next_number(account.premises)
        try:
            with transaction.atomic():
                return account.save()
        except IntegrityError:
            if not Account.objects.filter(number=account.number).exists():
                raise
            if wanted:
                break
    raise ValidationError(f"There is already an account {account.number}.")


def _shape(parts: list[str]) -> tuple[str | int, ...]:
    """Its text as it is, and the width of each group of digits."""
    return tuple(len(part) if at % 2 else part for at, part in enumerate(parts))


def _find_highest(parts: list[str], at: int) -> str:
    """Of the numbers that have this shape, and start as this one does."""
    same = Account.objects.alias(size=Length("number")).filter(
        size=len("".join(parts)), number__startswith="".join(parts[:at])
    )
    numbers = same.order_by("-number").values_list("number", flat=True)[:_SAMPLE]
    alike = (own[at] for own in map(_DIGITS.split, numbers) if _shape(own) == _shape(parts))
    return max([parts[at], *alike])


def _find_free(parts: list[str], at: int, step: int) -> str:
    """Counts up in one group of digits, from `step` past what it is."""
    before, after, width = "".join(parts[:at]), "".join(parts[at + 1 :]), len(parts[at])
    numbers = (f"{before}{n:0{width}}{after}" for n in count(int(parts[at]) + step))
    while True:
        tried = list(islice(numbers, _SAMPLE))
        taken = set(Account.objects.filter(number__in=tried).values_list("number", flat=True))
        if free := next((number for number in tried if number not in taken), None):
            return free
