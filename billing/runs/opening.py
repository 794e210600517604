"""Opening an account in one step: its records, its meter, its fees and any old balance."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from accounts import known, opening
from accounts.doubts import Doubt, question
from accounts.models import Account, Opening, PlannedStart, User, Utility
from accounts.numbering import save_account
from billing.ledger import transfers
from billing.runs.moves import Move, bill_final, take_possession
from billing.runs.opening_fees import charge_opening_fees


@dataclass(frozen=True)
class Application:
    """What a clerk took down. Its account, customer, premises and meter may all be new."""

    # With no number, it takes the next.
    account: Account
    plan: PlannedStart
    # The form that it came from, which opens one account.
    occasion: str
    is_pending: bool = False
    # By the meter's number, since a new meter has no id yet.
    reads: Mapping[str, Decimal | None] = field(default_factory=dict)
    facts: Mapping[str, str] = field(default_factory=dict)
    # The names of the fees and deposits to charge.
    fees: Collection[str] = ()
    # What each closed account owes, where that is to be moved.
    balances: Mapping[Account, Decimal] = field(default_factory=dict)


def find_opened(occasion: str) -> Account | None:
    return Account.objects.filter(opening__occasion=occasion).first()


def open_account(application: Application, by: User | None = None) -> Move | None:
    """Gives None if the application has opened an account already.

    A refusal is a ValidationError, and changes nothing.
    """
    try:
        with transaction.atomic():
            if application.account.premises.pk:
                opening.lock_premises(application.account.premises)
            if find_opened(application.occasion):
                return None
            move = _open(application, by)
    except (IntegrityError, ValidationError):
        # The same form, sent twice at once, meets what the other has just stored.
        if find_opened(application.occasion):
            return None
        raise
    return bill_final(move)


def _open(application: Application, by: User | None) -> Move:
    account, plan, today = application.account, application.plan, Utility.current().today()
    if plan.date > today and not application.is_pending:
        raise ValidationError("An account that starts after today opens as pending.")
    occupant = opening.find_occupancy(account.premises, plan.date).occupant
    if occupant and not application.is_pending:
        raise ValidationError(opening.describe_occupant(occupant))
    question(_doubt_copies(account))
    for record in (account.customer, account.premises, account.cycle, plan.meter):
        if record and record.pk is None:
            record.save()
    save_account(account)
    Opening.objects.create(account=account, occasion=application.occasion)
    for name, value in application.facts.items():
        account.facts.create(name=name, value=value, effective=date.min)
    plan.account, plan.meter = account, plan.meter
    meters = [hookup.meter for hookup in opening.draft_hookups(plan) if hookup.meter]
    if application.is_pending:
        opening.plan_start(plan)
        move = Move(opened=account)
    else:
        if waiting := opening.find_occupancy(account.premises, plan.date).waiting:
            question([Doubt("waiting", f"Account {waiting} is waiting to start here.", account)])
        reads = {meter.pk: application.reads.get(meter.number) for meter in meters}
        move = take_possession(account, plan.date, reads, plan, by)
    fees = charge_opening_fees(account, min(plan.date, today), application.fees, by)
    for old, owed in application.balances.items():
        transfers.move_balance(old, account, owed, application.occasion)
    return replace(move, opening_fees=fees)


def _doubt_copies(account: Account) -> Iterator[Doubt]:
    customer, premises = account.customer, account.premises
    if customer.pk is None and known.list_namesakes(customer):
        yield Doubt(
            "customer_on_file",
            f"A customer named {customer.name} is already on file. If this is the same one, "
            "choose them under Customer.",
        )
    if premises.pk is None and known.list_same_premises(premises.address):
        yield Doubt(
            "premises_on_file",
            f"{premises.address} is already on file. If this is the same place, choose it under "
            "Premises.",
        )
