"""Prices an account's ready periods into bills that are not stored yet."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from accounts.models import Utility
from accounts.usage import ReadError
from billing import fees, ledger
from billing.models import Bill, BillLine, BillMeter, Hold, Run
from billing.periods import Metered, NoRead, Span
from billing.standing import Standing
from tariffs.engine.errors import RateError
from tariffs.engine.pricing import price
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio

_log = logging.getLogger(__name__)


@dataclass
class Draft:
    bill: Bill
    lines: list[BillLine]
    meters: list[BillMeter]


@dataclass
class Drafts:
    """An account's new bills in order, and what stopped it from having more."""

    bills: list[Draft] = field(default_factory=list)
    hold: Hold | None = None


def draft_bills(standing: Standing, run: Run, tariff: Tariff, utility: Utility) -> Drafts:
    result = Drafts()
    try:
        for span in standing.timetable.spans(standing.mark, run.through):
            result.bills.append(_draft(standing, span, run, tariff, utility))
        return result
    except NoRead as error:
        kind, reason = Hold.Kind.WAITING, str(error)
    except (ReadError, RateError) as error:
        kind, reason = Hold.Kind.HELD, str(error)
    except Exception as error:
        # One account never stops the others, even when the fault is ours.
        _log.exception("Could not price account %s", standing.account.number)
        kind, reason = Hold.Kind.HELD, f"Curbstop could not price this account: {error!r}"
    result.hold = Hold(run=run, account=standing.account, kind=kind, reason=reason)
    return result


def _draft(standing: Standing, span: Span, run: Run, tariff: Tariff, utility: Utility) -> Draft:
    account, start, end = standing.account, span.start, span.end
    first = max(standing.timetable.opens, account.billed_through or date.min)
    period = replace(span.period, issued=run.issued, records=standing.records, billed_from=first)
    priced = price(tariff, period)
    lines = [
        *(BillLine(**vars(line)) for line in priced.lines),
        *_daily_fees(standing, end.day, tariff),
    ]
    total = sum((line.amount for line in lines), Decimal("0.00"))
    if any(abs(line.amount) > ledger.MOST for line in lines):
        raise RateError(f"The bill from {start} would be ${total:,}. Check its reads.")
    resolution = priced.resolution
    months = standing.history.months(
        min(end.day, end.counts_as), resolution.unit, resolution.gallons_per_ccf
    )
    posted_fees = sum((amount for _, _, amount in standing.fees), Decimal())
    brought_forward = standing.previous_balance - standing.payments + standing.adjustments
    bill = Bill(
        account=account,
        run=run,
        letterhead_id=run.letterhead_id,
        start=start,
        end=end.day,
        calendar_end=end.counts_as,
        final=span.period.final,
        issued=run.issued,
        due=resolution.terms.due(run.issued) or utility.terms.due(run.issued) or run.issued,
        late_fee=utility.late_fee
        if resolution.terms.late_fee is None
        else resolution.terms.late_fee,
        account_number=account.number,
        customer_name=account.customer.name,
        mailing_address=account.mailing_address,
        service_address=account.premises.full_address,
        class_code=priced.customer_class,
        class_name=tariff.classes[priced.customer_class],
        usage=priced.usage,
        unit=resolution.unit,
        chart=[[m.start.isoformat(), m.quantity and round(m.quantity, 4), m.whole] for m in months],
        previous_balance=standing.previous_balance,
        payments=standing.payments,
        adjustments=standing.adjustments,
        fees=posted_fees,
        fee_items=[[str(part) for part in item] for item in standing.fees],
        total=total,
        amount_due=brought_forward + posted_fees + total,
        comparison=priced.comparison,
    )
    if priced.usage is not None:
        days = (end.day - (span.period.start or start)).days
        bill.gallons_a_day = rate = float(Fraction(priced.usage) * ratio(bill.unit, "gal") / days)
        bill.unusual = standing.habit.objection(start, rate, utility.unusual_factor)
        standing.habit.add(end.day, rate)
    standing.previous_balance, standing.fees = bill.amount_due, []
    standing.payments = standing.adjustments = Decimal()
    for line in lines:
        line.bill = bill
    return Draft(bill, lines, [_meter(bill, metered) for metered in span.meters])


def _daily_fees(standing: Standing, end: date, tariff: Tariff) -> Iterator[BillLine]:
    """From where each was last charged to, which may be before this bill if it was entered late."""
    for fee, start in standing.daily_fees.items():
        for line in fees.accrue(fee, start, end, standing.timetable.facts, tariff):
            standing.daily_fees[fee] = line.end or end
            yield BillLine(fee=fee, **vars(line))


def _meter(bill: Bill, metered: Metered) -> BillMeter:
    register, old, new, used = metered
    return BillMeter(
        bill=bill,
        service=register.service,
        number=register.meter.number,
        size=register.meter.size,
        unit=register.meter.unit,
        multiplier=register.meter.multiplier,
        old_date=old.date,
        old_read=old.value,
        old_estimated=old.estimated,
        new_date=new.date,
        new_read=new.value,
        new_estimated=new.estimated,
        usage=used[new.date],
    )
