"""Edits to records, gathered in memory from a file's rows and then saved in bulk."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeVar

from django.db import models

from accounts import audit
from accounts.imports.columns import AccountRow
from accounts.indexing import index_records
from accounts.models import Account, Change

_Record = TypeVar("_Record", bound=models.Model)


@dataclass
class _Edit:
    record: models.Model
    before: models.Model | None
    # The row and column that gave each field its value.
    sources: dict[str, tuple[AccountRow, str]] = field(default_factory=dict)

    @property
    def altered(self) -> list[str]:
        if self.before is None:
            return []
        return [
            name
            for name in self.sources
            if getattr(self.before, name) != getattr(self.record, name)
        ]


class Changes:
    def __init__(self) -> None:
        # By id(), since Django can't hash a record that is not saved yet.
        self._edits: dict[int, _Edit] = {}

    def track(self, record: _Record) -> _Record:
        if id(record) not in self._edits:
            self._edits[id(record)] = _Edit(record, copy(record) if record.pk else None)
        return record

    def set(
        self,
        record: models.Model,
        name: str,
        value: Any,
        row: AccountRow,
        column: str,
        *,
        agree: bool = True,
    ) -> None:
        """With `agree`, a row that contradicts an earlier row is a fault."""
        sources = self._edits[id(self.track(record))].sources
        if agree and name in sources and getattr(record, name) != value:
            row.fault(f"differs from row {sources[name][0].number}", column)
        else:
            setattr(record, name, value)
            sources[name] = row, column

    def before(self, record: _Record) -> _Record | None:
        return self._edits[id(self.track(record))].before  # type: ignore[return-value]

    def altered(self, record: models.Model) -> Iterator[tuple[str, AccountRow, str]]:
        edit = self._edits[id(self.track(record))]
        return ((name, *edit.sources[name]) for name in edit.altered)

    def differs(self, record: models.Model) -> bool:
        edit = self._edits.get(id(record))
        return edit is not None and (edit.before is None or bool(edit.altered))

    def save(self, *order: Any) -> None:
        for model in order:
            edits = [edit for edit in self._edits.values() if type(edit.record) is model]
            model.objects.bulk_create(
                [e.record for e in edits if e.before is None], batch_size=1000
            )
            if fields := {name for edit in edits for name in edit.altered}:
                model.objects.bulk_update(
                    [e.record for e in edits if e.altered], fields, batch_size=200
                )
        index_records(e.record for e in self._edits.values() if e.before is None or e.altered)
        Change.objects.bulk_create(self._trail(), batch_size=1000)

    def _trail(self) -> Iterator[Change]:
        """A new account's one entry stands for its customer, premises, meters and facts too."""
        new = {e.record.pk for e in self._edits.values() if _opens(e)} | {None}
        for edit in self._edits.values():
            if edit.altered:
                yield audit.entry(edit.record, "Changed", edit.before)
            elif _opens(edit) or (
                edit.before is None and vars(edit.record).get("account_id") not in new
            ):
                yield audit.entry(edit.record, "Added")


def _opens(edit: _Edit) -> bool:
    return edit.before is None and isinstance(edit.record, Account)
