"""Bills water in whole units, and carries the rest.

Each read is cut down to whole units. What is cut off stays on the meter, and the next bill takes it
up, even if that is the next customer's. So for each meter on each bill,

    billed = carried in + used - carried out

and what one bill carries out, the meter's next one carries in. Where a rest has nowhere to go, as
on a meter that is taken out or under rates that no longer carry, it is billed as it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from accounts.models import Meter
from accounts.usage import Reading, Register
from basics.figures import rounded, trimmed
from billing.runs.periods import Span
from billing.runs.volumes import Metered, add_up, check_deducts, list_parts, with_usage
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period
from tariffs.engine.rates import Resolution
from tariffs.engine.segments import cut
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Direction, Meters, Role

_NONE = Decimal()
# A rest is kept in its meter's unit. With this many places, it converts to whole units again.
_PLACES = 15


def carries(resolution: Resolution) -> bool:
    return resolution.rounding is not None and resolution.rounding.direction == Direction.CARRY


def find_rest(
    resolution: Resolution, meter: Meter, read: Decimal, more: Decimal = _NONE
) -> Decimal:
    """The water that is cut off a read, or off that read plus `more` water."""
    if not (resolution.rounding and carries(resolution)):
        return _NONE
    step = resolution.rounding.step(meter.unit, resolution.gallons_per_ccf)
    return trimmed(rounded(Fraction(read * meter.multiplier + more) % step, _PLACES))


class Carried(NamedTuple):
    """The water that a meter had passed and no bill had taken, before a bill and after it."""

    before: Decimal = _NONE
    after: Decimal = _NONE


class Left(NamedTuple):
    """How another hookup's last bill left a meter."""

    day: date
    read: Decimal
    rest: Decimal


class Share(NamedTuple):
    """The water of a period's own days, once earlier estimates have had theirs."""

    meters: list[Metered]
    # By hookup: how much more those periods now carry out than they did when they were billed.
    more: Mapping[int, Decimal] = {}
    # Deducted water that they had no sewer volume left for.
    deducted: Sequence[tuple[Decimal, str]] = ()


class Measured(NamedTuple):
    """A period with the volumes to bill, and how each meter's reads came to them."""

    period: Period
    # As they were read.
    meters: Sequence[tuple[Metered, Carried]]
    # As they are billed.
    billed: Sequence[Metered]


@dataclass
class Carrier:
    """Measures one account's periods, earliest first."""

    tariff: Tariff
    registers: Sequence[Register]
    opens: date
    billed_through: date | None
    # By hookup: what each meter on the last bill holds that is not billed yet.
    rests: dict[int | None, Decimal] = field(default_factory=dict)
    # By hookup, for a meter that was billed on an earlier one.
    inherited: dict[int, Left] = field(default_factory=dict)

    def measure(self, period: Period, span: Span, share: Share) -> Measured:
        """Raises ReadError for a deduct meter that passed too much."""
        if not self._has_work(span):
            return Measured(period, [(m, Carried()) for m in span.meters], share.meters)
        resolution = _find_resolution(self.tariff, period)
        gallons = resolution.gallons_per_ccf
        check_deducts(share.meters, gallons)
        removed = list(self._list_removed(span))
        read, own = [*removed, *span.meters], [*removed, *share.meters]
        before = [self._find_before(metered, period, span, resolution) for metered in read]
        # What each has to bill, but for its own days' water.
        held = [
            b + share.more.get(m.register.hookup.pk, 0) for m, b in zip(own, before, strict=True)
        ]
        if (at := next((n for n, m in enumerate(own) if m.role == Role.DEDUCT), None)) is not None:
            held[at] += _exact(add_up(share.deducted, own[at].unit, gallons))
        after = [
            min(find_rest(resolution, m.register.meter, m.new.value), rest + m.usage)
            if _stays(m, period)
            else _NONE
            for m, rest in zip(own, held, strict=True)
        ]

        def list_billed() -> list[Metered]:
            return [_bill(*each, resolution) for each in zip(own, held, after, strict=True)]

        # A deduct meter may reach a whole unit before its main does. Its credit then waits.
        for at, metered in enumerate(own):
            if metered.role == Role.DEDUCT:
                sewer = add_up(list_parts(list_billed(), Meters.SEWER), metered.unit, gallons)
                over = _exact(max(-sewer, Fraction()))
                after[at] = min(after[at] + over, held[at] + metered.usage)
        billed = list_billed()
        self.rests = {m.register.hookup.pk: rest for m, rest in zip(own, after, strict=True)}
        if carries(resolution):
            true = with_usage(period, share.meters, gallons)
            period = replace(period, is_rounded=True, as_read=(true.usage, true.sewer_usage))
        period = with_usage(period, billed, gallons)
        return Measured(period, list(zip(read, map(Carried, before, after), strict=True)), billed)

    def _has_work(self, span: Span) -> bool:
        if any(self.rests.values()) or any(m.role != Role.MAIN for m in span.meters):
            return True
        return bool(span.meters) and any(map(carries, self.tariff.resolutions))

    def _list_removed(self, span: Span) -> Iterator[Metered]:
        """Meters that still hold a rest, since they were taken out as the last bill ended."""
        for register in self.registers if span.start == span.period.start else ():
            hookup = register.hookup
            if hookup.until <= span.start and self.rests.get(hookup.pk):
                last = register.on(hookup.until) or register.readings[-1]
                last = Reading(last.date, last.value)
                yield Metered(register, last, last, {last.date: _NONE}, register.meter.unit)

    def _find_before(
        self, metered: Metered, period: Period, span: Span, resolution: Resolution
    ) -> Decimal:
        hookup, meter, read = metered.register.hookup, metered.register.meter, metered.old.value
        if hookup.pk in self.rests:
            return self.rests[hookup.pk]
        if self.billed_through and hookup.start_date <= self.billed_through:
            return find_rest(self._find_earlier(period) or resolution, meter, read)
        is_opening = period.start == self.opens or span.start != period.start
        if not (is_opening and hookup.start_date == period.start):
            # Water that it passed before it was put in here is not this customer's.
            return _NONE
        left = self.inherited.get(hookup.pk)
        if metered.register.inherited and not (left and left.day == hookup.start_date):
            # The last customer's final bill is still to come.
            return find_rest(self._find_earlier(period) or resolution, meter, read)
        if left and left.read == read:
            return left.rest
        rest = find_rest(resolution, meter, read)
        if left and left.read < read:
            return min(rest, Decimal(left.rest + (read - left.read) * meter.multiplier))
        return rest

    def _find_earlier(self, period: Period) -> Resolution | None:
        """The rates of a bill that ended where this one starts, if there were any."""
        assert period.start
        last_day = period.start - timedelta(1)
        try:
            earlier = replace(period, start=last_day, end=period.start, issued=period.start)
            return _find_resolution(self.tariff, earlier)
        except RateError:
            return None


def _find_resolution(tariff: Tariff, period: Period) -> Resolution:
    return cut(tariff, replace(period, usage=None, sewer_usage=None))[-1].resolution


def _stays(metered: Metered, period: Period) -> bool:
    """Whether a later bill will have the meter. After a final one, that is the next customer's."""
    assert period.end
    until = metered.register.hookup.until
    return until > period.end or (period.final and until == period.end)


def _bill(metered: Metered, before: Decimal, after: Decimal, resolution: Resolution) -> Metered:
    """The meter's water as it is billed. A read inside the period is cut down as the last is."""
    meter, new, whole = metered.register.meter, metered.new, before + metered.usage - after
    used = {
        day: before + so_far - find_rest(resolution, meter, new.value, so_far - metered.usage)
        for day, so_far in metered.used.items()
    }
    used = {day: min(max(so_far, _NONE), whole) for day, so_far in used.items()} | {new.date: whole}
    unit = resolution.rounding.unit if resolution.rounding and carries(resolution) else meter.unit
    times = ratio(meter.unit, unit, resolution.gallons_per_ccf)
    converted = {day: trimmed(rounded(Fraction(q) * times, 6)) for day, q in used.items()}
    return metered._replace(used=converted, unit=unit)


def _exact(quantity: Fraction) -> Decimal:
    return trimmed(rounded(quantity, _PLACES))
