"""Guesses whose a payment in suspense is, and says why."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from string import digits
from typing import NamedTuple

from django.db.models import F, Sum

from accounts.models import Account, Utility
from accounts.numbers import simplify_number
from accounts.status import with_closing
from billing.ledger.balances import find_balances
from billing.models import Bill, HeldPayment, OpenItem, PayerMatch

_MOST_OFFERED = 5
# An amount or a name that more accounts share than this points to none of them.
_FEW = 3
_NOT_NAMES = {"and", "the", "of", "mr", "mrs", "ms", "jr", "sr", "inc", "llc", "co"}


class _Reason(NamedTuple):
    weight: int
    text: str


_REMEMBERED = _Reason(9, "a remembered match")
_SAME = _Reason(8, "the same number")
_PLAIN = _Reason(6, "the same number without punctuation or leading zeros")
_LATER = _Reason(4, "a later occupant of the same premises")
_NAME = _Reason(4, "the payer's name")
_STEM = _Reason(3, "only the last part of the number differs, as for another occupant")
_SWAPPED = _Reason(3, "two digits swapped")
_ONE_OFF = _Reason(2, "one digit off")
_OWED = _Reason(3, "the amount is what it owes")
_BILLED = _Reason(2, "the amount of its last bill")


class Likely(NamedTuple):
    account: Account
    balance: Decimal
    is_open: bool
    reasons: list[str]


@dataclass
class _Guess:
    """The reasons for one payment, by account."""

    held: HeldPayment
    reasons: dict[int, list[_Reason]] = field(default_factory=lambda: defaultdict(list))
    named: set[int] = field(default_factory=set)

    def add_shared(self, ids: set[int], reason: _Reason) -> None:
        """One that many accounts share only supports those that have another."""
        for pk in ids if len(ids) <= _FEW else ids & self.reasons.keys():
            self.reasons[pk].append(reason)

    def list_best(self) -> list[int]:
        weights = {pk: sum(each.weight for each in own) for pk, own in self.reasons.items()}
        # Beside a near certainty, a neighbor's number is only a chance to press the wrong button.
        least = max(weights.values(), default=0) / 4
        fair = (pk for pk, weight in weights.items() if weight > least)
        return sorted(fair, key=lambda pk: (-weights[pk], pk))[:_MOST_OFFERED]


def find_likely(payments: Sequence[HeldPayment]) -> dict[int, list[Likely]]:
    """For each, the likeliest accounts first. It reads the accounts once for all of them."""
    if not payments:
        return {}
    guesses = [_Guess(held) for held in payments]
    _compare_accounts(guesses)
    _add_occupants(guesses)
    matches = PayerMatch.objects.filter(given__in=[held.given for held in payments])
    remembered = dict(matches.values_list("given", "account"))
    owing, billed = _find_by_amount({held.amount for held in payments})
    for guess in guesses:
        if pk := remembered.get(guess.held.given):
            guess.reasons[pk].insert(0, _REMEMBERED)
        amount = guess.held.amount
        guess.add_shared(guess.named & (owing[amount] | billed[amount]), _NAME)
        guess.add_shared(guess.named, _NAME)
        guess.add_shared(owing[amount], _OWED)
        guess.add_shared(billed[amount] - owing[amount], _BILLED)
        guess.reasons = {pk: list(dict.fromkeys(own)) for pk, own in guess.reasons.items()}
    best = [guess.list_best() for guess in guesses]
    found = describe_accounts([pk for ids in best for pk in ids])
    return {
        guess.held.pk: [
            found[pk]._replace(reasons=[each.text for each in guess.reasons[pk]]) for pk in ids
        ]
        for guess, ids in zip(guesses, best, strict=True)
    }


def describe_accounts(ids: Sequence[int]) -> dict[int, Likely]:
    """As they are offered, with no reasons yet."""
    accounts = with_closing(Account.objects.filter(pk__in=ids))
    balances, today = find_balances(ids), Utility.current().today()
    return {
        own.pk: Likely(own, balances[own.pk], own.is_open(today), [])
        for own in accounts.select_related("customer", "premises")
    }


def is_placeholder(given: str) -> bool:
    """Whether it is what a bank puts for any payer whose number it could not read."""
    plain = simplify_number(given)
    words = ("", "NA", "NONE", "UNK", "UNKNOWN", "UNMATCHED", "NOSTUB", "NOACCOUNT")
    return plain in words or set(re.sub(r"\W", "", given).upper()) in ({"9"}, {"X"})


def _compare_accounts(guesses: Sequence[_Guess]) -> None:
    by_number: dict[str, list[tuple[_Guess, _Reason]]] = defaultdict(list)
    by_stem, by_word = defaultdict(list), defaultdict(list)
    for guess in guesses:
        given = guess.held.given
        if not is_placeholder(given):
            for number, reason in _vary(given).items():
                by_number[number].append((guess, reason))
            by_stem[_find_stem(given)].append(guess)
        for word in (words := _split_name(guess.held.name or given)):
            by_word[word].append((guess, words))
    by_stem.pop("", None)
    for pk, number, name in Account.objects.values_list("pk", "number", "customer__name"):
        for guess, reason in by_number.get(simplify_number(number), ()):
            guess.reasons[pk].append(_SAME if number == guess.held.given else reason)
        for guess in by_stem.get(_find_stem(number), ()):
            if not {_SAME, _PLAIN} & {*guess.reasons[pk]}:
                guess.reasons[pk] = [_STEM]
        own = _split_name(name) if by_word else set()
        for guess, words in (pair for word in own for pair in by_word.get(word, ())):
            if own == words or len(own & words) > 1:
                guess.named.add(pk)


def _add_occupants(guesses: Sequence[_Guess]) -> None:
    """Where the number is a former account's, its payer may live on there under another."""
    meant = [
        (guess, pk)
        for guess in guesses
        for pk, own in guess.reasons.items()
        if {_SAME, _PLAIN} & {*own}
    ]
    premises = Account.objects.filter(pk__in=[pk for _, pk in meant]).values("premises")
    rows = with_closing(Account.objects.filter(premises__in=premises))
    accounts = {pk: rest for pk, *rest in rows.values_list("pk", "premises", "closes")}
    for guess, former in meant:
        place, closed = accounts[former]
        for pk, (own, closes) in accounts.items():
            if own == place and closes > closed:
                guess.reasons[pk] = [_LATER]


def _find_by_amount(amounts: set[Decimal]) -> list[dict[Decimal, set[int]]]:
    """The accounts that owe each amount, and those whose last bill was for it."""
    balances = OpenItem.objects.current().values_list("account").annotate(owed=Sum("unpaid"))
    bills = Bill.objects.issued().filter(total__in=amounts, end=F("account__billed_to"))
    found: list[dict[Decimal, set[int]]] = []
    for rows in balances.filter(owed__in=amounts), bills.values_list("account", "total"):
        found.append(defaultdict(set))
        for pk, amount in rows:
            found[-1][amount].add(pk)
    return found


def _find_stem(number: str) -> str:
    """Many utilities number a premises' occupants after a dash or a point: 0410-01, 0410-02."""
    found = re.fullmatch(r"(.{3,})[-. ]\d\d?", number)
    return simplify_number(found[1]) if found else ""


def _vary(given: str) -> dict[str, _Reason]:
    """The simplified numbers that it could be a slip for."""
    typed = re.sub(r"[\W_]", "", given).upper()
    slips = {simplify_number(text): reason for text, reason in _list_slips(typed) if len(typed) > 2}
    return slips | {simplify_number(given): _PLAIN}


def _list_slips(typed: str) -> Iterator[tuple[str, _Reason]]:
    for at in range(len(typed) + 1):
        yield typed[:at] + typed[at + 1 :], _ONE_OFF
        for digit in digits:
            yield typed[:at] + digit + typed[at + 1 :], _ONE_OFF
            yield typed[:at] + digit + typed[at:], _ONE_OFF
    for at in range(len(typed) - 1):
        yield typed[:at] + typed[at + 1] + typed[at] + typed[at + 2 :], _SWAPPED


def _split_name(name: str) -> set[str]:
    """Its words in any order, without case, accents or initials."""
    bare = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    return set(re.findall("[a-z]{2,}", bare.replace("'", ""))) - _NOT_NAMES
