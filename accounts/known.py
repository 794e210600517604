"""Finding the customer or the premises that a clerk is typing, among those already on file."""

import re
from typing import TypeVar

from django.db.models import Q, QuerySet
from django.db.models.functions import Length
from django.db.models.lookups import LessThanOrEqual

from accounts.models import Customer, Premises
from accounts.search import find_accounts
from accounts.words import SHORT_FORMS

_Record = TypeVar("_Record", Customer, Premises)
MOST_OFFERED = 6
_SHORT_FORMS = SHORT_FORMS | dict.fromkeys(["apartment", "apt", "unit"], "")
_VARYING = {*_SHORT_FORMS, *_SHORT_FORMS.values()}


def find_customers(typed: Customer) -> list[Customer]:
    """A few with the words typed in their name, or that phone or email, the likeliest first."""
    named = _having(Customer.objects.all(), "name", _split(typed.name))
    found = [
        *list_same_customers(typed),
        *list_namesakes(typed),
        *named.order_by("name", "pk")[:MOST_OFFERED],
    ]
    if len(phone := _digits(typed.phone)) >= 7:
        own = (account.customer for account in find_accounts(phone, MOST_OFFERED))
        found += [customer for customer in own if _digits(customer.phone).endswith(phone)]
    if "@" in typed.email:
        found += Customer.objects.filter(email__iexact=typed.email)[:MOST_OFFERED]
    return list(dict.fromkeys(found))[:MOST_OFFERED]


def list_namesakes(customer: Customer) -> list[Customer]:
    """Those with the same name, in whatever order, case and punctuation."""
    words = sorted(_split(customer.name))
    # Half a name is part of too many others to load them all.
    longest = sum(len(word) + 2 for word in words)
    short = Customer.objects.filter(LessThanOrEqual(Length("name"), longest)).order_by("pk")
    named = _having(short, "name", words)
    return [other for other in named if words and sorted(_split(other.name)) == words]


def list_same_customers(customer: Customer) -> list[Customer]:
    """The record itself if it is stored, and those with its name and its phone or email."""
    phone, email = _digits(customer.phone), customer.email.casefold()
    others = [
        other
        for other in (list_namesakes(customer) if phone or email else ())
        if (phone and _digits(other.phone) == phone) or (email and other.email.casefold() == email)
    ]
    return list(dict.fromkeys([*([customer] if customer.pk else []), *others]))


def find_premises(address: str) -> list[Premises]:
    """A few whose address has the words typed, however "Street" or "North" is written."""
    found = _near(address).order_by("address", "pk")[:MOST_OFFERED]
    return list(dict.fromkeys([*list_same_premises(address), *found]))[:MOST_OFFERED]


def list_same_premises(address: str) -> list[Premises]:
    words = _spell(address)
    near = _near(address).filter(address__istartswith=words[0][:1]) if len(words) > 1 else ()
    same = [premises for premises in near if _spell(premises.address) == words]
    return same or list(Premises.objects.filter(address__iexact=address.strip())[:MOST_OFFERED])


def _near(address: str) -> QuerySet[Premises]:
    words = [word for word in _split(address) if word not in _VARYING] or _split(address)
    found = _having(Premises.objects.all(), "address", words)
    # A house number is where the address starts: 12 Mill Road is not 112 Mill Road.
    is_numbered = words and words[0].isdigit() and address.strip().startswith(words[0])
    return found.filter(address__startswith=words[0]) if is_numbered else found


def _having(records: QuerySet[_Record], field: str, words: list[str]) -> QuerySet[_Record]:
    if not words:
        return records.none()
    # SQLite folds only the case of ASCII letters.
    parts = [max(re.findall("[a-z0-9]+", word), key=len, default=word) for word in words[:6]]
    return records.filter(*(Q(**{f"{field}__icontains": part}) for part in parts))


def _split(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def _spell(address: str) -> list[str]:
    return [short for word in _split(address) if (short := _SHORT_FORMS.get(word, word))]


def _digits(phone: str) -> str:
    """Without the country's code."""
    return re.sub(r"\D", "", phone)[-10:]
