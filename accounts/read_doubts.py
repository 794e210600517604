"""Tells a read that is probably wrong, from the reads of its meter on either side.

A form questions such a read. A file stores it, and the bill run holds its account for the same
reasons.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from accounts import wordings
from accounts.date_doubts import doubt_date
from accounts.doubts import Doubt
from accounts.models import Hookup, Meter, Read, Utility
from accounts.usage import Reading, advance, list_sound, phrase_lower
from basics.figures import counted, number_text
from tariffs.engine.sizes import inches
from tariffs.engine.units import ratio

# Gallons a minute, by inches. Any other size is taken to pass 50 times the square of its inches.
_RATINGS = {0.625: 20, 0.75: 30, 1: 50, 1.5: 100, 2: 160}
MINUTES_A_DAY = 24 * 60


def find_most_flow(size: str, utility: Utility) -> float | None:
    """The gallons a minute that a meter can pass, if its size is in inches."""
    if not (bore := float(inches(size) or 0)):
        return None
    return _RATINGS.get(bore, 50 * bore**2) * utility.flow_percent / 100


def object_to_flow(meter: Meter, used: Decimal, days: int, utility: Utility) -> str:
    """Says why the meter can't have passed so much, in its own unit. It needs a size in inches."""
    if (most := find_most_flow(meter.size, utility)) is None:
        return ""
    days = max(days, 1)
    flow = float(used) * float(ratio(meter.unit, "gal")) / days / MINUTES_A_DAY
    if flow <= most:
        return ""
    return wordings.TOO_MUCH(
        meter=meter.number,
        usage=f"{number_text(used)} {meter.unit}",
        days=counted(days, "day"),
        size=meter.size,
        most=f"{most:,.0f}",
    )


def object_to_step(meter: Meter, old: Reading, new: Reading, utility: Utility) -> str:
    """Says why a meter can't have gone from one read to the other, if it can't."""
    if (used := advance(meter, old, new)) is None:
        return phrase_lower(meter, old, new)
    return object_to_flow(meter, used, (new.date - old.date).days, utility)


def doubt_read(meter: Meter, new: Reading, utility: Utility) -> Iterator[Doubt]:
    """For a read that a person typed, whether or not it is stored yet."""
    hookups = list(meter.hookups.select_related("account"))
    begun = [hookup for hookup in hookups if hookup.start_date <= new.date] or hookups[:1]
    account = begun[-1].account if begun else None
    yield from doubt_date(f"The read of meter {meter}", new.date, utility, account)
    earlier, later = _load_neighbors(meter, new.date, hookups)
    old = next(reversed(list_sound(meter, earlier)), None)
    if old and (reason := object_to_step(meter, old, new, utility)):
        if advance(meter, old, new) is not None:
            yield Doubt("high_read", reason, account)
        elif meter.rollover(old.value, new.value):
            yield Doubt("zero_read", reason, account)
        else:
            waits = "If this one is right, its bill waits until the earlier one is corrected."
            yield Doubt("low_read", f"{reason} {waits}", account)
    elif later and not new.estimated and advance(meter, new, later) is None:
        # Unless it is the later one that went backward.
        if not old or advance(meter, old, later) is not None:
            yield Doubt("high_read", phrase_lower(meter, new, later), account)


def _load_neighbors(
    meter: Meter, day: date, hookups: list[Hookup]
) -> tuple[list[Reading], Reading | None]:
    """The actual reads from the last that a bill or a move rests on, and the one after the day."""
    firm = [date.min]
    for hookup in hookups:
        firm += [hookup.start_date, hookup.until, min(hookup.account.billed_until, hookup.until)]
    since = max(each for each in firm if each < day)
    actual = Read.objects.filter(meter=meter, estimated=False).values_list("date", "value")
    reads = {
        **dict(actual.filter(date__lte=since).order_by("-date")[:1]),
        **dict(actual.filter(date__gt=since, date__lt=day)),
        **dict(actual.filter(date__gt=day).order_by("date")[:1]),
    }
    for hookup in hookups:
        reads |= hookup.boundary_reads
    first = max((each for each in reads if each <= since), default=date.min)
    readings = sorted(Reading(*read) for read in reads.items())
    later = next((r for r in readings if r.date > day), None)
    return [r for r in readings if first <= r.date < day], later
