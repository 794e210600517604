"""Words that are kept as a code with values, so that they can be shown in any language.

A `Wording` is a stable code and its English. Calling it with values gives a `Phrase`, which reads
as that English wherever a string will do. String operations on a phrase give plain strings, so
combine phrases with the functions here.

A value is a whole number, another phrase, or text that every language shows as it is: a figure as
it is printed, a unit's symbol, or what a clerk typed.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from json.encoder import encode_basestring
from string import Formatter
from typing import Any

from basics.figures import capitalized, counted

Value = str | int | tuple[str, ...]
# Gives a template, or a month's name, in the reader's language.
Translate = Callable[[str], str]

WORDINGS: dict[str, "Wording"] = {}


def gettext_noop(template: str) -> str:
    """Marks a template for makemessages, as Django's function of this name does."""
    return template


class Phrase(str):
    """A wording with its values. It compares and hashes as its English."""

    __slots__ = ("_json", "values", "wording")
    wording: "Wording"
    values: Mapping[str, Value]
    _json: str

    @property
    def code(self) -> str:
        return self.wording.code

    def __reduce__(self) -> tuple[Any, ...]:
        return _build, (self.code, dict(self.values))


class OldText(str):
    """English that version 0.1.0 stored where a phrase is stored now."""

    __slots__ = ()


class Wording:
    """A code and its English template. Stored rows rely on the code and on its values' names."""

    def __init__(self, code: str, template: str, names: Sequence[str] = ()) -> None:
        if WORDINGS.setdefault(code, self) is not self:
            raise ValueError(f"Two wordings have the code {code}.")
        self.code, self.template = code, template
        # Values are stored in this order, which rewording the template can't change.
        self.names = tuple(sorted(names or {n for _, n, _, _ in Formatter().parse(template) if n}))

    def __call__(self, **values: Value) -> Phrase:
        if len(values) != len(self.names):
            raise TypeError(f"{self.code} takes the values {self.names}, not {tuple(values)}.")
        phrase = Phrase(self.fill(values, str))
        phrase.wording, phrase.values, phrase._json = self, values, ""
        return phrase

    def fill(self, values: Mapping[str, Any], translate: Translate) -> str:
        """Gives the text, from values that are already in the reader's language."""
        return translate(self.template).format_map(values)

    def name_values(self, stored: Sequence[Any]) -> dict[str, Value]:
        return dict(zip(self.names, stored, strict=True))


class _Joined(Wording):
    def fill(self, values: Mapping[str, Any], translate: Translate) -> str:
        return str.join(values["joint"], values["parts"])

    def name_values(self, stored: Sequence[Any]) -> dict[str, Value]:
        return {"joint": stored[0], "parts": tuple(stored[1:])}


class _Capitalized(Wording):
    def fill(self, values: Mapping[str, Any], translate: Translate) -> str:
        return capitalized(values["text"])


class _Dated(Wording):
    """A wording whose one value is an ISO date, and whose template names the parts of it."""

    def fill(self, values: Mapping[str, Any], translate: Translate) -> str:
        day = date.fromisoformat(values["date"])
        month = translate(MONTHS[day.month - 1])
        return translate(self.template).format(day=day.day, month=month, year=day.year)


_ = gettext_noop
MONTHS = (
    *(_("Jan"), _("Feb"), _("Mar"), _("Apr"), _("May"), _("Jun")),
    *(_("Jul"), _("Aug"), _("Sep"), _("Oct"), _("Nov"), _("Dec")),
)
NAME = Wording("name", "{name}")
_TEXT = Wording("text", "{text}")
_JOINED = _Joined("join", "", ["joint", "parts"])
_CAPITALIZED = _Capitalized("capital", "{text}")
_DATE = _Dated("date", _("{month} {day}, {year}"), ["date"])
_DAY = _Dated("date.day", _("{month} {day}"), ["date"])
_MONTH = _Dated("date.month", "{month} {year}", ["date"])
_DATES = Wording("dates", _("{start} to {end}"))
_LENGTHS = {
    "day": Wording("day", _("{n} day")),
    "days": Wording("days", _("{n} days")),
    "month": Wording("month", _("{n} month")),
    "months": Wording("months", _("{n} months")),
    "quarter": Wording("quarter", _("{n} quarter")),
    "quarters": Wording("quarters", _("{n} quarters")),
    "year": Wording("year", _("{n} year")),
    "years": Wording("years", _("{n} years")),
    "period": Wording("period", _("{n} period")),
    "periods": Wording("periods", _("{n} periods")),
}


def phrase_text(text: str) -> Phrase:
    """Gives text that every language shows as it is. A phrase stays the phrase that it is."""
    return text if isinstance(text, Phrase) else _TEXT(text=str(text))


@lru_cache(maxsize=4096)
def phrase_name(name: str) -> Phrase:
    """Gives a name, such as a charge's, that is looked up in the glossary when it is shown."""
    return NAME(name=str(name))


def phrase_date(day: date) -> Phrase:
    return _DATE(date=date.isoformat(day))


def phrase_day(day: date) -> Phrase:
    """Gives a date without its year."""
    return _DAY(date=date.isoformat(day))


def phrase_month(day: date) -> Phrase:
    """Gives a date's month and year."""
    return _MONTH(date=date.isoformat(day))


def phrase_dates(start: date, end: date) -> Phrase:
    first = phrase_day(start) if start.year == end.year else phrase_date(start)
    return _DATES(start=first, end=phrase_date(end))


@lru_cache(maxsize=4096)
def phrase_quantity(figure: str, unit: str) -> Phrase:
    """Gives a figure with its unit, if it has one. Only units of time are translated."""
    if unit in _LENGTHS:
        return _LENGTHS[unit](n=figure)
    return phrase_text(f"{figure} {unit}".strip())


def phrase_count(number: int, noun: str) -> Phrase:
    """Gives "1 day" or "2 days"."""
    return phrase_quantity(*counted(number, noun).split(" ", 1))


def phrase_error(error: Exception) -> Phrase:
    """Gives the phrase that an error was raised with, or else its message as it is."""
    raised_with = error.args[0] if error.args else None
    return raised_with if isinstance(raised_with, Phrase) else phrase_text(str(error))


def join_phrases(joint: str, parts: Iterable[str]) -> Phrase:
    """Joins the parts that are not empty. The joint is punctuation, and is never translated."""
    kept = tuple(filter(None, parts))
    if len(kept) > 1:
        return _JOINED(joint=joint, parts=kept)
    return phrase_text(kept[0] if kept else "")


def capitalize_phrase(phrase: Phrase) -> Phrase:
    return _CAPITALIZED(text=phrase) if phrase[:1].islower() else phrase


def encode_phrase(text: str) -> str:
    """Gives what a text column holds: a JSON array of the code and the values, or old text."""
    if not text or isinstance(text, OldText):
        return str(text)
    return _encode(phrase_text(text))


@lru_cache(maxsize=4096)
def decode_phrase(stored: str) -> str:
    """Gives the Phrase or the OldText that a text column holds, or "" if it is empty."""
    if not stored.startswith('["'):
        return stored and OldText(stored)
    try:
        phrase = phrase_from_json(json.loads(stored))
        is_ours = encode_phrase(phrase) == stored
    except (LookupError, TypeError, ValueError):
        is_ours = False
    # Old text is partly what staff typed, which may start with anything.
    return phrase if is_ours else OldText(stored)


def phrase_to_json(text: str) -> Any:
    """Gives what a JSON column holds: an array for a phrase, and a bare string for old text."""
    stored = encode_phrase(text)
    return stored if not text or isinstance(text, OldText) else json.loads(stored)


def phrase_from_json(stored: Any) -> str:
    """Gives the Phrase or the OldText that a JSON value holds, or "" if it is empty."""
    if isinstance(stored, str):
        return stored and OldText(stored)
    code, *values = stored
    nested = [phrase_from_json(each) if isinstance(each, list) else each for each in values]
    return _build(code, WORDINGS[code].name_values(nested))


def _build(code: str, values: Mapping[str, Value]) -> Phrase:
    return WORDINGS[code](**values)


def _encode(value: Value) -> str:
    """Writes JSON piece by piece, so that a phrase on many lines is written only once."""
    if isinstance(value, Phrase):
        if not value._json:
            values = "".join([f",{_encode(value.values[name])}" for name in value.wording.names])
            value._json = f'["{value.wording.code}"{values}]'
        return value._json
    if isinstance(value, str):
        return encode_basestring(value)
    if isinstance(value, tuple):
        return ",".join(map(_encode, value))
    if type(value) is not int:
        raise TypeError(f"A phrase takes text, whole numbers and phrases, not {value!r}.")
    return str(value)
