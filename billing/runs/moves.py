"""Moves, starts of service and changes of cycle, with the deposits, fees and bills they bring."""

from dataclasses import dataclass, field, replace
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts import moves, opening
from accounts.doubts import question
from accounts.locks import lock_account
from accounts.models import Account, Customer, Cycle, PlannedStart, Reversion, User, Utility
from accounts.objections import list_prepaying
from accounts.status import find_move_out, list_last_hookups
from billing.deposits.applying import apply_deposits
from billing.ledger import fees
from billing.models import Bill, ClosingStatement, Fee, Run, ServiceOrder, wordings
from billing.orders.closed_valves import book_turn_on
from billing.runs.batches import check_run
from billing.runs.calling_off import call_off
from billing.runs.cancellations import cancel_bills
from billing.runs.corrections import doubt_canceling
from billing.runs.opening_fees import charge_opening_fees, list_opening_charges
from billing.runs.rebilling import bill_now
from billing.runs.requests import finish_stops
from billing.statements.closings import send_closing_statement
from tariffs.catalog import adopted_tariff
from tariffs.engine.rates import Event, Kind


@dataclass(frozen=True)
class Newcomer:
    """Who takes over the premises: a pending account, a known customer, or else a new one."""

    # With none, the new account takes the next.
    number: str = ""
    name: str = ""
    email: str = ""
    phone: str = ""
    mailing_address: str = ""
    customer: Customer | None = None
    account: Account | None = None


@dataclass(frozen=True)
class Move:
    """What a move did."""

    closed: Account | None = None
    # The run that has the final bill, or the hold that says why there is none yet.
    final_run: Run | None = None
    # In place of a final bill, where the last bill ended on the day of the move.
    closing_statement: ClosingStatement | None = None
    deposits_credited: list[Fee] = field(default_factory=list)
    opened: Account | None = None
    opening_fees: list[Fee] = field(default_factory=list)
    # The account that was opened is a landlord's, between tenants.
    reverted: bool = False
    # For the account that was opened, if the last customer's water was off.
    turn_on: ServiceOrder | None = None


def record_move_out(
    account: Account,
    day: date,
    reads: moves.Reads,
    *,
    forwarding_address: str = "",
    newcomer: Newcomer | None = None,
    by: User | None = None,
) -> Move:
    """Closes an account, credits its deposits, opens any newcomer's, and issues the final bill.

    With no newcomer, service reverts to the landlord if the premises has one for that.

    A refusal is a ValidationError, and changes nothing. The final bill comes after the rest is
    saved, so that a bill that can't be priced yet is held and doesn't undo the move. An account
    that is already billed to the day gets a closing statement instead, unless its last bill
    charged in advance: that one is billed again as the final bill.
    """
    with transaction.atomic():
        opening.lock_premises(account.premises)
        move = _close(account := lock_account(account), day, reads, forwarding_address, by)
        others = Reversion.objects.exclude(landlord=account.customer_id)
        if newcomer:
            move = _hand_over(move, account, day, reads, newcomer, by)
        elif reversion := others.filter(premises=account.premises_id).first():
            move = _revert(move, account, day, reads, reversion, by)
    return bill_final(move)


def record_move_in(
    former: Account, day: date, reads: moves.Reads, newcomer: Newcomer, *, by: User | None = None
) -> Move:
    """Opens an account at the premises that another has left, and charges its opening fees."""
    with transaction.atomic():
        opening.lock_premises(former.premises)
        former = lock_account(former)
        by_meter = {h.meter_id: reads.get(h.pk) for h in list_last_hookups(former) if h.meter_id}
        move = _close_landlords(former, day, by_meter, by)
        move = _hand_over(move, former, day, reads, newcomer, by)
    return bill_final(move)


def start_service(
    account: Account, day: date, reads: opening.StartReads, by: User | None = None
) -> Move:
    """Makes a pending account active. `reads` are by meter. Its fees were charged as it opened."""
    if day > (today := Utility.current().today()):
        raise ValidationError("Service can't start after today.")
    with transaction.atomic():
        opening.lock_premises(account.premises)
        account = lock_account(account)
        _check_pending(account, today)
        move = take_possession(account, day, reads, opening.find_plan(account), by)
    return bill_final(move)


@transaction.atomic
def call_off_start(account: Account, reason: str, by: User | None = None) -> None:
    """Closes a pending account, and gives back or cancels what it was charged."""
    account = lock_account(account)
    _check_pending(account, Utility.current().today())
    call_off(account, reason, by)


def take_possession(
    account: Account,
    day: date,
    reads: opening.StartReads,
    plan: PlannedStart | None,
    by: User | None,
) -> Move:
    """Starts an account's service, after ending a landlord's. The caller holds the premises."""
    move = _close_landlords(account, day, reads, by) if plan else Move()
    opening.begin_service(account, day, reads, plan)
    return replace(move, opened=account, turn_on=book_turn_on(account, by))


def bill_final(move: Move) -> Move:
    """For once a move is saved."""
    if (closed := move.closed) is None:
        return move
    run = bill_now([closed.pk], closed.closing_day, f"final bill for account {closed.number}")
    return replace(move, final_run=run)


def _close(
    account: Account, day: date, reads: moves.Reads, forwarding_address: str, by: User | None
) -> Move:
    if day > (today := Utility.current().today()):
        raise ValidationError("A move-out issues the final bill, so it can't be after today.")
    # Or else the final run would refuse to start once the account had closed.
    check_run(Run(through=day, issued=today))
    if entered := find_move_out(account):
        raise ValidationError(f"Account {account.number} already has a move-out on {entered}.")
    if opening.is_pending(account, today):
        raise ValidationError(f"Account {account.number} has not started. Call it off instead.")
    if day == account.billed_to and (prepaying := list_prepaying(account, day)):
        # As a final bill, it charges nothing in advance.
        question(doubt_canceling(prepaying, "charged in advance for days after the move"))
        cancel_bills(Bill.objects.filter(pk=prepaying[0].pk), wordings.ACCOUNT_CLOSED())
        account.refresh_from_db()
    moves.move_out(account, day, reads)
    finish_stops(account)
    if forwarding_address:
        account.forwarding_address = forwarding_address
        account.save(update_fields=["forwarding_address"])
    move = Move(account, deposits_credited=apply_deposits(account, day, by))
    if account.closing_day in (account.billed_to, account.billed_through):
        # The final run names any fee that still can't be priced.
        list(fees.post_waiting([account.pk], adopted_tariff()))
        move = replace(move, closing_statement=send_closing_statement(account))
    return move


def _close_landlords(
    beside: Account, day: date, reads: opening.StartReads, by: User | None
) -> Move:
    """Ends the service that a landlord has between tenants, at another account's premises."""
    found = opening.find_occupancy(beside.premises, day).landlords
    if found is None or found == beside:
        return Move()
    account = lock_account(found)
    hookups = list(account.hookups.all())
    if min(hookup.start_date for hookup in hookups) == day:
        call_off(account, "The next tenant moved in the same day", by)
        return Move()
    return _close(account, day, {h.pk: reads.get(h.meter_id or 0) for h in hookups}, "", by)


def _hand_over(
    move: Move, old: Account, day: date, reads: moves.Reads, newcomer: Newcomer, by: User | None
) -> Move:
    if waiting := newcomer.account:
        if not PlannedStart.objects.filter(account=waiting, account__premises=old.premises):
            raise ValidationError(f"Account {waiting.number} is not waiting to start here.")
        moves.take_over(old, waiting := lock_account(waiting), day, reads, "Moved in")
        return replace(move, opened=waiting, turn_on=book_turn_on(waiting, by))
    customer = newcomer.customer or Customer(
        name=newcomer.name,
        email=newcomer.email,
        phone=newcomer.phone,
        mailing_address=newcomer.mailing_address,
    )
    opened = moves.move_in(old, newcomer.number, customer, day, reads)
    charged = fees.record_opening(opened, by)
    return replace(move, opened=opened, opening_fees=charged, turn_on=book_turn_on(opened, by))


def _revert(
    move: Move, old: Account, day: date, reads: moves.Reads, reversion: Reversion, by: User | None
) -> Move:
    opened = moves.move_in(old, "", reversion.landlord, day, reads, "Reverted to the landlord")
    tied = list_opening_charges(adopted_tariff(), day, Event.TRANSFER)
    names = [each.name for each in tied if each.kind != Kind.DEPOSIT and reversion.charges_fees]
    charged = charge_opening_fees(opened, day, names, by)
    turn_on = book_turn_on(opened, by)
    return replace(move, opened=opened, opening_fees=charged, reverted=True, turn_on=turn_on)


def _check_pending(account: Account, today: date) -> None:
    if not opening.is_pending(account, today):
        raise ValidationError(f"Account {account.number} is no longer pending.")


@transaction.atomic
def change_cycle(account: Account, cycle: Cycle) -> None:
    """Moves an account to another cycle, and drops its drafts, which end on the old one's days."""
    account = lock_account(account)
    account.cycle = cycle
    account.save()
    account.bills.filter(number=None).delete()
