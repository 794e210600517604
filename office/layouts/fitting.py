"""Brings a draft into line with its sample, and fills in with a guess what staff left open."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import takewhile

from office.layouts import guessing
from office.layouts.columns import Column
from office.layouts.draft import Draft, Pick, RecordType, Role
from office.layouts.sample import MOST_CODES, MOST_TYPES, Sample, Survey
from tabular import values
from tabular.layouts import Layout
from tabular.layouts.decoding import make_matcher
from tabular.layouts.finding import match_key
from tabular.layouts.model import ROUTE
from tabular.layouts.text import find_main_amount

Columns = Mapping[str, Column]


def start_draft(draft: Draft, sample: Sample) -> None:
    """Guesses the types of record and the breaks, for a shape that was just chosen."""
    sample.open(draft)
    draft.picks, draft.types, draft.type_place, draft.breaks = [], {}, "", []
    is_fixed = draft.shape == "fixed"
    if draft.shape != "headings" and draft.purpose != ROUTE and sample.records:
        types = list(map(sample.make_cutter(draft, "1"), sample.records))
        sizes = [
            len(own[0].rstrip() if is_fixed else [*filter(None, own)]) for own in sample.records
        ]
        if code := guessing.guess_row_type(types, sizes):
            draft.type_place, draft.types = "1", {code: RecordType("row")}
            if types[-1] != code:
                draft.types[types[-1]] = RecordType("trailer")
    if is_fixed:
        draft.breaks = guessing.guess_breaks([row[0] for row in sample.list_rows(draft)])
        draft.breaks = sorted({*draft.breaks, *([2] if draft.type_place else [])})


def resume_draft(draft: Draft, layout: Layout, sample: Sample) -> None:
    """Lists a saved layout's columns among the sample's, and guesses at none of the others."""
    if header := layout.headings and sample.find_headings(layout.headings):
        draft.top = header.number
    if draft.shape == "fixed":
        own = [draft.locate(pick.place) for pick in draft.picks if pick.place and not pick.record]
        draft.breaks = sorted({at for s in own for at in (s.at, s.at + s.width)} - {1})
    sample.open(draft)
    if draft.breaks and draft.breaks[-1] > sample.measure(draft) > 0:
        draft.breaks.pop()
    free = {match_key(place): place for place in sample.list_places(draft)}
    spelled = dict(free) if draft.shape == "headings" else {}
    draft.type_place = spelled.get(match_key(draft.type_place), draft.type_place)
    for pick in draft.picks:
        pick.place = spelled.get(match_key(pick.place), pick.place)
        pick.is_extra = bool(pick.record) or free.get(match_key(pick.place)) != pick.place
        if not pick.is_extra:
            del free[match_key(pick.place)]
    draft.picks += map(Pick, free.values())


def fit_draft(draft: Draft, sample: Sample, columns: Columns) -> Survey:
    """The sample is open."""
    if draft.type_place:
        _fit_types(draft, sample)
    _fit_picks(draft, sample, columns)
    coded = []
    for pick in draft.used if draft.purpose != ROUTE else ():
        column, texts = columns.get(pick.target, Column("")), list_texts(draft, sample, pick)
        if column.kind == "date" and not pick.format:
            pick.format = guessing.guess_format(texts)
        elif column.kind == "money" and not pick.decimals:
            pick.decimals = guessing.guess_decimals(texts)
        elif pick.target == "account" and draft.purpose != "accounts" and not pick.zeros:
            pick.mask = pick.mask or guessing.guess_mask(texts)
        elif column.kind == "code" and pick.place and not pick.record:
            coded.append(pick)
    survey = sample.survey(draft, [pick.place for pick in coded])
    for pick in coded:
        _fit_codes(pick, list(survey.codes[pick.place])[:MOST_CODES], columns[pick.target])
    for code, own in draft.types.items():
        if own.role == "trailer" and not (own.count or own.total) and code in survey.examples:
            _guess_trailer(draft, sample, code)
    return survey


def list_texts(draft: Draft, sample: Sample, pick: Pick) -> list[str]:
    """What the first rows have in a pick's place, but for the empty ones."""
    records = sample.list_rows(draft)[:200]
    if pick.record:
        cut_type = sample.make_cutter(draft, draft.type_place)
        records = [record for record in sample.records if cut_type(record) == pick.record][:200]
    return list(filter(None, map(sample.make_cutter(draft, pick.place), records)))


def _fit_types(draft: Draft, sample: Sample) -> None:
    found = sample.survey(draft).types
    # Where staff have just chosen the place, no row is left out until they say so.
    role: Role = "other" if draft.types else "row"
    for code, _ in found.most_common(MOST_TYPES):
        draft.types.setdefault(code, RecordType(role))


def _fit_picks(draft: Draft, sample: Sample, columns: Columns) -> None:
    """A column that the draft has not seen gets a guess."""
    places, extras = sample.list_places(draft), [pick for pick in draft.picks if pick.is_extra]
    seen = {pick.place: pick for pick in draft.picks if not pick.is_extra and pick.place in places}
    new = {place: Pick(place) for place in places if place not in seen}
    draft.picks = [seen.get(place) or new[place] for place in places] + extras
    if draft.shape == "headings":
        free = _list_free(draft, columns)
        for place, (target, order) in guessing.guess_by_heading(list(new), free).items():
            new[place].target, new[place].order = target, order
        if not seen and draft.purpose == "accounts":
            _start_at_last_read(draft)
    elif draft.purpose != ROUTE:
        for pick in (pick for pick in new.values() if pick.place != draft.type_place):
            texts = list_texts(draft, sample, pick)
            pick.target = guessing.guess_by_content(texts, _list_free(draft, columns))


def _list_free(draft: Draft, columns: Columns) -> Columns:
    taken = {pick.target for pick in draft.picks}
    return {name: column for name, column in columns.items() if name not in taken}


def _start_at_last_read(draft: Draft) -> None:
    """A list of customers that has no move-in dates starts each at their last read."""
    picks = {pick.target: pick for pick in draft.picks}
    if {"billed_through", "service_address"} <= picks.keys() and "start_date" not in picks:
        draft.picks.append(replace(picks["billed_through"], target="start_date", is_extra=True))


def _fit_codes(pick: Pick, found: list[str], column: Column) -> None:
    match = make_matcher({code: ours for code, ours in pick.codes.items() if ours})
    for code in found:
        if code not in pick.codes:
            try:
                pick.codes[code] = match(code)
            except ValueError:
                pick.codes[code] = guessing.guess_code(code, pick.target, column, found)


def _guess_trailer(draft: Draft, sample: Sample, code: str) -> None:
    picks = {pick.target: pick for pick in draft.used}
    if not (main := find_main_amount(picks)):
        return
    cut_type = sample.make_cutter(draft, draft.type_place)
    above = list(takewhile(lambda record: cut_type(record) != code, sample.records))
    rows = [r for r in above if draft.types.get(cut_type(r), RecordType()).role == "row"]
    with suppress(ValueError, IndexError):
        amounts = map(sample.make_cutter(draft, picks[main].place), rows)
        total = sum(map(values.number, amounts), Decimal())
        record, own = sample.records[len(above)], draft.types[code]
        if draft.shape == "fixed":
            spans = guessing.find_trailer_spans(record[0], len(rows), total)
            own.count, own.total = (f"{span[0] + 1}-{span[1]}" if span else "" for span in spans)
        else:
            cells = guessing.find_trailer_cells(record, len(rows), total)
            own.count, own.total = (sample.list_places(draft)[at] if at else "" for at in cells)
