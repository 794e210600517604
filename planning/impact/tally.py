"""Sums of priced bills, by class, service and charge, and as fixed or usage revenue. No Django."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from basics.figures import rounded
from tariffs.engine.errors import RateError
from tariffs.engine.facts import USAGE as USED
from tariffs.engine.lines import Line
from tariffs.engine.pricing import Priced
from tariffs.engine.rates import WATER, Charge, Kind
from tariffs.engine.tariff import Tariff

# The sides: as the bills were issued, at the old rates, at the new, and at the new with less use.
BILLED, OLD, NEW, LESS = "billed", "old", "new", "less"
# The measures. Only CHARGE has a name with it. OTHER is daily fees and settled estimates.
CHARGE, USAGE, TAX, OTHER, BILLS, GALLONS = "charge", "usage", "tax", "other", "bills", "gallons"


def cents(amount: Decimal) -> int:
    return int(amount * 100)


class Key(NamedTuple):
    side: str
    code: str
    measure: str
    charge: str = ""
    service: str = WATER


class Tally(Counter[Key]):
    """Money is in cents. An empty class, charge or service stands for all."""

    def sum(
        self, side: str, measure: str = CHARGE, code: str = "", charge: str = "", service: str = ""
    ) -> int:
        return sum(
            amount
            for key, amount in self.items()
            if key
            == (side, code or key.code, measure, charge or key.charge, service or key.service)
        )

    def dollars(
        self, side: str, measure: str = CHARGE, code: str = "", charge: str = "", service: str = ""
    ) -> Decimal:
        return Decimal(self.sum(side, measure, code, charge, service)).scaleb(-2)

    def revenue(self, side: str, code: str = "", service: str = "") -> Decimal:
        """Tax is not the utility's revenue."""
        charged, tax = (self.dollars(side, each, code, service=service) for each in (CHARGE, TAX))
        return charged - tax

    def fixed(self, side: str, code: str = "", service: str = "") -> Decimal:
        return self.revenue(side, code, service) - self.dollars(side, USAGE, code, service=service)

    def charges(self, code: str = "", service: str = "") -> list[str]:
        own = (key for key in self._charged(code) if service in ("", key.service))
        return list(dict.fromkeys(key.charge for key in own))

    def services(self, code: str = "") -> list[str]:
        return list(dict.fromkeys(key.service for key in self._charged(code)))

    def _charged(self, code: str) -> Iterator[Key]:
        return (key for key in self if key.measure == CHARGE and code in ("", key.code))

    def add(self, side: str, priced: Priced, kinds: "Kinds") -> None:
        code = priced.customer_class
        for line, on_usage in kinds.usage_parts(priced):
            self[Key(side, code, CHARGE, line.charge, line.service)] += cents(line.amount)
            if line.tax:
                self[Key(side, code, TAX, "", line.service)] += cents(line.amount)
            elif on_usage:
                self[Key(side, code, USAGE, "", line.service)] += cents(on_usage)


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
        """A percentage or a cap is divided as the charges that it is on are. A minimum is fixed."""
        parts: list[tuple[Line, Decimal]] = []
        for line in priced.lines:
            charge = self._charges.get((priced.customer_class, line.charge))
            charge, part = charge or self._charges.get(("", line.charge)), Decimal()
            if line.block:
                part = line.amount
            elif charge and charge.kind in (Kind.PERCENT, Kind.CAP) and not line.tax:
                base = [
                    (other.amount, own)
                    for other, own in parts
                    if other.start == line.start
                    and charge.counts(other.charge, other.block, other.service, other.tax)
                ]
                if whole := sum(amount for amount, _ in base):
                    share = Fraction(sum(own for _, own in base)) / Fraction(whole)
                    part = rounded(Fraction(line.amount) * share)
            elif charge and (charge.kind in _ON_USAGE or USED in charge.quantities):
                part = line.amount
            parts.append((line, part))
        return iter(parts)


_ON_USAGE = (Kind.USAGE, Kind.LEAK, Kind.THRESHOLD, Kind.EXCESS)
