"""The office's work that follows from each task. The caller holds the lock."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts import moves
from accounts.models import Account, Status, User
from accounts.reads import EnteredRead, save_reads
from accounts.status import find_move_out, find_status
from basics.figures import date_text, dollars, number_text
from billing.fieldwork import water
from billing.fieldwork.findings import Findings
from billing.fieldwork.rereads import save_reread
from billing.ledger import fees
from billing.models import Bill, Fee, Run
from billing.models.orders import VALVE_TASKS, ServiceOrder, Task
from billing.orders.meters import list_hookups, list_meters
from billing.runs.moves import Move, Newcomer, record_move_in, record_move_out, start_service
from billing.runs.requests import finish_requests
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.rates import Event

Cause = ServiceOrder.Cause


@dataclass
class _Visit:
    order: ServiceOrder
    found: Findings
    by: User | None
    day: date
    # What has been done, in sentences.
    said: list[str] = field(default_factory=list)
    opened: Account | None = None

    @property
    def account(self) -> Account:
        return self.order.account

    @property
    def by_hookup(self) -> moves.Reads:
        metered = [(h.pk, h.meter.number) for h in list_hookups(self.order) if h.meter]
        return {
            pk: self.found.reads[number] for pk, number in metered if number in self.found.reads
        }

    @property
    def entered(self) -> list[EnteredRead]:
        meters = [meter for meter in list_meters(self.order) if meter.number in self.found.reads]
        return [EnteredRead(meter, self.day, self.found.reads[meter.number]) for meter in meters]


def carry_out(order: ServiceOrder, found: Findings, by: User | None, portal_link: str) -> str:
    """Says what it did. A refusal raises, and the caller undoes what was done by then."""
    assert order.visited
    visit = _Visit(order, found, by, order.visited)
    if order.shut_off_id and order.task in VALVE_TASKS:
        _turn_for_nonpayment(visit)
    else:
        # First, so that a final bill lists it.
        _charge_fee(visit)
        _WORK.get(order.task, _save_reads)(visit)
    finish_requests(order, visit.opened, portal_link)
    return " ".join(filter(None, visit.said))


def _charge_fee(visit: _Visit) -> None:
    """One that can't be priced yet is kept, and each bill run tries it again."""
    order, tariff = visit.order, adopted_tariff()
    if not (name := order.kind.fee):
        return
    day = order.date if order.task == Task.FINAL_READ else visit.day
    charge = next((each for each in fees.list_in_force(tariff, day) if each.name == name), None)
    if charge is None:
        visit.said.append(f"“{name}” is not in the rates for that day, so it was not charged.")
        return
    if order.cause == Cause.START and {Event.CONNECTION, Event.TRANSFER} & set(charge.events):
        # Opening the account charges it.
        return
    account = visit.opened or visit.account
    if order.task == Task.TURN_ON and order.newcomer_name and not visit.opened:
        # It is the newcomer's, who has no account yet.
        return
    fee = Fee(account=account, name=name, kind=charge.kind, date=day, occasion=f"order {order.pk}")
    fee.charged_by = visit.by
    try:
        if fees.quote(fee, tariff) is None:
            return
        fee = fees.charge(fee)
    except RateError:
        fee.save()
    visit.said += _describe_fees([fee])


def _save_reads(visit: _Visit) -> None:
    if reads := visit.entered:
        save_reads(reads)
        visit.said.append("The read is saved." if len(reads) == 1 else "The reads are saved.")


def _reread(visit: _Visit) -> None:
    said, run = save_reread(visit.order, visit.entered)
    visit.said += ["The read is saved.", said, *(_describe_run(run) if run else [])]


def _change_meter(visit: _Visit) -> None:
    new, hookups = visit.found.new_meter, list_hookups(visit.order)
    assert new
    if len(hookups) != 1:
        raise ValidationError("The account's meters have changed since this was booked.")
    final = visit.by_hookup.get(hookups[0].pk)
    moves.change_meter(hookups[0], visit.day, final, new, visit.found.first_read)
    visit.said.append(f"Meter {new} is in service from {date_text(visit.day)}.")


def _read_final(visit: _Visit) -> None:
    order = visit.order
    for meter, _, read, *_ in visit.entered:
        # The crew came late, and its read would stand before a lower one.
        between = meter.reads.filter(date__gt=order.date, date__lte=visit.day, estimated=False)
        if lower := next((r for r in between.order_by("date") if r.value < (read or 0)), None):
            raise ValidationError(
                f"Meter {meter} read {number_text(lower.value)} on {date_text(lower.date)}, after "
                "the day of the move. Give a later day, or a read that is no higher than that."
            )
    moved = record_move_out(
        visit.account,
        order.date,
        visit.by_hookup,
        forwarding_address=order.forwarding_address,
        newcomer=_find_newcomer(order),
        by=visit.by,
    )
    _note_move(visit, moved, order.date)


def _turn_off(visit: _Visit) -> None:
    if visit.order.cause == Cause.SEASON:
        moves.shut_off(visit.account, visit.day, visit.by_hookup)
        visit.said.append(f"The water is off for the season from {date_text(visit.day)}.")
    else:
        _save_reads(visit)


def _turn_on(visit: _Visit) -> None:
    order, account = visit.order, visit.account
    status = find_status(account, visit.day).status
    if newcomer := _find_newcomer(order):
        if not find_move_out(account):
            raise ValidationError(f"Account {account.number} has not been moved out yet.")
        moved = record_move_in(account, order.date, visit.by_hookup, newcomer, by=visit.by)
        _note_move(visit, moved, order.date)
        _charge_fee(visit)
    elif status == Status.PENDING:
        reads = {read.meter.pk: read.value for read in visit.entered}
        _note_move(visit, start_service(account, visit.day, reads, visit.by), visit.day)
    elif status == Status.SEASONAL:
        moves.restart(account, visit.day, visit.by_hookup)
        visit.said.append(f"The water is on again from {date_text(visit.day)}.")
    elif status == Status.NONPAYMENT:
        raise ValidationError(
            "The crew turned the water on, but the account is off for nonpayment. "
            "Record its reconnection, or have it shut off again."
        )
    else:
        _save_reads(visit)


def _turn_for_nonpayment(visit: _Visit) -> None:
    """Its fees are the resolution's own. A read that can't be saved must not hide the valve."""
    is_off = visit.order.task == Task.TURN_OFF
    finish = water.finish_shut_off if is_off else water.finish_reconnection
    visit.said.append(finish(visit.order, visit.day, visit.by))
    try:
        with transaction.atomic():
            _save_reads(visit)
    except ValidationError as error:
        visit.said.append(f"The read was not saved. {' '.join(error.messages)}")


def _find_newcomer(order: ServiceOrder) -> Newcomer | None:
    if not order.newcomer_name:
        return None
    return Newcomer(
        name=order.new_name,
        email=order.new_email,
        phone=order.new_phone,
        mailing_address=order.new_mailing_address,
        customer=order.new_customer,
        account=order.new_account,
    )


def _note_move(visit: _Visit, moved: Move, day: date) -> None:
    if moved.closed:
        visit.said.append(f"Account {moved.closed.number} closed on {date_text(day)}.")
    if moved.closing_statement:
        visit.said.append("It is billed to that day, so it gets a closing statement.")
    if moved.final_run:
        visit.said += _describe_run(moved.final_run)
    if opened := moved.opened:
        visit.opened = None if moved.reverted else opened
        whose = ", for the landlord" if moved.reverted else ""
        visit.said.append(f"Account {opened.number} opened on {date_text(day)}{whose}.")
        visit.said += _describe_fees(moved.opening_fees)
    if moved.turn_on:
        visit.said.append(f"The water was off, so {moved.turn_on} is booked to turn it on.")


def _describe_run(run: Run) -> Iterator[str]:
    for bill in Bill.objects.filter(run=run).order_by("start"):
        yield f"{bill} is for {dollars(bill.total)}."
    yield from (f"Account {hold}" for hold in run.holds.filter(current=True))


def _describe_fees(charged: list[Fee]) -> Iterator[str]:
    for fee in charged:
        if fee.amount is None:
            yield f"“{fee}” can't be priced yet, and waits for the next bill run."
        else:
            yield f"Charged “{fee}”, {dollars(fee.amount)}."


_WORK: dict[str, Callable[[_Visit], None]] = {
    Task.TURN_ON: _turn_on,
    Task.TURN_OFF: _turn_off,
    Task.FINAL_READ: _read_final,
    Task.REREAD: _reread,
    Task.METER_CHANGE: _change_meter,
}
