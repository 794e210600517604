"""Sums of priced bills, by class and charge, and as fixed against usage revenue. No Django."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from basics.figures import rounded
from tariffs.engine.errors import RateError
from tariffs.engine.facts import USAGE as USED
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.pricing import Priced
from tariffs.engine.rates import Charge, Kind
from tariffs.engine.tariff import Tariff

# The sides: as the bills were issued, at the old rates, at the new, and at the new with less use.
BILLED, OLD, NEW, LESS = "billed", "old", "new", "less"
# The measures. Only CHARGE has a name with it. OTHER is daily fees and settled estimates.
CHARGE, USAGE, TAX, OTHER, BILLS, GALLONS = "charge", "usage", "tax", "other", "bills", "gallons"


def cents(amount: Decimal) -> int:
    return int(amount * 100)


class Tally(Counter[tuple[str, str, str, str]]):
    """By side, class, measure and charge. Money is in cents."""

    def sum(self, side: str, measure: str = CHARGE, code: str = "", charge: str = "") -> int:
        return sum(
            amount
            for key, amount in self.items()
            if key == (side, code or key[1], measure, charge or key[3])
        )

    def dollars(
        self, side: str, measure: str = CHARGE, code: str = "", charge: str = ""
    ) -> Decimal:
        return Decimal(self.sum(side, measure, code, charge)).scaleb(-2)

    def fixed(self, side: str, code: str = "") -> Decimal:
        rest = self.dollars(side, USAGE, code) + self.dollars(side, TAX, code)
        return self.dollars(side, CHARGE, code) - rest

    def charges(self, code: str = "") -> list[str]:
        return list({key[3]: None for key in self if key[2] == CHARGE and code in ("", key[1])})

    def add(self, side: str, priced: Priced, kinds: "Kinds") -> None:
        code = priced.customer_class
        for line, on_usage in kinds.usage_parts(priced):
            self[side, code, CHARGE, line.charge] += (amount := cents(line.amount))
            if line.tax:
                self[side, code, TAX, ""] += amount
            elif on_usage:
                self[side, code, USAGE, ""] += cents(on_usage)


class Kinds:
    """Which of a tariff's charges on a day go with usage."""

    def __init__(self, tariff: Tariff, day: date) -> None:
        self._charges: dict[tuple[str, str], Charge] = {}
        for code in tariff.classes:
            try:
                charges = tariff.in_force(code, day, day).schedule.charges
            except RateError:
                continue
            # An account may have changed class during a bill.
            self._charges |= {(whose, c.name): c for c in charges for whose in (code, "")}

    def usage_parts(self, priced: Priced) -> Iterator[tuple[Line, Decimal]]:
        """A percentage is divided as the charges that it is on are. A minimum is fixed."""
        parts: list[tuple[Line, Decimal]] = []
        for line in priced.lines:
            charge = self._charges.get((priced.customer_class, line.charge))
            charge, part = charge or self._charges.get(("", line.charge)), Decimal()
            if line.block:
                part = line.amount
            elif charge and line.unit == PERCENT and not line.tax:
                base = (
                    own
                    for other, own in parts
                    if other.start == line.start
                    and charge.counts(other.charge, other.block, other.service, other.tax)
                )
                part = rounded(Fraction(sum(base, Decimal()) * line.price) / 100)
            elif charge and (charge.kind in _ON_USAGE or USED in charge.quantities):
                part = line.amount
            parts.append((line, part))
        return iter(parts)


_ON_USAGE = (Kind.THRESHOLD, Kind.EXCESS)
