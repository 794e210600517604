"""Puts phrases and names into the reader's language.

Pages and emails translate their own words through Django. What they quote from a bill, the ledger
or the rates goes through `translated`, which words a phrase from its code and values, and looks a
name up in the glossary: the common names, and those that staff have given the Spanish for.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property

from django.utils import translation

from accounts.models import Translation
from basics.figures import capitalized
from basics.phrases import NAME, OldText, Phrase, Value, Wording
from basics.phrases import gettext_noop as _
from billing.legacy.english import OldTextReader
from billing.wording.names import NAMES

# Staff name a resolution, or a section of one, by its number. They need not translate each.
_CITATIONS = [
    (re.compile(r"resolution (.+)", re.I), Wording("cite.resolution", _("Resolution {number}"))),
    (re.compile(r"section (\d.*)", re.I), Wording("cite.section", _("Section {number}"))),
]


def glossary_key(text: str) -> str:
    return " ".join(text.casefold().split())


class Translator:
    """Puts text into the active language."""

    @cached_property
    def glossary(self) -> dict[str, str]:
        own = Translation.objects.values_list("english", "spanish")
        pairs = [*((name, translation.gettext(name)) for name in NAMES), *own]
        return {glossary_key(english): spanish for english, spanish in pairs}

    def look_up(self, name: str) -> str | None:
        return self.glossary.get(glossary_key(name))

    def translate(self, text: str) -> str:
        if isinstance(text, OldText):
            return self._old_text.read(text)
        if not isinstance(text, Phrase) or text.wording is NAME:
            return self._translate_name(str(text))
        values = {name: self._translate_value(value) for name, value in text.values.items()}
        return text.wording.fill(values, translation.gettext)

    def _translate_value(self, value: Value) -> Value:
        if isinstance(value, tuple):
            return tuple(str(self._translate_value(part)) for part in value)
        return self.translate(value) if isinstance(value, Phrase) else value

    def _translate_name(self, name: str) -> str:
        """Gives the glossary's entry, with a first letter in the name's own case."""
        if not (found := self.look_up(name)):
            # One entry serves all of a series, such as "Pump zone 1" to "Pump zone 7".
            series, _space, number = name.rpartition(" ")
            is_numbered = number.isdigit() and self.look_up(series)
            return f"{self._translate_name(series)} {number}" if is_numbered else name
        if name[0].isupper():
            return capitalized(found)
        # An abbreviation keeps its capitals.
        return found[0].lower() + found[1:] if name[0].islower() and found[1:2].islower() else found

    @cached_property
    def _old_text(self) -> OldTextReader:
        return OldTextReader(self.look_up)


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
    return translator.translate(text) if translator else text


def translate_citation(name: str) -> str:
    """Translates a resolution's name, or the source of a charge."""
    if (translator := _translator.get()) and not translator.look_up(name):
        for pattern, wording in _CITATIONS:
            if match := pattern.fullmatch(name):
                return translator.translate(wording(number=match[1]))
    return translated(name)


def as_staff_put_it(text: str) -> str:
    """For a passage by staff, which is translated whole or not at all."""
    translator = _translator.get()
    return (translator and translator.look_up(text)) or text
