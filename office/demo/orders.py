"""A day's work for the demo's crew, and a move that is booked ahead."""

from datetime import date, timedelta
from typing import Any

from accounts.models import Account
from billing.fieldwork.planning import plan_order
from billing.models.orders import OrderKind, ServiceOrder, Task
from billing.orders.kinds import find_kind

# Account, task, days from today, and the order's details.
_ORDERS: list[tuple[str, Task, int, dict[str, Any]]] = [
    ("1023", Task.LEAK_CHECK, -1, {"instructions": "The lawn by the meter box is always wet."}),
    ("1027", Task.METER_CHANGE, 0, {"instructions": "The glass is fogged. The dog is friendly."}),
    ("1029", Task.REREAD, 0, {"instructions": "The meter is behind the side gate."}),
    (
        "1031",
        Task.FINAL_READ,
        0,
        {"forwarding_address": "8 Elsewhere Lane\nSampleton, OR 97001", "new_name": "Sam Standin"},
    ),
    ("1033", Task.TURN_OFF, 3, {"cause": ServiceOrder.Cause.SEASON}),
    ("1035", Task.FINAL_READ, 9, {"forwarding_address": "PO Box 5\nSampleton, OR 97001"}),
]


def build(today: date) -> None:
    OrderKind.objects.create(name="Mark the line for digging")
    for number, task, days, details in _ORDERS:
        account = Account.objects.get(number=number)
        order = plan_order(
            account, find_kind(task), today + timedelta(max(days, 0)), "demo", **details
        )
        if days < 0:
            ServiceOrder.objects.filter(pk=order.pk).update(day=today + timedelta(days))
