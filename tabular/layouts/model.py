"""What a layout says. It is only data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

# Curbstop writes a route, and reads the others.
ROUTE = "route"
PURPOSES = ("accounts", "reads", "payments", "bills", ROUTE)
# Text that names a record, so that any change to it names another.
IDENTIFIERS = ("account", "meter", "radio_id", "customer")
MOST_COLUMNS, MOST_PARTS, MOST_CODES, MOST_POSITIONS, MOST_DECIMALS = 200, 12, 2000, 2000, 9


@dataclass(frozen=True)
class Source:
    """Where a value is in a record, and how it is written there."""

    # A heading or, in a file with none, the column's number.
    column: str = ""
    # Counting from 1: in the line, or in the column if there is one.
    at: int = 0
    width: int = 0
    value: str | None = None
    # Joined with `joiner` between them or, with none, added up.
    parts: tuple["Source", ...] = ()
    joiner: str | None = " "
    # It is in the last record of this type above the row, such as a batch's heading.
    record: "Rule | None" = None
    # Their codes, and ours.
    values: Mapping[str, str] = field(default_factory=dict)
    format: str = ""
    decimals: int | None = None
    zeros: bool = False
    negate: bool = False
    # Such as ##-####-##, for a number that the file gives without its dashes or leading zeros.
    mask: str = ""
    # For an empty cell.
    default: str = ""
    # In a file that is written: right-aligned with spaces, and our column if the key is not.
    right: bool = False
    of: str = ""

    @property
    def place(self) -> str:
        """As a person would look for it in the file."""
        if self.parts:
            return " and ".join(part.place for part in self.parts if part.value is None)
        last = self.at + self.width - 1
        span = f"positions {self.at} to {last}" if self.width > 1 else f"position {self.at}"
        if self.column:
            return f"column {self.column}" + (f", {span}" if self.at else "")
        return span if self.at else "the layout's constant"

    def walk(self) -> Iterator["Source"]:
        yield self
        for inner in (*self.parts, *([self.record.source] if self.record else [])):
            yield from inner.walk()


@dataclass(frozen=True)
class Rule:
    """Tells a type of record by the text in one place."""

    source: Source
    texts: tuple[str, ...]
    is_not: bool = False

    def __str__(self) -> str:
        among = " or ".join(map(repr, self.texts))
        return f"{'anything but ' if self.is_not else ''}{among} in {self.source.place}"


@dataclass(frozen=True)
class Trailer:
    """A record that says how many rows came since the last one like it, and their totals."""

    rule: Rule
    count: Source | None = None
    # The count of all the file's records, of every type.
    records: Source | None = None
    # By our column.
    totals: Mapping[str, Source] = field(default_factory=dict)

    @property
    def sources(self) -> list[Source]:
        counts = (source for source in (self.count, self.records) if source)
        return [self.rule.source, *counts, *self.totals.values()]


@dataclass(frozen=True)
class Layout:
    purpose: str
    columns: Mapping[str, Source]
    name: str = ""
    # A row counts if it meets them all.
    only: tuple[Rule, ...] = ()
    trailers: tuple[Trailer, ...] = ()
    # Lines at the top of a file that has no headings to tell where its rows start.
    skip: int = 0
    delimiter: str = ""
    sheet: str = ""
    # Of a fixed-width record.
    length: int = 0

    @classmethod
    def of_headings(cls, purpose: str, name: str = "", /, **headings: str) -> Self:
        return cls(purpose, {ours: Source(theirs) for ours, theirs in headings.items()}, name)

    @property
    def sources(self) -> list[Source]:
        tops = [
            *self.columns.values(),
            *(rule.source for rule in self.only),
            *(source for trailer in self.trailers for source in trailer.sources),
        ]
        return [source for top in tops for source in top.walk()]

    @property
    def is_fixed_width(self) -> bool:
        return any(source.at and not source.column for source in self.sources)

    @property
    def headings(self) -> list[str]:
        """Empty where the file has none: it is fixed-width, or its columns go by number."""
        named = list(dict.fromkeys(source.column for source in self.sources if source.column))
        return [] if all(map(is_column_number, named)) else named


def is_column_number(column: str) -> bool:
    return column.isascii() and column.isdigit() and len(column) < 4 and int(column) > 0
