"""Withdrawing the orders whose work the office has done by hand, or that a closing made moot."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.db.models.signals import post_save

from accounts.models import Account, Hookup, Status, StatusChange, Utility
from accounts.opening import find_occupancy
from accounts.status import IN_SERVICE, find_status, list_last_hookups
from accounts.status_history import statuses_revised
from billing.models.orders import VALVE_TASKS, ServiceOrder, Task
from billing.orders.booking import withdraw_order

Cause = ServiceOrder.Cause
_WATER_ON = "The office has recorded that the water is on."


def connect() -> None:
    statuses_revised.connect(_follow_service)
    post_save.connect(_follow_status, StatusChange)
    post_save.connect(_follow_swap, Hookup)


def _list_waiting() -> QuerySet[ServiceOrder]:
    """Collections look after the orders that come from the shut-off list."""
    return ServiceOrder.objects.waiting().filter(shut_off=None).select_related("kind", "account")


def _follow_service(accounts: Sequence[int], **_: Any) -> None:
    """After these accounts open or close, whether by a form, a file or a program."""
    premises = Account.objects.filter(pk__in=accounts).values("premises")
    for order in _list_waiting().filter(account__premises__in=premises):
        if order.cause == Cause.START and _has_started(order):
            withdraw_order(order, _WATER_ON)
        elif _is_moot(order, order.account.closing_day):
            withdraw_order(order, "The account has closed.")


def _has_started(order: ServiceOrder) -> bool:
    """A landlord who has the service between tenants is not the newcomer."""
    account, today = order.account, Utility.current().today()
    if not order.newcomer_name:
        return find_status(account, today).status in IN_SERVICE
    there = find_occupancy(account.premises, today)
    present = [each for each in there.present if each not in (account, there.landlords)]
    same = [hookup.meter_id for hookup in list_last_hookups(account)]
    return any(hookup.meter_id in same for hookup in Hookup.objects.filter(account__in=present))


def _is_moot(order: ServiceOrder, closes: date) -> bool:
    """A leak, a repair and the next customer's start outlast the account."""
    if order.task == Task.FINAL_READ:
        return closes < date.max
    # A move-out may be entered ahead.
    if max(order.day, Utility.current().today()) < closes:
        return False
    if not order.account.hookups.exists():
        # It was called off while it was pending.
        return True
    if order.task in VALVE_TASKS:
        return order.cause != Cause.OTHER and not order.newcomer_name
    return order.task in (Task.REREAD, Task.METER_CHANGE, Task.DOOR_HANGER)


def _follow_status(instance: StatusChange, **_: Any) -> None:
    account = instance.account
    seasonal = _list_waiting().filter(account=account, cause=Cause.SEASON).order_by("day")
    if instance.status == Status.CLOSED:
        _follow_service([account.pk])
    elif first := seasonal.first():
        status = find_status(Account.objects.get(pk=account.pk), date.max).status
        if first.task == Task.TURN_OFF and status == Status.SEASONAL:
            withdraw_order(first, "The office has recorded that the water is off.")
        elif first.task == Task.TURN_ON and status == Status.ACTIVE:
            withdraw_order(first, _WATER_ON)


def _follow_swap(instance: Hookup, **_: Any) -> None:
    if not (instance.end_date and instance.meter_id):
        return
    for order in _list_waiting().filter(account=instance.account_id, meter=instance.meter_id):
        successors = order.account.hookups.filter(start_date=instance.end_date)
        if successors.exclude(meter=instance.meter_id).exists():
            withdraw_order(order, f"Meter {instance.meter} has been taken out.")
