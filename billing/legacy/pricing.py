"""Works out what a bill from version 0.1.0 was priced from, which it did not keep."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from billing.models import Bill, BillMeter
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period
from tariffs.engine.pricing import price
from tariffs.engine.tariff import Tariff

if TYPE_CHECKING:
    from billing.runs.periods import Timetable


def rebuild_period(bill: Bill, meters: Collection[BillMeter], timetable: "Timetable") -> Period:
    """From its own reads, and the account's meters, reads and facts as they are now."""
    old = {m.hookup_id: m.old for m in meters}
    start = max(bill.start, min((read.date for read in old.values()), default=bill.start))
    mark = timetable.first_mark()._replace(day=start, counts_as=start, readings=old)
    new = {m.hookup_id: m.new for m in meters}
    end = mark._replace(day=bill.end, counts_as=bill.calendar_end, readings=new)
    months = Fraction(bill.length)
    return replace(
        timetable.span(start, mark, end).period,
        issued=bill.priced_on,
        months=months,
        block_months=timetable.calendar.months_between(start, bill.end) if months <= 0 else None,
        final=bill.final,
    )


def find_rates(tariff: Tariff, period: Period, total: Decimal) -> Tariff | None:
    """The latest set of resolutions that gives its total. Rates may have been backdated since."""
    for adopted in range(len(tariff.resolutions), 0, -1):
        then = replace(tariff, resolutions=tariff.resolutions[:adopted])
        with suppress(RateError):
            if price(then, period).total == total:
                return then
    return None
