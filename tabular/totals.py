"""Checks the totals that a file states, in a row of totals or a trailer, against its rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from tabular import values
from tabular.layouts.model import Source, Trailer
from tabular.layouts.reading import Reader, Record

_WORD = re.compile(r"\b(sub|grand)?totals?\b", re.IGNORECASE)
# With only this in a cell, it is nobody's name.
TOTAL_LABEL = re.compile(r"\W*((sub|grand|report|final|file|batch)\W?)?totals?\W*", re.IGNORECASE)
_MOST_SUBTOTALS = 1000

Sums = dict[str, Decimal]


class Tally:
    """The rows so far, added up."""

    def __init__(self, columns: Collection[str], keys: Sequence[str], once_a_key: bool) -> None:
        """With `once_a_key`, a total may also count an amount once where a key's rows repeat it."""
        self.columns, self._keys = columns, keys
        self.count, self.records = 0, 0
        self.sums: Sums = defaultdict(Decimal)
        self._once: Sums = defaultdict(Decimal)
        self._seen: set[int] | None = set() if once_a_key else None
        # A column with a cell that is no number has its own fault, and no sum.
        self.broken: set[str] = set()
        # The sums as they stood at the start, and at each row of totals since.
        self._marks: list[tuple[Sums, Sums]] = [({}, {})]

    def add(self, cells: Mapping[str, str]) -> None:
        self.count += 1
        for column in self.columns:
            if text := cells.get(column):
                try:
                    amount = _read_figure(text)
                except ValueError:
                    self.broken.add(column)
                    continue
                self.sums[column] += amount
                if self._seen is not None and amount:
                    # Hashes, since a city's keys would take more memory than all the rest.
                    key = hash((cells.get(self._keys[0]), column, text))
                    self._once[column] += 0 if key in self._seen else amount
                    self._seen.add(key)

    def is_totals(self, cells: Mapping[str, str], record: Record) -> bool:
        """It names no account or meter, and says that it is a total or holds only amounts."""
        for key in self._keys:
            if text := cells.get(key):
                return "total" in text.lower() and bool(_WORD.search(text))
        if any(map(TOTAL_LABEL.fullmatch, record)):
            return True
        others = [text for column, text in cells.items() if column not in self.columns]
        return len(others) < len(cells) and all(map(_WORD.search, others))

    def check(self, cells: Mapping[str, str], fault: Callable[[str, str], None]) -> Sums:
        """Gives the totals that a row states. It may be of all the rows, or since another total."""
        stated = {}
        for column in self.columns:
            if (text := cells.get(column)) and column not in self.broken:
                try:
                    stated[column] = _read_figure(text)
                except ValueError as error:
                    fault(str(error), column)
                    continue
                if not self._reaches(column, stated[column]):
                    fault(describe_gap(stated[column], self.sums[column]), column)
        self._marks.append((dict(self.sums), dict(self._once)))
        del self._marks[1:-_MOST_SUBTOTALS]
        return stated

    def _reaches(self, column: str, total: Decimal) -> bool:
        ways = (self.sums,) if self._seen is None else (self.sums, self._once)
        return any(
            now[column] - then.get(column, 0) == total
            for mark in reversed(self._marks)
            for now, then in zip(ways, mark, strict=False)
        )


def _read_figure(text: str) -> Decimal:
    with suppress(ValueError):
        return values.number(text)
    return values.money(text)


def describe_gap(stated: Decimal, found: Decimal) -> str:
    gap = f"{abs(stated - found):,f} {'less' if found < stated else 'more'}"
    return f"is a total of {stated:,f}, but the rows add up to {found:,f}, which is {gap}"


@dataclass
class TrailerCheck:
    """One type of trailer, and where the tally stood at the last of them."""

    trailer: Trailer
    reader: Reader
    # The importer's spelling of a column.
    names: Callable[[str], str]
    stated: Sums = field(default_factory=lambda: defaultdict(Decimal))
    _count: int | None = None
    _sums: Sums = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.matches = self.reader.make_test(self.trailer.rule)

    def check(self, record: Record, tally: Tally) -> list[str]:
        """Each fault, starting with its place in the record."""
        trailer, faults = self.trailer, list[str]()
        counted = [
            (trailer.count, tally.count - (self._count or 0), "rows"),
            (trailer.records, tally.records, "records"),
        ]
        for source, count, noun in counted:
            figure = source and self._read(source, record, faults)
            if source and figure is not None and figure != count:
                reason = f"counts {figure} {noun}, but there are {count:,}"
                faults.append(self._word(source, record, reason))
        for name, source in trailer.totals.items():
            column = self.names(name)
            found = tally.sums[column] - self._sums.get(column, 0)
            if (figure := self._read(source, record, faults)) is not None:
                self.stated[column] += figure
                if figure != found and column not in tally.broken:
                    faults.append(self._word(source, record, describe_gap(figure, found)))
        self._count, self._sums = tally.count, dict(tally.sums)
        return faults

    def find_missing(self, tally: Tally) -> str:
        if self._count == tally.count or (
            self._count is None and tally.records and not tally.count
        ):
            return ""
        return (
            f"is the last, and no trailer follows the rows. A trailer has {self.trailer.rule}. "
            "The file may be cut short"
        )

    def _read(self, source: Source, record: Record, faults: list[str]) -> Decimal | None:
        try:
            return _read_figure(self.reader.make_value(source)(record))
        except ValueError as error:
            faults.append(self._word(source, record, str(error)))
            return None

    def _word(self, source: Source, record: Record, reason: str) -> str:
        return f"{source.place}: the trailer's {self.reader.make_fetch(source)(record)!r} {reason}"
