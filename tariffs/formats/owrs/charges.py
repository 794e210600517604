"""Turns a class's bill into ordinary charges where it is a sum of them, and formulas elsewhere."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from basics.figures import rounded, trimmed
from tariffs.engine.facts import DAYS, METER_SIZE, USAGE
from tariffs.engine.formula import Amount, Formula, as_formula, parse_amount
from tariffs.engine.rates import PER_DAY, PER_METER, Block, Charge, Kind, Rate
from tariffs.engine.validation import MOST_CHARGES
from tariffs.formats.owrs.parts import MOST_RATES, Part, Parts, Table

_ONE = Formula("1")
_MOST_TERMS = 20
_TITLES = {"commodity_charge": "Water", "bill": "Other charges"}

# Each term's factor, by the names that it multiplies.
_Sum = dict[tuple[str, ...], Fraction]


class _Share(NamedTuple):
    """Percentages, and the keys of the parts that they are taken of."""

    of: set[str]
    rates: tuple[Rate, ...]


_NO_SHARE = _Share(set(), ())


class _NotPlain(Exception):
    """The formula is more than sums and products."""


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()[:90]


def name_charge(key: str) -> str:
    return _TITLES.get(key) or title(key)


class Bill:
    def __init__(self, parts: Parts, names: Mapping[str, str]) -> None:
        """`names` has what the file calls the charges of some parts."""
        self._parts, self._bill, self._names = parts, parts.get("bill"), names
        self._values: dict[str, Charge] = {}
        self._charges: list[Charge] = []
        self._sums: dict[str, Table[_Sum]] = {}
        self._billed_values: set[str] = set()

    def charges(self) -> tuple[Charge, ...]:
        self._expand_bill()
        # A part may be both billed and named in a formula. Then its charge needs another name.
        if both := self._values.keys() & {charge.key for charge in self._charges}:
            self._billed_values, self._charges = both, []
            self._expand_bill()
        return (*self._values.values(), *self._charges)

    def _expand_bill(self) -> None:
        """A part that is a percentage of others in the bill comes after them, as one charge."""
        whole = _single(self._bill)
        waiting = _terms(whole) if whole else [Formula("bill")]
        listed = {term.name for term in waiting}
        shares = {term.name: self._find_share(term, listed) for term in waiting}
        billed: dict[str, list[str]] = {}
        while waiting:
            term = next(t for t in waiting if billed.keys() >= (shares[t.name] or _NO_SHARE).of)
            waiting.remove(term)
            first = len(self._charges)
            if share := shares[term.name]:
                name = self._name(self._parts.read[term.name])
                of = frozenset(own for key in share.of for own in billed[key])
                is_tax = "tax" in term.name.split("_")
                self._add(Charge(name, Kind.PERCENT, share.rates, of=of, tax=is_tax))
            else:
                self._expand(self._bill, term, _ONE)
            billed.setdefault(term.name, [charge.name for charge in self._charges[first:]])

    def _find_share(self, term: Formula, listed: set[str]) -> _Share | None:
        """Where a part is a sum of the bill's other parts, times something that is only a rate."""
        if not ((part := self._parts.read.get(term.name)) and (formula := _single(part))):
            return None
        for others, factor in _products(formula):
            names = [each.name for each in _terms(others)]
            if len(set(names)) == len(names) and set(names) <= listed & self._parts.read.keys():
                try:
                    table = self._sum(factor)
                except _NotPlain:
                    continue
                if table and all(list(sum_) == [()] and abs(sum_[()]) <= 1 for _, sum_ in table):
                    percents = ((when, trimmed(_decimal(sum_[()] * 100))) for when, sum_ in table)
                    return _Share(set(names), tuple(Rate(w, (Block(p),)) for w, p in percents))
        return None

    def _expand(self, owner: Part, formula: Formula, factor: Formula) -> None:
        """Adds the charges for `formula` × `factor`."""
        part = self._parts.read.get(formula.name)
        if part and all(isinstance(case, tuple) for _, case in part.cases):
            self._tiers(part, factor)
        elif part and (inner := _single(part)) and self._splits(part, inner):
            self._expand(part, inner, factor)
        elif formula.head in ("+", "-") and self._splits(owner, formula):
            self._expand(owner, formula.parts[0], factor)
            sign = factor if formula.head == "+" else _times(Formula("-1"), factor)
            self._expand(owner, formula.parts[1], sign)
        elif scaled := self._scaled(owner, formula):
            self._scale(owner, *scaled, factor)
        else:
            self._plain(part or owner, _times(formula, factor))

    def _splits(self, owner: Part, formula: Formula) -> bool:
        """The bill is taken apart at each sum, and another part as far as is needed for tiers."""
        return owner is self._bill or self._has_tiers(formula)

    def _scaled(self, owner: Part, formula: Formula) -> tuple[Formula, Formula] | None:
        """Charges, and what multiplies them whatever the usage."""
        for charges, factor in _factors(formula):
            listed = owner is self._bill and charges.head in ("+", "-")
            if (listed or self._has_tiers(charges)) and not self._on_usage(factor):
                return charges, factor
        return None

    def _scale(self, owner: Part, charges: Formula, by: Formula, factor: Formula) -> None:
        times = self._amount(by) if not by.names else None
        if not (owner is self._bill and charges.head == "+" and isinstance(times, Decimal)):
            self._expand(owner, charges, _times(by, factor))
            return
        first = len(self._charges)
        self._expand(owner, charges, factor)
        names = frozenset(charge.name for charge in self._charges[first:])
        rate = Rate({}, (Block(trimmed((times - 1) * 100)),))
        self._add(Charge("Surcharge" if times > 1 else "Discount", Kind.PERCENT, (rate,), of=names))

    def _tiers(self, part: Part, factor: Formula) -> None:
        def block(tier: Block) -> Block:
            top = None if tier.up_to is None else self._amount(as_formula(tier.up_to))
            return Block(self._amount(_times(as_formula(tier.price), factor)), top)

        cases = [(when, case) for when, case in part.cases if isinstance(case, tuple)]
        rates = tuple(Rate(when, tuple(map(block, blocks))) for when, blocks in cases)
        self._add(Charge(self._name(part), Kind.USAGE, rates))

    def _plain(self, part: Part, formula: Formula) -> None:
        try:
            table = self._sum(formula)
        except _NotPlain:
            table = []
        terms = list(dict.fromkeys(term for _, total in table for term in total))
        if terms and all(len(term) < 2 for term in terms):
            for term in terms:
                rates = (Rate(when, (Block(_decimal(total.get(term))),)) for when, total in table)
                self._add(_ordinary(self._name(part), term, tuple(rates)))
            return
        price = self._per_unit(formula)
        inner = _single(part) if formula.name == part.key else None
        rate = Rate({}, (Block(self._amount(price or inner or formula)),))
        self._add(Charge(self._name(part), Kind.USAGE if price else Kind.FIXED, (rate,)))

    def _per_unit(self, formula: Formula) -> Formula | None:
        """The formula over usage, where it is written as a price times usage."""
        if (part := self._parts.read.get(formula.name)) and (inner := _single(part)):
            return self._per_unit(inner)
        if formula.name == USAGE:
            return _ONE
        for one, other in _factors(formula):
            if not self._on_usage(other) and (price := self._per_unit(one)):
                return _times(price, other)
        return None

    def _sum(self, formula: Formula) -> Table[_Sum]:
        """The formula multiplied out, for each case of the parts that it names."""
        if part := self._parts.read.get(formula.name):
            if part.key not in self._sums:
                table: Table[_Sum] = []
                for when, case in part.cases:
                    # A class's own days_in_period stays a value, which a case may override.
                    if isinstance(case, tuple) or part.key == DAYS:
                        raise _NotPlain
                    sums = self._sum(case)
                    table += self._parts.joined([(when, None)], sums, lambda _, s: s, part.node)
                    if len(table) > MOST_RATES:
                        raise _NotPlain
                self._sums[part.key] = table
            return self._sums[part.key]
        if formula.name:
            return [({}, {(formula.name,): Fraction(1)})]
        if not formula.parts:
            return [({}, {(): formula.value({})})]
        if formula.head not in "+-*/":
            raise _NotPlain
        one, other = map(self._sum, formula.parts)
        return self._parts.joined(one, other, partial(_combined, formula.head), self._bill.node)

    def _amount(self, formula: Formula) -> Amount:
        """A number if it is one. Otherwise the parts that it names become values."""
        try:
            if not formula.names:
                plain = not formula.parts and "%" not in formula.head
                return Decimal(formula.head) if plain else _decimal(formula.value({}))
            for name in formula.names:
                if name in self._parts.read and name not in self._values:
                    self._value(self._parts.read[name])
            # As it will be stored and read again, so within the same limits.
            return parse_amount(str(formula))
        except ValueError as error:
            raise self._bill.node.error(f"part of the bill {error}.") from None

    def _value(self, part: Part) -> None:
        rates = tuple(
            Rate(when, (Block(self._amount(case if isinstance(case, Formula) else _cost(case))),))
            for when, case in part.cases
        )
        self._values[part.key] = Charge(title(part.key), Kind.VALUE, rates)

    def _add(self, charge: Charge) -> None:
        if len(self._charges) == MOST_CHARGES:
            raise self._bill.node.error(f"the bill has over {MOST_CHARGES} charges.")
        taken, name, number = {c.key for c in self._charges} | self._billed_values, charge.name, 1
        while charge.key in taken:
            charge = replace(charge, name=f"{name} {(number := number + 1)}")
        self._charges.append(charge)

    def _name(self, part: Part) -> str:
        return self._names.get(part.key) or name_charge(part.key)

    def _reach(self, formula: Formula) -> Iterator[Part]:
        waiting, seen = list(formula.names), set()
        while waiting:
            if (name := waiting.pop()) not in seen and (part := self._parts.read.get(name)):
                seen.add(name)
                waiting += [n for _, c in part.cases if isinstance(c, Formula) for n in c.names]
                yield part

    def _has_tiers(self, formula: Formula) -> bool:
        return any(
            isinstance(case, tuple) for part in self._reach(formula) for _, case in part.cases
        )

    def _on_usage(self, formula: Formula) -> bool:
        cases = [formula, *(case for part in self._reach(formula) for _, case in part.cases)]
        return any(isinstance(case, tuple) or USAGE in case.names for case in cases)


def _terms(formula: Formula) -> list[Formula]:
    if formula.head != "+":
        return [formula]
    return [term for part in formula.parts for term in _terms(part)]


def _products(formula: Formula) -> Iterator[tuple[Formula, Formula]]:
    """Each of its factors, however they are nested, with the product of the rest."""
    for one, other in _factors(formula):
        yield one, other
        yield from ((inner, _times(rest, other)) for inner, rest in _products(one))


def _single(part: Part) -> Formula | None:
    when, case = part.cases[0]
    return case if not when and isinstance(case, Formula) else None


def _factors(formula: Formula) -> list[tuple[Formula, ...]]:
    """Each way to see it as one thing times another."""
    if formula.head == "/":
        return [(formula.parts[0], Formula("/", (_ONE, formula.parts[1])))]
    return [formula.parts, formula.parts[::-1]] if formula.head == "*" else []


def _times(one: Formula, other: Formula) -> Formula:
    return other if one == _ONE else one if other == _ONE else Formula("*", (one, other))


def _decimal(number: Fraction | None) -> Decimal:
    """With cents at least, so that it reads as a price."""
    return trimmed(rounded(number or Fraction(), 12)) + Decimal("0.00")


def _ordinary(name: str, term: tuple[str, ...], rates: tuple[Rate, ...]) -> Charge:
    if term == (USAGE,):
        return Charge(name, Kind.USAGE, rates)
    by_size = all(METER_SIZE in rate.when for rate in rates)
    per = PER_DAY if term == (DAYS,) else term[0] if term else PER_METER if by_size else ""
    return Charge(name, Kind.FIXED, rates, per=per)


def _combined(sign: str, one: _Sum, other: _Sum) -> _Sum:
    total: _Sum = defaultdict(Fraction)
    if sign in "+-":
        total |= one
        for term, factor in other.items():
            total[term] += factor if sign == "+" else -factor
        return total
    if sign == "/":
        if list(other) != [()] or not other[()]:
            raise _NotPlain
        other = {(): 1 / other[()]}
    for ours, a in one.items():
        for theirs, b in other.items():
            term, factor = tuple(sorted(ours + theirs)), a * b
            if len(term) > 6 or len(total) > _MOST_TERMS or _is_long(factor):
                raise _NotPlain
            total[term] += factor
    return total


def _is_long(number: Fraction) -> bool:
    return abs(number) >= 10**12 or number.denominator.bit_length() > 200


def _cost(blocks: tuple[Block, ...]) -> Formula:
    """What tiers come to, for a formula that uses them."""
    floors, terms = [Formula("0")], []
    for block in blocks:
        top = Formula(USAGE)
        if block.up_to is not None:
            top = Formula("min", (top, as_formula(block.up_to)))
        floor = Formula("max", tuple(floors)) if len(floors) > 2 else floors[-1]
        inside = Formula("max", (Formula("0"), Formula("-", (top, floor))))
        terms.append(Formula("*", (as_formula(block.price), inside)))
        floors.append(as_formula(block.up_to or Decimal()))
    return reduce(lambda one, other: Formula("+", (one, other)), terms)
