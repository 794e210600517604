"""The warnings that the crew leaves at the doors of listed accounts."""

from collections.abc import Sequence
from datetime import date

from accounts import audit
from billing.models import ShutOff
from billing.models.orders import ServiceOrder, Task
from billing.orders.booking import book_order, withdraw_order

_WARNING = "Warn that the water will be shut off for nonpayment."


def list_door_hangers(listed: Sequence[ShutOff]) -> list[ServiceOrder]:
    """Those that were sent for these listings, the latest first."""
    accounts, occasions = [row.account_id for row in listed], tuple(map(_name_occasion, listed))
    sent = ServiceOrder.objects.filter(account__in=accounts, kind__task=Task.DOOR_HANGER)
    return [order for order in sent if order.occasion.startswith(occasions)]


def book_door_hanger(listed: ShutOff, day: date) -> ServiceOrder:
    """The caller holds the account's lock."""
    occasion = f"{_name_occasion(listed)}{len(list_door_hangers([listed])) + 1}"
    return book_order(
        listed.account, Task.DOOR_HANGER, day, occasion, by=audit.actor(), instructions=_WARNING
    )


def withdraw_door_hangers(listed: ShutOff, reason: str) -> None:
    for order in list_door_hangers([listed]):
        withdraw_order(order, reason)


def _name_occasion(listed: ShutOff) -> str:
    return f"shut-off {listed.pk}, door hanger "
