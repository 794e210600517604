"""Adds an account's meters up into its water volume and its sewer volume, each by its role."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from accounts.usage import ReadError, Reading, Register
from basics.figures import number_text, rounded, trimmed
from billing.models import wordings
from tariffs.engine.period import Period, Volume
from tariffs.engine.units import GALLONS_PER_CCF, ratio
from tariffs.engine.volume_rules import Meters, Role


class Metered(NamedTuple):
    """One meter's part in a period."""

    register: Register
    old: Reading
    new: Reading
    # From `old` up to each read, in `unit`.
    used: dict[date, Decimal]
    unit: str

    @property
    def usage(self) -> Decimal:
        return self.used[self.new.date]

    @property
    def role(self) -> Role:
        return self.register.role


def add_up(volume: Iterable[tuple[Decimal, str]], unit: str, gallons_per_ccf: Decimal) -> Fraction:
    return sum((Fraction(q) * ratio(own, unit, gallons_per_ccf) for q, own in volume), Fraction())


def list_parts(meters: Iterable[Metered], which: Meters) -> Volume:
    """What each meter adds to a volume. A deduct meter's part is negative."""
    return [(weight * m.usage, m.unit) for m in meters if (weight := m.role.weight(which))]


def with_usage(
    period: Period, meters: Sequence[Metered], gallons_per_ccf: Decimal = GALLONS_PER_CCF
) -> Period:
    """Gives the period its volumes. An account with no water meter has no `usage`."""
    if all(m.role == Role.MAIN for m in meters):
        usage, until = _measure(meters, Meters.WATER, gallons_per_ccf)
        return replace(period, usage=usage or None, usage_until=until)
    usage, until = _measure(meters, Meters.WATER, gallons_per_ccf)
    sewer, sewer_until = _measure(meters, Meters.SEWER, gallons_per_ccf)
    return replace(
        period,
        usage=usage or None,
        usage_until=until,
        sewer_usage=sewer or [(Decimal(), meters[0].unit)],
        sewer_until=sewer_until,
    )


def check_deducts(meters: Sequence[Metered], gallons_per_ccf: Decimal) -> None:
    """Raises ReadError where deduct meters passed more than the meters that feed them."""
    if not (deducts := [m for m in meters if m.role == Role.DEDUCT]):
        return
    mains = [m for m in meters if m.role == Role.MAIN]
    feeding, unit = mains or [m for m in meters if m.role == Role.SEWER_ONLY], deducts[0].unit
    taken, given = (
        add_up(((m.usage, m.unit) for m in each), unit, gallons_per_ccf)
        for each in (deducts, feeding)
    )
    if taken <= given:
        return
    said = {"deducts": _name(deducts), "taken": number_text(taken), "unit": unit}
    if not feeding:
        raise ReadError(wordings.DEDUCT_ALONE(**said))
    raise ReadError(wordings.DEDUCT_OVER(mains=_name(feeding), given=number_text(given), **said))


def _name(meters: Iterable[Metered]) -> str:
    return " and ".join(m.register.meter.number for m in meters)


def _measure(
    meters: Sequence[Metered], which: Meters, gallons_per_ccf: Decimal
) -> tuple[Volume, dict[date, Volume]]:
    """A volume, and how much of it had passed by each day on which all its meters were read."""
    meters = [m for m in meters if m.role.weight(which)]
    whole = list_parts(meters, which)
    if any(used < 0 for m in meters for used in m.used.values()):
        # An estimate was too high. See billing.runs.estimates.
        return _net(whole, gallons_per_ccf), {}
    until = _list_until(meters, which)
    if not any(m.role == Role.DEDUCT for m in meters):
        return whole, until
    # For a few days a deduct meter may run ahead of its main. Such a read divides nothing.
    unit, kept, reached = whole[0][1], {}, Fraction()
    for day in sorted(until):
        so_far = add_up(until[day], unit, gallons_per_ccf)
        if reached <= so_far <= add_up(whole, unit, gallons_per_ccf):
            kept[day], reached = _net(until[day], gallons_per_ccf), so_far
    return _net(whole, gallons_per_ccf), kept


def _net(volume: Volume, gallons_per_ccf: Decimal) -> Volume:
    """Leaves no negative part, and is at least zero. Units are converted only where need be."""
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for quantity, unit in volume:
        sums[unit] += quantity
    if min(sums.values()) >= 0:
        return [(quantity, unit) for unit, quantity in sums.items()]
    smallest = min(sums, key=lambda unit: ratio(unit, "gal"))
    net = trimmed(rounded(add_up(volume, smallest, gallons_per_ccf), 6))
    return [(max(net, Decimal()), smallest)]


def _list_until(meters: Sequence[Metered], which: Meters) -> dict[date, Volume]:
    def until(meter: Metered, day: date) -> Decimal | None:
        hookup = meter.register.hookup
        if day <= hookup.start_date:
            return Decimal()
        if day >= hookup.until:
            return meter.usage
        return None if day == meter.new.date and meter.new.estimated else meter.used.get(day)

    known: dict[date, Volume] = {}
    for day in {day for m in meters for day in (m.register.hookup.start_date, *m.used)}:
        volume = [
            (m.role.weight(which) * quantity, m.unit)
            for m in meters
            if (quantity := until(m, day)) is not None
        ]
        if len(volume) == len(meters):
            known[day] = volume
    return known
