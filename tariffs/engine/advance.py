"""Charges in advance: what a bill asks for the period to come, and credits of the last bill's.

A charge's own days are always priced. Where the last bill asked for just that amount, neither
shows. Where it asked for another, as after a move or a change of size, both do.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from dateutil.relativedelta import relativedelta

from basics.phrases import phrase_dates, phrase_name
from tariffs.engine import wordings
from tariffs.engine.charges import price_charge
from tariffs.engine.errors import RateError
from tariffs.engine.items import Item, add_detail, line_of
from tariffs.engine.lines import Line
from tariffs.engine.period import Period, Prepayment
from tariffs.engine.rates import Charge, Kind, Timing
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment, cut
from tariffs.engine.tariff import Tariff

# A charge's name and service.
_Key = tuple[str, str]


@dataclass(frozen=True)
class Settlement:
    # The charges whose own lines the last bill paid to the cent.
    covered: frozenset[_Key] = frozenset()
    # For the first segment, and for the last.
    credits: tuple[Line, ...] = ()
    ahead: tuple[Line, ...] = ()

    @property
    def prepayments(self) -> tuple[Prepayment, ...]:
        return tuple(Prepayment(*key, amount) for key, amount in _add_up(self.ahead).items())


NOTHING = Settlement()


def settle(tariff: Tariff, period: Period, segments: Sequence[Segment]) -> Settlement:
    advance, start, end = period.advance, period.start, period.end
    if not (advance and start and end and (advance.paid or tariff.bills_in_advance)):
        return NOTHING
    first, last = segments[0], segments[-1]
    months = period.cycle_months or last.resolution.months
    if advance.paid is None:
        until = end if period.months in (None, months) else start + relativedelta(months=months)
        paid = _add_up(_price_ahead(tariff, first, (start, until), months))
    else:
        paid = {(each.charge, each.service): each.amount for each in advance.paid}
    own = _add_up(
        line
        for segment in segments
        for charge in segment.schedule.charges
        if charge.kind == Kind.FIXED and (charge.name, charge.service) in paid
        for line in price_charge(charge, Scope(segment))
    )
    covered = frozenset(key for key, amount in paid.items() if own.get(key, 0) == amount)
    credits = (_credit(key, paid[key], first) for key in paid if key not in covered and paid[key])
    ahead = _price_ahead(tariff, last, advance.coming, months) if advance.coming else []
    return Settlement(covered, tuple(credits), tuple(ahead))


def _add_up(lines: Iterable[Line]) -> Mapping[_Key, Decimal]:
    sums: dict[_Key, Decimal] = {}
    for line in lines:
        key = line.charge, line.service
        sums[key] = sums.get(key, Decimal()) + line.amount
    return sums


def _credit(key: _Key, amount: Decimal, segment: Segment) -> Line:
    name, service = key
    charge = segment.schedule.charge(name) or Charge(name, Kind.FIXED, ())
    description = add_detail(phrase_name(name), wordings.BILLED_BEFORE())
    line = line_of(Item(description, Fraction(1), "", -amount), charge, segment)
    return replace(line, charge=name, service=service)


def _price_ahead(
    tariff: Tariff, shown_in: Segment, dates: tuple[date, date], months: int
) -> list[Line]:
    """The lines of a whole period's charges in advance, at the rates of their own days."""
    start, end = dates
    coming = replace(
        shown_in.period,
        start=start,
        end=end,
        issued=shown_in.period.issued or shown_in.period.end,
        usage=None,
        sewer_usage=None,
        months=Fraction(months),
        block_months=None,
        scheduled_days=(end - start).days,
        counts_as=None,
    )
    try:
        segments = cut(tariff, coming)
    except RateError:
        # A class that bills nothing in advance need not wait for the rates to come.
        if any(charge.timing == Timing.IN_ADVANCE for charge in shown_in.schedule.charges):
            raise
        return []
    return [
        _move(line, shown_in)
        for segment in segments
        for charge in segment.schedule.charges
        if charge.timing == Timing.IN_ADVANCE
        for line in price_charge(charge, Scope(segment))
    ]


def _move(line: Line, segment: Segment) -> Line:
    """Under the segment's heading, with its own dates and resolution in its description."""
    assert line.start and line.end
    ahead = wordings.IN_ADVANCE(dates=phrase_dates(line.start, line.end))
    description = add_detail(line.description, ahead)
    if line.resolution != segment.resolution.name:
        description = add_detail(description, line.resolution)
    return replace(
        line,
        description=description,
        start=segment.start,
        end=segment.end,
        resolution=segment.resolution.name,
    )
