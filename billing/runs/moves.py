"""Moves and changes of cycle, with the deposits, fees and bills that come of them."""

from dataclasses import dataclass, field, replace
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts import moves
from accounts.doubts import question
from accounts.locks import lock_account
from accounts.models import Account, Customer, Cycle, User, Utility
from accounts.objections import list_prepaying
from accounts.status import find_move_out
from billing.ledger import fees
from billing.models import Bill, ClosingStatement, Fee, Run, wordings
from billing.runs.batches import check_run
from billing.runs.cancellations import cancel_bills
from billing.runs.corrections import doubt_canceling
from billing.runs.rebilling import bill_now
from billing.runs.requests import finish_stops
from billing.statements.closings import send_closing_statement
from tariffs.catalog import adopted_tariff
from tariffs.engine.rates import Kind


@dataclass(frozen=True)
class Newcomer:
    """The customer who takes over the premises, and the number of their new account."""

    number: str
    name: str
    email: str = ""
    phone: str = ""
    mailing_address: str = ""


@dataclass(frozen=True)
class Move:
    """What a move did."""

    # The run that has the final bill, or the hold that says why there is none yet.
    final_run: Run | None = None
    # In place of a final bill, where the last bill ended on the day of the move.
    closing_statement: ClosingStatement | None = None
    deposits_credited: list[Fee] = field(default_factory=list)
    opened: Account | None = None
    opening_fees: list[Fee] = field(default_factory=list)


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

    A refusal is a ValidationError, and changes nothing. The final bill comes after the rest is
    saved, so that a bill that can't be priced yet is held and doesn't undo the move. An account
    that is already billed to the day gets a closing statement instead, unless its last bill
    charged in advance: that one is billed again as the final bill.
    """
    if day > (today := Utility.current().today()):
        raise ValidationError("A move-out issues the final bill, so it can't be after today.")
    # Or else the final run would refuse to start once the account had closed.
    check_run(Run(through=day, issued=today))
    with transaction.atomic():
        account = lock_account(account)
        if entered := find_move_out(account):
            raise ValidationError(f"Account {account.number} already has a move-out on {entered}.")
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
        deposits = list(fees.exclude_reversed(account.fees.filter(kind=Kind.DEPOSIT)))
        for deposit in deposits:
            fees.reverse(deposit, wordings.ACCOUNT_CLOSED(), by)
        move = record_move_in(account, day, reads, newcomer, by=by) if newcomer else Move()
        if account.closing_day in (account.billed_to, account.billed_through):
            # The run below names any fee that still can't be priced.
            list(fees.post_waiting([account.pk], adopted_tariff()))
            move = replace(move, closing_statement=send_closing_statement(account))
    run = bill_now([account.pk], day, f"final bill for account {account.number}")
    return replace(move, final_run=run, deposits_credited=deposits)


@transaction.atomic
def record_move_in(
    former: Account, day: date, reads: moves.Reads, newcomer: Newcomer, *, by: User | None = None
) -> Move:
    """Opens an account at the premises that another has left, and charges its opening fees."""
    customer = Customer(
        name=newcomer.name,
        email=newcomer.email,
        phone=newcomer.phone,
        mailing_address=newcomer.mailing_address,
    )
    opened = moves.move_in(lock_account(former), newcomer.number, customer, day, reads)
    return Move(opened=opened, opening_fees=fees.record_opening(opened, by))


@transaction.atomic
def change_cycle(account: Account, cycle: Cycle) -> None:
    """Moves an account to another cycle, and drops its drafts, which end on the old one's days."""
    account = lock_account(account)
    account.cycle = cycle
    account.save()
    account.bills.filter(number=None).delete()
