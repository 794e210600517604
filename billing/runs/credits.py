"""What a bill would have been with less water: for an estimate that was too high, or a leak."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from django.core.exceptions import ValidationError

from accounts.models import Utility
from accounts.usage import ReadError
from basics.figures import number_text, rounded, trimmed
from billing.models import Bill
from billing.runs.basis import Billed
from billing.runs.positions import load_positions
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.pricing import Priced, price
from tariffs.engine.segments import total
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio


def price_less_water(tariff: Tariff, billed: Billed, usage: Decimal) -> list[Line]:
    """The lines that take a bill down to `usage`. The last water used is the first to go."""
    tariff, was = as_priced(tariff, billed)
    until = {
        day: [(min(rounded(total(volume, was.resolution), 6), usage), billed.unit)]
        for day, volume in billed.period.usage_until.items()
    }
    less = price(tariff, replace(billed.period, usage=[(usage, billed.unit)], usage_until=until))
    old, new = ({_key(line): line for line in each.lines} for each in (was, less))
    lines = (_difference(old.get(key), new.get(key)) for key in old | new)
    return [line for line in lines if line.amount]


def as_priced(tariff: Tariff, billed: Billed) -> tuple[Tariff, Priced]:
    """Rates may have been backdated since. A credit is at the prices that were paid."""
    for adopted in range(len(tariff.resolutions), 0, -1):
        then = replace(tariff, resolutions=tariff.resolutions[:adopted])
        with suppress(RateError):
            if (priced := price(then, billed.period)).total == billed.total:
                return then, priced
    raise RateError(
        f"The bill to {billed.period.end} can't be priced again as it was, since its rates or "
        "records have changed. Cancel and rebill it instead."
    )


def settle_estimates(
    tariff: Tariff, estimates: Sequence[Callable[[], Billed]], over: Decimal, unit: str
) -> Iterator[Line]:
    """Credits water that was billed and never used, from the latest estimate backward."""
    for billed in (rebuild() for rebuild in reversed(estimates)):
        factor = ratio(unit, billed.unit, tariff.resolutions[-1].gallons_per_ccf)
        taken = min(billed.usage, trimmed(rounded(Fraction(over) * factor, 6)))
        note = f"Credit: this period's estimate was {number_text(taken)} {billed.unit} too high."
        for line in price_less_water(tariff, billed, billed.usage - taken):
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


def price_leak_credit(bill: Bill, usage: Decimal) -> Decimal:
    """What the bill comes down by, if it is priced at less water."""
    if bill.usage is None or not 0 <= usage < bill.usage:
        raise ValidationError("Give less water than the bill has.")
    if bill.meters.filter(new_estimated=True).exists():
        raise ValidationError("It ends in an estimate, which the next actual read will settle.")
    window = Utility.current().read_window
    (position,) = load_positions([bill.account_id], bill.run, window, since=bill.start)
    billed = position.as_billed(bill)
    return -sum(
        (line.amount for line in price_less_water(adopted_tariff(), billed, usage)), Decimal("0.00")
    )
