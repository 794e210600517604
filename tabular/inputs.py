"""A file opened for reading: the rows that may be its header, or its lines."""

import shutil
import weakref
from itertools import islice
from pathlib import Path
from tempfile import mkdtemp

from tabular import delimited, workbook
from tabular.files import ZIP, FileError, opened
from tabular.sheets import Header


class Input:
    def __init__(self, path: Path) -> None:
        self.name, self._path = str(path), path
        with opened(path) as file:
            if not file.seekable():
                # A pipe can be read only once.
                folder = mkdtemp()
                weakref.finalize(self, shutil.rmtree, folder)
                self._path = Path(folder) / "input"
                with self._path.open("wb") as copy:
                    pieces = iter(lambda: file.read(1_000_000), b"")
                    copy.writelines(islice(pieces, delimited.MEGABYTES + 1))
        with opened(self._path) as file:
            self.is_workbook = file.read(len(ZIP)) == ZIP

    def list_headers(self, delimiter: str = "") -> list[Header]:
        if self.is_workbook:
            headers = list(workbook.headers(self._path, self.name))
        else:
            headers = list(delimited.headers(self._path, self.name, delimiter))
        if not headers:
            raise self._empty()
        return headers

    def whole_lines(self) -> Header:
        if self.is_workbook:
            raise FileError(f"{self.name}: this is a workbook, and the layout is for a text file.")
        lines = delimited.whole_lines(self._path, self.name)
        if not any(record[0].strip() for record in lines.records()):
            raise self._empty()
        return lines

    def _empty(self) -> FileError:
        return FileError(f"{self.name}: the file is empty.")

    def choose_sheet(self, fits: list[Header]) -> Header:
        """The first of the headers that fit, unless they are on several sheets."""
        if len(sheets := dict.fromkeys(header.sheet for header in fits)) > 1:
            raise FileError(
                f"{self.name}: the sheets {' and '.join(map(repr, sheets))} each have "
                "these columns. Save the one to import as a file of its own."
            )
        return fits[0]


class HeaderError(FileError):
    """The file lacks columns that are needed."""
