"""What a bill would have been with other water: once its estimate is settled, or without a leak."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from django.core.exceptions import ValidationError

from basics.figures import dollars, number_text, rounded
from billing.ledger.adjustments import Part
from billing.models import Bill, wordings
from billing.runs.basis import Billed, recall_bill
from billing.runs.records import load_records_of
from tariffs.catalog import adopted_tariff
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.period import Volume
from tariffs.engine.use import total
from tariffs.models import Services


def price_other_water(billed: Billed, water: Decimal | None, sewer: Decimal | None) -> Billed:
    """The last water used is the first to go. A volume that the bill doesn't have is None."""
    _, period, was = billed

    def limit(until: Mapping[date, Volume], most: Decimal) -> dict[date, Volume]:
        return {
            day: [(min(rounded(total(volume, was.resolution), 6), most), billed.unit)]
            for day, volume in until.items()
        }

    changes: dict[str, object] = {}
    if water is not None:
        changes.update(usage=[(water, billed.unit)], usage_until=limit(period.usage_until, water))
    if sewer is not None:
        changes.update(
            sewer_usage=[(sewer, billed.unit)], sewer_until=limit(period.sewer_until, sewer)
        )
    return billed.reprice(**changes)


def subtract_lines(now: Billed, was: Billed) -> list[Line]:
    """The lines that take one pricing of a bill to another."""
    old, new = _by_key(was.priced.lines), _by_key(now.priced.lines)
    lines = (_difference(old.get(key), new.get(key)) for key in old | new)
    return [line for line in lines if line.amount]


def _by_key(lines: Iterable[Line]) -> dict[object, Line]:
    """One charge can give two lines that are alike, for two sizes of meter at one price."""
    keyed: dict[object, Line] = {}
    for line in lines:
        key = line.start, line.charge_id, line.block, line.price, line.share
        keyed[next((*key, n) for n in count() if (*key, n) not in keyed)] = line
    return keyed


def _difference(old: Line | None, new: Line | None) -> Line:
    if old and new:
        quantity = new.quantity - old.quantity
        rate = Fraction(new.price) * Fraction(new.share or 1) / (100 if new.unit == PERCENT else 1)
        return replace(new, quantity=quantity, amount=rounded(Fraction(quantity) * rate))
    if old:
        return replace(old, quantity=-old.quantity, amount=-old.amount)
    assert new
    return new


class LeakCredit(NamedTuple):
    amount: Decimal
    wording: str
    parts: list[Part]


def price_leak_credit(
    bill: Bill, usage: Decimal, percent: int, sewer: Decimal | None = None
) -> LeakCredit:
    """A percentage of what the bill comes down by at less water.

    `sewer` is for a bill with a sewer volume of its own, since only staff know where the leak was.
    """
    if bill.usage is None or not 0 <= usage < bill.usage:
        raise ValidationError("Give less water than the bill has.")
    if bill.meters.filter(new_estimated=True).exists():
        raise ValidationError("It ends in an estimate, which the next actual read will settle.")
    billed = recall_bill(bill, load_records_of([bill]), adopted_tariff())
    if usage >= billed.usage:
        own = f"{number_text(billed.usage)} {bill.unit}"
        raise ValidationError(f"Give less water than {own}. The rest was of estimated periods.")
    if billed.sewer is not None:
        sewer = billed.sewer if sewer is None else min(sewer, billed.sewer)
    credits = subtract_lines(price_other_water(billed, usage, sewer), billed)
    whole = -sum((line.amount for line in credits), Decimal("0.00"))
    figures = {"amount": dollars(whole), "usage": number_text(usage), "unit": bill.unit}
    wording = wordings.LEAK_CREDIT(bill=bill.number or 0, percent=percent, **figures)
    parts = list(_divide_credit(credits, Fraction(percent, 100)))
    return LeakCredit(rounded(Fraction(whole) * percent / 100), wording, parts)


def _divide_credit(lines: Iterable[Line], share: Fraction) -> Iterator[Part]:
    """By service and by tax. The running total is what is rounded, so that they add up."""
    services, sums = Services(), defaultdict[tuple[int, str], Decimal](Decimal)
    for line in lines:
        sums[services[line.service].pk, line.charge if line.tax else ""] -= line.amount
    whole = given = Decimal()
    for (service, tax), amount in sums.items():
        whole += amount
        if part := rounded(Fraction(whole) * share) - given:
            given += part
            yield Part(service, tax, part)
