"""A premises' page: all who have had service there, its meters and its owner."""

from datetime import date
from typing import Any

from django.http import HttpRequest, HttpResponse

from accounts.models import Hookup, Premises, Reversion, Utility
from accounts.status import with_status
from accounts.stays import list_stays
from billing.ledger.balances import total_owed
from office.admin.base import Screen, staff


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
            "vacancy": next((s for s in stays if s.is_vacant_on(today)), None),
            "meters": _list_meters(hookups),
            "reversion": Reversion.objects.filter(premises=premises)
            .select_related("landlord")
            .first(),
        }
    return screen.page(request, "account/premises", str(premises), **context)


def _list_meters(hookups: list[Hookup]) -> list[tuple[Hookup, date]]:
    """Each meter's latest hookup, with the day that it was first in service here. Newest first."""
    since: dict[int | None, date] = {}
    for hookup in hookups:
        since.setdefault(hookup.meter_id, hookup.start_date)
    latest = {hookup.meter_id: hookup for hookup in hookups if hookup.meter_id}
    return [(hookup, since[meter]) for meter, hookup in reversed(latest.items())]
