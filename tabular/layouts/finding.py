"""Finds where a layout's rows start in a file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice

from tabular.cells import squashed
from tabular.files import FileError
from tabular.inputs import HeaderError, Input
from tabular.layouts.model import Layout
from tabular.sheets import Header


def match_key(heading: str) -> str:
    """A heading of signs alone, such as #, is matched as it is."""
    return squashed(heading) or heading.strip()


def find_start(file: Input, layout: Layout) -> Header:
    """With no headings in the file, it is a header of no cells, above the first row."""
    if layout.is_fixed_width:
        return _skip(file.whole_lines(), layout.skip)
    headers = file.list_headers(layout.delimiter)
    if layout.sheet and file.is_workbook:
        if not (headers := [h for h in headers if squashed(h.sheet) == squashed(layout.sheet)]):
            raise HeaderError(f"{file.name}: it has no sheet named {layout.sheet!r} with rows.")
    if not layout.headings:
        return _skip(find_first_row(headers), layout.skip)
    if fits := list_fits(headers, layout):
        return file.choose_sheet(fits)
    nearest = min(headers, key=lambda h: (len(_list_missing(h, layout)), -len(h.cells)))
    missing = " or ".join(map(repr, _list_missing(nearest, layout)))
    raise HeaderError(
        f"{file.name}: the layout needs a column named {missing}, and the header has none. "
        f"It has {', '.join(nearest.cells)[:300]!r}."
    )


def list_fits(headers: Sequence[Header], layout: Layout) -> list[Header]:
    return [header for header in headers if layout.headings and not _list_missing(header, layout)]


def _list_missing(header: Header, layout: Layout) -> list[str]:
    present = set(map(match_key, header.cells))
    return [heading for heading in layout.headings if match_key(heading) not in present]


def find_first_row(headers: Sequence[Header]) -> Header:
    """The first sheet, split by the delimiter that gives its first lines the most cells."""
    cells = Counter[str]()
    for header in headers:
        cells[header.delimiter] += len(header.cells)
    first = next(header for header in headers if header.delimiter == cells.most_common(1)[0][0])
    blank: list[list[str]] = [[]] * (first.number - 1)
    return replace(
        first, number=0, cells=[], records=lambda: chain(blank, [first.cells], first.records())
    )


def _skip(top: Header, lines: int) -> Header:
    return replace(top, number=lines, records=lambda: islice(top.records(), lines, None))


def find_position(header: Header, column: str, name: str) -> int:
    """`name` is the file's."""
    if not header.cells:
        return int(column) - 1
    places = [at for at, cell in enumerate(header.cells) if match_key(cell) == match_key(column)]
    if len(places) > 1:
        # Acct and Acct # differ only by a sign.
        places = [at for at in places if header.cells[at].strip().lower() == column.lower()]
    if len(places) != 1:
        raise FileError(f"{name}, row {header.number}: two columns are named {column}.")
    return places[0]
