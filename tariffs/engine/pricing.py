"""The one function that prices a bill."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import capitalized, date_text, dollars, number_text, printable, rounded, trimmed
from tariffs.engine.charges import Item, items
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CUSTOMER_SINCE, METERED_SINCE, SEASON
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.period import Period
from tariffs.engine.rates import Charge, Kind, Resolution
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment, cut, total
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio

_MOST_YEARS = 50


@dataclass(frozen=True)
class Priced:
    """`resolution` and `customer_class` are the last segment's, and `usage` is in its unit."""

    lines: tuple[Line, ...]
    resolution: Resolution
    customer_class: str
    usage: Decimal | None
    # During a transition: what the same water would cost after it.
    comparison: str = ""

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal("0.00"))


def price(tariff: Tariff, period: Period) -> Priced:
    _check(period)
    segments = cut(tariff, period)
    last = segments[-1]
    usage = None if period.usage is None else total(period.usage, last.resolution)
    return Priced(
        tuple(line for segment in segments for line in _lines(segment)),
        last.resolution,
        last.schedule.customer_class,
        None if usage is None else trimmed(rounded(usage, 6)),
        _comparison(tariff, period, segments),
    )


def _comparison(tariff: Tariff, period: Period, segments: list[Segment]) -> str:
    transition = segments[0].transition
    if not (transition and period.usage is not None and METERED_SINCE in segments[0].facts):
        return ""
    facts = {name: timeline for name, timeline in period.facts.items() if name != CUSTOMER_SINCE}
    try:
        after = price(tariff, replace(period, facts=facts))
    except RateError:
        # The bill itself is right, and need not wait for a price that it doesn't use.
        return ""
    sums: dict[str, Decimal] = {}
    for line in after.lines:
        sums[line.charge] = sums.get(line.charge, Decimal()) + line.amount
    parts = " + ".join(f"{name} {dollars(amount)}" for name, amount in sums.items())
    last = "bills dated" if after.resolution.by_bill_date else "service"
    return (
        f"Your transition period covers {last} through {date_text(transition.through)}. At "
        f"metered rates, this period would have cost {dollars(after.total)} ({parts})."
    )


def _check(period: Period) -> None:
    start, end = period.start, period.end
    if (start is None) != (end is None):
        raise RateError("Give both a start and an end date, or neither.")
    if start and end and end <= start:
        raise RateError(f"The period must end after it starts: {start} to {end}.")
    if start and end and end.year - start.year > _MOST_YEARS:
        raise RateError(f"The period is over {_MOST_YEARS} years long: {start} to {end}.")
    for quantity, _ in period.usage or ():
        if quantity < 0:
            raise RateError(f"Usage can't be negative: {quantity}.")


def _lines(segment: Segment) -> list[Line]:
    scope = Scope(segment)
    lines: list[Line] = []
    for charge in segment.schedule.charges:
        lines += [
            line_of(item, charge, segment)
            for item in items(charge, scope, lines)
            # A free block stays, so that the blocks add up to the usage.
            if charge.kind == Kind.USAGE or (item.price and item.share != 0)
        ]
    note = " ".join([*_notes(segment), *scope.workings])
    return [replace(line, note=note) for line in lines] if note else lines


def line_of(item: Item, charge: Charge, segment: Segment) -> Line:
    rate = Fraction(item.price)
    if item.share is not None:
        rate *= item.share
    if item.unit == PERCENT:
        rate /= 100
    return Line(
        start=segment.start,
        end=segment.end,
        resolution=segment.resolution.name,
        note="",
        charge=charge.name,
        description=item.description,
        quantity=printable(item.quantity, rate),
        unit=item.unit,
        price=item.price,
        share="" if item.share is None else segment.share_text(item.share),
        share_unit="" if item.share is None else segment.resolution.period_name,
        amount=rounded(item.quantity * rate),
        tax=charge.tax,
        service=charge.service,
        charge_id=charge.id,
        resolution_id=segment.resolution.id,
        block=item.block,
        room=None if item.room is None else printable(item.room, rate),
    )


def _notes(segment: Segment) -> list[str]:
    resolution, parts = segment.resolution, []
    if SEASON in segment.schedule.facts and (season := segment.facts.get(SEASON)):
        parts.append(f"{capitalized(season)} season.")
    if resolution.period_name == "period":
        parts.append(f"Rates are for a period of {resolution.months} months.")
    if segment.usage:
        for unit in sorted(
            {unit for _, unit in segment.period.usage or ()} - {"", resolution.unit}
        ):
            factor = ratio(unit, resolution.unit, resolution.gallons_per_ccf)
            small, large = (resolution.unit, unit) if factor > 1 else (unit, resolution.unit)
            parts.append(f"1 {large} = {number_text(rounded(max(factor, 1 / factor), 6))} {small}.")
        if segment.usage_note:
            parts.append(f"Use: {segment.usage_note}.")
    if (volume := segment.schedule.volume) and segment.block_share != 1:
        parts.append(f"Volume billed × {segment.share_text(segment.block_share)}.")
    if segment.block_share != 1 and (segment.usage or volume) and _has_limits(segment):
        parts.append(f"Block limits × {segment.share_text(segment.block_share)}.")
    return parts


def _has_limits(segment: Segment) -> bool:
    return any(
        charge.kind == Kind.THRESHOLD or any(len(rate.blocks) > 1 for rate in charge.rates)
        for charge in segment.schedule.charges
    )
