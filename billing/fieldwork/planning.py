"""What staff do with an order before the crew goes: book it, change it, or withdraw it."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.doubts import Doubt, question
from accounts.locks import lock, lock_account
from accounts.models import Account, Status, User, Utility
from accounts.opening import is_pending
from accounts.status import ENDED, find_move_out, find_status, list_unended_hookups
from basics.figures import date_text
from billing.fieldwork import water
from billing.fieldwork.rereads import FOR_READS
from billing.models import Hold
from billing.models.orders import OrderKind, ServiceOrder, Task
from billing.orders.booking import book_order, lock_order, move_order, withdraw_order
from billing.orders.kinds import find_kind
from billing.orders.moves import find_final_read, withdraw_turn_ons
from billing.runs.requests import check_can_close, move_requests
from billing.runs.stops import review_holds

Cause = ServiceOrder.Cause


@transaction.atomic
def plan_order(
    account: Account,
    kind: OrderKind,
    day: date,
    occasion: str,
    *,
    by: User | None = None,
    **details: Any,
) -> ServiceOrder:
    """Books an order for staff, if the account can take it. Otherwise it is `book_order`."""
    newcomer = details.get("new_account")
    lock(Account.objects.filter(pk__in=[account.pk, *([newcomer.pk] if newcomer else [])]))
    account = lock_account(account)
    if earlier := account.orders.filter(occasion=occasion).first():
        return earlier
    if kind.retired and not kind.built_in:
        raise ValidationError(f"“{kind}” is retired.")
    if kind.task == Task.FINAL_READ and by and not by.has_perm("accounts.change_account"):
        raise ValidationError("A final read closes the account, so your role can't book one.")
    order = ServiceOrder(account=account, kind=kind, day=day, **details)
    order.cause = _find_cause(order)
    _check_day(order, day)
    _check_account(order)
    _check_newcomer(order)
    same = account.orders.waiting().filter(kind=kind, meter=order.meter)
    question(
        Doubt("second_order", f"{other}, of the same kind, is booked for {date_text(other.day)}.")
        for other in same
    )
    details |= {"cause": order.cause, "meter": order.meter}
    order = book_order(account, kind, day, occasion, by=by, **details)
    _follow_move(order)
    return order


@transaction.atomic
def change_order(order: ServiceOrder, day: date, *, portal_link: str = "", **details: Any) -> bool:
    """Gives a waiting order its day and details, and back to the crew. False if it is too late.

    A customer whose stop or start moves with it is told.
    """
    lock_order(order)
    if not order.is_waiting:
        return False
    if is_moved := day != order.day:
        _check_day(order, day)
    for name, value in details.items():
        setattr(order, name, value)
    _check_newcomer(order)
    order.save()
    move_order(order, day)
    if is_moved:
        water.order_moved(order)
        move_requests(order, portal_link)
    _follow_move(order)
    return True


@transaction.atomic
def cancel_order(order: ServiceOrder, reason: str, by: User | None = None) -> bool:
    """Withdraws it for staff. A customer's request stands until it is called off."""
    if not withdraw_order(order, reason):
        return False
    water.order_withdrawn(order, by)
    review_holds([order.account_id])
    return True


@transaction.atomic
def send_rereads(holds: Iterable[Hold], day: date, by: User | None) -> list[ServiceOrder]:
    """Books a reread for each account that is held over its reads, and has none out."""
    holds, booked = [hold for hold in holds if hold.kind in FOR_READS], []
    lock(Account.objects.filter(pk__in=[hold.account_id for hold in holds]))
    for hold in holds:
        account = hold.account
        if list_unended_hookups(account).exclude(meter=None) and not find_reread(account):
            occasion = f"hold {hold.pk} {account.orders.count()}"
            booked.append(book_order(account, find_kind(Task.REREAD), day, occasion, by=by))
    return booked


def find_reread(account: Account) -> ServiceOrder | None:
    return account.orders.under_way().filter(kind__task=Task.REREAD).first()


def _follow_move(order: ServiceOrder) -> None:
    if order.task == Task.FINAL_READ:
        review_holds([order.account_id])
        if order.new_account:
            withdraw_turn_ons(order.new_account)


def _find_cause(order: ServiceOrder) -> str:
    """Staff say why water goes off. Why it comes on follows from the account."""
    if order.cause == Cause.NONPAYMENT:
        raise ValidationError("A shut-off for nonpayment is booked from the shut-off list.")
    if order.task == Task.TURN_OFF:
        if order.cause not in (Cause.SEASON, Cause.OTHER):
            raise ValidationError("Say why the water is to be turned off.")
        return order.cause
    if order.task != Task.TURN_ON:
        return ""
    status = find_status(order.account, order.day).status
    if status == Status.NONPAYMENT:
        raise ValidationError(
            "The water is off for nonpayment. Reconnect it from the account's page instead."
        )
    if status == Status.PENDING:
        return Cause.START
    going_off = order.account.orders.waiting().filter(
        kind__task=Task.TURN_OFF, cause=Cause.SEASON, day__lte=order.day
    )
    return Cause.SEASON if status == Status.SEASONAL or going_off else Cause.OTHER


def _check_day(order: ServiceOrder, day: date) -> None:
    if order.task == Task.FINAL_READ:
        # A customer may say that they left last week.
        check_can_close(order.account, day)
        starts = list_unended_hookups(order.account).values_list("start_date", flat=True)
        if day <= (latest := max(starts, default=date.min)):
            raise ValidationError(f"Choose a day after {date_text(latest)}, when service started.")
    elif day < Utility.current().today():
        raise ValidationError("Choose today or a later day.")
    elif order.shut_off_id and order.task == Task.TURN_OFF and day < order.day:
        raise ValidationError("A shut-off for nonpayment can be put off, but not brought forward.")


def _check_account(order: ServiceOrder) -> None:
    account, name = order.account, f"Account {order.account.number}"
    status = find_status(account, order.day).status
    hookups = list(list_unended_hookups(account))
    meters = [hookup.meter for hookup in hookups if hookup.meter]
    if order.task == Task.FINAL_READ:
        if entered := find_move_out(account):
            raise ValidationError(f"{name} already has a move-out on {date_text(entered)}.")
        if other := find_final_read(account):
            raise ValidationError(f"{other} already books its move, for {date_text(other.day)}.")
    if order.task in (Task.FINAL_READ, Task.REREAD, Task.METER_CHANGE) and not hookups:
        raise ValidationError(f"{name} is not in service, so it has no meter to read or change.")
    if order.task == Task.REREAD and not meters:
        raise ValidationError(f"{name} has no meter.")
    if order.meter and order.meter not in meters:
        raise ValidationError(f"Meter {order.meter} is not in service on this account.")
    if order.task == Task.METER_CHANGE and not order.meter:
        if len(hookups) > 1:
            raise ValidationError("Choose the meter to change.")
        order.meter = hookups[0].meter
    if order.task not in (Task.REREAD, Task.METER_CHANGE, Task.LEAK_CHECK, Task.OTHER):
        order.meter = None
    if order.task == Task.TURN_OFF and order.cause == Cause.SEASON:
        coming_on = account.orders.waiting().filter(kind__task=Task.TURN_ON, day__lt=order.day)
        if status != Status.ACTIVE and not coming_on:
            raise ValidationError(f"{name} is not active, so it can't be off for the season.")
    elif order.task == Task.TURN_ON and status in ENDED:
        raise ValidationError(f"{name} is closed by then. Open an account for the new customer.")


def _check_newcomer(order: ServiceOrder) -> None:
    if (pending := order.new_account) is None:
        return
    if not is_pending(pending, Utility.current().today()):
        raise ValidationError(f"Account {pending.number} is not pending.")
    if pending.premises_id != order.account.premises_id:
        raise ValidationError(f"Account {pending.number} is for another address.")
