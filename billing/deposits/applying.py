"""Giving a deposit back: it is credited to the account, with its interest."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction

from accounts.locks import lock_account
from accounts.models import Account, User, Utility
from billing.deposits.interest import Interest
from billing.ledger import fees
from billing.ledger.deposits import load_deposit
from billing.ledger.entries import post_entries
from billing.models import Fee, wordings
from billing.models.deposits import DepositCrediting, DepositPolicy
from tariffs.engine.rates import Kind


@transaction.atomic
def apply_deposits(account: Account, day: date, by: User | None = None) -> list[Fee]:
    """Credits a closing account with what is held, and its interest to `day`. Gives the deposits.

    What was never paid is canceled. The final bill or the closing statement lists it all.
    """
    lock_account(account)
    own = fees.exclude_reversed(account.fees.filter(kind=Kind.DEPOSIT))
    # The newest first, so that the credit of an older one doesn't pay one that was never paid.
    newest = list(own.order_by("-date", "-pk"))
    for fee in newest:
        return_deposit(fee, wordings.ACCOUNT_CLOSED(), by, interest_to=day)
    return newest[::-1]


@transaction.atomic
def return_deposit(
    fee: Fee,
    reason: str,
    by: User | None = None,
    *,
    day: date | None = None,
    interest_to: date | None = None,
) -> bool:
    """Credits it on a day, by default today. Doing so again does nothing, and gives False."""
    lock_account(fee.account)
    day, deposit = day or Utility.current().today(), load_deposit(fee)
    if not fees.reverse(fee, reason, by, day):
        return False
    if deposit:
        interest = Interest([fee.account_id], DepositPolicy.current())
        crediting = interest.draft(deposit, interest_to or day, max(day, fee.date))
        if crediting.entry:
            crediting.entry.posted_by = by
            fee.creditings.filter(day=crediting.day, entry=None).delete()
            post_creditings([crediting])
    return True


def post_creditings(creditings: Sequence[DepositCrediting]) -> None:
    """The caller holds the accounts' locks."""
    post_entries([each.entry for each in creditings if each.entry])
    DepositCrediting.objects.bulk_create(creditings)
