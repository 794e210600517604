"""Work on every account goes a chunk at a time."""

from collections.abc import Iterator

from accounts.models import Account

_ACCOUNTS_AT_A_TIME = 500


def chunk_accounts() -> Iterator[list[int]]:
    ids = list(Account.objects.values_list("pk", flat=True))
    return (ids[at : at + _ACCOUNTS_AT_A_TIME] for at in range(0, len(ids), _ACCOUNTS_AT_A_TIME))
