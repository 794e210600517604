"""Translates the English sentences that version 0.1.0 stored, by matching them to patterns.

The patterns are what that version wrote on bills and in the ledger, so they never change. Anything
else stays as it is, and so does every figure.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from django.utils import translation
from django.utils.translation import gettext_noop as _

from basics.figures import capitalized
from basics.phrases import MONTHS, OldText
from tariffs.engine.units import UNITS

# None has its final period.
_PHRASES = [
    # Dates and lengths.
    _("{month} {n}, {n2}"),
    _("{n} day"),
    _("{n} days"),
    # A bill's lines, and their notes.
    _("{size} meter"),
    _("first {quantity}"),
    _("over {quantity}"),
    _("{n} to {quantity}"),
    _("{n} less {n2}"),
    _("{n} × {n2} less {n3}"),
    _("not {text}"),
    _("{text} season"),
    _("Rates are for a period of {n} months"),
    _("{quantity} by meter read"),
    _("Volume billed × {n}"),
    _("Block limits × {n}"),
    _("top of block {n}"),
    _("{text} starts above"),
    _("as set for this account"),
    _("{n} of the {text} price"),
    _("{quantity} a month"),
    _("the average of your use from {month} {n} to {month2} {n2}"),
    _("the average of your {n3} lowest months from {month} {n} to {month2} {n2}"),
    _("the average of {n} account of your class and meter size"),
    _("the average of {n} accounts of your class and meter size"),
    _("since your own reads don't cover {month} {n} to {month2} {n2}"),
    _("the {n}st percentile for your class and meter size"),
    _("the {n}nd percentile for your class and meter size"),
    _("the {n}rd percentile for your class and meter size"),
    _("the {n}th percentile for your class and meter size"),
    _("of {n3} month of use from {month} {n} to {month2} {n2}"),
    _("of {n3} months of use from {month} {n} to {month2} {n2}"),
    _("{quantity} on {date}"),
    _("{quantity} since {date}"),
    _("Your transition period covers service through {date}"),
    _("Your transition period covers bills dated through {date}"),
    _("At metered rates, this period would have cost {n} ({text})"),
    _("this period's estimate was {quantity} too high"),
    # The ledger.
    _("This replaces bill {n}, which was canceled: {kept}"),
    _("Bill {n} canceled: {kept}"),
    _("The amount due includes the rest of your payment plan, {n}"),
    _("The amount due includes installment {n} of {n2} of your payment plan, {n3}"),
    _("Late fee on bill {n}"),
    _("Payment {kept} partly reversed"),
    _("Payment {kept} reversed"),
    _("Payment {kept} restored"),
    _("{text} of {date} reversed: {text2}"),
    _("Adjustment: {kept}"),
    _("Refund: {kept}"),
    _("Write-off: {kept}"),
    _("Leak credit on bill {n}: {n2} of the {n3} charged for use over {quantity}"),
    _("{text} {n}"),
]
_WORDS = [
    _("and"),
    _("or"),
    _("volume billed"),
    _("none recorded"),
    _("canceled"),
    _("refunded"),
    _("account closed"),
    _("its bill was canceled"),
    _("the bill was paid on time"),
]

_NUMBER, _UNIT = r"-?\$?\d[\d,./]*%?", "|".join(UNITS)
_MONTH = "|".join(MONTHS)
# What each kind of slot can hold. All but `kept` are translated in their turn.
_SLOTS = {
    "n": _NUMBER,
    "quantity": rf"{_NUMBER} (?:{_UNIT})",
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


class _Reading(NamedTuple):
    text: str
    # The pieces that are still in English.
    left: tuple[str, ...] = ()


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    def slot(found: re.Match[str]) -> str:
        # One that opens a phrase would otherwise take in whatever comes before the phrase.
        holds = "[^,;:]+?" if (found[1], found.start()) == ("text", 0) else _SLOTS[found[1]]
        return f"(?P<{found[1]}{found[2]}>{holds})"

    return [
        (re.compile(re.sub(r"\\{([a-z]+)(\d?)\\}", slot, re.escape(phrase)), re.I), phrase)
        for phrase in _PHRASES
    ]


class OldTextReader:
    """Puts old text into the active language. `look_up` gives a name's entry in the glossary."""

    def __init__(self, look_up: Callable[[str], str | None]) -> None:
        self._look_up = look_up
        self._words = {word.casefold(): translation.gettext(word) for word in [*_WORDS, *MONTHS]}
        self._known: dict[str, _Reading] = {}

    def read(self, text: OldText) -> str:
        pieces = [text] if self._look_up(text) else _SENTENCES.split(text)
        return "".join(self._best(piece).text for piece in pieces)

    def _best(self, text: str) -> _Reading:
        """Of the ways to read it, the one that leaves the least in English."""
        if text not in self._known:
            best = _Reading(text, () if _FIGURES.fullmatch(text) else (text,))
            for reading in self._readings(text) if best.left else ():
                if _letters(reading) < _letters(best):
                    best = reading
                if not best.left:
                    break
            is_capital = text[:1].isupper() and not re.match(rf"({_MONTH})\b", text)
            self._known[text] = best._replace(text=capitalized(best.text)) if is_capital else best
        return self._known[text]

    def _readings(self, text: str) -> Iterator[_Reading]:
        if found := self._look_up(text) or self._words.get(text.casefold()):
            is_plain = text[0].islower() and found[1:2].islower()
            yield _Reading(found[0].lower() + found[1:] if is_plain else found)
        for pattern, phrase in _patterns():
            if match := pattern.fullmatch(text):
                slots = {
                    name: _Reading(value) if name == "kept" else self._best(value)
                    for name, value in match.groupdict().items()
                }
                filled = translation.gettext(phrase).format(**{n: s.text for n, s in slots.items()})
                yield _Reading(filled, tuple(each for s in slots.values() for each in s.left))
        joints = list(_JOINTS.finditer(text))
        for joint in joints if len(joints) <= _MOST_JOINTS else ():
            before, after = self._best(text[: joint.start()]), self._best(text[joint.end() :])
            if not (word := joint[0].strip()).isalpha():
                yield _Reading(before.text + joint[0] + after.text, before.left + after.left)
            elif not (before.left and after.left):
                # Between two unknown words, "and" is part of one name.
                joined = f"{before.text} {self._best(word).text} {after.text}"
                yield _Reading(joined, before.left + after.left)


def _letters(reading: _Reading) -> int:
    return sum(letter.isalpha() for piece in reading.left for letter in piece)


def find_reason(correction: str) -> str:
    """Gives the reason in a reversal's "Bill 7 canceled: a misread"."""
    return correction.partition(": ")[2]
