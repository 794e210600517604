"""The records of a route file, which a handheld or drive-by reader loads."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from accounts.chunks import chunk_accounts
from accounts.models import Account, Hookup, Premises, Read, Utility
from accounts.read_limits import LimitFinder, Limits, find_history_start
from accounts.reads import WALKING_ORDER
from accounts.status import with_class
from accounts.usage import Register, load_registers
from basics.figures import date_text
from tabular.files import FileError
from tabular.layouts import Layout, write_records

ROUTE_COLUMNS: list[str] = [
    *("account", "name", "service_address", "meter", "radio_id", "last_read", "low", "high"),
    *("route", "route_order", "sequence", "last_date", "last_estimated", "date"),
    *("meter_size", "meter_role", "dials", "unit", "multiplier"),
    *("city", "state", "zip", "parcel", "class", "cycle"),
]
_MOST_NAMED = 30


def list_routes() -> list[str]:
    """The names of the routes. Premises that are on none have the empty name."""
    return sorted(Premises.objects.values_list("route", flat=True).distinct())


def find_route(name: str) -> str:
    """A route's name as it is stored, whatever the case in which it was typed."""
    known = list_routes()
    alike = [each for each in known if each.casefold() == name.strip().casefold()]
    if name in known or len(alike) == 1:
        return name if name in known else alike[0]
    if not (named := list(filter(None, known))):
        raise FileError(f"There is no route {name!r}: no account has a route yet.")
    more = f" and {len(named) - _MOST_NAMED:,} more" if named[_MOST_NAMED:] else ""
    listed = ", ".join(named[:_MOST_NAMED])
    raise FileError(f"There is no route {name!r}. The routes are {listed}{more}.")


def list_stops(day: date, route: str | None = None) -> QuerySet[Hookup]:
    """The meters in service at the end of a day, on one route or on all."""
    stops = Hookup.objects.filter(meter__isnull=False, start_date__lte=day)
    stops = stops.exclude(end_date__lte=day)
    return stops if route is None else stops.filter(account__premises__route=route)


def write_route(layout: Layout, stops: QuerySet[Hookup], day: date) -> str:
    """The whole file, so that nothing is given out if one record doesn't fit."""
    if not stops.exists():
        raise FileError(f"No meter to read is in service on {date_text(day)}.")
    return "".join(write_records(layout, make_route_rows(stops, day)))


def make_route_rows(stops: QuerySet[Hookup], day: date) -> Iterator[dict[str, object]]:
    """A row of `ROUTE_COLUMNS` for each meter, in walking order, for a reading on that day."""
    finder, sequence = LimitFinder(day, Utility.current()), 0
    for chunk in chunk_accounts(stops.order_by(*WALKING_ORDER).values_list("pk", flat=True)):
        accounts, registers = _load(chunk, day)
        by_hookup = {each.hookup.pk: each for own in registers.values() for each in own}
        for register in (by_hookup[pk] for pk in chunk):
            account, sequence = accounts[register.hookup.account_id], sequence + 1
            limits = finder.find(
                register, registers[account.pk], account.class_code, account.cycle.months
            )
            yield _describe(account, register, limits) | {"sequence": sequence, "date": day}


def _load(stops: list[int], day: date) -> tuple[dict[int, Any], dict[int, list[Register]]]:
    """The stops' accounts, and all their meters with the reads that limits rest on."""
    actual = Read.objects.filter(
        meter=OuterRef("meter"), date__range=(OuterRef("start_date"), day), estimated=False
    )
    last = Coalesce(Subquery(actual.order_by("-date").values("date")[:1]), F("start_date"))
    lasts = list(Hookup.objects.filter(pk__in=stops).values_list("account", last))
    accounts = with_class(Account.objects.filter(pk__in={pk for pk, _ in lasts}), day)
    by_pk = {each.pk: each for each in accounts.select_related("customer", "premises", "cycle")}
    since = min(find_history_start(when, by_pk[pk].cycle.months) for pk, when in lasts)
    hookups = list(Hookup.objects.filter(account__in=by_pk).select_related("meter"))
    return by_pk, {
        pk: [replace(each, readings=each.between(date.min, day)) for each in own]
        for pk, own in load_registers(hookups, since).items()
    }


def _describe(account: Any, register: Register, limits: Limits | None) -> dict[str, object]:
    meter, premises = register.meter, account.premises
    last = register.readings[-1] if register.readings else None
    return {
        "account": account.number,
        "name": account.customer.name,
        "service_address": premises.address,
        "meter": meter.number,
        "radio_id": meter.radio_id,
        "last_read": last and last.value,
        "low": limits and limits.low,
        "high": limits and limits.high,
        "route": premises.route,
        "route_order": premises.route_order,
        "last_date": last and last.date,
        "last_estimated": last and ("yes" if last.estimated else "no"),
        "meter_size": meter.size,
        "meter_role": register.hookup.role,
        "dials": meter.dials,
        "unit": meter.unit,
        "multiplier": meter.multiplier,
        "city": premises.city,
        "state": premises.state,
        "zip": premises.zip,
        "parcel": premises.parcel,
        "class": account.class_code,
        "cycle": account.cycle.name,
    }
