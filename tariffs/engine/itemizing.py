"""A bill's lines as they are shown: by service with subtotals, and by the days that they cover."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from string import ascii_uppercase
from typing import TypeVar

from basics.figures import dollars
from basics.phrases import join_phrases
from tariffs.engine.lines import Explained
from tariffs.engine.pricing import Priced
from tariffs.engine.tariff import Tariff

_Line = TypeVar("_Line", bound=Explained)


@dataclass(frozen=True)
class Part:
    """The lines for some days at one resolution's rates, such as a segment or a settled month."""

    lines: Sequence[Explained]
    # What its lines are marked with, where services keep them apart from its heading.
    letter: str = ""

    @property
    def first(self) -> Explained:
        return self.lines[0]

    @property
    def note(self) -> str:
        return join_phrases(" ", dict.fromkeys(line.note for line in self.lines))


@dataclass(frozen=True)
class Section:
    """One service's lines, each with the letter of its part."""

    name: str
    rows: Sequence[tuple[str, Explained]]

    @property
    def subtotal(self) -> Decimal:
        return _add(line for _, line in self.rows)


@dataclass(frozen=True)
class Itemized:
    parts: Sequence[Part]
    # Empty for a bill of one service, whose lines stand under their parts.
    sections: Sequence[Section]

    @property
    def total(self) -> Decimal:
        return _add(line for part in self.parts for line in part.lines)


def itemize(lines: Iterable[_Line], name_service: Callable[[_Line], str]) -> Itemized:
    """Groups lines by service, in the order of the charges, which is not the order of payment."""
    named = [(name_service(line), line) for line in lines]
    if len({name for name, _ in named}) < 2:
        runs = groupby((line for _, line in named), lambda line: line.heading)
        return Itemized([Part(list(own)) for _, own in runs], [])
    parts: dict[str, list[Explained]] = {}
    for _, line in named:
        parts.setdefault(line.heading, []).append(line)
    letters = {key: _spell(at) if len(parts) > 1 else "" for at, key in enumerate(parts)}
    sections: dict[str, list[tuple[str, Explained]]] = {}
    for name, line in named:
        sections.setdefault(name, []).append((letters[line.heading], line))
    return Itemized(
        [Part(own, letters[key]) for key, own in parts.items()],
        [Section(name, rows) for name, rows in sections.items()],
    )


def itemize_priced(priced: Priced, tariff: Tariff) -> Itemized:
    return itemize(priced.lines, lambda line: name_service(tariff, line.service))


def name_service(tariff: Tariff, code: str) -> str:
    return tariff.services[code].name if code in tariff.services else code.capitalize()


def write_out(itemized: Itemized) -> Iterator[str]:
    """Gives the rows of plain text that explain a bill."""
    for part in itemized.parts:
        yield f"{_mark(part.letter)}{part.first.heading}. {part.note}".strip()
        if not itemized.sections:
            yield from (f"  {_write_line(line)}" for line in part.lines)
    for section in itemized.sections:
        yield f"{section.name}: {dollars(section.subtotal)}"
        yield from (f"  {_mark(letter)}{_write_line(line)}" for letter, line in section.rows)


def _write_line(line: Explained) -> str:
    factors = filter(None, [line.quantity_text, line.price_text, line.share_text])
    return f"{line.description}: {' × '.join(factors)} = {dollars(line.amount)}"


def _mark(letter: str) -> str:
    return letter and f"({letter}) "


def _spell(index: int) -> str:
    """A to Z, and then AA, BB and so on."""
    rounds, at = divmod(index, len(ascii_uppercase))
    return ascii_uppercase[at] * (rounds + 1)


def _add(lines: Iterable[Explained]) -> Decimal:
    return sum((line.amount for line in lines), Decimal("0.00"))
