"""Sending the crew to a premises whose last customer left with the water off."""

from accounts.models import Account, Status, User, Utility
from accounts.status import IN_SERVICE, OFF, with_closing
from billing.models.orders import ServiceOrder, Task
from billing.orders.booking import book_order

_WHY = {
    Status.NONPAYMENT.value: "The last customer's water was shut off. A new account has started.",
    Status.SEASONAL.value: "The water was off for the season when the last customer left. Ask "
    "the new one before you open the valve.",
}


def book_turn_on(opened: Account, by: User | None) -> ServiceOrder | None:
    """For an account that has just started. None if its water is on already."""
    others = Account.objects.filter(premises=opened.premises_id, hookups__isnull=False)
    last = with_closing(others.exclude(pk=opened.pk)).order_by("closes", "pk").last()
    today = Utility.current().today()
    if last is None or last.is_open(today):
        return None
    change = last.status_changes.filter(status__in=IN_SERVICE).last()
    if change is None or change.status not in OFF:
        return None
    there = ServiceOrder.objects.filter(account__premises=opened.premises_id, shut_off=None)
    done = there.filter(kind__task=Task.TURN_ON, status=ServiceOrder.Status.DONE)
    if done.filter(visited__gte=last.closing_day).exists():
        return None
    details = {"cause": ServiceOrder.Cause.OTHER, "instructions": _WHY[change.status]}
    return book_order(opened, Task.TURN_ON, today, "found off", by=by, **details)
