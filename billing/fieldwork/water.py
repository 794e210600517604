"""What the orders of a shut-off for nonpayment mean to collections.

Each is called inside the order's transaction, under its account's lock.
"""

from collections.abc import Sequence
from datetime import date

from django.core.exceptions import ValidationError

from accounts.changes import announce
from accounts.models import User, Utility
from basics.figures import dollars
from billing.collections import shut_offs, valves
from billing.collections.outages import find_outage
from billing.collections.shut_offs import list_groundless as list_groundless
from billing.models import Fee
from billing.models.orders import ServiceOrder, Task


def check_order(order: ServiceOrder) -> None:
    """Withdraws the order if the calendar has overtaken it, and brings it up to date."""
    announce([order.account_id])
    order.refresh_from_db()


def finish_shut_off(order: ServiceOrder, day: date, by: User | None) -> str:
    """Records the water as off, and says what came of that."""
    assert order.shut_off
    charged = valves.record_turned_off(order.shut_off, day)
    outage = find_outage(order.account, Utility.current().today())
    if outage is None:
        # The order then waits on the home page, since someone may be living there without water.
        raise ValidationError(
            "The crew closed the valve, but the account has since closed or been reconnected. "
            "If anyone should have water there, book a turn-on."
        )
    said = ["The water is off for nonpayment.", *_name_fees(charged)]
    if outage.is_cleared:
        said.append("It should be on, so a reconnection is ordered for today.")
    return " ".join(said)


def finish_reconnection(order: ServiceOrder, day: date, by: User | None) -> str:
    """Records the water as on, and says what came of that.

    If the order had been called off, its fee was canceled, and is charged now for the trip.
    """
    outage = find_outage(order.account, Utility.current().today())
    if outage is None or outage.shut_off != order.shut_off:
        return "The water was no longer recorded as off, so the account's status is as it was."
    day = max(day, outage.since)
    charged = valves.record_on(order.account, day, "Reconnected by the crew", with_fee=True)
    return " ".join(["The water is on again.", *_name_fees(charged)])


def order_moved(order: ServiceOrder) -> None:
    """A turn-off's new day is checked as its approval was. A refusal is a ValidationError."""
    if order.shut_off and order.task == Task.TURN_OFF:
        shut_offs.check_day(order.shut_off, order.day)
        order.shut_off.refresh_from_db()
        order.shut_off.scheduled = order.day
        order.shut_off.save()


def order_withdrawn(order: ServiceOrder, by: User | None) -> None:
    """A turn-off that staff withdraw goes back to be decided. A reconnection stays due."""
    if order.shut_off and order.task == Task.TURN_OFF:
        order.shut_off.refresh_from_db()
        if not order.shut_off.ended:
            order.shut_off.scheduled = order.shut_off.approved_by = None
            order.shut_off.save()


def _name_fees(charged: Sequence[Fee]) -> list[str]:
    return [
        f"Charged “{fee.name}”, {'not priced yet' if fee.amount is None else dollars(fee.amount)}."
        for fee in charged
    ]
