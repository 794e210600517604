"""The orders that the crew has for a day, in the order of their route."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from django.contrib.auth.models import Permission
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from accounts.models import Meter, Status, User
from accounts.status import find_status
from accounts.usage import Reading
from billing.fieldwork.water import list_groundless
from billing.models import Protection
from billing.models.orders import ServiceOrder, Task
from billing.orders.meters import find_last_read, list_meters

# What an order is to the crew: theirs to do, not to be done, or out of their hands.
TO_DO, STOPPED, CLOSED = "open", "stopped", "closed"
_ROUTE_ORDER: list[Any] = [
    "account__premises__route",
    F("account__premises__route_order").asc(nulls_last=True),
    "account__premises__address",
    "pk",
]


@dataclass(frozen=True)
class Card:
    """All that the crew is shown of an order. Money is no part of it."""

    order: ServiceOrder
    state: str
    meters: list[tuple[Meter, Reading | None]]
    warnings: list[str]


def list_crew() -> QuerySet[User]:
    """Those whose role lets them work orders."""
    may = Permission.objects.filter(codename="work_serviceorder")
    own = Q(groups__permissions__in=may) | Q(user_permissions__in=may) | Q(is_superuser=True)
    return User.objects.filter(own, is_active=True, is_staff=True).distinct()


def list_day(day: date, crew: User | None = None) -> QuerySet[ServiceOrder]:
    """The open orders up to a day, and those that were closed on it. `crew` leaves out others'."""
    since = timezone.make_aware(datetime.combine(day, time.min))
    due = Q(status=ServiceOrder.Status.OPEN, day__lte=day)
    # A withdrawn order is news only to those who may have set out for it.
    closed = Q(closed_at__gte=since) & (Q(day__lte=day) | Q(visited__isnull=False))
    orders = ServiceOrder.objects.filter(due | closed)
    if crew:
        orders = orders.filter(Q(assigned_to=None) | Q(assigned_to=crew))
    return orders.order_by(*_ROUTE_ORDER)


def find_states(orders: QuerySet[ServiceOrder], day: date) -> dict[int, str]:
    """It changes nothing, so a page can ask every few seconds."""
    own = list(orders.select_related("kind"))
    groundless = list_groundless([order for order in own if order.is_waiting and order.shut_off_id])
    return {
        order.pk: STOPPED if order.pk in groundless else _find_state(order, day) for order in own
    }


def _find_state(order: ServiceOrder, day: date) -> str:
    if order.status == ServiceOrder.Status.OPEN:
        return TO_DO if order.day <= day else STOPPED
    return STOPPED if order.status == ServiceOrder.Status.WITHDRAWN else CLOSED


def draw_cards(orders: QuerySet[ServiceOrder], day: date) -> list[Card]:
    states = find_states(orders, day)
    related = ["kind", "meter", "assigned_to", "account__premises", "account__customer"]
    own = orders.select_related(*related).prefetch_related(
        "account__hookups", "account__protections", "account__status_changes"
    )
    return [_draw(order, states[order.pk], day) for order in own if order.pk in states]


def _draw(order: ServiceOrder, state: str, day: date) -> Card:
    meters = [] if state == CLOSED else list_meters(order)
    last = [(meter, find_last_read(meter, day)) for meter in meters]
    return Card(order, state, last, _list_warnings(order, day))


def _list_warnings(order: ServiceOrder, day: date) -> list[str]:
    account, warnings = order.account, []
    if any(p.kind == Protection.Kind.MEDICAL and p.covers(day) for p in account.protections.all()):
        ask = " Call the office before you turn the water off."
        interrupts = order.task in (Task.TURN_OFF, Task.METER_CHANGE, Task.FINAL_READ)
        warnings.append(f"Someone here is medically protected.{ask if interrupts else ''}")
    status = find_status(account, day).status
    if status == Status.NONPAYMENT and not order.shut_off_id:
        warnings.append("The office has had this water shut off. Call before you turn it on.")
    elif status == Status.SEASONAL and order.task != Task.TURN_ON:
        warnings.append("The water is off for the season.")
    return warnings
