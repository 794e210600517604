"""Premises that once had service and have nobody now, and landlords who take them meanwhile."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from accounts.models import (
    Account,
    Customer,
    Hookup,
    Meter,
    PlannedStart,
    Premises,
    Read,
    Reversion,
)
from accounts.opening import lock_premises
from accounts.usage import Reading, advance


class VacantMeter(NamedTuple):
    meter: Meter
    # Its latest actual read since the premises fell vacant, and the water passed by then.
    read: Read | None
    used: Decimal | None


class Vacancy(NamedTuple):
    last: Account
    since: date
    meters: list[VacantMeter]
    waiting: PlannedStart | None


def list_vacated(day: date, words: str = "") -> QuerySet[Any]:
    """The last account of each vacant premises, with `since`. The newest vacancy is first."""
    here = Hookup.objects.filter(account__premises=OuterRef("account__premises"))
    outlasting = Q(end_date=None) | Q(end_date__gt=OuterRef("end_date"))
    # A file may give each occupant a premises of their own, and only the meter is the same.
    taken_over = Hookup.objects.filter(
        outlasting,
        meter=OuterRef("meter"),
        account__premises__address__iexact=OuterRef("account__premises__address"),
    )
    last = Hookup.objects.filter(end_date__lte=day).filter(
        ~Exists(here.filter(outlasting | Q(end_date=OuterRef("end_date"), pk__gt=OuterRef("pk")))),
        ~Exists(taken_over),
    )
    ends = Hookup.objects.filter(account=OuterRef("pk")).order_by("-end_date")
    accounts = Account.objects.filter(pk__in=last.values("account"))
    for word in words.split()[:6]:
        named = Q(customer__name__icontains=word) | Q(premises__owner_name__icontains=word)
        accounts = accounts.filter(Q(premises__address__icontains=word) | named)
    dated = accounts.annotate(since=Subquery(ends.values("end_date")[:1]))
    related = ("customer", "premises__reversion__landlord")
    return dated.select_related(*related).order_by("-since", "number")


def describe_vacancies(vacated: Sequence[Any]) -> list[Vacancy]:
    """For a page of `list_vacated`, in a fixed number of queries."""
    reads = Read.objects.filter(meter=OuterRef("meter")).order_by("-date")
    after = reads.filter(date__gt=OuterRef("end_date"), estimated=False)
    hookups = list(
        Hookup.objects.filter(account__in=[account.pk for account in vacated], meter__isnull=False)
        .select_related("meter")
        .annotate(
            latest=Subquery(after.values("pk")[:1]),
            closing=Subquery(reads.filter(date__lte=OuterRef("end_date")).values("value")[:1]),
        )
    )
    latest = Read.objects.in_bulk([hookup.latest for hookup in hookups if hookup.latest])
    moved = Hookup.objects.filter(meter__in=[hookup.meter_id for hookup in hookups])
    starts = list(moved.values_list("meter", "start_date"))
    plans = PlannedStart.objects.filter(account__premises__in=[a.premises_id for a in vacated])
    waiting = {p.account.premises_id: p for p in plans.select_related("account__customer")}
    return [
        Vacancy(
            account,
            account.since,
            [
                _measure(hookup, latest.get(hookup.latest))
                for hookup in hookups
                if (hookup.account_id, hookup.end_date) == (account.pk, account.since)
                # One that has served somewhere else since is no longer here.
                if not any(pk == hookup.meter_id and day >= account.since for pk, day in starts)
            ],
            waiting.get(account.premises_id),
        )
        for account in vacated
    ]


@transaction.atomic
def set_reversion(premises: Premises, landlord: Customer, charges_fees: bool) -> Reversion:
    """From the next move-out on. Given twice, a new landlord is stored once."""
    lock_premises(premises)
    reversion = Reversion.objects.filter(premises=premises).first() or Reversion(premises=premises)
    details = ("name", "phone", "email", "mailing_address")
    if landlord.pk is None and reversion.pk:
        if all(getattr(landlord, name) == getattr(reversion.landlord, name) for name in details):
            landlord = reversion.landlord
    if landlord.pk is None:
        landlord.save()
    reversion.landlord, reversion.charges_fees = landlord, charges_fees
    reversion.save()
    return reversion


def end_reversion(premises: Premises) -> None:
    """An account that the landlord has now stays open, until its own move-out."""
    for reversion in Reversion.objects.filter(premises=premises):
        reversion.delete()


def _measure(hookup: Any, read: Read | None) -> VacantMeter:
    final = hookup.closing if hookup.end_read is None else hookup.end_read
    if read is None or final is None:
        return VacantMeter(hookup.meter, read, None)
    used = advance(hookup.meter, Reading(date.min, final), Reading(read.date, read.value))
    return VacantMeter(hookup.meter, read, used)
