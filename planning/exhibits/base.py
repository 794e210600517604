"""What an exhibit is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from basics.figures import rounded, trimmed

Number = Fraction | Decimal | int


@dataclass(frozen=True)
class Figure:
    """A number as it is shown, to as many places as `value` has."""

    value: Decimal
    before: str = ""
    after: str = ""
    signed: bool = False

    def __str__(self) -> str:
        sign = "-" if self.value < 0 else "+" if self.signed and self.value else ""
        return f"{sign}{self.before}{self.value.copy_abs():,f}{self.after}"


def whole(amount: Number, *, signed: bool = False) -> Figure:
    return Figure(rounded(Fraction(amount), 0), "$", signed=signed)


def money(amount: Number, *, signed: bool = False) -> Figure:
    return Figure(rounded(Fraction(amount)), "$", signed=signed)


def price(amount: Decimal, *, signed: bool = False) -> Figure:
    """With every digit, and at least the cents."""
    places = max(2, -int(amount.as_tuple().exponent))
    return Figure(rounded(Fraction(amount), places), "$", signed=signed)


def number(amount: Number, places: int = 3) -> Figure:
    return Figure(trimmed(rounded(Fraction(amount), places)))


def factor(share: Number) -> Figure | str:
    """A percentage that was typed. None at all is left blank."""
    return Figure(trimmed(rounded(100 * Fraction(share), 6)), after="%") if share else ""


def percent(share: Number, places: int = 1, *, signed: bool = False) -> Figure:
    return Figure(rounded(100 * Fraction(share), places), after="%", signed=signed)


def change(old: Number, new: Number) -> Figure | str:
    return (
        percent((Fraction(new) - Fraction(old)) / abs(Fraction(old)), 2, signed=True) if old else ""
    )


@dataclass(frozen=True)
class Linked:
    """An account, for a page to link to."""

    text: str
    account: int

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Named:
    """A name with a few words about it, which a page sets apart."""

    name: str
    about: str

    def __str__(self) -> str:
        return f"{self.name}. {self.about}"


Cell = str | Figure | Linked | Named


class Row(NamedTuple):
    cells: Sequence[Cell]
    # "total", "missed" or "changed". A "heading", or a lesser "group", has one cell.
    style: str = ""


def summed(*cells: Cell) -> Row:
    return Row(cells, "total")


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    note: str = ""

    @property
    def figures(self) -> list[bool]:
        """Which columns hold numbers, and so go to the right."""
        return [
            any(isinstance(row.cells[at], Figure) for row in self.rows if at < len(row.cells))
            for at in range(len(self.columns))
        ]

    @property
    def has_headings(self) -> bool:
        return any(self.columns)

    @property
    def is_wide(self) -> bool:
        labels = (row.cells[0] for row in self.rows if isinstance(row.cells[0], str))
        return len(self.columns) > 4 or any(len(label) > 45 for label in labels)

    @property
    def headings(self) -> list[tuple[str, bool]]:
        return list(zip(self.columns, self.figures, strict=True))

    @property
    def lines(self) -> list[tuple[str, list[tuple[Cell, bool]]]]:
        """Each row's style, and a cell for every column."""
        figures, blank = self.figures, [""] * len(self.columns)
        return [
            (row.style, list(zip([*row.cells, *blank], figures, strict=False))) for row in self.rows
        ]


def table(
    title: str, columns: Sequence[str], rows: Iterable[Row | Sequence[Cell]], note: str = ""
) -> Table:
    return Table(title, columns, [r if isinstance(r, Row) else Row(r) for r in rows], note)


class Bar(NamedTuple):
    label: str
    # One for each of the chart's series.
    parts: Sequence[Number]
    text: Cell
    missed: bool = False


@dataclass(frozen=True)
class Chart:
    """Bars that run across, each with its figure beside it, so that none depends on color."""

    title: str
    bars: Sequence[Bar]
    series: Sequence[str] = ()
    # Where a line marks the target.
    target: Number | None = None
    note: str = ""

    def _width(self, amount: Number) -> str:
        lengths = [sum(max(float(part), 0) for part in bar.parts) for bar in self.bars]
        longest = max([*lengths, float(self.target or 0) * 1.05])
        return f"{100 * max(float(amount), 0) / longest if longest else 0:.2f}"

    @property
    def mark(self) -> str:
        return self._width(self.target) if self.target else ""

    @property
    def drawn(self) -> list[tuple[Bar, list[str]]]:
        return [(bar, [self._width(part) for part in bar.parts]) for bar in self.bars]


@dataclass
class Section:
    key: str
    title: str
    exhibits: list[Table | Chart] = field(default_factory=list)
    # The figures that scenarios are compared by.
    headlines: dict[str, Cell] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    illustrative: bool = False

    @property
    def tables(self) -> list[Table]:
        headlines = table("In brief", ["", ""], map(list, self.headlines.items()))
        own = [exhibit for exhibit in self.exhibits if isinstance(exhibit, Table)]
        return [headlines, *own] if self.headlines else own
