"""A delimited file as rows under its header, with every fault collected by row and column."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from tabular.files import FileError, read_text
from tabular.writer import unguard

_MEGABYTES = 100
_TITLE_LINES = 30
_DELIMITERS = ",;\t|"
_INVISIBLE = re.compile("[\0-\x08\x0e-\x1f\x7f\u200b\u2060]")

T = TypeVar("T")


def column_name(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def squashed(heading: str) -> str:
    """What is left of a heading to match on, without case, spaces or underscores."""
    return column_name(heading).replace("_", "")


class Table:
    """`known` columns keep the given spelling. Others are named in lower case with underscores."""

    def __init__(self, path: Path, required: Sequence[str], known: Iterable[str] = ()) -> None:
        self.path = path
        self._faults: list[tuple[int, str]] = []
        self._source = io.StringIO(read_text(path, _MEGABYTES), newline=None)
        self._spelling = {squashed(name): name for name in [*known, *required]}
        self._header_row, self._delimiter, self._header = self._find_header(required)
        self._names = [self._name(heading) for heading in self._header]
        # A cell under no heading is then a fault: it is usually half of an unquoted "1,500".
        while not self._names[-1]:
            self._names.pop()
        self.columns = [name for name in self._names if name]
        for name in self.columns:
            if self.columns.count(name) > 1:
                raise FileError(f"{path}, row {self._header_row}: two columns are named {name}.")

    def __iter__(self) -> Iterator["Row"]:
        self._source.seek(0)
        lines = islice(self._source, self._header_row, None)
        records = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        number = self._header_row
        try:
            for record in records:
                number += 1
                cells = [_clean(cell) for cell in record]
                if not any(cells) or record == self._header:
                    continue
                named = zip(self._names, cells, strict=False)
                row = Row(self, number, {name: cell for name, cell in named if name and cell})
                if any(cells[len(self._names) :]):
                    row.fault(
                        f"has more cells than the header, ending in {cells[-1]!r}: "
                        f"put quotes around a value that holds {self._delimiter!r}"
                    )
                yield row
        except csv.Error as error:
            raise FileError(
                f"{self.path}, row {number + 1}: a quotation mark is out of place, "
                f"or a cell is too long ({error})."
            ) from None

    def refuse_faults(self) -> None:
        if self._faults:
            listed = "".join(f"\n  {fault}" for _, fault in sorted(set(self._faults)))
            raise FileError(f"{self.path}: nothing was saved. Correct these and try again:{listed}")

    def _name(self, heading: str) -> str:
        return self._spelling.get(squashed(heading)) or column_name(heading)

    def _find_header(self, required: Sequence[str]) -> tuple[int, str, list[str]]:
        nearest: tuple[list[str], list[str]] | None = None
        for number, line in enumerate(islice(self._source, _TITLE_LINES), 1):
            for delimiter in _DELIMITERS if line.strip() else "":
                text = line[: csv.field_size_limit()]
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
                names = {self._name(cell) for cell in cells}
                missing = [name for name in required if name not in names]
                if not missing:
                    return number, delimiter, cells
                if nearest is None or len(missing) < len(nearest[0]):
                    nearest = missing, cells
        if nearest is None:
            raise FileError(f"{self.path}: the file is empty.")
        raise FileError(
            f"{self.path}: the header has no column named {' or '.join(nearest[0])}. "
            f"It needs {', '.join(required)}; it has {', '.join(nearest[1])[:300]!r}."
        )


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
        self.table._faults.append((self.number, where + problem))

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


def _clean(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
    return unguard(cell.strip())
