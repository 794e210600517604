"""Restricted arithmetic, as a spreadsheet would have it. It is parsed here, and never `eval`ed."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from basics.figures import number_text
from tabular import values
from tariffs.engine import wordings

MOST_CHARACTERS = 1000
MOST_DEPTH = 40
# Formulas may build on one another, so without a bound a number could double its digits each time.
_MOST_BITS = 600

_TOKEN = re.compile(r"\$?(?:\d+\.?\d*|\.\d+)(?: ?%)?|[a-z][a-z0-9_]*|[<>]=?|\S", re.ASCII)
_SIGNS = str.maketrans("×÷\N{MINUS SIGN}", "*/-")
# Each with how tightly it binds.
_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "<": (1, operator.lt),
    "<=": (1, operator.le),
    ">": (1, operator.gt),
    ">=": (1, operator.ge),
    "+": (2, operator.add),
    "-": (2, operator.sub),
    "*": (3, operator.mul),
    "/": (3, operator.truediv),
}
_TIGHTEST = 4
# Each with the number of figures that it takes: none for two or more.
_FUNCTIONS: dict[str, tuple[int | None, Any]] = {
    "min": (None, min),
    "max": (None, max),
    "round_even": (1, round),
    "if": (3, None),
}


@dataclass(frozen=True)
class Formula:
    """A number or a name, or else an operator or a function with its `parts`."""

    head: str
    parts: tuple["Formula", ...] = ()

    def __str__(self) -> str:
        return self._text(lambda leaf: leaf.head, {})

    @property
    def name(self) -> str:
        return self.head if not self.parts and self.head[0].isalpha() else ""

    @cached_property
    def names(self) -> tuple[str, ...]:
        own = [self.name] if self.name else [name for part in self.parts for name in part.names]
        return tuple(dict.fromkeys(own))

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)

    @cached_property
    def fault(self) -> str:
        """Why it can never be worked out, whatever its names stand for. Empty if it can be."""
        if found := next((part.fault for part in self.parts if part.fault), ""):
            return found
        try:
            if not self.names:
                self.value({})
            elif self.head == "/" and not self.parts[1].names and not self.parts[1].value({}):
                return wordings.DIVIDES_BY_ZERO()
        except ValueError as error:
            return str(error)
        return ""

    def value(self, numbers: Mapping[str, Fraction]) -> Fraction:
        """Raises ValueError."""
        if self.name:
            return numbers[self.name]
        if not self.parts:
            return Fraction(self.head.removesuffix("%")) / (100 if "%" in self.head else 1)
        if self.head == "if":
            return self.parts[1 if self.parts[0].value(numbers) else 2].value(numbers)
        work = (_OPERATORS.get(self.head) or _FUNCTIONS[self.head])[1]
        try:
            result = Fraction(work(*(part.value(numbers) for part in self.parts)))
        except ZeroDivisionError:
            raise ValueError(wordings.DIVIDES_BY_ZERO()) from None
        if abs(result) >= 10**15 or result.denominator.bit_length() > _MOST_BITS:
            raise ValueError(wordings.TOO_MANY_DIGITS())
        return result

    def worked(self, numbers: Mapping[str, Fraction]) -> str:
        """With each name's number in its place, for a customer's calculator."""

        return self.worded(lambda name: number_text(numbers[name]))

    def worded(self, label: Callable[[str], str]) -> str:
        def leaf(formula: Formula) -> str:
            return label(formula.name) if formula.name else formula.head

        return self._text(leaf, {"*": "×", "/": "÷", "round_even": "round"})

    def replacing(self, other: Callable[[str], "Formula"]) -> "Formula":
        if self.name:
            return other(self.name)
        return Formula(self.head, tuple(part.replacing(other) for part in self.parts))

    def _text(self, leaf: Callable[["Formula"], str], signs: Mapping[str, str]) -> str:
        if not self.parts:
            return leaf(self)
        head, texts = signs.get(self.head, self.head), [p._text(leaf, signs) for p in self.parts]
        if self.head in _FUNCTIONS:
            return f"{head}({', '.join(texts)})"
        for side, part in enumerate(self.parts):
            if _binding(part.head) < _binding(self.head) + side:
                texts[side] = f"({texts[side]})"
        return f" {head} ".join(texts)


# What a price or a limit is.
Amount = Decimal | Formula


def amount_text(amount: Amount) -> str:
    return f"{amount:f}" if isinstance(amount, Decimal) else str(amount)


def names_in(amount: Amount | None) -> tuple[str, ...]:
    return amount.names if isinstance(amount, Formula) else ()


def as_formula(amount: Amount) -> Formula:
    return Formula(f"{amount:f}") if isinstance(amount, Decimal) else amount


@lru_cache(maxsize=4096)
def parse_amount(text: str) -> Amount:
    """A number as people type it, or else a formula. Raises ValueError."""
    try:
        return values.number(text)
    except ValueError:
        if not re.search(r"[A-Za-z*/×÷]|\d\s*[-+]", text) or re.fullmatch(r"[\d.]+[eE].?\d+", text):
            raise
    formula = parse_formula(text)
    return formula if formula.parts or formula.name else values.number(formula.head)


def parse_formula(text: str) -> Formula:
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"is a formula of over {MOST_CHARACTERS:,} characters")
    if re.search(r"\d,\d{3}", text):
        raise ValueError("has a comma inside a number. In a formula, write 1000, not 1,000")
    parser = _Parser(_TOKEN.findall(text.lower().translate(_SIGNS).strip().removeprefix("=")))
    formula = parser.expression(0, 0)
    parser.expect("")
    if len(str(formula)) > MOST_CHARACTERS:
        raise ValueError(f"is a formula of over {MOST_CHARACTERS:,} characters")
    return formula


def _binding(head: str) -> int:
    return _OPERATORS[head][0] if head in _OPERATORS else _TIGHTEST


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens = ["", *reversed(tokens)]

    def expect(self, wanted: str) -> None:
        if (token := self._tokens.pop()) != wanted:
            raise _unexpected(token)

    def expression(self, floor: int, depth: int) -> Formula:
        left = self._operand(depth + 1)
        while self._tokens[-1] in _OPERATORS and _binding(self._tokens[-1]) > floor:
            sign = self._tokens.pop()
            left = _node(sign, left, self.expression(_binding(sign), depth))
        return left

    def _operand(self, depth: int) -> Formula:
        if depth > MOST_DEPTH:
            raise _too_deep()
        token = self._tokens.pop()
        if token == "(":
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        if token in ("+", "-"):
            inner = self._operand(depth + 1)
            if token == "+":
                return inner
            unsigned = not inner.parts and inner.head[0].isdigit()
            return Formula(f"-{inner.head}") if unsigned else _node("*", Formula("-1"), inner)
        if re.match(r"\$?\.?\d", token, re.ASCII):
            number = values.number(token.removesuffix("%"))
            return Formula(f"{number:f}{'%' if token.endswith('%') else ''}")
        if not re.match("[a-z]", token):
            raise _unexpected(token)
        return self._call(token, depth) if self._tokens[-1] == "(" else Formula(token)

    def _call(self, name: str, depth: int) -> Formula:
        if name not in _FUNCTIONS:
            raise ValueError(f"uses {name}(), and a formula has only {', '.join(_FUNCTIONS)}")
        parts: list[Formula] = []
        while self._tokens[-1] == ("," if parts else "("):
            self._tokens.pop()
            parts.append(self.expression(0, depth))
        self.expect(")")
        wanted = _FUNCTIONS[name][0]
        if len(parts) != wanted and (wanted or len(parts) < 2):
            raise ValueError(f"must give {name}() {wanted or 'two or more'} figures")
        return _node(name, *parts)


def _node(head: str, *parts: Formula) -> Formula:
    if (formula := Formula(head, parts)).depth > MOST_DEPTH:
        raise _too_deep()
    return formula


def _too_deep() -> ValueError:
    return ValueError(f"is a formula more than {MOST_DEPTH} steps deep")


def _unexpected(token: str) -> ValueError:
    fault = f"{token!r} is out of place" if token else "it ends too soon"
    return ValueError(f"is not a number or a formula: {fault}")
