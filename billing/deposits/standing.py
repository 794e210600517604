"""What is owed, paid and held in deposits: the one answer for every page, report and export."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts.chunks import chunk_accounts
from accounts.models import Account, Utility
from billing.deposits.interest import Accrual, Interest
from billing.ledger.balances import list_unreturned_deposits
from billing.ledger.deposits import Deposit, load_deposits
from billing.models.deposits import DepositPolicy

_ZERO = Decimal("0.00")


@dataclass(frozen=True)
class Standing:
    """One account's deposits, those that were returned too."""

    deposits: list[Deposit]
    # By the fee's id.
    accruals: dict[int, Accrual]

    @property
    def unreturned(self) -> list[Deposit]:
        return [each for each in self.deposits if not each.reversal]

    @property
    def owed(self) -> Decimal:
        """Charged, and still to pay. It is part of the account's balance."""
        return sum((each.owed for each in self.deposits), _ZERO)

    @property
    def paid(self) -> Decimal:
        """All that the customer has paid, whether or not it has been returned since."""
        return sum((each.paid for each in self.deposits), _ZERO)

    @property
    def held(self) -> Decimal:
        """Paid, and not returned."""
        return sum((each.held for each in self.deposits), _ZERO)

    @property
    def written_off(self) -> Decimal:
        return sum((each.written_off for each in self.unreturned), _ZERO)

    @property
    def interest(self) -> Decimal:
        """Earned, and not credited yet."""
        return sum((each.amount for each in self.accruals.values()), _ZERO)


def find_deposits(account: Account, day: date | None = None) -> Standing:
    return load_standings([account.pk], day)[account.pk]


def load_standings(ids: Collection[int], day: date | None = None) -> dict[int, Standing]:
    """As they stood at the end of a day or, with none, with all that is posted.

    The number of queries does not depend on the number of accounts.
    """
    found = load_deposits(ids, day or date.max)
    accruals: dict[int, dict[int, Accrual]] = {pk: {} for pk in ids}
    held = [each for own in found.values() for each in own if each.held]
    if held and (policy := DepositPolicy.current()).crediting:
        interest, day = Interest(ids, policy), day or Utility.current().today()
        for deposit in held:
            accruals[deposit.fee.account_id][deposit.fee.pk] = interest.accrue(deposit, day)
    return {pk: Standing(found[pk], accruals[pk]) for pk in ids}


def list_standings(day: date | None = None) -> Iterator[tuple[Account, Standing]]:
    """Yields each account that has a deposit not yet returned, in order of number."""
    having = list_unreturned_deposits(day or date.max).values("account")
    for ids in chunk_accounts(Account.objects.filter(pk__in=having).values_list("pk", flat=True)):
        standings = load_standings(ids, day)
        for account in Account.objects.filter(pk__in=ids).select_related("customer"):
            yield account, standings[account.pk]
