"""Where an importer reports what is wrong with the typed rows that it was given."""

from typing import Protocol

from tabular.reader import Row, Table


class Faults(Protocol):
    """Collects faults by row and column, in the terms of whoever sent the rows."""

    def note(self, row: int, column: str, value: str, reason: str) -> None:
        """Notes a fault. Its reason reads on from the value: "'7' is not a known meter"."""

    def name_row(self, row: int) -> str:
        """Names a row, for a reason that points to another."""

    def refuse(self) -> None:
        """Raises an error that lists the faults, if there are any."""


class FileFaults:
    """Lists an importer's faults among those of the cells that could not be read."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def note(self, row: int, column: str, value: str, reason: str) -> None:
        Row(self._table, row, {column: value}).fault(reason, column)

    def name_row(self, row: int) -> str:
        return f"row {row}"

    def refuse(self) -> None:
        self._table.refuse_faults()
