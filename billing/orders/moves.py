"""Keeping the crew's orders in step with the stops and starts that staff have agreed to.

A stop, and a start on the same day or before it, are one final read. A later start is a turn-on.
The caller holds the accounts' locks.
"""

from datetime import date
from typing import Any

from accounts import audit
from accounts.models import Account
from accounts.status import find_move_out
from billing.models import Request
from billing.models.orders import ServiceOrder, Task
from billing.orders.booking import JOINED, book_order, move_order, withdraw_order

_FROM_REQUEST = "request "
_NOBODY: dict[str, Any] = {
    **dict.fromkeys(["start_request", "new_account", "new_customer"]),
    **dict.fromkeys(["new_name", "new_email", "new_phone", "new_mailing_address"], ""),
}


def follow_request(asked: Request, leaving: list[int]) -> None:
    """After a stop or a start changes. `leaving` has the accounts that it would close, or did."""
    why = f"{asked} was {asked.get_status_display().lower()}."
    if asked.status in (Request.Status.AGREED, Request.Status.DONE):
        why = f"{asked} no longer needs this visit."
    for account in Account.objects.filter(pk__in=leaving):
        _follow_final_read(account, why)
    others = Request.objects.agreed().filter(follows__in=leaving).exclude(pk=asked.pk)
    for start in [*others, *([asked] if asked.kind == Request.Kind.START else [])]:
        _follow_turn_on(start, why)


def find_final_read(account: Account) -> ServiceOrder | None:
    return ServiceOrder.objects.holding([account.pk]).first()


def _follow_final_read(account: Account, why: str) -> None:
    order = find_final_read(account)
    if find_move_out(account) or (order and not order.is_waiting):
        return
    agreed = Request.objects.agreed().order_by("date", "pk")
    stop = agreed.filter(kind=Request.Kind.STOP, account=account).first()
    start = agreed.filter(follows=account).first()
    # An order that staff booked stands by itself, until a stop that took it over is called off.
    is_staffs = order and not (order.request_id or order.occasion.startswith(_FROM_REQUEST))
    day = stop.date if stop else order.day if order and is_staffs else None
    if start and start.date and start.date <= (day or date.max):
        day = start.date
    else:
        start = None
    if day is None:
        if order:
            withdraw_order(order, why)
        return
    details: dict[str, Any] = {"request": stop}
    if stop and not (order and order.request_id == stop.pk):
        details["forwarding_address"] = stop.mailing_address
    elif not stop and order and order.request_id:
        details["forwarding_address"] = ""
    if start or (order and order.start_request_id):
        details |= _name_newcomer(start, order)
    _book_or_change(order, account, Task.FINAL_READ, day, stop or start, details)
    if start and start.account:
        withdraw_turn_ons(start.account)


def _follow_turn_on(start: Request, why: str) -> None:
    own = start.start_orders.exclude(status=ServiceOrder.Status.WITHDRAWN)
    order = own.waiting().filter(kind__task=Task.TURN_ON).first()
    is_covered = any(other != order for other in own)
    account = start.account or start.follows
    is_wanted = start.status == Request.Status.AGREED and not is_covered
    if order and not (is_wanted and order.account == account):
        withdraw_order(order, why)
        order = None
    if not (is_wanted and account and start.date):
        return
    details = {"start_request": start} if start.account else _name_newcomer(start, order)
    # A pending account may have had its turn-on since it was opened.
    turn_ons = account.orders.waiting().filter(cause=ServiceOrder.Cause.START, start_request=None)
    order = order or (turn_ons.first() if start.account else None)
    cause = {"cause": ServiceOrder.Cause.START}
    _book_or_change(order, account, Task.TURN_ON, start.date, start, {**details, **cause})


def withdraw_turn_ons(pending: Account) -> None:
    """For a pending account whose start has become part of a final read."""
    for order in pending.orders.waiting().filter(cause=ServiceOrder.Cause.START):
        withdraw_order(order, JOINED)


def _name_newcomer(start: Request | None, order: ServiceOrder | None) -> dict[str, Any]:
    """What staff have put right on an order is kept."""
    if start is None:
        return dict(_NOBODY)
    if start.account:
        return _NOBODY | {"start_request": start, "new_account": start.account}
    if order and order.start_request_id == start.pk:
        return {}
    return _NOBODY | {
        "start_request": start,
        "new_name": start.name,
        "new_email": start.by.email,
        "new_phone": start.phone,
        "new_mailing_address": start.mailing_address,
    }


def _book_or_change(
    order: ServiceOrder | None,
    account: Account,
    task: str,
    day: date,
    asked: Request | None,
    details: dict[str, Any],
) -> None:
    if order is None:
        assert asked
        # A request may need a second order, once its first is withdrawn.
        occasion = f"{_FROM_REQUEST}{asked.pk} {account.orders.count()}"
        book_order(account, task, day, occasion, by=audit.actor(), **details)
        return
    if order.day != day:
        move_order(order, day)
    for name, value in details.items():
        setattr(order, name, value)
    order.save()
