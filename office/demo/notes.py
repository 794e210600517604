"""A few notes, so that an account's page has one pinned and one in its timeline."""

from datetime import date

from accounts.models import Account, User
from accounts.notes import add_note
from accounts.status import filter_open
from billing.ledger.balances import total_owed


def build(today: date) -> None:
    """They go on the account that owes the most. The clerk's login must exist."""
    account = filter_open(Account.objects.all(), today).order_by(total_owed().desc(), "number")[0]
    clerk = User.objects.filter(is_staff=True).earliest("pk")
    add_note(account, "Called about the balance, and will come in on Friday.", clerk, "called")
    add_note(account, "Large dog in the side yard. Call ahead.", clerk, "dog", pinned=True)
