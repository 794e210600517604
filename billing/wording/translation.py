"""Puts stored English into the reader's language.

Bills, the ledger and the engine keep to English, so the books have one language and any bill can
be read in either. Pages and emails translate their own words through Django. What they quote from
a bill goes through `translated`, which knows the sentences in billing/phrases.py and the names
that staff have given the Spanish for. Anything else stays as it is, and so does every figure.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from typing import NamedTuple

from django.utils import translation

from accounts.models import Translation
from basics.figures import capitalized
from billing.wording.phrases import MONTHS, NAMES, PHRASES
from tariffs.engine.units import UNITS

_NUMBER, _UNIT = r"-?\$?\d[\d,./]*%?", "|".join(UNITS)
_MONTH = "|".join(MONTHS)
# What each kind of slot can hold. All but `kept` are translated in their turn.
_SLOTS = {
    "n": _NUMBER,
    "quantity": rf"{_NUMBER} (?:{_UNIT})",
    "unit": _UNIT,
    "size": r'[\d./-]+"',
    "month": _MONTH,
    "date": rf"(?:{_MONTH}) \d+(?:, \d{{4}})?",
    "text": ".+?",
    "kept": ".+",
}
_FIGURES = re.compile(rf"(?:\b(?:{_UNIT}|min|max|round)\b|[\W\d])*")
_SENTENCES = re.compile(r"(\.(?: |$))")
_JOINTS = re.compile(r"[,;:] | [·+×÷=*/-] | ?\(|\)| and | or ")
# The search for a sentence's parts is cubic in their number.
_MOST_JOINTS = 40


class Reading(NamedTuple):
    text: str
    # The pieces that are still in English.
    left: tuple[str, ...] = ()


def glossary_key(text: str) -> str:
    return " ".join(text.casefold().split())


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    def slot(found: re.Match[str]) -> str:
        # One that opens a phrase would otherwise take in whatever comes before the phrase.
        holds = "[^,;:]+?" if (found[1], found.start()) == ("text", 0) else _SLOTS[found[1]]
        return f"(?P<{found[1]}{found[2]}>{holds})"

    return [
        (re.compile(re.sub(r"\\{([a-z]+)(\d?)\\}", slot, re.escape(phrase)), re.I), phrase)
        for phrase in PHRASES
    ]


class Translator:
    """Into the active language."""

    def __init__(self) -> None:
        self._known: dict[str, Reading] = {}

    @cached_property
    def glossary(self) -> dict[str, str]:
        own = Translation.objects.values_list("english", "spanish")
        pairs = [*((name, translation.gettext(name)) for name in [*NAMES, *MONTHS]), *own]
        return {glossary_key(english): spanish for english, spanish in pairs}

    def read(self, text: str) -> Reading:
        if glossary_key(text) in self.glossary:
            return self._best(text)
        pieces = [self._best(piece) for piece in _SENTENCES.split(text)]
        return Reading("".join(p.text for p in pieces), tuple(e for p in pieces for e in p.left))

    def _best(self, text: str) -> Reading:
        """Of the ways to read it, the one that leaves the least in English."""
        if text not in self._known:
            best = Reading(text, () if _FIGURES.fullmatch(text) else (text,))
            for reading in self._readings(text) if best.left else ():
                if _letters(reading) < _letters(best):
                    best = reading
                if not best.left:
                    break
            is_capital = text[:1].isupper() and not re.match(rf"({_MONTH})\b", text)
            self._known[text] = best._replace(text=capitalized(best.text)) if is_capital else best
        return self._known[text]

    def _readings(self, text: str) -> Iterator[Reading]:
        if found := self.glossary.get(glossary_key(text)):
            is_plain = text[0].islower() and found[1:2].islower()
            yield Reading(found[0].lower() + found[1:] if is_plain else found)
        for pattern, phrase in _patterns():
            if match := pattern.fullmatch(text):
                slots = {
                    name: Reading(value) if name == "kept" else self._best(value)
                    for name, value in match.groupdict().items()
                }
                filled = translation.gettext(phrase).format(**{n: s.text for n, s in slots.items()})
                yield Reading(filled, tuple(each for s in slots.values() for each in s.left))
        joints = list(_JOINTS.finditer(text))
        for joint in joints if len(joints) <= _MOST_JOINTS else ():
            before, after = self._best(text[: joint.start()]), self._best(text[joint.end() :])
            if not (word := joint[0].strip()).isalpha():
                yield Reading(before.text + joint[0] + after.text, before.left + after.left)
            elif not (before.left and after.left):
                # Between two unknown words, "and" is part of one name.
                joined = f"{before.text} {self._best(word).text} {after.text}"
                yield Reading(joined, before.left + after.left)


def _letters(reading: Reading) -> int:
    return sum(letter.isalpha() for piece in reading.left for letter in piece)


_translator: ContextVar[Translator | None] = ContextVar("translator", default=None)


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _translator.set(None if language == "en" else Translator())
    try:
        with translation.override(language):
            yield
    finally:
        _translator.reset(token)


def spoken() -> str:
    return translation.get_language() or "en"


def translated(text: str) -> str:
    translator = _translator.get()
    return translator.read(str(text)).text if translator else text


def as_staff_put_it(text: str) -> str:
    """For a passage by staff, which is translated whole or not at all."""
    translator = _translator.get()
    return translator.glossary.get(glossary_key(text), text) if translator else text
