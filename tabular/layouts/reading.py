"""A layout applied to one file: which records count, and what each holds."""

import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from itertools import islice

from tabular import values
from tabular.cells import clean, column_name
from tabular.layouts.decoding import Decode, make_decoder
from tabular.layouts.finding import find_position
from tabular.layouts.model import Layout, Rule, Source
from tabular.sheets import Header

Record = list[str]
Fetch = Callable[[Record], str]
_FURNITURE = re.compile(
    r"[-=*_ ]{3,}|\W*(page:? \d+( of \d+)?|end of (report|file|list(ing)?)"
    r"|[\d,]+ (records|accounts|rows)( [a-z]+)?|(printed|run) (on|by|date)\b.{0,40})\W*",
    re.IGNORECASE,
)
_FILLED = re.compile(r"[ 0][ \d]*")


class Reader:
    """`names` gives the importer's spelling of a column.

    Of the columns that the layout leaves alone, those that `kept` accepts are read all the same.
    """

    def __init__(
        self,
        layout: Layout,
        header: Header,
        file: str,
        names: Callable[[str], str],
        kept: Callable[[str], bool],
    ) -> None:
        self.layout, self._header, self._file = layout, header, file
        self._is_fixed = layout.is_fixed_width
        self.sources = {names(name): source for name, source in layout.columns.items()}
        used = {self._find(source.column) for source in layout.sources if source.column}
        for at, heading in enumerate(header.cells):
            if at not in used and kept(name := column_name(heading)):
                self.sources.setdefault(name, Source(heading.strip()))
        # The last record of each type that values are taken from.
        self._above: list[tuple[Callable[[Record], bool], Record]] = []
        self.constants = {
            name: text for name, source in self.sources.items() if (text := _constant(source))
        }
        self._fetch = {name: self.make_fetch(source) for name, source in self.sources.items()}
        self._steps: list[tuple[str, Fetch, Decode | None]] = [
            (name, self._fetch[name], make_decoder(source, name))
            for name, source in self.sources.items()
            if name not in self.constants
        ]
        self._only = [self.make_test(rule) for rule in layout.only]
        # By column, the places in the row itself that it is made of.
        self._places = {name: list(_list_places(source)) for name, source in self.sources.items()}
        self._cuts = {n: list(map(self._make_cut, own)) for n, own in self._places.items()}
        self._end = max(
            (s.at + s.width - 1 for own in self._places.values() for s in own), default=0
        )

    def _find(self, column: str) -> int:
        return find_position(self._header, column, self._file)

    def make_fetch(self, source: Source) -> Fetch:
        """Gives the source's text as the file has it."""
        fetch = self._make_join(source) if source.parts else self._make_cut(source)
        if not source.record:
            return fetch
        above: Record = []
        self._above.append((self.make_test(source.record), above))
        return lambda _: fetch(above)

    def _make_cut(self, source: Source) -> Fetch:
        if (value := source.value) is not None:
            return lambda _: value
        at = self._find(source.column) if source.column else 0
        if not source.at:
            return lambda record: clean(record[at]) if at < len(record) else ""
        span = slice(source.at - 1, source.at - 1 + source.width)
        return lambda record: clean(record[at][span]) if at < len(record) else ""

    def _make_join(self, source: Source) -> Fetch:
        parts = [self.make_value(part) for part in source.parts]
        if (joiner := source.joiner) is not None:
            return lambda record: joiner.join([text for part in parts if (text := part(record))])

        def add(record: Record) -> str:
            texts = [text for part in parts if (text := part(record))]
            return f"{sum(map(values.figure, texts), Decimal()):f}" if texts else ""

        return add

    def make_value(self, source: Source) -> Fetch:
        """Gives the source's text as Curbstop reads it, or raises ValueError."""
        fetch, decode = self.make_fetch(source), make_decoder(source)
        return (lambda record: decode(fetch(record))) if decode else fetch

    def make_test(self, rule: Rule) -> Callable[[Record], bool]:
        fetch, texts = self.make_fetch(rule.source), set(map(_plain, rule.texts))
        return lambda record: (_plain(fetch(record)) in texts) != rule.is_not

    def start(self) -> None:
        for _, above in self._above:
            above.clear()

    def counts(self, record: Record) -> bool:
        """Whether it is a row. Each record is given in turn, since a later row may draw on it."""
        is_row = True
        for test, above in self._above:
            if test(record):
                above[:], is_row = record, False
        return is_row and all(test(record) for test in self._only)

    def is_drawn_on(self, record: Record) -> bool:
        return any(test(record) for test, _ in self._above)

    def is_furniture(self, record: Record) -> bool:
        """Whether it is only what a report prints around its rows, such as Page 2 of 40."""
        return all(_FURNITURE.fullmatch(text) for cell in record if (text := cell.strip()))

    def read(self, record: Record) -> tuple[dict[str, str], Mapping[str, str]]:
        """The cells that come from the file, and why any of them can't be read."""
        cells, unreadable = {}, {}
        for name, fetch, decode in self._steps:
            try:
                if text := decode(fetch(record)) if decode else fetch(record):
                    cells[name] = text
            except ValueError as error:
                cells[name], unreadable[name] = self.quote(name, record), str(error)
        return cells, unreadable

    def quote(self, column: str, record: Record) -> str:
        try:
            return self._fetch[column](record)
        except ValueError:
            return self.read_plainly(column, record)

    def read_plainly(self, column: str, record: Record) -> str:
        """What the row itself has for a column, with nothing added or converted."""
        return " ".join([text for cut in self._cuts.get(column, ()) if (text := cut(record))])

    def list_cut(self, record: Record) -> list[str]:
        """The columns that the line ends in the middle of, where a figure fills its width."""
        if not self._is_fixed or len(line := record[0]) >= self._end:
            return []
        return [
            name
            for name, places in self._places.items()
            for source in places
            if source.at <= len(line) < source.at + source.width - 1
            if source.zeros or source.decimals or _is_filled(line[source.at - 1 :])
        ]

    def find_misfit(self, record: Record) -> str:
        """Why a line's positions can't be trusted, if they can't."""
        if not self._is_fixed:
            return ""
        if "\t" in record[0][: self._end]:
            return "has a tab, so its positions can't be counted"
        if not record[0][: self._end].isascii() and self._is_counted_in_bytes(record[0]):
            return (
                "has an accented letter that its program counted as two positions. Change it to "
                "a plain letter and a space"
            )
        if 0 < self.layout.length < (length := len(record[0].rstrip())):
            return f"has {length} characters, and the layout's records have {self.layout.length}"
        return ""

    def _is_counted_in_bytes(self, line: str) -> bool:
        return len(line) not in self._lengths and len(line.encode()) in self._lengths

    @cached_property
    def _lengths(self) -> set[int]:
        """Those that a record is known to have."""
        plain = (record[0] for record in islice(self._header.records(), 200) if record[0].isascii())
        return set(map(len, plain)) or {self.layout.length or self._end}

    def may_hold_more(self, record: Record) -> bool:
        return self._is_fixed and not self.layout.length and len(record[0]) >= 2 * self._end


def _list_places(source: Source) -> Iterator[Source]:
    if not source.record:
        if source.parts:
            for part in source.parts:
                yield from _list_places(part)
        elif source.value is None:
            yield source


def _constant(source: Source) -> str:
    return source.value if source.value and source == Source(value=source.value) else ""


def _is_filled(text: str) -> bool:
    return bool(_FILLED.fullmatch(text)) and text.strip() != "" and text != "0"


def _plain(text: str) -> str:
    """A spreadsheet changes record type 06 to 6."""
    return text.casefold().lstrip("0") or text[:1]
