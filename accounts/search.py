"""Finding accounts by how the words of their number, name, address, phone, email or meter begin.

Each search starts from its rarest word and stops at its limit, so that a city's costs what a
village's does.
"""

from collections.abc import Sequence
from typing import Any

from django.db import connection
from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.models import Account
from accounts.models.words import SearchWord
from accounts.numbers import simplify_number
from accounts.words import OTHER_SPELLING, split_typed

LONGEST = 200
_MOST_WORDS = 8
# A word that this many accounts have is too common to be worth counting further.
_COMMON = 3000


def find_accounts(text: str, limit: int = 20) -> list[Account]:
    """Gives those with that very number first, then those with whole words, then the rest."""
    ids = find_ids(text, limit)
    found = Account.objects.select_related("customer", "premises").in_bulk(ids)
    return [found[pk] for pk in ids]


def find_ids(text: str, limit: int) -> list[int]:
    text = text.replace("\0", "")[:LONGEST].strip()
    ids = list(Account.objects.filter(number=text).values_list("pk", flat=True))
    if words := _order_by_rarity(text):
        for is_whole in (True, False):
            ids += sorted(_having(words, is_whole).distinct()[: limit + 1])
    return list(dict.fromkeys(ids))[:limit]


def list_numbered(given: str) -> list[Account]:
    """Those with that number, apart from punctuation and leading zeros. The exact one is first."""
    having = _having(split_typed(simplify_number(given)) or ["0"], is_whole=True)
    numbers = Account.objects.filter(pk__in=having).values_list("number", flat=True)
    alike = [number for number in numbers if simplify_number(number) == simplify_number(given)]
    found = Account.objects.filter(number__in=[given, *alike]).select_related(
        "customer", "premises"
    )
    return sorted(found, key=lambda account: account.number != given)


def narrow(accounts: QuerySet[Account], text: str) -> QuerySet[Account]:
    """To all that the text finds, however many."""
    if not (words := _order_by_rarity(text[:LONGEST])):
        return accounts.filter(number=text.strip()) if text.strip() else accounts
    return accounts.filter(pk__in=_having(words, is_whole=False))


def _having(words: Sequence[str], is_whole: bool) -> Any:
    rows = SearchWord.objects.filter(_match(words[0], is_whole))
    own = SearchWord.objects.filter(account=OuterRef("account"))
    for word in words[1:]:
        rows = rows.filter(Exists(own.filter(_match(word, is_whole))))
    return rows.values_list("account", flat=True)


def _match(word: str, is_whole: bool) -> Q:
    other = [OTHER_SPELLING[word]] if word in OTHER_SPELLING else []
    # `12 Oak` is not on the way to `120 Oak`.
    if is_whole or (word.isdecimal() and len(word) < 3):
        return Q(word__in=[word, *other])
    if connection.vendor == "postgresql":
        return Q(word__startswith=word) | Q(word__in=other)
    # SQLite's LIKE would use no index.
    return Q(word__gte=word, word__lt=f"{word}\U0010ffff") | Q(word__in=other)


def _order_by_rarity(text: str) -> list[str]:
    if not (words := split_typed(text)[:_MOST_WORDS]):
        return []
    some = (SearchWord.objects.filter(_match(w, False)).values("account")[:_COMMON] for w in words)
    queries = [rows.query.sql_with_params() for rows in some]
    counts = ", ".join(f"(SELECT count(*) FROM ({sql}) AS few)" for sql, _ in queries)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {counts}", [value for _, values in queries for value in values])
        return [word for _, word in sorted(zip(cursor.fetchone(), words, strict=True))]
