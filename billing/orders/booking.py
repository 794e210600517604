"""Booking, moving and withdrawing service orders. Each takes the account's lock."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts.changes import announce
from accounts.locks import lock_account
from accounts.models import Account, PlannedStart, User
from billing.models.orders import OrderKind, ServiceOrder, Task
from billing.orders.kinds import find_kind

JOINED = "It is one visit with the last customer's final read."


@transaction.atomic
def book_order(
    account: Account,
    kind: OrderKind | str,
    day: date,
    occasion: str,
    *,
    by: User | None = None,
    **details: Any,
) -> ServiceOrder:
    """Books a visit. For an occasion already booked, gives that order, whatever became of it.

    A `Task` stands for its built-in kind. The details are the order's other fields, such as
    `instructions`, `cause`, `assigned_to`, `shut_off` and `request`.
    """
    account = lock_account(account)
    if earlier := account.orders.filter(occasion=occasion).first():
        return earlier
    kind = kind if isinstance(kind, OrderKind) else find_kind(kind)
    order = account.orders.create(kind=kind, day=day, occasion=occasion, booked_by=by, **details)
    _follow_day(order)
    return order


def _follow_day(order: ServiceOrder) -> None:
    _join_visits(order)
    if order.task == Task.FINAL_READ:
        # It may come before a shut-off.
        announce([order.account_id])


def _join_visits(order: ServiceOrder) -> None:
    """A final read takes in the turn-on of a pending account that follows it on the same day."""
    if order.task != Task.FINAL_READ and order.cause != ServiceOrder.Cause.START:
        return
    there = ServiceOrder.objects.waiting().filter(
        account__premises=order.account.premises_id, day=order.day, start_request=None
    )
    finals = list(there.filter(kind__task=Task.FINAL_READ))
    start = there.filter(cause=ServiceOrder.Cause.START, account__planned_start__takes_over=True)
    if len(finals) == 1 and not finals[0].newcomer_name and (turn_on := start.first()):
        lock_order(final := finals[0])
        if final.is_waiting and withdraw_order(turn_on, JOINED):
            final.new_account = turn_on.account
            final.save()
            order.refresh_from_db()


def lock_order(order: ServiceOrder) -> None:
    """Takes its account's lock, and brings the order up to date."""
    account = lock_account(order.account)
    order.refresh_from_db()
    order.account = account


@transaction.atomic
def move_order(order: ServiceOrder, day: date) -> bool:
    """Books a waiting order for another day, and gives it back to the crew. False if too late."""
    lock_order(order)
    if not order.is_waiting:
        return False
    order.day, order.status, order.closed_at = day, ServiceOrder.Status.OPEN, None
    order.save()
    _follow_day(order)
    return True


@transaction.atomic
def withdraw_order(order: ServiceOrder, reason: str) -> bool:
    """Tells the crew not to go. False if they have done the work, or it is withdrawn already."""
    lock_order(order)
    if not order.is_waiting:
        return False
    order.status, order.closed_at = ServiceOrder.Status.WITHDRAWN, timezone.now()
    order.why_withdrawn = reason[:200] or "Withdrawn."
    order.save()
    pending = None if order.start_request_id else order.new_account
    if pending and PlannedStart.objects.filter(account=pending).exists():
        # It still has to be started, now by a visit of its own.
        book_order(pending, Task.TURN_ON, order.day, f"after {order.pk}", cause=order.Cause.START)
    return True
