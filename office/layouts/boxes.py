"""The editor's boxes, read into a draft."""

import re
from typing import cast, get_args

from django.http import QueryDict

from office.layouts.draft import Draft, Pick, RecordType, Role, Shape
from office.layouts.sample import MOST_TYPES
from tabular.layouts.model import MOST_CODES, MOST_COLUMNS, MOST_POSITIONS

# In the menu of where an added column comes from, these go before a place or a type of record.
AT, RECORD = "at:", "record:"


def read_boxes(data: QueryDict, purpose: str) -> Draft:
    """It takes whatever was typed. Building the layout says what is wrong with it."""
    shape = data.get("shape", "")
    draft = Draft(purpose, cast(Shape, shape if shape in get_args(Shape) else "fixed"))
    draft.name, draft.sheet = " ".join(_get(data, "name").split()), _get(data, "sheet")
    draft.top, draft.length = _whole(data, "top", 1000), _whole(data, "length", MOST_POSITIONS)
    starts = map(int, re.findall(r"[0-9]{1,4}", data.get("breaks", "")))
    draft.breaks = sorted({at for at in starts if 1 < at <= MOST_POSITIONS})[: MOST_COLUMNS - 1]
    draft.delimiter, draft.type_place = data.get("delimiter", "")[:1], _get(data, "type_place")
    if draft.type_place and draft.type_place == _get(data, "type_place_shown"):
        for box in _list_prefixes(data, "t", "code", MOST_TYPES + 50):
            role = cast(Role, own if (own := data.get(f"{box}role")) in get_args(Role) else "other")
            places = _get(data, f"{box}count"), _get(data, f"{box}total")
            draft.types[_get(data, f"{box}code")] = RecordType(role, *places)
    picks = (_read_pick(data, box) for box in _list_prefixes(data, "p", "target", 2 * MOST_COLUMNS))
    draft.picks = [
        p for p in picks if not p.is_extra or (p.target and (p.place or p.text or p.record))
    ]
    return draft


def _get(data: QueryDict, name: str) -> str:
    return data.get(name, "").replace("\0", "").strip()[:1000]


def _whole(data: QueryDict, name: str, most: int) -> int:
    return min(int(text[:9]), most) if (text := _get(data, name)).isdecimal() else 0


def _list_prefixes(data: QueryDict, letter: str, box: str, most: int) -> list[str]:
    return [f"{letter}{at}-" for at in range(most) if f"{letter}{at}-{box}" in data]


def _read_pick(data: QueryDict, box: str) -> Pick:
    pick = Pick(_get(data, f"{box}place"), _get(data, f"{box}target"))
    pick.order = _whole(data, f"{box}order", 99) or 1
    pick.negate, pick.zeros = f"{box}negate" in data, f"{box}zeros" in data
    for name in ("format", "decimals", "mask", "text"):
        setattr(pick, name, _get(data, f"{box}{name}"))
    if f"{box}from" in data:
        pick.is_extra, origin = True, _get(data, f"{box}from")
        if origin.startswith(RECORD):
            pick.record, pick.place, pick.text = origin.removeprefix(RECORD), pick.text, ""
        else:
            pick.place = origin.removeprefix(AT)
    # Codes were matched for the column that the pick had when they were shown.
    if data.get(f"{box}coded") == f"{pick.target} {pick.place}":
        pairs = zip(data.getlist(f"{box}code"), data.getlist(f"{box}ours"), strict=False)
        pick.codes = dict(list(pairs)[:MOST_CODES])
    return pick
