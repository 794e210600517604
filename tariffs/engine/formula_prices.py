"""Tells the prices in a formula from its quantities."""

import re
from collections.abc import Callable, Iterator

from tariffs.engine.facts import NUMBERS
from tariffs.engine.formula import Formula, as_formula
from tariffs.engine.rates import Schedule

Change = Callable[[Formula], Formula]

_DOLLARS = re.compile(r"(charge|fee|price|cost|amount|bill|rate)s?$")
# Each with the first of its parts that is in the unit of its result.
_LIKE_PARTS = {"+": 0, "-": 0, "min": 0, "max": 0, "if": 1}


def is_number(formula: Formula) -> bool:
    """A percentage is not one."""
    return not (formula.parts or formula.name or formula.head.endswith("%"))


class Prices:
    """Finds the parts of a formula that it is in proportion to: one for each of its terms.

    A part is a number, a value, or a whole product in which no one factor is plainly the price.
    A term whose dollars come from a fact, such as `10% * cost`, has none.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._values = {
            key: [as_formula(rate.blocks[0].price) for rate in value.rates]
            for key, value in schedule.values.items()
        }
        self._found: dict[str, tuple[bool, list[str]]] = {}
        self._ranks: dict[str, int] = {}
        for key, prices in self._values.items():
            given = dict.fromkeys(name for price in prices for name in self.find_given(price))
            self._ranks[key] = min(map(self._rank, prices), default=0)
            self._found[key] = any(map(self.find, prices)), list(given)

    def replace(self, formula: Formula, change: Change) -> Formula:
        return self._walk(formula, change, [])

    def find(self, formula: Formula) -> list[Formula]:
        found: list[Formula] = []

        def note(part: Formula) -> Formula:
            found.append(part)
            return part

        self._walk(formula, note, [])
        return found

    def find_given(self, formula: Formula) -> list[str]:
        """The facts that hold its other dollars."""
        given: list[str] = []
        self._walk(formula, lambda part: part, given)
        return given

    def _walk(self, formula: Formula, change: Change, given: list[str]) -> Formula:
        if (first := _LIKE_PARTS.get(formula.head)) is not None:
            parts = (self._walk(part, change, given) for part in formula.parts[first:])
            return Formula(formula.head, (*formula.parts[:first], *parts))
        if formula.head in ("*", "/") and (price := self._choose(formula)):
            return self._descend(formula, price, change, given)
        if formula.name in self._found:
            return self._value(formula.name, formula, change, given)
        facts = [name for name in formula.names if name not in {*NUMBERS, *self._found}]
        if facts and not any(is_number(f) or f.name in self._found for f in _leaves(formula)):
            given += [name for name in facts if _DOLLARS.search(name)] or facts
            return formula
        is_zero = is_number(formula) and not formula.value({})
        return formula if is_zero else change(formula)

    def _descend(
        self, product: Formula, price: Formula, change: Change, given: list[str]
    ) -> Formula:
        if product is price:
            return self._walk(price, change, given)
        first, second = product.parts
        if second is price and price.name in self._found and first.head.endswith("%"):
            # With the percentage that an earlier increase put before it.
            return self._value(price.name, product, change, given)
        if any(factor is price for factor in _factors(first)):
            return Formula(product.head, (self._descend(first, price, change, given), second))
        return Formula(product.head, (first, self._descend(second, price, change, given)))

    def _value(self, name: str, part: Formula, change: Change, given: list[str]) -> Formula:
        has_prices, names = self._found[name]
        given += names
        return change(part) if has_prices else part

    def _choose(self, product: Formula) -> Formula | None:
        """The one factor that looks most like a price."""
        ranked = [(self._rank(factor), factor) for factor in _factors(product)]
        best = max(rank for rank, _ in ranked)
        chosen = [factor for rank, factor in ranked if rank == best]
        return chosen[0] if best and len(chosen) == 1 else None

    def _rank(self, formula: Formula) -> int:
        """3 for a name that says dollars, 2 for a number with cents, 1 for another, or else 0."""
        if formula.name:
            return 3 if _DOLLARS.search(formula.name) else self._ranks.get(formula.name, 0) // 2 * 2
        if is_number(formula):
            return 2 if len(formula.head.partition(".")[2]) > 1 else 1
        if (first := _LIKE_PARTS.get(formula.head)) is not None:
            return min((self._rank(p) for p in formula.parts[first:] if p.head != "0"), default=0)
        return max(map(self._rank, _factors(formula))) if formula.head in ("*", "/") else 0


def _factors(formula: Formula) -> Iterator[Formula]:
    """Those that it multiplies, without those that it divides by."""
    if formula.head not in ("*", "/"):
        yield formula
        return
    for part in formula.parts[: 2 if formula.head == "*" else 1]:
        yield from _factors(part)


def _leaves(formula: Formula) -> Iterator[Formula]:
    for factor in _factors(formula):
        if factor.parts:
            yield from (leaf for part in factor.parts for leaf in _leaves(part))
        else:
            yield factor
