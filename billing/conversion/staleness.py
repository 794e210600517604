"""Whether drafts were made before a change that a new run would price differently."""

from collections.abc import Sequence

from django.db.models import Q

from accounts.models import Change
from billing.conversion.pairing import Pair
from billing.models import Run
from tariffs.models import Resolution

_READS = ("accounts.read", "accounts.meter", "accounts.peak")
_ACCOUNTS = ("accounts.account", "accounts.hookup", "accounts.fact", "accounts.cycle")


def list_changes_since_drafts(pairs: Sequence[Pair]) -> list[str]:
    """Says which of rates, reads and accounts have changed since any of these drafts was made."""
    runs = {p.ours.account: p.ours.run for p in pairs if p.ours and not p.ours.number}
    if not runs:
        return []
    started = dict(Run.objects.filter(pk__in=set(runs.values())).values_list("pk", "started_at"))
    oldest = min(started.values())
    changes = Change.objects.filter(at__gt=oldest)
    read_files = Q(record__startswith="File: ", action__contains="new read")
    touched = changes.filter(model__in=_ACCOUNTS).values_list("account_id", "at")
    changed = {
        "rates": Resolution.objects.filter(adopted_at__gt=oldest).exists(),
        "reads": changes.filter(Q(model__in=_READS) | read_files).exists(),
        "accounts": any(
            account is None or (account in runs and at > started[runs[account]])
            for account, at in touched.iterator()
        ),
    }
    return [kind for kind, has_changed in changed.items() if has_changed]
