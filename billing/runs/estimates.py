"""Settles estimates, once their meter is really read.

The water between two actual reads is spread over the days between them. Each estimated bill is
priced again with its share, and the new bill charges or credits the difference. The new bill's own
days are priced with what is left.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

from accounts.usage import ReadError, Reading, Register, list_sound
from basics.figures import number_text, rounded, trimmed
from basics.phrases import Phrase, join_phrases, phrase_dates
from billing.models import BillMeter, wordings
from billing.runs.basis import Billed
from billing.runs.carrying import Share, find_rest
from billing.runs.credits import price_other_water, subtract_lines
from billing.runs.periods import Span
from billing.runs.volumes import Metered, add_up, with_usage
from tariffs.engine.lines import Line
from tariffs.engine.period import Period, Volume
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Meters, Role

# A share is rounded to a figure that a customer can multiply, and the last takes what is left.
_PLACES = {"gal": 0, "cf": 0, "kgal": 2, "ccf": 2, "m3": 2, "af": 5, "MG": 5}


@dataclass
class EstimatedBill:
    """A bill that ends in an estimate which is not settled yet."""

    end: date
    recall: Callable[[Tariff], Billed]
    # By hookup, those that end in an estimate.
    meters: dict[int, BillMeter]
    # What its volumes have been brought to, if another of its meters was settled before.
    usage: Decimal | None = None
    sewer: Decimal | None = None


class Settlement(NamedTuple):
    # With its own share of the water.
    period: Period
    share: Share
    # For the earlier periods.
    lines: Sequence[Line] = ()
    # Each of them as it was priced, and as it is now.
    repriced: Sequence[tuple[Billed, Billed]] = ()
    # How the water was spread, for the bill's own lines.
    note: str = ""
    # For the bill's basis: the hookups that it settles, and each earlier bill's volumes by its end.
    record: Mapping[str, Any] = {}

    def add_volumes(self, own: Billed) -> tuple[Decimal | None, Decimal | None]:
        """What the bill adds to the water volume billed so far, and to the sewer volume."""
        water, sewer = own.priced.usage, own.sewer_usage
        for was, now in self.repriced:
            times = ratio(was.unit, own.unit, own.priced.resolution.gallons_per_ccf)
            more = [now.usage - was.usage] * 2
            if now.sewer_usage is not None and was.sewer_usage is not None:
                more[1] = now.sewer_usage - was.sewer_usage
            water, sewer = (
                None if so_far is None else trimmed(so_far + rounded(Fraction(added) * times, 6))
                for so_far, added in zip((water, sewer), more, strict=True)
            )
        return water, sewer


class _Added(NamedTuple):
    """What one meter adds to an estimated bill. It is negative where the estimate was high."""

    quantity: Decimal
    unit: str
    role: Role


@dataclass
class _Errors:
    """By how much one meter's estimates fell short, by their dates."""

    short: dict[date, Decimal] = field(default_factory=dict)
    workings: dict[Phrase, None] = field(default_factory=dict)


def settle_estimates(estimated: list[EstimatedBill], span: Span, tariff: Tariff) -> Settlement:
    """`estimated` is earliest first. What this settles is taken out of it."""
    meters, workings, carried = [], list[Phrase](), dict[int, Decimal]()
    added: dict[date, list[_Added]] = {bill.end: [] for bill in estimated}
    recalled = {bill.end: cache(partial(bill.recall, tariff)) for bill in estimated}
    for metered in span.meters:
        register, pk = metered.register, metered.register.hookup.pk
        own = [bill for bill in estimated if pk in bill.meters]
        if own and (actual := _find_actual(metered)):
            rows = [bill.meters.pop(pk) for bill in own]
            errors = _spread(register, [(row.old, row.new) for row in rows], actual)
            short = so_far = Decimal()
            for bill, row in zip(own, rows, strict=True):
                short, carried[pk] = errors.short[row.new_date], Decimal()
                if short or so_far:
                    # The read that it should have had is cut down as the estimate was.
                    resolution = recalled[bill.end]().priced.resolution
                    cut_off = find_rest(resolution, register.meter, row.new_read, short)
                    carried[pk] = min(cut_off - row.carried_out, row.billed + short - so_far)
                more = short - carried[pk] - so_far
                added[bill.end].append(_Added(more, metered.unit, metered.role))
                so_far += more
            metered = metered._replace(used={d: q - short for d, q in metered.used.items()})
            workings += errors.workings
        if (over := -min(metered.used.values())) > 0:
            raise ReadError(wordings.ESTIMATE_UNBILLED(usage=number_text(over), unit=metered.unit))
        meters.append(metered)
    if not carried:
        return Settlement(span.period, Share(meters))
    changed = [bill for bill in estimated if any(each.quantity for each in added[bill.end])]
    repriced, deducted = [], list[tuple[Decimal, str]]()
    for bill in changed:
        was, now, deducted = _reprice(bill, recalled[bill.end](), added[bill.end], deducted)
        repriced.append((was, now))
    record: dict[str, Any] = {"hookups": list(carried)}
    record["usage"] = {str(b.end): f"{b.usage:f}" for b in changed if b.usage is not None}
    if sewers := {str(b.end): f"{b.sewer:f}" for b in changed if b.sewer is not None}:
        record["sewer"] = sewers
    estimated[:] = [bill for bill in estimated if bill.meters]
    return Settlement(
        with_usage(span.period, meters),
        Share(meters, carried, deducted),
        [line for was, now in repriced for line in _list_differences(was, now)],
        repriced,
        join_phrases(" ", workings if changed else []),
        record,
    )


def list_estimates(
    meters: Iterable[BillMeter], registers: Sequence[Register]
) -> dict[int, BillMeter]:
    """Those of a bill's meters that end in an estimate, by hookup.

    While the water is off for the season, a bill repeats the last read. That one is not stored, and
    is no guess.
    """
    stored = {register.hookup.pk: register for register in registers}
    return {
        hookup: meter
        for meter in meters
        if meter.new_estimated and (hookup := meter.hookup_id) is not None
        if hookup in stored and stored[hookup].on(meter.new_date)
    }


def _find_actual(metered: Metered) -> Reading | None:
    """The period's first actual read."""
    readings = (metered.register.on(day) for day in metered.used)
    return next((reading for reading in readings if reading and not reading.estimated), None)


def _spread(register: Register, reads: list[tuple[Reading, Reading]], last: Reading) -> _Errors:
    meter, (origin, first_estimate), errors = register.meter, reads[0], _Errors()
    between = [
        reading
        for reading in register.only_actual().between(origin.date, last.date)
        if origin.date < reading.date < last.date and register.advance(reading, last) is not None
    ]
    # An estimate to start from was billed elsewhere, or was settled by a read that followed it.
    if not (origin.estimated and between and between[0].date <= first_estimate.date):
        between.insert(0, origin)
    for before, after in pairwise([*list_sound(meter, between), last]):
        if (water := register.advance(before, after)) is None:
            over = number_text(_difference(register, after, before))
            raise ReadError(wordings.ESTIMATE_UNBILLED(usage=over, unit=meter.unit))
        days = (after.date - before.date).days
        for _, estimate in reads:
            if before.date <= estimate.date < after.date:
                exact = Fraction(water) * (estimate.date - before.date).days / days
                share = min(trimmed(rounded(exact, _PLACES[meter.unit])), water)
                errors.short[estimate.date] = share - _difference(register, before, estimate)
                working = wordings.WATER_SPREAD(
                    meter=meter.number,
                    usage=f"{number_text(water)} {meter.unit}",
                    dates=phrase_dates(before.date, after.date),
                    days=days,
                )
                errors.workings[working] = None
    return errors


def _difference(register: Register, old: Reading, new: Reading) -> Decimal:
    """Negative where the later read is the lower."""
    old, new = old._replace(estimated=False), new._replace(estimated=False)
    meter = register.meter
    turned = meter.rollover(old.value, new.value) - meter.rollover(new.value, old.value)
    return Decimal((new.value - old.value + turned) * meter.multiplier)


def _reprice(
    bill: EstimatedBill, billed: Billed, added: list[_Added], deducted: Volume
) -> tuple[Billed, Billed, list[tuple[Decimal, str]]]:
    """Gives it as it was and as it is, and the deducted water that must go to a later period."""
    is_as_billed = bill.usage is None and bill.sewer is None
    was = billed if is_as_billed else price_other_water(billed, bill.usage, bill.sewer)

    def add(volume: Decimal, which: Meters, less: Volume = ()) -> Decimal:
        parts = [(each.role.weight(which) * each.quantity, each.unit) for each in added]
        parts += [(volume, billed.unit), *((-quantity, unit) for quantity, unit in less)]
        gallons = billed.priced.resolution.gallons_per_ccf
        return trimmed(rounded(add_up(parts, billed.unit, gallons), 6))

    if was.water is not None:
        bill.usage = max(add(was.water, Meters.WATER), Decimal())
    if was.sewer is not None:
        sewer = add(was.sewer, Meters.SEWER, deducted)
        bill.sewer, deducted = max(sewer, Decimal()), [(max(-sewer, Decimal()), billed.unit)]
    return was, price_other_water(billed, bill.usage, bill.sewer), list(deducted)


def _list_differences(was: Billed, now: Billed) -> Iterator[Line]:
    wording, old, new = wordings.ESTIMATE_REPRICED, was.usage, now.usage
    if old == new and was.sewer_usage is not None and now.sewer_usage is not None:
        wording, old, new = wordings.SEWER_REPRICED, was.sewer_usage, now.sewer_usage
    note = wording(billed=number_text(old), usage=number_text(new), unit=was.unit)
    return (replace(line, note=note) for line in subtract_lines(now, was))
