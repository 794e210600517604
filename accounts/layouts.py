"""The layouts that staff have saved, and those that come with Curbstop."""

import os
from functools import cache
from pathlib import Path

from accounts.models import SavedLayout
from tabular.cells import squashed
from tabular.files import FileError, read_text
from tabular.layouts import Layout, read_layout

_SHIPPED = Path(__file__).with_name("shipped_layouts")


@cache
def list_shipped() -> list[Layout]:
    return [read_layout(path.read_text(), path.name) for path in sorted(_SHIPPED.glob("*.yaml"))]


def list_layouts(purpose: str) -> list[Layout]:
    """The newest first, and the shipped ones last."""
    saved = [each.layout for each in SavedLayout.objects.filter(purpose=purpose).order_by("-pk")]
    names = {layout.name for layout in saved}
    return saved + [
        own for own in list_shipped() if own.purpose == purpose and own.name not in names
    ]


def find_layout(name: str, purpose: str) -> Layout:
    """By its file's path, or else its name."""
    if os.path.exists(name) and not os.path.isdir(name):
        layout = read_layout(read_text(Path(name), megabytes=1), name)
        if layout.purpose != purpose:
            raise FileError(f"{name}: this layout is for {layout.purpose}, not {purpose}.")
        return layout
    known = list_layouts(purpose)
    alike = [layout for layout in known if squashed(layout.name) == squashed(name)]
    if found := [layout for layout in known if layout.name == name] or alike:
        return found[0]
    names = ", ".join(repr(layout.name) for layout in known)
    raise FileError(
        f"{name}: there is no such file, and no saved layout for {purpose} has that name."
        + (f" There are: {names}." if names else "")
    )
