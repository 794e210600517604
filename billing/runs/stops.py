"""The day past which an account is not billed, since its customer is leaving.

That is the day of a stop that was asked for or agreed, of a start that staff agreed with the next
customer, or of a final read that staff booked. It stands until the move-out is entered, or the
request is declined or called off, or the order is withdrawn.
"""

from collections.abc import Collection
from datetime import date

from django.db.models import F

from accounts.models import Account
from billing.models import Hold, Request, wordings
from billing.models.orders import ServiceOrder

Stop = Request | ServiceOrder


class StopReached(Exception):
    """The account waits for its move-out."""


def load_stops(ids: Collection[int]) -> dict[int, Stop]:
    """The earliest request or order that holds each of these accounts' bills."""
    holding = Request.objects.holding(ids).order_by("-date", "-pk")
    stops: dict[int, Stop] = {asked.leaving_id: asked for asked in holding if asked.leaving_id}
    finals = [(order.account_id, order) for order in ServiceOrder.objects.holding(ids)]
    for pk, order in [*finals, *_list_tenants_starts(ids)]:
        other = stops.get(pk)
        if not (other and other.date and other.date <= order.date):
            stops[pk] = order
    return stops


def _list_tenants_starts(ids: Collection[int]) -> list[tuple[int, ServiceOrder]]:
    """A tenant's turn-on closes the account that a landlord has between tenants."""
    landlords = Account.objects.filter(pk__in=ids, premises__reversion__landlord=F("customer"))
    unended = landlords.filter(hookups__isnull=False, hookups__end_date=None)
    by_premises = dict(unended.order_by().values_list("premises", "pk"))
    starts = ServiceOrder.objects.under_way().filter(
        account__premises__in=by_premises, cause=ServiceOrder.Cause.START, why_withdrawn=""
    )
    return [(by_premises[o.account.premises_id], o) for o in starts.select_related("account")]


def reaches(stop: Stop | None, day: date) -> bool:
    """Whether a bill to that day must wait. One to the very day does, and becomes the final one."""
    return bool(stop and stop.date and day >= stop.date)


def check_before(stop: Stop | None, day: date) -> None:
    if reaches(stop, day):
        raise StopReached


def explain(stop: Stop | None) -> str:
    if stop is None:
        return wordings.STOP_LIFTED()
    if isinstance(stop, ServiceOrder):
        return wordings.MOVE_BOOKED(order=stop.pk, date=str(stop.date))
    wording = wordings.STOP_ASKED if stop.kind == Request.Kind.STOP else wordings.START_AGREED
    return wording(request=stop.pk, date=str(stop.date))


def review_holds(ids: Collection[int]) -> None:
    """After a stop changes. An account stays in the review queue until a run bills it."""
    stops = load_stops(ids)
    for hold in Hold.objects.filter(account__in=ids, kind=Hold.Kind.STOP, current=True):
        hold.reason = explain(stops.get(hold.account_id))
        hold.save(update_fields=["reason"])
