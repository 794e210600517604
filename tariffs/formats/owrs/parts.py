"""A class's named parts, read only as far as its bill reaches."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from tabular.cells import column_name
from tabular.document import Node
from tariffs.engine.errors import RateError
from tariffs.engine.facts import METER_SIZE, USAGE, comparable, condition
from tariffs.engine.formula import MOST_CHARACTERS, Formula, as_formula, parse_amount, parse_formula
from tariffs.engine.rates import Block
from tariffs.engine.sizes import canonical_size, plain_size, spell_out
from tariffs.formats.owrs import OWNERS, USAGE_NAME

MOST_RATES = 2000
_MOST_PAIRS = 100_000
_MOST_DEPTH = 12
_MOST_TIERS = 30
_LISTS = ("tier_starts", "tier_prices")
_TIERED, _BUDGET = Formula("tiered"), Formula("budget")

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
# Values, each with the facts that it is for.
Table = list[tuple[dict[str, str], A]]


@dataclass
class Part:
    """For each case, a formula or else blocks. Formulas name facts, and parts by their keys."""

    key: str
    node: Node
    cases: Table[Formula | tuple[Block, ...]]


class Work:
    """Counts the cases that a whole file combines, so that a small one can't take minutes."""

    def __init__(self) -> None:
        self._pairs = 0

    def joined(
        self, one: Table[A], other: Table[B], merge: Callable[[A, B], C], node: Node
    ) -> Table[C]:
        self._pairs += len(one) * len(other)
        if len(one) * len(other) > 25 * MOST_RATES:
            raise node.error(f"{node.key} makes over {MOST_RATES:,} rates.")
        if self._pairs > _MOST_PAIRS:
            raise node.error("the file's formulas are too long to work through.")
        table = [
            (ours | theirs, merge(a, b))
            for ours, a in one
            for theirs, b in other
            if all(comparable(f, ours[f]) == comparable(f, theirs[f]) for f in ours.keys() & theirs)
        ]
        if len(table) > MOST_RATES:
            raise node.error(f"{node.key} makes over {MOST_RATES:,} rates.")
        return table


class Parts:
    def __init__(self, code: str, node: Node, work: Work) -> None:
        self.code, self.node, self.joined = code, node, work.joined
        self.warnings: list[str] = []
        self.read: dict[str, Part] = {}
        self._nodes = {_key(n): part for n, part in node.entries().items() if part.value}
        # Such as Turn-on_charge, which would otherwise be read as a subtraction.
        self._odd_names = [name for name in node.entries() if re.search(r"\w[-. ]\w", name)][:20]
        self._open: list[str] = []
        self._priced_by: dict[str, Node] = {}
        self._apart = {size for part in self._nodes.values() for size in _find_apart(part)}

    def get(self, key: str, pattern: str = "{}") -> Part:
        """`pattern` gives the names that belong to the charge on whose behalf it is read."""
        if key not in self.read:
            if key not in self._nodes:
                raise self.node.error(f"{self.code} has no {key}.")
            node = self._nodes[key]
            if key in self._open:
                raise node.error(f"{node.key} depends on itself.")
            if len(self._open) == _MOST_DEPTH:
                raise node.error(f"parts depend on one another more than {_MOST_DEPTH} deep.")
            self._open.append(key)
            self.read[key] = Part(key, node, self._cases(key, self._pattern(key, pattern)))
            self._open.pop()
        return self.read[key]

    def _pattern(self, key: str, inherited: str) -> str:
        owned = [p for o, p in OWNERS.items() if key == o or re.fullmatch(p.format(".+"), key)]
        # Such as tier_starts_wastewater, for variable_wastewater_charge.
        words = [*key.split("_"), *(["sewer"] if "wastewater" in key else [])]
        guesses = [pattern for word in words for pattern in (f"{{}}_{word}", f"{word}_{{}}")]
        tiered = [p for p in owned + guesses if any(p.format(n) in self._nodes for n in _LISTS)]
        return [*tiered, *owned, inherited][0]

    def _cases(self, key: str, pattern: str) -> Table[Formula | tuple[Block, ...]]:
        node = self._nodes[key]
        cases: Table[Formula | tuple[Block, ...]] = []
        for when, formulas in self._lists(node):
            if len(formulas) != 1:
                raise node.error(f"{node.key} must be one number or formula, not a list.")
            if formulas[0] == _TIERED or (formulas[0] == _BUDGET and "budget" not in key):
                tiers = self._tiers(node, pattern, formulas[0] == _BUDGET)
                cases += self.joined([(when, None)], tiers, lambda _, blocks: blocks, node)
            else:
                cases.append((when, self._linked(formulas[0], pattern, key not in OWNERS)))
            if len(cases) > MOST_RATES:
                raise node.error(f"{node.key} makes over {MOST_RATES:,} rates.")
        return cases

    def _find(self, name: str, pattern: str, prefer_own: bool = True) -> str | None:
        bare = re.fullmatch(pattern.format("(.+)"), name)
        keys = [pattern.format(name), name] if prefer_own else [name, pattern.format(name)]
        keys += [bare[1]] if bare else []
        # In `budget_commodity: budget`, the name means another part, or else a fact.
        return next((key for key in keys if key in self._nodes and key != self._open[-1]), None)

    def _linked(self, formula: Formula, pattern: str, prefer_own: bool = True) -> Formula:
        def link(name: str) -> Formula:
            if name == USAGE_NAME:
                return Formula(USAGE)
            # Only a suffix may be left out: `service` is not short for sewer_service.
            if key := self._find(_key(name), pattern, prefer_own and pattern.startswith("{}")):
                return Formula(self.get(key, pattern).key)
            if name == self._open[-1]:
                raise self._nodes[name].error(f"{name} depends on itself.")
            return Formula(column_name(name))

        return formula.replacing({name: link(name) for name in formula.names}.__getitem__)

    def _tiers(self, node: Node, pattern: str, by_budget: bool) -> Table[tuple[Block, ...]]:
        lists = []
        for name in _LISTS:
            if (key := self._find(name, pattern)) is None:
                raise node.error(f"{node.key} is in tiers, but has no {name}.")
            if name == "tier_prices" and self._priced_by.setdefault(key, node) is not node:
                other = self._priced_by[key].key
                raise node.error(f"{node.key} has no tier prices of its own: {key} is {other}'s.")
            lists.append(self._lists(self._nodes[key]))
        tiers = []
        for when, (starts, prices) in self.joined(lists[0], lists[1], lambda *pair: pair, node):
            if len(starts) == len(prices):
                tops = [self._top(start, node, pattern, by_budget) for start in starts[1:]]
                tiers.append((when, _blocks(tops, [self._linked(p, pattern) for p in prices])))
            else:
                fault = f"{node.key} has {len(starts)} tier starts and {len(prices)} prices."
                self._leave_out(when, node.error(fault))
        if not tiers:
            raise node.error(f"{node.key} has no tier starts that match its prices.")
        return tiers

    def _top(self, start: Formula, node: Node, pattern: str, by_budget: bool) -> Formula:
        """The top of the block before a start."""
        is_share = start.head.endswith("%")
        if not by_budget:
            if is_share:
                raise node.error(f"a tier starts at {start}, but {node.key} is not a Budget.")
            # A start is the first unit at its price, so the block before it ends one unit sooner.
            if start.parts or start.name:
                return Formula("-", (self._linked(start, pattern), Formula("1")))
            return as_formula(Decimal(start.head) - 1)
        if is_share:
            budget = self._budget(pattern)
            return budget if start.head == "100%" else _whole(Formula("*", (start, budget)))
        return _whole(self._linked(start, pattern)) if start.parts or start.name else start

    def _budget(self, pattern: str) -> Formula:
        budget = self._linked(_BUDGET, pattern)
        if (part := self.read.get(budget.name)) is None:
            return _whole(budget)
        part.cases = [(when, _terms_whole(case, part.node)) for when, case in part.cases]
        return budget

    def _lists(self, node: Node) -> Table[list[Formula]]:
        if not node.is_map:
            return [({}, self._formulas(node))]
        given = node.entries()
        if not {"depends_on", "values"} <= given.keys():
            raise node.error(f"{node.key} needs both depends_on and values.")
        facts = _read_facts(given["depends_on"])
        if not all(facts):
            raise node.error(f"{node.key} depends on a fact that has no name.")
        if not given["values"].is_map:
            return [({}, self._ranges(node, facts))]
        cases: dict[frozenset[tuple[str, str]], Table[list[Formula]]] = {}
        for key, value in given["values"].entries().items():
            try:
                if (when := self._when(facts, key, value)) is not None:
                    same = frozenset((name, comparable(name, text)) for name, text in when.items())
                    case = when, self._formulas(value)
                    cases.setdefault(same, []).append(case)
            except RateError as error:
                self._leave_out({"|".join(facts): key}, error)
        table = []
        for first, *others in cases.values():
            if all(other[1] == first[1] for other in others):
                table.append(first)
            else:
                self._leave_out(first[0], node.error(f"{node.key} gives it two values."))
        if not table:
            raise node.error(f"{node.key} has no values that can be read.")
        # So that this map can be joined with the one that prices those sizes apart.
        for size in sorted(self._apart - {when.get(METER_SIZE) for when, _ in table}):
            plain = [case for case in table if case[0].get(METER_SIZE) == plain_size(size)]
            table += [({**when, METER_SIZE: size}, formulas) for when, formulas in plain]
        return table

    def _when(self, facts: Sequence[str], key: str, node: Node) -> dict[str, str] | None:
        """None if the case is for a value that the class itself rules out."""
        if len(pieces := _split(key, facts)) != len(facts):
            raise node.error(f"{key!r} does not give one value for each of {', '.join(facts)}.")
        when = {}
        for fact, piece in zip(facts, pieces, strict=True):
            if fact == METER_SIZE:
                piece = (
                    spell_out(piece) if spell_out(piece) in self._apart else canonical_size(piece)
                )
            fixed = self.code if fact == "cust_class" else ""
            if fact in self._nodes:
                fixed = self._nodes[fact].text()
            if not fixed:
                when[fact] = node.beside(piece, fact).parsed(condition)
            elif comparable(fact, fixed) != comparable(fact, piece):
                return None
        return when

    def _ranges(self, node: Node, facts: Sequence[str]) -> list[Formula]:
        """Each value holds from its start up to the next."""
        given = node.entries()
        others = [given[key] for key in given if key not in ("depends_on", "values")]
        rows = [self._formulas(item) for item in given["values"].items()]
        starts = self._formulas(others[0]) if len(others) == len(facts) == 1 else []
        if not rows or len(starts) != len(rows) or len({len(row) for row in rows}) != 1:
            raise node.error(f"{node.key} needs one fact, and a start for each of its values.")
        formulas = rows[0]
        for start, row in zip(starts[1:], rows[1:], strict=True):
            reached = Formula(">=", (Formula(facts[0]), start))
            formulas = [Formula("if", (reached, *pair)) for pair in zip(row, formulas, strict=True)]
        return formulas

    def _formulas(self, node: Node) -> list[Formula]:
        if not 0 < len(items := node.items()) <= _MOST_TIERS:
            raise node.error(f"{node.key} must hold from 1 to {_MOST_TIERS} values.")
        return [item.parsed(self._parse, MOST_CHARACTERS) for item in items]

    def _parse(self, text: str) -> Formula:
        if text.lower() in ("na", "n/a", "null", "none", "nan"):
            raise ValueError("is not a number")
        if re.fullmatch(r"-?\d{1,9}(\.\d{0,12})?[eE][-+]?\d", text):
            text = f"{Decimal(text):f}"
        for name in self._odd_names:
            key = column_name(name)
            text = re.sub(rf"\b{re.escape(name)}\b", key, text, flags=re.IGNORECASE)
        return parse_formula(text) if text.endswith("%") else as_formula(parse_amount(text))

    def _leave_out(self, when: Mapping[str, str], error: Exception) -> None:
        if not when:
            raise error
        case = ", ".join(f"{name} {value}" for name, value in when.items())
        self.warnings.append(f"Class {self.code} has no rate for {case}: {error}")


def _read_facts(node: Node) -> list[str]:
    return [column_name(item.text(60)) for item in node.items()]


def _split(key: str, facts: Sequence[str]) -> list[str]:
    """A key's value for each fact. The size 1|1/2" holds the separator."""
    if len(facts) == 1:
        return [key]
    if len(pieces := key.split("|")) > len(facts):
        halves = [at for at, piece in enumerate(pieces[1:]) if re.match(r"\s*\d/\d", piece)]
        for at in [facts.index(METER_SIZE)] if METER_SIZE in facts else halves[-1:]:
            pieces[at : at + 2] = ["|".join(pieces[at : at + 2])]
    return pieces


def _find_apart(node: Node) -> Iterator[str]:
    """The sizes, such as 3/4"x1", that a map prices otherwise than their plain size."""
    given = node.entries() if node.is_map else {}
    if not ("depends_on" in given and "values" in given and given["values"].is_map):
        return
    try:
        facts = _read_facts(given["depends_on"])
    except RateError:
        return
    cases: dict[tuple[str, ...], dict[str, object]] = {}
    for key, value in given["values"].entries().items():
        if METER_SIZE in facts and len(pieces := _split(key, facts)) == len(facts):
            size = pieces.pop(facts.index(METER_SIZE))
            prices = [] if value.is_map else [comparable("", str(v.value)) for v in value.items()]
            cases.setdefault((canonical_size(size), *pieces), {})[spell_out(size)] = prices
    for (plain, *_), prices_by_size in cases.items():
        usual = prices_by_size.get(plain, next(iter(prices_by_size.values())))
        yield from (size for size, own in prices_by_size.items() if own != usual)


def _key(name: str) -> str:
    """In our formulas `usage` is the metered figure, so a part of that name needs another."""
    return "usage_part" if column_name(name) == USAGE else column_name(name)


def _blocks(tops: Iterable[Formula], prices: Sequence[Formula]) -> tuple[Block, ...]:
    blocks, floor = [], Decimal()
    for top, price in zip(tops, prices, strict=False):
        if top.parts or top.name:
            blocks.append(Block(price, top))
        elif Decimal(top.head) > floor:
            blocks.append(Block(price, floor := Decimal(top.head)))
    return (*blocks, Block(prices[-1]))


def _whole(formula: Formula) -> Formula:
    return formula if formula.head == "round_even" else Formula("round_even", (formula,))


def _terms_whole(budget: Formula | tuple[Block, ...], node: Node) -> Formula:
    if not isinstance(budget, Formula):
        raise node.error("a budget can't be in tiers.")
    if budget.head == "+":
        return Formula("+", tuple(_terms_whole(term, node) for term in budget.parts))
    return _whole(budget)
