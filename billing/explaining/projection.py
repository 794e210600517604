"""The next bill, if water goes on being used as it has been since the last."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from accounts.models import Account, Utility
from accounts.usage import ReadError, Reading
from basics.figures import rounded
from billing.models import Run
from billing.runs.carryovers import load_carryovers
from billing.runs.class_figures import KeptPeers
from billing.runs.estimates import settle_estimates
from billing.runs.periods import Mark, NoRead
from billing.runs.positions import Position, load_positions
from billing.runs.volumes import Metered, with_usage
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.pricing import price
from tariffs.engine.use import total

# Fewer days than this say little about a month.
_LEAST_DAYS = 3


@dataclass(frozen=True)
class Projection:
    start: date
    read: date
    end: date
    so_far: Decimal
    usage: Decimal
    unit: str
    total: Decimal


def project_next_bill(account: Account) -> Projection | None:
    """None where there is too little to go on, or the account would be held."""
    utility = Utility.current()
    run = Run(through=utility.today(), issued=utility.today())
    for position in load_positions([account.pk], run, utility.read_window):
        try:
            return _project(position, run)
        except (NoRead, RateError, ReadError):
            break
    return None


def _project(position: Position, run: Run) -> Projection | None:
    timetable, mark = position.timetable, position.mark
    serving = [r for r in timetable.registers if r.hookup.until > run.through]
    unbilled = [register.between(mark.day, run.through) for register in serving]
    if not (unbilled and all(unbilled)):
        return None
    read = min(readings[-1].date for readings in unbilled)
    if (read - mark.day).days < _LEAST_DAYS:
        return None
    scheduled = next(timetable.calendar.after(max(mark.day, mark.counts_as)))
    if read >= scheduled:
        # The period is read, and waits only for a bill run.
        span = next(timetable.spans(mark, run.through))
        read = end = span.end.day
    else:
        end = min(scheduled, timetable.closes)
        span = timetable.span(mark.day, mark, Mark(read, end, {}))
    tariff = adopted_tariff()
    settlement = settle_estimates(position.estimates, span, tariff)
    period = replace(
        settlement.period,
        issued=max(end, run.issued),
        records=position.records.among(KeptPeers(run)),
        billed_from=position.billed_from,
    )
    if not (period.usage or period.sewer_usage):
        return None
    times = Fraction((end - mark.day).days, (read - mark.day).days)

    def extend(metered: Metered) -> Metered:
        """As if it were read at the end. Its register moves on too, since that may be cut down."""
        whole, meter = rounded(Fraction(metered.usage) * times, 6), metered.register.meter
        new = Reading(end, metered.new.value + (whole - metered.usage) / meter.multiplier)
        return metered._replace(new=new, used={**metered.used, end: whole})

    meters = [extend(metered) for metered in settlement.share.meters]
    whole = with_usage(replace(period, end=end, final=end == timetable.closes), meters)
    carryover = load_carryovers([position], tariff)[position.account.pk]
    priced = price(
        tariff, carryover.apply(whole, span, settlement.share._replace(meters=meters)).period
    )
    volumes = (each.usage or each.sewer_usage or () for each in (period, whole))
    so_far, usage = (rounded(total(volume, priced.resolution), 6) for volume in volumes)
    charges = priced.total + sum(line.amount for line in settlement.lines)
    return Projection(mark.day, read, end, so_far, usage, priced.resolution.unit, charges)
