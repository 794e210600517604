"""Booking, moving and withdrawing service orders. Each takes the account's lock."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts.locks import lock_account
from accounts.models import Account, User
from billing.models.orders import OrderKind, ServiceOrder
from billing.orders.kinds import find_kind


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
    return account.orders.create(kind=kind, day=day, occasion=occasion, booked_by=by, **details)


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
    return True


@transaction.atomic
def withdraw_order(order: ServiceOrder, reason: str) -> bool:
    """Tells the crew not to go. False if they have done the work, or it is withdrawn already."""
    lock_order(order)
    if not order.is_waiting:
        return False
    order.status, order.closed_at = ServiceOrder.Status.WITHDRAWN, timezone.now()
    order.why_withdrawn = reason[:200]
    order.save()
    return True
