"""Brings the statuses of a file's accounts up to their hookups, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence

from accounts.imports.account_records import select
from accounts.imports.holder import Holder
from accounts.models import StatusChange, Utility
from accounts.status_history import fit_history, revise, save_revisions


def save_statuses(holders: Sequence[Holder]) -> None:
    today, histories = Utility.current().today(), defaultdict(list)
    stored = select(StatusChange.objects.all(), "account", [h.account.pk for h in holders])
    for change in stored:
        histories[change.account_id].append(change)
    revisions = [
        revise(h.account, own := histories[h.account.pk], fit_history(own, h.hookups, today))
        for h in holders
    ]
    save_revisions(revisions)
