"""Work on every account goes a chunk at a time."""

from collections.abc import Iterable, Iterator

from accounts.models import Account

_ACCOUNTS_AT_A_TIME = 500


def chunk_accounts(ids: Iterable[int] | None = None) -> Iterator[list[int]]:
    """By default, all of them."""
    ids = list(Account.objects.values_list("pk", flat=True) if ids is None else ids)
    return (ids[at : at + _ACCOUNTS_AT_A_TIME] for at in range(0, len(ids), _ACCOUNTS_AT_A_TIME))
