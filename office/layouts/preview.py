"""The first rows of a sample as a layout reads them, or the first records that it writes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from accounts.imports.columns import REPEATING
from accounts.models import Utility
from accounts.route_files import list_stops, make_route_rows
from basics.figures import date_text, dollars
from office.layouts.columns import NEEDED, Column
from tabular import values
from tabular.files import FileError
from tabular.layouts import Layout, write_records
from tabular.layouts.decoding import UNMATCHED
from tabular.reader import Row, Table

_ROWS_SHOWN, _ROWS_TRIED, _FAULTS_SHOWN = 6, 5000, 8


@dataclass
class Preview:
    labels: list[str] = field(default_factory=list)
    # Each cell's text, and whether it could be read.
    rows: list[list[tuple[str, bool]]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    more_faults: int = 0
    notes: list[str] = field(default_factory=list)
    # None if the file is too long to go through here.
    count: int | None = None
    # The totals that the file states, and its rows reach.
    totals: list[str] = field(default_factory=list)


def preview_reading(path: Path, layout: Layout, columns: Mapping[str, Column]) -> Preview:
    own = {name: columns.get(name) or Column(name) for name in layout.columns}
    keys = [name for name in NEEDED[layout.purpose][0] if name in own]
    table = Table(
        path,
        [tuple(keys)] if keys else [],
        own,
        layout=layout,
        summed=(lambda name: own[name].kind == "money") if keys else None,
        repeating=REPEATING,
    )
    preview, day_first = Preview([c.label for c in own.values()]), Utility.current().day_first
    count = 0
    for count, row in enumerate(islice(table, _ROWS_TRIED), 1):
        cells = [_show(row, name, column, day_first) for name, column in own.items()]
        if count <= _ROWS_SHOWN:
            preview.rows.append(cells)
    # The codes that need a match have a list of their own.
    faults = [fault for fault in table.list_faults() if not fault.endswith(UNMATCHED)]
    preview.faults, preview.more_faults = faults[:_FAULTS_SHOWN], len(faults[_FAULTS_SHOWN:])
    if count < _ROWS_TRIED:
        preview.count, preview.notes = count, list(table.notes.values())
        reached = {} if faults else table.totals
        preview.totals = [f"{own[name].label}: {total:,}" for name, total in reached.items()]
    return preview


def _show(row: Row, name: str, column: Column, day_first: bool) -> tuple[str, bool]:
    text = row.cells.get(name, "")
    shown: str | None = column.choices.get(text, text.replace("\n", " / "))
    if column.kind == "date":
        day = row.get(name, partial(values.day, day_first=day_first))
        shown = date_text(day) if day else None
    elif column.kind in ("money", "number"):
        figure = row.get(name, values.money if column.kind == "money" else values.number)
        write = dollars if column.kind == "money" else "{:f}".format
        shown = None if figure is None else write(figure)
    is_read = not text or (shown is not None and name not in row.unreadable)
    return (shown or "") if is_read else text, is_read


def preview_writing(layout: Layout) -> Preview:
    today = Utility.current().today()
    stops = list_stops(today)
    first = stops.filter(pk__in=list(stops.values_list("pk", flat=True)[:_ROWS_SHOWN]))
    try:
        lines = write_records(layout, make_route_rows(first, today))
        return Preview(lines=[line.rstrip("\r\n") for line in lines])
    except FileError as error:
        return Preview(faults=[str(error)])
