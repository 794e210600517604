"""Whatever changes an account's money or reads takes its lock first."""

from django.db.models import QuerySet

from accounts.models import Account


def lock(accounts: QuerySet[Account]) -> None:
    """Waits for any bill run on these accounts, and keeps the next off them until commit."""
    list(accounts.select_for_update(of=["self"]).order_by("pk").values_list("pk"))


def lock_account(account: Account) -> Account:
    """As it stands once no run or other change is under way."""
    lock(Account.objects.filter(pk=account.pk))
    return Account.objects.get(pk=account.pk)
