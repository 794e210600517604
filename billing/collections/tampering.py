"""Water that meters have passed while it was off for nonpayment."""

from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, Subquery

from accounts.models import Hookup, Meter, Read
from billing.models import ShutOff


class Use(NamedTuple):
    meter: Meter
    # In the meter's unit.
    amount: Decimal


def list_use_while_off() -> dict[int, list[Use]]:
    """By account. It is what passed between the first actual read since then and the latest.

    An earlier read won't do as the first, since the water was on for a while after it.
    """
    off = ShutOff.objects.off()
    since = Subquery(off.filter(account=OuterRef("account")).order_by().values("turned_off")[:1])
    hookups: Any = Hookup.objects.filter(account__in=off.values("account"), end_date=None)
    reads = Read.objects.filter(
        meter=OuterRef("meter"), estimated=False, date__gte=OuterRef("since")
    ).filter(date__gte=OuterRef("start_date"))
    hookups = hookups.exclude(meter=None).select_related("meter").annotate(since=since)
    found: dict[int, list[Use]] = {}
    for hookup in hookups.annotate(
        first=Subquery(reads.order_by("date").values("value")[:1]),
        last=Subquery(reads.order_by("-date").values("value")[:1]),
    ):
        meter, first, last = hookup.meter, hookup.first, hookup.last
        if first is not None and (passed := last - first + meter.rollover(first, last)) > 0:
            found.setdefault(hookup.account_id, []).append(Use(meter, passed * meter.multiplier))
    return found
