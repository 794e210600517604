"""The day's work on deposits."""

from collections import Counter
from datetime import date

from billing.deposits.crediting import credit_interest
from billing.deposits.earned import review_deposits
from billing.models import Entry
from billing.models.deposits import DepositPolicy

RETURNED = "deposit returned"


def settle_deposits(day: date) -> Counter[str]:
    """Credits the interest and returns the deposits that are due by a day. It is safe to repeat.

    With no policy, it costs one query.
    """
    policy = DepositPolicy.current()
    credited = credit_interest(day, policy)
    return +Counter({Entry.Kind.DEPOSIT_INTEREST: credited, RETURNED: review_deposits(day, policy)})
