from pathlib import Path

from django.db import transaction

from accounts.imports import Outcome
from accounts.imports.accounts import import_accounts
from accounts.models import Account
from billing.ledger import post_openings


@transaction.atomic
def open_accounts(path: Path) -> Outcome:
    """Imports an accounts file, and posts its opening balances."""
    outcome = import_accounts(path)
    post_openings(Account.objects.all())
    return outcome
