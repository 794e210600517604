"""Completing a service order, which does the office's work once.

Everything here happens under the account's lock, so a second tap, a second person and a withdrawal
each find the order as the other left it.
"""

from datetime import date

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from accounts import audit
from accounts.models import User, Utility
from accounts.opening import lock_premises
from basics.figures import date_text
from billing.fieldwork import water
from billing.fieldwork.effects import carry_out
from billing.fieldwork.findings import Findings, check_findings, store_findings
from billing.models.orders import ServiceOrder, Task
from billing.orders.booking import lock_order
from billing.runs.stops import review_holds
from tariffs.engine.errors import RateError

Status = ServiceOrder.Status


class WithdrawnError(ValidationError):
    """The order was withdrawn, or put off, before it was completed."""


def complete_order(
    order: ServiceOrder,
    day: date,
    by: User | None,
    found: Findings | None = None,
    *,
    despite_withdrawal: bool = False,
    portal_link: str = "",
) -> bool:
    """Records a visit and does what follows from it. False if it was recorded already.

    A fault or a doubt in the findings raises, and changes nothing. If it is the office's work that
    is refused, the findings are kept, and the order waits for `finish_order` with its `problem`.
    `despite_withdrawal` is the crew's word that they had done it before they were told not to.
    """
    found = found or Findings()
    with transaction.atomic():
        _lock(order)
        if order.shut_off_id and order.is_waiting:
            water.check_order(order)
        if order.status in (Status.DONE, Status.VISITED):
            return False
        if despite_withdrawal and order.is_move and order.is_waiting and day < order.day:
            raise ValidationError(f"The move is now on {date_text(order.day)}. Read it again then.")
        if not (refusal := _find_refusal(order, day)) or despite_withdrawal:
            check_findings(order, day, found)
            order.visited_by = found.crew or by
            _record(order, day, by, found, portal_link)
            return True
    # Outside the transaction, so that a withdrawal that was just made stands.
    raise WithdrawnError(refusal)


def _lock(order: ServiceOrder) -> None:
    """Takes the locks in the order that a move does, or each could wait for the other."""
    if order.task in (Task.FINAL_READ, Task.TURN_ON):
        lock_premises(order.account.premises)
    lock_order(order)


def _find_refusal(order: ServiceOrder, day: date) -> str:
    if order.status == Status.WITHDRAWN:
        return f"{order} was withdrawn."
    if order.shut_off_id and order.task == Task.TURN_OFF and day < order.day:
        return f"The water may not be shut off before {date_text(order.day)}."
    return ""


def _record(order: ServiceOrder, day: date, by: User | None, found: Findings, link: str) -> None:
    store_findings(order, day, found)
    if order.why_withdrawn and not order.shut_off_id:
        problem = "The crew had done this before they saw that it was withdrawn."
    else:
        try:
            return _close(order, by, found, link)
        except ValidationError as error:
            # A question too: it may be about money, which is not the crew's to answer.
            problem = " ".join(error.messages)
        except RateError as error:
            problem = str(error)
    order.status, order.problem, order.outcome = Status.VISITED, problem, ""
    order.closed_at = timezone.now()
    order.save()
    review_holds([order.account_id])


@transaction.atomic
def _close(order: ServiceOrder, by: User | None, found: Findings, link: str) -> None:
    # It is done from the start, so that it doesn't hold its own final bill or withdraw itself.
    order.status, order.problem, order.closed_at = Status.DONE, "", timezone.now()
    order.save()
    link = link or (settings.CURBSTOP_URL and f"{settings.CURBSTOP_URL}/")
    order.outcome = carry_out(order, found, by, link)
    order.save()


@transaction.atomic
def finish_order(
    order: ServiceOrder, day: date, by: User | None, found: Findings, *, portal_link: str = ""
) -> bool:
    """Tries the office's work again for a visit. A refusal or a doubt raises, and changes nothing.

    `day` may differ from that of the visit, and then a move takes it too.
    """
    _lock(order)
    if order.status != Status.VISITED:
        return False
    check_findings(order, day, found)
    if order.is_move:
        order.day, day = day, max(day, order.visited or day)
    store_findings(order, day, found)
    _close(order, by, found, portal_link)
    return True


@transaction.atomic
def settle_by_hand(order: ServiceOrder, what: str) -> bool:
    """Closes a visit that the office has dealt with in another way. Nothing else changes."""
    lock_order(order)
    if order.status != Status.VISITED:
        return False
    order.status, order.problem = Status.DONE, ""
    order.outcome = f"Settled by the office: {what}"
    order.save()
    review_holds([order.account_id])
    return True


@transaction.atomic
def report_not_done(
    order: ServiceOrder, reason: str, by: User | None, day: date | None = None
) -> bool:
    """Gives an order back to the office. False if it is no longer the crew's to do."""
    lock_order(order)
    if order.status != Status.OPEN:
        return False
    if not reason.strip():
        raise ValidationError("Say why it could not be done.")
    order.status, order.problem, order.closed_at = Status.NOT_DONE, reason, timezone.now()
    order.visited, order.visited_by = day or Utility.current().today(), by
    order.save()
    audit.note(order, f"Could not be done: {reason}")
    return True
