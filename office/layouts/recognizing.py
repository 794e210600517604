"""Tells which saved layout an uploaded file is in."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from accounts.layouts import list_layouts
from office.layouts.columns import list_columns
from office.layouts.preview import preview_reading
from tabular.cells import squashed
from tabular.files import FileError
from tabular.inputs import Input
from tabular.layouts import Layout
from tabular.layouts.finding import list_fits


def recognize_layout(path: Path, purpose: str, own: Sequence[str]) -> Layout | None:
    """None for a file with all of our `own` columns, and for one that no layout clearly fits."""
    if not (layouts := list_layouts(purpose)):
        return None
    headers = Input(path).list_headers()
    if any(set(map(squashed, own)) <= set(map(squashed, header.cells)) for header in headers):
        return None
    # The layout for a list of deposits may well fit the list of customers too.
    if fits := [layout for layout in layouts if list_fits(headers, layout)]:
        return max(fits, key=lambda layout: len(layout.headings))
    fits = [layout for layout in layouts if not layout.headings and _reads_cleanly(path, layout)]
    return fits[0] if len(fits) == 1 else None


def _reads_cleanly(path: Path, layout: Layout) -> bool:
    with suppress(FileError):
        rows = preview_reading(path, layout, list_columns(layout.purpose)).rows
        return bool(rows) and all(is_read for row in rows for _, is_read in row)
    return False
