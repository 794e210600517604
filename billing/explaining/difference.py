"""Why a bill differs from the one before it.

The earlier bill is priced again with one thing changed at a time, until it has become the later
one. Each part is the step from one price to the next, so the parts add up exactly.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from django.db.models import QuerySet

from accounts.usage import ReadError
from basics.figures import rounded
from billing.explaining.figures import list_changed_facts, recall_bills
from billing.models import Bill, BillLine
from billing.runs.basis import Billed
from billing.runs.periods import NoRead
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.facts import DAYS, SEASON, SERVICES, USAGE_MONTH, always, values_on
from tariffs.engine.period import Answer, Connection, Period, Question, Volume
from tariffs.engine.pricing import price
from tariffs.engine.segments import cut
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio


@dataclass(frozen=True)
class Difference:
    """Of new charges and fees. A balance that is carried forward is no part of it."""

    earlier: Bill
    before: Decimal
    after: Decimal
    # The change in each service. Empty where both bills are of the same one.
    services: dict[str, Decimal]
    # Whether the two were priced under different resolutions.
    has_new_rates: bool
    # Usage, season, services, leak, rates, days, advance and one_off.
    causes: dict[str, Decimal] = field(default_factory=dict)
    # By the name of the charge, in place of causes, if the earlier bill can't be priced again.
    charges: dict[str, Decimal] = field(default_factory=dict)
    # The labels of what changed, of all that the prices depend on.
    facts: list[str] = field(default_factory=list)
    # The earlier and the later sewer volume, where either is not the water used.
    sewer: tuple[Decimal, Decimal] | None = None

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def list_earlier(bill: Bill) -> QuerySet[Bill]:
    """The account's bills before it that stand, the latest first."""
    before = Bill.objects.issued().filter(account=bill.account_id, end__lte=bill.start)
    return before.order_by("-end")


def explain_difference(bill: Bill) -> Difference | None:
    if (earlier := list_earlier(bill).prefetch_related("lines", "meters").first()) is None:
        return None
    totals = earlier.total + earlier.fees, bill.total + bill.fees
    cited = [{line.resolution_id for line in each.lines.all()} for each in (earlier, bill)]
    result = Difference(earlier, *totals, _compare_services(earlier, bill), cited[0] != cited[1])
    try:
        old, new = recall_bills([earlier, bill], adopted_tariff())
        own = _for_own_days(old), _for_own_days(new)
        causes, facts = _causes(old.tariff, *own), list_changed_facts(old, new)
    except (NoRead, RateError, ReadError):
        return replace(result, charges=_subtract(earlier, bill, lambda line: line.charge))
    causes["advance"] = (new.total - own[1].total) - (old.total - own[0].total)
    causes["one_off"] = (totals[1] - new.total) - (totals[0] - old.total)
    sewer = _find_sewer_volume(old), _find_sewer_volume(new)
    is_apart = sewer != (old.usage, new.usage)
    return replace(result, causes=causes, facts=facts, sewer=sewer if is_apart else None)


def _for_own_days(billed: Billed) -> Billed:
    """As if nothing were billed in advance."""
    return billed.reprice(advance=None) if billed.period.advance else billed


def _find_sewer_volume(billed: Billed) -> Decimal:
    return billed.usage if billed.priced.sewer_usage is None else billed.priced.sewer_usage


def _causes(tariff: Tariff, old: Billed, new: Billed) -> dict[str, Decimal]:
    def lengthened(period: Period) -> Period:
        facts = {**period.facts, DAYS: always(str(_days(new.period)))}
        months, block_months = new.period.months, new.period.block_months
        return replace(period, months=months, block_months=block_months, facts=facts)

    with_usage = price(tariff, _using(lengthened(old.period), old, new)).total
    # Usage changes in the longer period. In the shorter, it would reach blocks it never did.
    if (new.period.months or 0) < (old.period.months or 0):
        days = with_usage - price(tariff, _using(old.period, old, new)).total
    else:
        days = price(tariff, lengthened(old.period)).total - old.total
    pieces = list(_at_old_rates(tariff, old.period, new.period))

    def price_pieces(names: Collection[str] = ()) -> Decimal:
        """With the later bill's own facts of these names."""
        total = Fraction()
        for part, period in pieces:
            facts = {name: own for name, own in period.facts.items() if name not in names}
            facts |= {name: own for name, own in new.period.facts.items() if name in names}
            total += part * Fraction(price(tariff, replace(period, facts=facts)).total)
        return rounded(total)

    with_dates = with_services = price_pieces()
    # A service that the earlier rates can't price is put down to the rates.
    with suppress(RateError):
        with_services = price_pieces([SERVICES])
    with_leak = with_services
    with suppress(RateError):
        with_leak = price_pieces([SERVICES, *tariff.leak_facts])
    causes = {
        "usage": with_usage - old.total - days,
        "season": Decimal("0.00"),
        "services": with_services - with_dates,
        "leak": with_leak - with_services,
        "rates": new.total - with_leak,
        "days": days,
    }
    # With no change of season, new dates bring only another peak day, or rounding across a cut.
    periods = [old.period, *(period for _, period in pieces)]
    seasonal = any(len(_values(tariff, periods, name)) > 1 for name in (SEASON, USAGE_MONTH))
    cause = "season" if seasonal else "rates" if len(pieces) > 1 else "usage"
    causes[cause] += with_dates - with_usage
    return causes


def _days(period: Period) -> int:
    assert period.start and period.end
    return (period.end - period.start).days


def _using(period: Period, old: Billed, new: Billed) -> Period:
    """The later bill's water, spread over the earlier period as its own was."""
    later = new.period
    if period.usage is not None and later.usage is not None:
        until = _scale(period.usage_until, new.usage, new.unit, old.usage, old.unit)
        period = replace(period, usage=later.usage, usage_until=until, is_rounded=later.is_rounded)
    if period.sewer_usage is not None or later.sewer_usage is not None:
        now, then = _find_sewer_volume(new), _find_sewer_volume(old)
        period = replace(
            period,
            sewer_usage=later.usage if later.sewer_usage is None else later.sewer_usage,
            sewer_until=_scale(period.sewer_until, now, new.unit, then, old.unit),
        )
    return period


def _scale(
    until: Mapping[date, Volume], now: Decimal, unit: str, then: Decimal, old_unit: str
) -> dict[date, Volume]:
    if not then:
        return {}
    times = rounded(Fraction(now) * ratio(unit, old_unit) / Fraction(then), 12)
    return {day: [(used * times, own) for used, own in volume] for day, volume in until.items()}


def _at_old_rates(tariff: Tariff, old: Period, new: Period) -> Iterator[tuple[Fraction, Period]]:
    """The later period under each set of rates and facts that the earlier had, with its share."""
    assert old.start and old.end and old.issued
    segments = cut(tariff, old)
    edges = {day for segment in segments for day in (segment.start, segment.end) if day}
    edges |= {day for c in old.connections for day in (c.start, c.end) if old.start < day < old.end}
    for first, last in pairwise(sorted(edges)):
        segment = next(segment for segment in segments if segment.end and segment.end > first)
        day = old.issued if segment.resolution.by_bill_date else first

        def records(question: Question, day: date = day) -> Answer:
            assert old.records and new.records
            if question.rule.is_yearly:
                return old.records(replace(question, start=day))
            return new.records(question)

        serving = [
            Connection(c.size, role=c.role) for c in old.connections if c.start <= first < c.end
        ]
        facts = {name: always(value) for name, value in values_on(old.facts, first).items()}
        period = replace(new, rates_of=day, facts=facts, connections=serving, records=records)
        yield Fraction((last - first).days, _days(old)), period


def _values(tariff: Tariff, periods: list[Period], fact: str) -> set[str | None]:
    segments = (segment for period in periods for segment in cut(tariff, period))
    return {segment.facts.get(fact) for segment in segments if fact in segment.schedule.facts}


def _compare_services(earlier: Bill, later: Bill) -> dict[str, Decimal]:
    if len({line.service_id for bill in (earlier, later) for line in bill.lines.all()}) < 2:
        return {}
    services = earlier.services | later.services
    return _subtract(earlier, later, lambda line: services[line.service_id].name)


def _subtract(earlier: Bill, later: Bill, name: Callable[[BillLine], str]) -> dict[str, Decimal]:
    changes: dict[str, Decimal] = defaultdict(Decimal)
    for sign, bill in ((1, later), (-1, earlier)):
        for line in bill.lines.all():
            changes[name(line)] += sign * line.amount
    changes["Fees and deposits"] += later.fees - earlier.fees
    return {name: amount for name, amount in changes.items() if amount}
