"""A layout while it is being made: what the editor's boxes hold, and the layout that they say."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal

from basics.figures import capitalized
from office.layouts.columns import Column
from tabular.files import FileError
from tabular.layouts import Layout, Rule, Source, Trailer, dump_layout, read_layout
from tabular.layouts.model import ROUTE
from tabular.layouts.text import find_main_amount

Shape = Literal["headings", "numbered", "fixed"]
Role = Literal["row", "trailer", "other"]
# In a menu whose empty choice leaves the answer to Curbstop: none at all.
NONE = "-"
_SPAN = re.compile(r"(\d{1,4})(?: *(?:-|–|to) *(\d{1,4}))?", re.ASCII)


@dataclass
class Pick:
    """One of their columns, or a constant, and the column of ours that it goes to.

    A place is a heading, a column's number, or positions such as 11-20.
    """

    place: str
    target: str = ""
    # Among several that have one target. In an address, it is the line.
    order: int = 1
    format: str = ""
    decimals: str = ""
    negate: bool = False
    zeros: bool = False
    mask: str = ""
    # A constant, or what an empty cell stands for.
    text: str = ""
    # The type of the record above that it is in.
    record: str = ""
    # Theirs and ours, which is empty until it is matched.
    codes: dict[str, str] = field(default_factory=dict)
    # It is not one of the file's own list of columns.
    is_extra: bool = False


@dataclass
class RecordType:
    role: Role = "other"
    # For a trailer, their places.
    count: str = ""
    total: str = ""


@dataclass
class Draft:
    purpose: str
    shape: Shape
    name: str = ""
    # The lines above the first row, with the headings if there are any.
    top: int = 0
    sheet: str = ""
    delimiter: str = ""
    # Where each fixed-width column starts, and the length of a record that is written.
    breaks: list[int] = field(default_factory=list)
    length: int = 0
    type_place: str = ""
    types: dict[str, RecordType] = field(default_factory=dict)
    picks: list[Pick] = field(default_factory=list)

    @property
    def used(self) -> list[Pick]:
        return [pick for pick in self.picks if pick.target and (pick.place or pick.text)]

    def locate(self, place: str) -> Source:
        if self.shape != "fixed":
            return Source(place)
        found = _SPAN.fullmatch(place.strip())
        if not found or not 0 < int(found[1]) <= int(found[2] or found[1]):
            raise FileError(f"{place!r} is not a position, or a first and a last such as 11-20.")
        return Source(at=int(found[1]), width=int(found[2] or found[1]) - int(found[1]) + 1)


def name_place(source: Source) -> str:
    last = source.at + source.width - 1
    return source.column or (f"{source.at}-{last}" if source.width > 1 else str(source.at or ""))


def build_layout(draft: Draft, columns: Mapping[str, Column]) -> Layout:
    """It passes every check that a layout's file does, or raises FileError."""
    if not draft.used:
        raise FileError("Say what at least one column is.")
    write = draft.purpose == ROUTE
    sources = dict(_list_written(draft, columns) if write else _list_read(draft, columns))
    rows = tuple(code for code, own in draft.types.items() if own.role == "row")
    if draft.type_place and not rows:
        raise FileError("Choose the type of record that is a row to read.")
    layout = Layout(
        draft.purpose,
        sources,
        draft.name,
        only=(Rule(draft.locate(draft.type_place), rows),) if draft.type_place else (),
        trailers=tuple(_list_trailers(draft, sources)) if draft.type_place else (),
        skip=0 if draft.shape == "headings" or write else draft.top,
        sheet=draft.sheet,
        delimiter=draft.delimiter,
        length=draft.length,
    )
    try:
        return read_layout(dump_layout(layout), "")
    except FileError as error:
        raise FileError(capitalized(re.sub(r"^(, line \d+)?: ", "", str(error)))) from None


def _list_read(draft: Draft, columns: Mapping[str, Column]) -> Iterator[tuple[str, Source]]:
    for target in dict.fromkeys(pick.target for pick in draft.used):
        column = columns.get(target) or Column(target)
        picks = sorted((p for p in draft.used if p.target == target), key=lambda pick: pick.order)
        parts = tuple(_make_source(draft, pick, column) for pick in picks)
        if len(parts) == 1:
            yield target, parts[0]
        elif column.kind == "number":
            places = " and ".join(pick.place or pick.text for pick in picks)
            raise FileError(f"{places} are each marked “{column.label}”. Leave out all but one.")
        elif column.kind == "money":
            yield target, Source(parts=parts, joiner=None)
        elif column.kind == "address":
            pairs = groupby(zip(picks, parts, strict=True), lambda pair: pair[0].order)
            lines = [tuple(part for _, part in line) for _, line in pairs]
            joined = tuple(Source(parts=line) if line[1:] else line[0] for line in lines)
            yield target, Source(parts=joined, joiner="\n") if joined[1:] else joined[0]
        else:
            yield target, Source(parts=parts, joiner="" if column.kind == "id" else " ")


def _list_written(draft: Draft, columns: Mapping[str, Column]) -> Iterator[tuple[str, Source]]:
    seen: set[str] = set()
    for number, pick in enumerate(draft.picks, 1):
        if pick.target and pick.place:
            source = _make_source(draft, pick, columns.get(pick.target) or Column(pick.target))
            again = pick.target in seen
            seen.add(pick.target)
            source = replace(source, zeros=pick.zeros, of=pick.target if again else "")
            yield f"{pick.target}_{number}" if again else pick.target, source
        elif pick.place and (pick.text or draft.shape != "fixed"):
            yield f"filler_{number}", replace(draft.locate(pick.place), value=pick.text)


def _make_source(draft: Draft, pick: Pick, column: Column) -> Source:
    if not pick.place:
        return Source(value=pick.text)
    source = replace(draft.locate(pick.place), default=pick.text)
    if pick.record:
        source = replace(source, record=Rule(draft.locate(draft.type_place), (pick.record,)))
    if column.kind == "date":
        return replace(source, format="" if pick.format == NONE else pick.format)
    if column.kind in ("money", "number"):
        decimals = int(pick.decimals) if pick.decimals.isdecimal() else None
        return replace(source, decimals=decimals, negate=pick.negate)
    if column.kind == "id":
        return replace(source, mask=pick.mask, zeros=pick.zeros and not pick.mask)
    if column.kind == "code" and any(code != ours for code, ours in pick.codes.items()):
        codes = {code: "" if ours == NONE else ours for code, ours in pick.codes.items() if ours}
        return replace(source, values=codes)
    return source


def _list_trailers(draft: Draft, sources: Mapping[str, Source]) -> Iterator[Trailer]:
    main = find_main_amount(sources)
    for code, own in draft.types.items():
        if own.role == "trailer":
            totals = {}
            if own.total and main:
                totals[main] = replace(draft.locate(own.total), decimals=sources[main].decimals)
            count = draft.locate(own.count) if own.count else None
            yield Trailer(Rule(draft.locate(draft.type_place), (code,)), count, totals=totals)


def make_draft(layout: Layout, columns: Mapping[str, Column]) -> Draft | None:
    """None if the layout says something that the editor has no box for."""
    shape: Shape = "headings" if layout.headings else "numbered"
    draft = Draft(layout.purpose, "fixed" if layout.is_fixed_width else shape, layout.name)
    draft.top, draft.sheet, draft.delimiter = layout.skip, layout.sheet, layout.delimiter
    draft.length = layout.length
    for rule in layout.only[:1]:
        draft.type_place = name_place(rule.source)
        draft.types = {code: RecordType("row") for code in rule.texts}
    for trailer in layout.trailers:
        places = (trailer.count, next(iter(trailer.totals.values()), None))
        count, total = (name_place(source) if source else "" for source in places)
        draft.types[trailer.rule.texts[0]] = RecordType("trailer", count, total)
    for name, source in layout.columns.items():
        is_filler = layout.purpose == ROUTE and source.value is not None
        is_one_line = name in columns and columns[name].kind == "address" and source.joiner == " "
        for order, line in enumerate([source] if is_one_line else source.parts or [source], 1):
            for part in line.parts or [line]:
                draft.picks.append(_make_pick("" if is_filler else source.of or name, part, order))
    try:
        return draft if _says_the_same(build_layout(draft, columns), layout) else None
    except FileError:
        return None


def _make_pick(target: str, source: Source, order: int) -> Pick:
    return Pick(
        name_place(source),
        target,
        order,
        source.format or NONE,
        NONE if source.decimals is None else str(source.decimals),
        source.negate,
        source.zeros,
        source.mask,
        source.default if source.value is None else source.value,
        source.record.texts[0] if source.record else "",
        {code: ours or NONE for code, ours in source.values.items()},
    )


def _says_the_same(one: Layout, other: Layout) -> bool:
    if one.purpose != ROUTE:
        return one == other
    # In a file that is written, a filler's name means nothing.
    written = [
        [replace(s, of="" if s.value is not None else s.of or n) for n, s in each.columns.items()]
        for each in (one, other)
    ]
    return written[0] == written[1]
