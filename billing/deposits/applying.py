"""Giving a deposit back: it is credited to the account, with its interest."""

from collections.abc import Collection
from datetime import date

from django.db import transaction

from accounts import audit
from accounts.doubts import QuestionedError
from accounts.locks import lock_account
from accounts.models import Account, User, Utility
from billing.deposits.crediting import credit_due, post_creditings
from billing.deposits.credits import list_unapplied
from billing.deposits.interest import Interest
from billing.ledger import fees
from billing.ledger.deposits import load_deposit
from billing.models import Fee, wordings
from billing.models.deposits import DepositPolicy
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


def apply_to_closed(ids: Collection[int], by: User | None) -> tuple[int, int]:
    """Does that for those of some accounts that are closed, each as of its closing.

    Gives how many it did, and how many it left because a person must be asked about them.
    """
    applied = asked = 0
    for account in list_unapplied(Utility.current().today()).filter(pk__in=ids):
        try:
            if apply_deposits(account, account.closing_day, by):
                audit.note(account, f"Applied the deposit to account {account.number}.")
                applied += 1
        except QuestionedError:
            asked += 1
    return applied, asked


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
    account, policy = lock_account(fee.account), DepositPolicy.current()
    day = max(day or Utility.current().today(), fee.date)
    interest_to = min(interest_to or day, account.closing_day)
    # The yearly credits are the same whether or not the daily work has got to them.
    credit_due(Fee.objects.filter(pk=fee.pk), interest_to, policy)
    deposit = load_deposit(fee)
    if not fees.reverse(fee, reason, by, day):
        return False
    if deposit:
        crediting = Interest([account.pk], policy).draft(deposit, interest_to, day)
        if crediting.entry:
            crediting.entry.posted_by = by
            fee.creditings.filter(day=crediting.day, entry=None).delete()
            post_creditings([crediting])
    return True
