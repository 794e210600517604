"""Whether an account is open on a day, and which class it has then.

An account closes on the latest end of its hookups, and is open on any day before that. For one
account, ask `Account.is_open`. An end may be entered ahead of its day, so "has a move-out been
entered" is another question, which `find_move_out` answers.
"""

from datetime import date
from typing import Any

from django.db.models import Case, F, OuterRef, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce, NullIf

from accounts.facts import timelines_of
from accounts.models import Account, Fact, Hookup
from tariffs.engine.facts import CLASS, values_on


def with_closing(accounts: QuerySet[Account]) -> QuerySet[Any]:
    """Annotates each account with `closes`, which is date.max while a hookup has no end."""
    hookups = Hookup.objects.filter(account=OuterRef("pk"))
    last = hookups.order_by(F("end_date").desc(nulls_first=True)).values("end_date")[:1]
    return accounts.annotate(closes=Coalesce(Subquery(last), Value(date.max)))


def filter_open(accounts: QuerySet[Account], day: date) -> QuerySet[Account]:
    return with_closing(accounts).filter(closes__gt=day)


def find_move_out(account: Account) -> date | None:
    """The day of the account's move-out, if one has been entered. That day may be still to come."""
    closes = account.closing_day
    return None if closes == date.max else closes


def list_unended_hookups(account: Account) -> QuerySet[Hookup]:
    """The hookups that a move-out or a meter change can still end."""
    return account.hookups.filter(end_date=None).select_related("meter")


def list_last_hookups(account: Account) -> list[Hookup]:
    """The hookups that last until the account closes, which the next customer takes over."""
    closes = account.closing_day
    return [hookup for hookup in account.hookups.select_related("meter") if hookup.until == closes]


def find_class(account: Account, day: date) -> str:
    """The code of the account's class on a day: its dated class, or else the one it began with."""
    facts = values_on(timelines_of(account.facts.all()), day)
    return facts.get(CLASS) or account.customer_class.code


def with_class(accounts: QuerySet[Account], day: date) -> QuerySet[Any]:
    """Annotates each account with `class_code`, which is what `find_class` gives for the day."""
    begun = Fact.objects.filter(account=OuterRef("pk"), name=CLASS, effective__lte=day)
    # A change that has ended still replaced the ones before it, so it can't be filtered out.
    lasting = Case(When(until__lte=day, then=Value("")), default=F("value"))
    latest = Subquery(begun.order_by("-effective").values(code=lasting)[:1])
    return accounts.annotate(class_code=Coalesce(NullIf(latest, Value("")), "customer_class__code"))
