"""A sample file, as the editor looks into it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path

from office.layouts.draft import Draft, Shape, name_place
from tabular.cells import clean
from tabular.files import FileError
from tabular.inputs import Input
from tabular.layouts import Source
from tabular.layouts.finding import find_first_row, match_key
from tabular.layouts.model import MOST_COLUMNS, MOST_POSITIONS
from tabular.sheets import Header
from tabular.totals import TOTAL_LABEL

Record = list[str]
# Guesses go by the records that are held. Codes are counted in more.
_HELD, _MOST_SURVEYED = 20_000, 500_000
MOST_CODES, MOST_TYPES = 100, 12
_FIGURE = re.compile(r"[-($ ]*\d[\d,./:$)\- ]*")


@dataclass
class Survey:
    """What the whole file holds."""

    types: Counter[str] = field(default_factory=Counter)
    # The first record of each type.
    examples: dict[str, Record] = field(default_factory=dict)
    # By place.
    codes: dict[str, Counter[str]] = field(default_factory=dict)


class Sample:
    """With no path, it is a file that holds nothing, as for a route's layout made from a manual."""

    def __init__(self, path: Path | None) -> None:
        self._file = path and Input(path)
        self._headers = self._file.list_headers() if self._file else []
        self.is_workbook = bool(self._file and self._file.is_workbook)
        self.sheets = [sheet for sheet in dict.fromkeys(h.sheet for h in self._headers) if sheet]
        self.start = Header(0, [], lambda: iter(()))
        self.records: list[Record] = []

    def _list_lines(self, sheet: str, delimiter: str = "") -> list[Header]:
        """The first lines, each split by the file's delimiter."""
        own = [h for h in self._headers if h.sheet == sheet and delimiter in ("", h.delimiter)]
        own = own or [h for h in self._headers if h.sheet == self._headers[0].sheet]
        best = find_first_row(own).delimiter
        return [header for header in own if header.delimiter == best]

    def guess_shape(self, sheet: str = "") -> tuple[Shape, int]:
        """With the number of lines above the first row."""
        if not self._headers:
            return "fixed", 0
        lines = self._list_lines(sheet)
        filled = [sum(bool(cell.strip()) for cell in line.cells) for line in lines]
        if not self.is_workbook and _are_fixed(lines):
            return "fixed", 0
        wide = next(line for line, n in zip(lines, filled, strict=True) if n > 0.6 * max(filled))
        if not any(_FIGURE.fullmatch(cell) for cell in wide.cells):
            return "headings", wide.number
        return "numbered", next(ln.number for ln in lines if len(ln.cells) > 1 or ln is wide) - 1

    def find_headings(self, headings: Sequence[str]) -> Header | None:
        """The line that has the most of them."""
        wanted = set(map(match_key, headings))
        return max(
            self._headers, key=lambda h: len(wanted & set(map(match_key, h.cells))), default=None
        )

    def open(self, draft: Draft) -> None:
        """Reads the first records, as the draft says that they are laid out."""
        if not self._file:
            return
        lines, skip = self._list_lines(draft.sheet, draft.delimiter), draft.top
        if draft.shape == "headings":
            self.start = next((line for line in lines if line.number >= draft.top), lines[-1])
            draft.top, skip = self.start.number, 0
        else:
            is_fixed = draft.shape == "fixed"
            self.start = self._file.whole_lines() if is_fixed else find_first_row(lines)
        self._skip = skip
        self.records = list(islice(self._stream(), _HELD))

    def _stream(self) -> Iterator[Record]:
        for record in islice(self.start.records(), self._skip, None):
            if any(map(str.strip, record)) and record != self.start.cells:
                if not any(map(TOTAL_LABEL.fullmatch, record)):
                    yield record

    def make_cutter(self, draft: Draft, place: str) -> Callable[[Record], str]:
        """Gives the text in a place. A place that the file lacks is always empty."""
        try:
            source = draft.locate(place)
        except FileError:
            return lambda _: ""
        if source.at:
            return lambda record: clean(record[0][source.at - 1 : source.at - 1 + source.width])
        places = self._name_columns(draft)
        at = places.index(place) if place in places else MOST_COLUMNS
        return lambda record: clean(record[at]) if at < len(record) else ""

    def _name_columns(self, draft: Draft) -> list[str]:
        if draft.shape == "headings":
            return [" ".join(cell.split()) for cell in self.start.cells[:MOST_COLUMNS]]
        width = max(map(len, self.records[:1000]), default=0)
        return [str(number + 1) for number in range(min(width, MOST_COLUMNS))]

    def list_places(self, draft: Draft) -> list[str]:
        """Their columns, in the file's order."""
        if draft.shape != "fixed":
            return list(filter(None, dict.fromkeys(self._name_columns(draft))))
        end = max(self.measure(draft), *draft.breaks, 1) + 1
        spans = pairwise(sorted({1, *draft.breaks, end})[: MOST_COLUMNS + 1])
        return [name_place(Source(at=first, width=after - first)) for first, after in spans]

    def measure(self, draft: Draft) -> int:
        """The length of a fixed-width record."""
        longest = max((len(record[0]) for record in self.list_rows(draft)), default=0)
        return min(draft.length or longest, MOST_POSITIONS)

    def list_rows(self, draft: Draft) -> list[Record]:
        """The first of the records that count."""
        return list(islice(filter(self._make_test(draft), self.records), 1000))

    def _make_test(self, draft: Draft) -> Callable[[Record], bool]:
        if not draft.type_place:
            return lambda _: True
        cut = self.make_cutter(draft, draft.type_place)
        rows = {code for code, own in draft.types.items() if own.role == "row"}
        return lambda record: cut(record) in rows

    def survey(self, draft: Draft, coded: Sequence[str] = ()) -> Survey:
        """`coded` are the places whose codes to count. One past the limit shows that it is past."""
        found, is_row = Survey(codes={place: Counter() for place in coded}), self._make_test(draft)
        cut_type = self.make_cutter(draft, draft.type_place) if draft.type_place else None
        cutters = [(found.codes[place], self.make_cutter(draft, place)) for place in found.codes]
        if not (cut_type or cutters):
            return found
        is_whole = len(self.records) < _HELD
        for record in self.records if is_whole else islice(self._stream(), _MOST_SURVEYED):
            if cut_type and ((code := cut_type(record)) in found.types or len(found.types) < 50):
                found.types[code] += 1
                found.examples.setdefault(code, record)
            for codes, cut in cutters if is_row(record) else ():
                if (code := cut(record)) and (code in codes or len(codes) <= MOST_CODES):
                    codes[code] += 1
        return found


def _are_fixed(lines: Sequence[Header]) -> bool:
    """A comma in DOE, PAT doesn't make a file delimited."""
    split = [line.cells for line in lines if len(line.cells) > 1]
    if len(split) < len(lines) / 2 and max(map(len, split), default=0) < 4:
        return True
    padded = [cells for cells in split if len(cells) < 4 and "  " in "".join(cells).strip()]
    return len(padded) == len(split)
