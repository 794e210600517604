"""Importers. Each saves a whole file or nothing, and the same file again changes nothing."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from basics.figures import counted


@dataclass
class Outcome:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    # Each with the number of rows that it concerns.
    warnings: Counter[str] = field(default_factory=Counter)
    # What was counted, if not what such a file usually holds.
    noun: str = ""

    def tell(self, notes: Iterable[str]) -> Self:
        """Adds warnings that concern no row."""
        self.warnings.update(dict.fromkeys(notes, 0))
        return self

    def summary(self, noun: str) -> str:
        return (
            f"{counted(self.added, self.noun or noun)} added, {self.changed:,} changed, "
            f"{self.unchanged:,} unchanged."
        )
