"""The one function that prices a bill."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import dollars, number_text, rounded, trimmed
from basics.phrases import (
    Phrase,
    capitalize_phrase,
    join_phrases,
    phrase_date,
    phrase_name,
)
from tariffs.engine import wordings
from tariffs.engine.advance import Settlement, settle
from tariffs.engine.charges import price_charge
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CUSTOMER_SINCE, METERED_SINCE, SEASON
from tariffs.engine.lines import Line
from tariffs.engine.period import Period, Prepayment
from tariffs.engine.rates import Kind, Resolution, Timing
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment, cut, may_apply
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio
from tariffs.engine.use import Use
from tariffs.engine.volume_rules import Rounding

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
    first, last, settled = segments[0], segments[-1], settle(tariff, period, segments)
    lines: list[Line] = []
    for segment in segments:
        extra = settled.credits * (segment is first) + settled.ahead * (segment is last)
        lines += _lines(segment, settled, extra)
    use = last if first is last else Use(period, last.resolution).measure(last.resolution)
    return Priced(
        tuple(lines),
        last.resolution,
        last.schedule.customer_class,
        None if use.usage is None else trimmed(rounded(use.usage, 6)),
        _comparison(tariff, period, segments),
        None if use.sewer_usage is None else trimmed(rounded(use.sewer_usage, 6)),
        settled.prepayments,
    )


def find_rounding(tariff: Tariff, period: Period) -> Rounding | None:
    """How a bill's usage is rounded: as the resolution that prices its last day says."""
    if not any(resolution.rounding for resolution in tariff.resolutions):
        return None
    return cut(tariff, replace(period, usage=None, sewer_usage=None))[-1].resolution.rounding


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


def _lines(segment: Segment, settled: Settlement, extra: Sequence[Line]) -> list[Line]:
    """`extra` has the lines for other days than the segment's: those in advance, and credits."""
    scope, schedule = Scope(segment), segment.schedule
    # A minimum or a cap is on what the segment's own days cost, whenever that is billed.
    own: list[Line] = []
    shown = [line for line in extra if not any(line.charge == c.name for c in schedule.charges)]
    for charge in schedule.charges:
        lines = price_charge(charge, scope, shown if charge.kind == Kind.PERCENT else own)
        own += lines
        shown += () if (charge.name, charge.service) in settled.covered else lines
        shown += (line for line in extra if line.charge == charge.name)
    if not (sentences := [*_notes(segment), *scope.workings]):
        return shown
    note = join_phrases(" ", sentences)
    return [replace(line, note=note) for line in shown]


def list_conversions(units: set[str], resolution: Resolution) -> list[Phrase]:
    """Says how each unit that a meter reads in compares with the rates' own."""
    sentences = []
    for unit in sorted(units - {"", resolution.unit}):
        factor = ratio(unit, resolution.unit, resolution.gallons_per_ccf)
        small, large = (resolution.unit, unit) if factor > 1 else (unit, resolution.unit)
        shown = number_text(rounded(max(factor, 1 / factor), 6))
        sentences.append(wordings.CONVERSION(large=large, factor=shown, small=small))
    return sentences


def _notes(segment: Segment) -> list[Phrase]:
    resolution, parts = segment.resolution, []
    if SEASON in segment.schedule.facts and (season := segment.facts.get(SEASON)):
        parts.append(wordings.SEASON(season=capitalize_phrase(phrase_name(season))))
    if resolution.period_name == "period":
        parts.append(wordings.PERIOD_LENGTH(months=resolution.months))
    if segment.usage:
        parts += list_conversions({unit for _, unit in segment.period.usage or ()}, resolution)
    parts += segment.usage_notes
    if segment.schedule.volume and segment.block_share != 1:
        parts.append(wordings.VOLUME_SHARE(share=segment.share_text(segment.block_share)))
    if segment.block_share == segment.share == 1:
        return parts
    if segment.block_share != 1 and _has_limits(segment):
        parts.append(wordings.LIMITS_SHARE(share=segment.share_text(segment.block_share)))
    in_full = [
        phrase_name(charge.name)
        for charge in segment.schedule.charges
        if charge.timing == Timing.IN_FULL
        and may_apply(charge, segment.facts)
        and segment.share_in_full(charge.service) > max(segment.share, Fraction())
    ]
    return [*parts, wordings.IN_FULL(charges=join_phrases(", ", in_full))] if in_full else parts


def _has_limits(segment: Segment) -> bool:
    """Whether some of its water is priced by a limit that is prorated."""
    schedule = segment.schedule
    if not (segment.usage or segment.sewer_usage or schedule.volume or schedule.on_averages):
        return False
    for charge in schedule.charges:
        if segment.services and not charge.is_taken(segment.services):
            continue
        in_blocks = any(len(r.blocks) > 1 or r.blocks[0].includes for r in charge.rates)
        is_leak = charge.kind == Kind.LEAK and may_apply(charge, segment.facts)
        if charge.timing != Timing.IN_FULL and (
            in_blocks or is_leak or charge.kind == Kind.THRESHOLD
        ):
            return True
    return False
