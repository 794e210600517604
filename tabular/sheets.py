"""What text files and workbooks have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

MOST_ROWS = 5_000_000
# How far down the header may be.
TITLE_ROWS = 30


@dataclass(frozen=True)
class Header:
    """A row that may be the header, and the way to read the rows under it."""

    number: int
    cells: list[str]
    records: Callable[[], Iterator[list[str]]]
    delimiter: str = ""
    sheet: str = ""
