"""What a bill would have been with less water: for an estimate that was too high, or a leak."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from accounts.derived import Records
from accounts.facts import connections
from accounts.usage import ReadError
from billing.models import Bill
from billing.periods import Timetable
from tariffs.engine.figures import number_text, rounded, trimmed
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.period import Period
from tariffs.engine.pricing import price
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio


class Billed(NamedTuple):
    period: Period
    usage: Decimal
    unit: str


def as_billed(bill: Bill, timetable: Timetable, records: Records) -> Billed:
    period = Period(
        facts=timetable.facts,
        start=min(max(bill.start, meter.old_date) for meter in bill.meters.all()),
        end=bill.end,
        issued=bill.priced_on,
        connections=connections(timetable.services),
        months=Fraction(bill.length),
        final=bill.final,
        records=records,
    )
    return Billed(period, max(bill.usage, Decimal()), bill.unit)


def saving(tariff: Tariff, billed: Billed, usage: Decimal) -> list[Line]:
    """The lines that take a bill from its own usage down to `usage`."""
    old, new = (
        {_key(line): line for line in price(tariff, replace(billed.period, usage=[volume])).lines}
        for volume in ((billed.usage, billed.unit), (usage, billed.unit))
    )
    lines = (_difference(old.get(key), new.get(key)) for key in old | new)
    return [line for line in lines if line.amount]


def settlement(
    tariff: Tariff, estimates: Sequence[Billed], over: Decimal, unit: str
) -> Iterator[Line]:
    """Credits water that was billed and never used, from the latest estimate backward."""
    for billed in reversed(estimates):
        factor = ratio(unit, billed.unit, tariff.resolutions[-1].gallons_per_ccf)
        taken = min(billed.usage, trimmed(rounded(Fraction(over) * factor, 6)))
        note = f"Credit: this period's estimate was {number_text(taken)} {billed.unit} too high."
        for line in saving(tariff, billed, billed.usage - taken):
            yield replace(line, note=note)
        over -= rounded(Fraction(taken) / factor, 6)
        if over < Decimal("0.001"):
            return
    raise ReadError(
        f"The last estimate was too high by {number_text(over)} {unit} more than Curbstop has "
        "billed. Correct that estimate, and adjust the balance for what was billed elsewhere."
    )


def _key(line: Line) -> tuple[object, ...]:
    return line.start, line.charge, line.description, line.price, line.share


def _difference(old: Line | None, new: Line | None) -> Line:
    if old and new:
        quantity = new.quantity - old.quantity
        rate = Fraction(new.price) * Fraction(new.share or 1) / (100 if new.unit == PERCENT else 1)
        return replace(new, quantity=quantity, amount=rounded(Fraction(quantity) * rate))
    if old:
        return replace(old, quantity=-old.quantity, amount=-old.amount)
    assert new
    return new
