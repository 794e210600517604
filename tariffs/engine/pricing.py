"""The one function that prices a bill."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import dollars, number_text, printable, rounded, trimmed
from basics.phrases import (
    Phrase,
    capitalize_phrase,
    join_phrases,
    phrase_date,
    phrase_name,
)
from tariffs.engine import wordings
from tariffs.engine.charges import Item, items
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CUSTOMER_SINCE, METERED_SINCE, SEASON
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.period import Period, Prepayment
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
    # Where it is not the same as `usage`. Both are as billed, after any rounding.
    sewer_usage: Decimal | None = None
    # What the lines charge for the period to come.
    prepayments: tuple[Prepayment, ...] = ()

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
    charges = join_phrases(
        " + ",
        (join_phrases(" ", [phrase_name(name), dollars(amount)]) for name, amount in sums.items()),
    )
    by_bill_date = after.resolution.by_bill_date
    covers = wordings.TRANSITION_BY_BILL_DATE if by_bill_date else wordings.TRANSITION
    cost = wordings.METERED_COST(total=dollars(after.total), charges=charges)
    return join_phrases(" ", [covers(date=phrase_date(transition.through)), cost])


def _check(period: Period) -> None:
    start, end = period.start, period.end
    if (start is None) != (end is None):
        raise RateError(wordings.ONE_DATE())
    if start and end and end <= start:
        raise RateError(wordings.BACKWARD(start=str(start), end=str(end)))
    if start and end and end.year - start.year > _MOST_YEARS:
        raise RateError(wordings.TOO_LONG(years=_MOST_YEARS, start=str(start), end=str(end)))
    for quantity, _ in period.usage or ():
        if quantity < 0:
            raise RateError(wordings.NEGATIVE_USAGE(usage=str(quantity)))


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
    if not (sentences := [*_notes(segment), *scope.workings]):
        return lines
    note = join_phrases(" ", sentences)
    return [replace(line, note=note) for line in lines]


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


def _notes(segment: Segment) -> list[Phrase]:
    resolution, parts = segment.resolution, []
    if SEASON in segment.schedule.facts and (season := segment.facts.get(SEASON)):
        parts.append(wordings.SEASON(season=capitalize_phrase(phrase_name(season))))
    if resolution.period_name == "period":
        parts.append(wordings.PERIOD_LENGTH(months=resolution.months))
    if segment.usage:
        for unit in sorted(
            {unit for _, unit in segment.period.usage or ()} - {"", resolution.unit}
        ):
            factor = ratio(unit, resolution.unit, resolution.gallons_per_ccf)
            small, large = (resolution.unit, unit) if factor > 1 else (unit, resolution.unit)
            shown = number_text(rounded(max(factor, 1 / factor), 6))
            parts.append(wordings.CONVERSION(large=large, factor=shown, small=small))
        if segment.usage_note:
            parts.append(segment.usage_note)
    if (volume := segment.schedule.volume) and segment.block_share != 1:
        parts.append(wordings.VOLUME_SHARE(share=segment.share_text(segment.block_share)))
    if segment.block_share != 1 and (segment.usage or volume) and _has_limits(segment):
        parts.append(wordings.LIMITS_SHARE(share=segment.share_text(segment.block_share)))
    return parts


def _has_limits(segment: Segment) -> bool:
    return any(
        charge.kind == Kind.THRESHOLD or any(len(rate.blocks) > 1 for rate in charge.rates)
        for charge in segment.schedule.charges
    )
