"""Rules that every change to accounts, meters and reads must keep, from a file or from a form.

Each function yields (field, reason) pairs; a reason reads on from the field's value.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import F, QuerySet

from accounts.facts import timelines
from accounts.models import Account, Hookup, Meter
from accounts.status import find_class
from tariffs.catalog import adopted_tariff
from tariffs.engine.definitions import Method
from tariffs.engine.errors import RateError
from tariffs.engine.facts import values_on
from tariffs.engine.segments import may_apply
from tariffs.engine.volume_rules import Role

Objections = Iterator[tuple[str, str]]
# A meter that is off for longer may have been rebuilt, and set back to zero.
_HANDOVER_DAYS = 31


def already_billed(account: Account) -> str:
    return f"would alter account {account.number}'s bills, issued through {account.billed_to}"


def billed_hookups(meter: Meter) -> QuerySet[Hookup]:
    return meter.hookups.filter(account__billed_to__gt=F("start_date")).select_related("account")


def billed_on(day: date, hookups: Iterable[Hookup]) -> Account | None:
    """The account whose issued bills rest on a meter's read of that day."""
    for hookup in hookups:
        account = hookup.account
        first = max(hookup.start_date, account.billed_through or date.min)
        last = min(hookup.until, account.billed_to or date.min)
        if first < last and first <= day <= last:
            return account
    return None


def hookup_objections(
    new: Hookup, old: Hookup | None, others: Sequence[Hookup], beside: Sequence[Hookup] = ()
) -> Objections:
    """`others` are the rest of the same meter's hookups.

    `beside` are the account's hookups as they will be, where several change together.
    """
    if new.until <= new.start_date:
        yield "end_date", f"is not after the start date, {new.start_date}"
    if new.end_read is not None and new.end_date is None:
        yield "end_read", "needs an end date"
    if new.role == Role.DEDUCT and new.meter is None:
        yield "role", "needs a meter"
    yield from _billed_objections(new, old, beside)
    for other in others:
        if new.overlaps(other):
            until = f" to {other.end_date}" if other.end_date else ", with no end date"
            yield (
                "meter",
                f"already serves account {other.account.number} from {other.start_date}{until}",
            )
    for field, day in (("start_read", new.start_date), ("end_read", new.until)):
        value = getattr(new, field)
        if value is not None and (old is None or old.boundary_reads.get(day) != value):
            if reason := _read_objection(new, others, day, value):
                yield field, reason


def _billed_reads(hookups: QuerySet[Hookup], day: date) -> Iterator[tuple[Account, Decimal]]:
    """The reads of a day that issued bills start or end with."""
    for side in ("old", "new"):
        billed = hookups.filter(
            billed_reads__bill__number__isnull=False,
            billed_reads__bill__reversal=None,
            **{f"billed_reads__{side}_date": day},
        )
        for account, read in billed.values_list("account", f"billed_reads__{side}_read"):
            yield Account.objects.get(pk=account), read


def _read_objection(new: Hookup, others: Sequence[Hookup], day: date, value: Decimal) -> str:
    """Water between two differing reads of one day would be billed twice, or to nobody."""
    if (meter := new.meter) is None:
        return "needs a meter"
    for other in others:
        whose = f"account {other.account.number}"
        if (theirs := other.boundary_reads.get(day, value)) != value:
            return f"differs from that day's read for {whose}, {theirs}"
        for when, theirs in other.boundary_reads.items():
            first, last = (theirs, value) if when < day else (value, theirs)
            near = 0 < abs((when - day).days) <= _HANDOVER_DAYS
            if near and last < first and not meter.rollover(first, last):
                side = "lower" if when < day else "higher"
                return f"is {side} than the read of {theirs} on {when}, for {whose}"
    if meter.pk and any(hookup.account.billed_to for hookup in [new, *others]):
        for account, billed in _billed_reads(meter.hookups.all(), day):
            if billed != value:
                return f"in place of {billed} {already_billed(account)}"
    return meter.misfit(value)


def _billed_objections(new: Hookup, old: Hookup | None, beside: Sequence[Hookup]) -> Objections:
    if (billed_to := new.account.billed_to) is None:
        return
    reason, first = already_billed(new.account), new.account.billed_through or date.min
    if old is None or old.start_date >= billed_to:
        if new.start_date < billed_to and new.until > first:
            yield "start_date", reason
        return
    for field in ("meter", "line_size"):
        if getattr(old, field) != getattr(new, field):
            yield field, reason
    if old.role != new.role:
        yield "role", f"{reason}. Press “Change what a meter measures” on the account's page"
    if max(old.start_date, first) != max(new.start_date, first):
        yield "start_date", reason
    # A final bill charged for the days up to its end, so its account can't stay open past that.
    moved = old.until <= billed_to and new.until != old.until
    if moved or new.until < billed_to < old.until:
        yield "end_date", reason
    elif (
        new.until == billed_to < old.until
        and _closes(new, beside)
        and (loss := _name_loss(new.account, billed_to))
    ):
        yield (
            "end_date",
            f"ends a bill that was not priced as a final one, so {loss}. "
            "End it a day later, or cancel that bill first",
        )
    elif new.meter and new.until == billed_to < old.until:
        if not any(_billed_reads(Hookup.objects.filter(pk=old.pk), billed_to)):
            yield (
                "end_date",
                f"ends a bill that rests on an earlier read of meter {new.meter}. "
                "End it a day later, so that the water used since then is billed",
            )


def _closes(hookup: Hookup, beside: Sequence[Hookup]) -> bool:
    others = beside or hookup.account.hookups.exclude(pk=hookup.pk)
    return all(other.until <= hookup.until for other in others)


def _name_loss(account: Account, day: date) -> str:
    """What only a final bill would put right."""
    if list_prepaying(account, day).exists():
        return "what it charged in advance would not be credited"
    return "the year's use would go unsettled" if _settles_yearly(account, day) else ""


def list_prepaying(account: Account, day: date) -> QuerySet[Any]:
    """The bill that ends on a day, if it charged in advance for the days after."""
    standing = account.bills.filter(number__isnull=False, reversal=None)
    return standing.filter(end=day, basis__has_key="prepaid")


def _settles_yearly(account: Account, day: date) -> bool:
    """Whether a fee on the year's use is still to come, on the year's last bill or a final one."""
    facts = values_on(timelines([account])[account.pk], day)
    try:
        step = adopted_tariff().in_force(find_class(account, day), day, day)
    except RateError:
        return False
    return any(
        charge.per == name and may_apply(charge, step.resolution.defaults | facts)
        for name, fact in step.resolution.facts.items()
        if fact.rule and fact.rule.method == Method.YEAR_USE and fact.rule.year_start(day) != day
        for charge in step.schedule.charges
    )
