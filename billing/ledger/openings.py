"""Opening balances: what accounts owed under the previous system."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from django.db import transaction
from django.db.models import F, Q, QuerySet

from accounts import audit
from accounts.imports import Outcome
from accounts.imports.accounts import import_accounts
from accounts.models import Account, User, Utility
from billing.ledger.allocation import review_due_dates
from billing.ledger.balances import total_owed
from billing.ledger.entries import post_entries
from billing.models import Book, Entry
from tariffs.models import Services


@transaction.atomic
def open_accounts(path: Path, by: User | None = None) -> Outcome:
    """Imports an accounts file, and posts its opening balances."""
    outcome = import_accounts(path)
    post_openings(Account.objects.all(), by)
    return outcome


def find_unposted_openings(accounts: QuerySet[Account]) -> Iterator[tuple[Account, Decimal]]:
    posted = accounts.annotate(posted=total_owed(Q(kind=Entry.Kind.OPENING)))
    for account in posted.exclude(posted=F("opening_balance")):
        yield account, account.opening_balance - account.posted


@transaction.atomic
def post_openings(accounts: QuerySet[Account], by: User | None = None) -> None:
    """Brings the ledger up to the accounts' opening balances and their due dates.

    A correction posts the difference.
    """
    today, water = Utility.current().today(), Services().water
    post_entries(
        [
            Entry(
                account=account,
                date=account.billed_through or today,
                kind=Entry.Kind.OPENING,
                debit=Book.RECEIVABLE,
                credit=Book.OPENING,
                amount=difference,
                service=water,
                posted_by=by or audit.actor(),
            )
            for account, difference in find_unposted_openings(accounts)
        ]
    )
    review_due_dates(accounts)
