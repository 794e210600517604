"""A premises' page: all who have had service there, its meters and its owner."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.http import HttpRequest, HttpResponse

from accounts.models import Account, Hookup, Premises, Reversion, Status, Utility
from accounts.status import with_status
from billing.ledger.balances import total_owed
from office.admin.base import Screen, staff


class Stay(NamedTuple):
    """An account's time at the premises or, with no account, a vacancy."""

    # None for an account that has not started, or never did.
    start: date | None
    end: date | None
    account: Account | None = None
    status: str = ""


def show_premises(screen: Screen, request: HttpRequest, premises: Premises) -> HttpResponse:
    context: dict[str, Any] = {"original": premises, "premises": premises}
    if staff(request).has_perm("accounts.view_account"):
        today = Utility.current().today()
        accounts = with_status(premises.accounts.select_related("customer"), today)
        served = Hookup.objects.filter(account__premises=premises)
        hookups = list(served.select_related("meter"))
        stays = list(list_stays(list(accounts.annotate(balance=total_owed())), hookups, today))
        context |= {
            "stays": stays[::-1],
            "vacancy": next((s for s in stays if not s.account and _holds(s, today)), None),
            "meters": _list_meters(hookups),
            "reversion": Reversion.objects.filter(premises=premises)
            .select_related("landlord")
            .first(),
        }
    return screen.page(request, "account/premises", str(premises), **context)


def list_stays(accounts: list[Any], hookups: list[Hookup], today: date) -> Iterator[Stay]:
    """Earliest first. It is vacant only while no account at all has service there."""
    spans: dict[int, tuple[date, date]] = {}
    for hookup in hookups:
        start, end = spans.get(hookup.account_id, (date.max, date.min))
        spans[hookup.account_id] = min(start, hookup.start_date), max(end, hookup.until)
    served_to = date.max
    started = sorted((each for each in accounts if each.pk in spans), key=lambda a: spans[a.pk])
    for index, account in enumerate(started):
        start, end = spans[account.pk]
        if served_to < start:
            yield Stay(served_to, start)
        yield Stay(start, None if end == date.max else end, account, Status(account.status).label)
        served_to = max(served_to, end) if index else end
    if served_to <= today:
        yield Stay(served_to, None)
    for account in accounts:
        if account.pk not in spans:
            yield Stay(None, None, account, Status(account.status).label)


def _holds(stay: Stay, day: date) -> bool:
    return (stay.start or date.max) <= day < (stay.end or date.max)


def _list_meters(hookups: list[Hookup]) -> list[tuple[Hookup, date]]:
    """Each meter's latest hookup, with the day that it was first in service here. Newest first."""
    since: dict[int | None, date] = {}
    for hookup in hookups:
        since.setdefault(hookup.meter_id, hookup.start_date)
    latest = {hookup.meter_id: hookup for hookup in hookups if hookup.meter_id}
    return [(hookup, since[meter]) for meter, hookup in reversed(latest.items())]
