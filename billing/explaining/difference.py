"""Why a bill differs from the one before it.

The earlier bill is priced again with one thing changed at a time, until it has become the later
one. Each part is the step from one price to the next, so the parts add up exactly.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from accounts.models import Utility
from accounts.usage import ReadError
from basics.figures import rounded
from billing.models import Bill
from billing.runs.basis import Billed, recall_bill
from billing.runs.periods import NoRead
from billing.runs.records import load_records
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.facts import DAYS, SEASON, USAGE_MONTH, always, values_on
from tariffs.engine.period import Answer, Connection, Period, Question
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
    # Usage, season, rates, days and one_off. Empty if the earlier bill can't be priced again.
    causes: dict[str, Decimal]
    # Otherwise, by the name of the charge.
    charges: dict[str, Decimal]

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def explain_difference(bill: Bill) -> Difference | None:
    before = Bill.objects.issued().filter(account=bill.account_id, end__lte=bill.start)
    if (earlier := before.order_by("-end").prefetch_related("lines", "meters").first()) is None:
        return None
    totals = earlier.total + earlier.fees, bill.total + bill.fees
    window = Utility.current().read_window
    (account,), _ = load_records([bill.account_id], bill.run, window, since=earlier.start)
    try:
        tariff = adopted_tariff()
        old, new = recall_bill(earlier, account, tariff), recall_bill(bill, account, tariff)
        causes = _causes(old.tariff, old, new)
    except (NoRead, RateError, ReadError):
        return Difference(earlier, *totals, {}, _by_charge(earlier, bill))
    causes["one_off"] = (totals[1] - new.total) - (totals[0] - old.total)
    return Difference(earlier, *totals, causes, {})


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
    with_dates = rounded(
        sum((part * Fraction(price(tariff, period).total) for part, period in pieces), Fraction())
    )
    causes = {
        "usage": with_usage - old.total - days,
        "season": Decimal("0.00"),
        "rates": new.total - with_dates,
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
    if period.usage is None or new.period.usage is None:
        return period
    until = {}
    if old.usage:
        times = rounded(Fraction(new.usage) * ratio(new.unit, old.unit) / Fraction(old.usage), 12)
        until = {
            day: [(used * times, unit) for used, unit in volume]
            for day, volume in period.usage_until.items()
        }
    return replace(period, usage=new.period.usage, usage_until=until)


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

        serving = [Connection(c.size) for c in old.connections if c.start <= first < c.end]
        facts = {name: always(value) for name, value in values_on(old.facts, first).items()}
        period = replace(new, rates_of=day, facts=facts, connections=serving, records=records)
        yield Fraction((last - first).days, _days(old)), period


def _values(tariff: Tariff, periods: list[Period], fact: str) -> set[str | None]:
    segments = (segment for period in periods for segment in cut(tariff, period))
    return {segment.facts.get(fact) for segment in segments if fact in segment.schedule.facts}


def _by_charge(earlier: Bill, later: Bill) -> dict[str, Decimal]:
    charges: dict[str, Decimal] = defaultdict(Decimal)
    for sign, bill in ((1, later), (-1, earlier)):
        for line in bill.lines.all():
            charges[line.charge] += sign * line.amount
        charges["Fees and deposits"] += sign * bill.fees
    return {name: amount for name, amount in charges.items() if amount}
