"""A cell's text, and a heading's."""

import re
import unicodedata

from tabular.writer import unguard

_INVISIBLE = re.compile("[\0-\x08\x0e-\x1f\x7f\u200b\u2060]")


def column_name(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def squashed(heading: str) -> str:
    """What is left of a heading to match on, without case, spaces or underscores."""
    return column_name(heading).replace("_", "")


def clean(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
    return unguard(cell.strip())
