"""A spreadsheet file as rows under its header, with every fault collected by row and column."""

import re
import shutil
import unicodedata
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, starmap
from pathlib import Path
from tempfile import mkdtemp
from typing import TypeVar

from tabular import delimited, workbook
from tabular.files import ZIP, FileError, opened
from tabular.sheets import Header
from tabular.writer import unguard

_MOST_FAULTS = 5000
_INVISIBLE = re.compile("[\0-\x08\x0e-\x1f\x7f\u200b\u2060]")

# Another program's headings, each with the column that it stands for.
Layout = Mapping[str, str]
T = TypeVar("T")


def column_name(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def squashed(heading: str) -> str:
    """What is left of a heading to match on, without case, spaces or underscores."""
    return column_name(heading).replace("_", "")


class HeaderError(FileError):
    """The file has none of the expected headers. `headings` is the row most like one."""

    def __init__(self, message: str, headings: Sequence[str]) -> None:
        super().__init__(message)
        self.headings = [heading.strip() for heading in headings if heading.strip()]


class Table:
    """`known` columns keep the given spelling. Others are named in lower case with underscores.

    A file that lacks a required column may fit one of the `layouts`. Then its other columns are
    not read.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        known: Iterable[str] = (),
        layouts: Sequence[Layout] = (),
    ) -> None:
        self.path = path
        self._faults: set[tuple[int, str]] = set()
        self._unlisted = 0
        self._spelling = {squashed(name): name for name in [*known, *required]}
        self._header, self.layout, names = self._find_header(required, layouts)
        self._named = [(index, name) for index, name in enumerate(names) if name]
        # A cell under no heading is a fault: it is usually half of an unquoted "1,500".
        self._width = (
            max(index for index, cell in enumerate(self._header.cells) if cell.strip()) + 1
        )
        self.columns = [name for _, name in self._named]
        for name in self.columns:
            if self.columns.count(name) > 1:
                raise FileError(f"{path}, row {self._header.number}: two columns are named {name}.")

    def __iter__(self) -> Iterator["Row"]:
        return filter(None, starmap(self.row, self.records()))

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and its cells as they are, for a reader that meets many repeats."""
        return enumerate(self._header.records(), self._header.number + 1)

    def position(self, column: str) -> int | None:
        return next((at for at, name in self._named if name == column), None)

    def row(self, number: int, record: list[str]) -> "Row | None":
        """None for a blank row, or the header again."""
        header, size, width = self._header, len(record), self._width
        cells = {
            name: text for at, name in self._named if at < size and (text := clean(record[at]))
        }
        extra = [text for cell in record[width:] if (text := clean(cell))] if size > width else ()
        if not (cells or extra) or record == header.cells:
            return None
        row = Row(self, number, cells)
        if extra:
            advice = f": put quotes around a value that holds {header.delimiter!r}"
            row.fault(
                f"has more cells than the header, ending in {extra[-1]!r}"
                + (advice if header.delimiter else "")
            )
        return row

    def note_fault(self, number: int, text: str) -> None:
        if len(self._faults) < _MOST_FAULTS:
            self._faults.add((number, text))
        else:
            self._unlisted += 1

    def refuse_faults(self) -> None:
        if self._faults:
            listed = "".join(f"\n  {fault}" for _, fault in sorted(self._faults))
            more = f"\n  and {self._unlisted:,} more." if self._unlisted else ""
            raise FileError(
                f"{self.path}: nothing was saved. Correct these and try again:{listed}{more}"
            )

    def _headers(self) -> Iterator[Header]:
        source = self.path
        with opened(source) as file:
            if not file.seekable():
                # A pipe can be read only once.
                folder = mkdtemp()
                weakref.finalize(self, shutil.rmtree, folder)
                with (source := Path(folder) / "input").open("wb") as copy:
                    pieces = iter(lambda: file.read(1_000_000), b"")
                    copy.writelines(islice(pieces, delimited.MEGABYTES + 1))
        with opened(source) as file:
            form = workbook if file.read(len(ZIP)) == ZIP else delimited
        headers: Iterator[Header] = form.headers(source, str(self.path))
        return headers

    def _find_header(
        self, required: Sequence[str], layouts: Sequence[Layout]
    ) -> tuple[Header, Layout | None, list[str]]:
        headers = list(self._headers())
        if not headers:
            raise FileError(f"{self.path}: the file is empty.")
        for layout in [None, *layouts]:
            named = [(header, self._names(header, layout)) for header in headers]
            wanted = {*required, *(layout or {}).values()}
            if fits := [(header, names) for header, names in named if wanted <= set(names)]:
                if len(sheets := dict.fromkeys(header.sheet for header, _ in fits)) > 1:
                    raise FileError(
                        f"{self.path}: the sheets {' and '.join(map(repr, sheets))} each have "
                        "these columns. Save the one to import as a file of its own."
                    )
                return fits[0][0], layout, fits[0][1]

        def likeness(header: Header) -> tuple[int, int]:
            names = set(self._names(header, None)) - {""}
            return len(names.intersection(required)), sum(name[0].isalpha() for name in names)

        nearest = max(headers, key=likeness)
        missing = [name for name in required if name not in self._names(nearest, None)]
        raise HeaderError(
            f"{self.path}: the header has no column named {' or '.join(missing)}. "
            f"It needs {', '.join(required)}; it has {', '.join(nearest.cells)[:300]!r}.",
            nearest.cells,
        )

    def _names(self, header: Header, layout: Layout | None) -> list[str]:
        if layout:
            matches = {squashed(heading): column for heading, column in layout.items()}
            return [matches.get(squashed(cell), "") for cell in header.cells]
        return [self._spelling.get(squashed(cell)) or column_name(cell) for cell in header.cells]


@dataclass
class Row:
    """`cells` leaves out the empty ones: an empty cell means "not given"."""

    table: Table
    number: int
    cells: dict[str, str]
    problems: tuple[str, ...] = ()

    def fault(self, reason: str, column: str = "") -> None:
        value = self.cells.get(column, "")
        shown = f"{value[:80]!r} " if value else ""
        problem = f"{column}: {shown}{reason}" if column else reason
        self.problems += (problem,)
        where = f"row {self.number}, column " if column else f"row {self.number} "
        self.table.note_fault(self.number, where + problem)

    def get(self, column: str, parse: Callable[[str], T], *, required: bool = False) -> T | None:
        """The cell's value. None if it is empty, or faulty and noted as such."""
        if column not in self.cells:
            if required:
                self.fault("is empty", column)
            return None
        try:
            return parse(self.cells[column])
        except ValueError as error:
            self.fault(str(error), column)
            return None


def clean(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
    return unguard(cell.strip())
