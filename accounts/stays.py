"""Who has had service at a premises, and when nobody had."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from accounts.models import Account, Hookup, Status


class Stay(NamedTuple):
    """An account's time at the premises or, with no account, a vacancy."""

    # None for an account that has not started, or never did.
    start: date | None
    end: date | None
    account: Account | None = None
    status: str = ""

    def is_vacant_on(self, day: date) -> bool:
        return not self.account and (self.start or date.max) <= day < (self.end or date.max)


def list_stays(accounts: list[Any], hookups: list[Hookup], today: date) -> Iterator[Stay]:
    """Earliest first. It is vacant only while no account at all has service there.

    The accounts are those of `with_status`.
    """
    spans: dict[int, tuple[date, date]] = {}
    for hookup in hookups:
        start, end = spans.get(hookup.account_id, (date.max, date.min))
        spans[hookup.account_id] = min(start, hookup.start_date), max(end, hookup.until)
    served_to = date.max
    started = sorted((each for each in accounts if each.pk in spans), key=lambda a: spans[a.pk])
    for index, account in enumerate(started):
        start, end = spans[account.pk]
        if served_to < start:
            yield Stay(served_to, start)
        yield Stay(start, None if end == date.max else end, account, Status(account.status).label)
        served_to = max(served_to, end) if index else end
    if served_to <= today:
        yield Stay(served_to, None)
    for account in accounts:
        if account.pk not in spans:
            yield Stay(None, None, account, Status(account.status).label)
