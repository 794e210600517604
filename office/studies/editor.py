"""A part of a study as a form. What is typed is saved as it is, with its faults marked."""

import json
from collections.abc import Iterator
from hashlib import sha256
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect

from accounts import audit
from basics.stale import compare_documents, list_changes
from office.admin.base import Screen, page_of
from office.studies.page import part_page, render
from office.studies.refilling import refill
from planning.methods import sheets
from planning.methods.sheets import Column, Document, Path, Record, columns
from planning.models import RateStudy
from planning.study import HEAD, PARTS, Study


class _Box(NamedTuple):
    column: Column
    name: str
    text: str
    fault: str = ""

    @property
    def choices(self) -> list[str]:
        """A file may have spelled its choice another way, which is then kept."""
        known = self.column.form.choices if self.column.form else ()
        return list(dict.fromkeys(["", *known, self.text])) if known else []

    @property
    def hint(self) -> str:
        """What it is taken to be if it is left empty."""
        default = self.column.default
        if self.column.form is sheets.DAY:
            return "such as 7/1/2027"
        if isinstance(default, bool):
            return "yes" if default else "no"
        if self.column.required or not default:
            return ""
        is_percent = self.column.form and self.column.form.suffix == "%"
        return str(100 * default if is_percent else default).replace("_", " ")

    @property
    def is_passage(self) -> bool:
        return self.column.form is sheets.PASSAGE


def edit(key: str, screen: Screen, request: HttpRequest, row: RateStudy) -> HttpResponse:
    document, refusal = row.inputs, ""
    if request.method == "POST":
        screen.require(screen.has_change_permission(request))
        typed = _typed(PARTS[key].kind, request.POST)
        with transaction.atomic():
            row.refresh_from_db(from_queryset=RateStudy.objects.select_for_update())
            if not (refusal := _refusal(row.inputs.get(key), typed, request.POST)):
                return _save(key, screen, request, row, typed)
        document = {**row.inputs, key: typed}
    study = Study(document)
    faults = {fault.path: fault.reason for fault in study.faults if key in document}
    part = document.get(key, {})
    own = columns(PARTS[key].kind)
    return render(
        screen,
        request,
        row,
        study,
        "part",
        tab=key,
        part=PARTS[key],
        removable=key != HEAD and key in row.inputs,
        version=_version(row.inputs.get(key)),
        refusal=refusal,
        faults=sum(path[0] == key for path in faults),
        settings=[_box(c, c.key, part, (key,), faults) for c in own if c.form],
        tables=list(_tables(own, part, key, faults)),
    )


def _save(
    key: str, screen: Screen, request: HttpRequest, row: RateStudy, typed: Document
) -> HttpResponse:
    title = PARTS[key].title
    if "remove" in request.POST and key != HEAD:
        row.inputs.pop(key, None)
        row.save()
        return screen.done(request, row, f"Removed {title}.")
    counting = ""
    if (before := dict(row.inputs)).get(key) != typed:
        row.inputs[key] = typed
        row.name = " ".join(row.inputs[HEAD].get("name", row.name).split())[:100]
        row.save()
        audit.note(row, f"Edited {title}.")
        counting = refill(row, before)
    screen.message_user(request, f"Saved. {counting}".strip(), "success")
    is_faulty = any(fault.path[0] == key for fault in Study(row.inputs).faults)
    if is_faulty or "results" not in request.POST:
        return redirect(part_page(row, key))
    return redirect(f"{page_of(row)}#{key}")


def _version(part: Document | None) -> str:
    return sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()


def _refusal(stored: Document | None, typed: Document, data: QueryDict) -> str:
    rows = [own for own in typed.values() if isinstance(own, list)]
    texts = [text for record in [typed, *chain(*rows)] for text in record.values()]
    if max(map(len, rows), default=0) > sheets.MOST_ROWS or len(texts) > sheets.MOST_CELLS:
        return (
            f"Nothing was saved. A table can have {sheets.MOST_ROWS:,} rows, and a part "
            f"{sheets.MOST_CELLS:,} cells."
        )
    if max(map(len, texts), default=0) > sheets.MOST_CHARACTERS:
        return f"Nothing was saved. A cell can have {sheets.MOST_CHARACTERS:,} characters."
    if data.get("version") != _version(stored) and stored != typed:
        return (
            "Nothing was saved, since this part was changed after you opened it. Save again to "
            "put your figures in place of those. That would make these changes: "
        ) + " ".join(list_changes(compare_documents(stored or {}, typed)))
    return ""


def _typed(kind: type[Record], data: QueryDict) -> Document:
    def record(keys: list[str], texts: Any) -> Document:
        cleaned = (text.replace("\0", "").replace("\r\n", "\n").strip() for text in texts)
        return {key: text for key, text in zip(keys, cleaned, strict=True) if text}

    keys = [column.key for column in columns(kind) if column.form]
    part = record(keys, (data.get(key, "") for key in keys))
    for table in columns(kind):
        if table.rows:
            keys = [column.key for column in columns(table.rows)]
            given = zip_longest(*(data.getlist(f"{table.key}.{k}") for k in keys), fillvalue="")
            if rows := [row for texts in given if (row := record(keys, texts))]:
                part[table.key] = rows
    return part


def _box(column: Column, name: str, record: Document, path: Path, faults: dict[Path, str]) -> _Box:
    return _Box(column, name, record.get(column.key, ""), faults.get((*path, column.key), ""))


def _tables(
    own: list[Column], part: Document, key: str, faults: dict[Path, str]
) -> Iterator[dict[str, Any]]:
    for table in own:
        if table.rows:
            cells = columns(table.rows)
            # The last is blank, to be typed into.
            rows = [
                [_box(c, f"{table.key}.{c.key}", row, (key, table.key, at), faults) for c in cells]
                for at, row in enumerate([*part.get(table.key, ()), Document()])
            ]
            fault = faults.get((key, table.key), "")
            yield {"column": table, "columns": cells, "rows": rows, "fault": fault}
