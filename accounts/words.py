"""The words of a name, an address or a number, without what people type in different ways."""

import re
import unicodedata
from collections.abc import Iterator

from accounts.models.words import SearchWord

_PHONE = re.compile(r"(?<!\d)(?:\+?1\W{0,2})?(?:\(?(\d{3})\W{0,2})?(\d{3})\W?(\d{4})(?!\d)")
_RUN = re.compile(r"[^\W_]+")
SHORT_FORMS = {
    **{"street": "st", "avenue": "ave", "road": "rd", "drive": "dr", "lane": "ln", "court": "ct"},
    **{"boulevard": "blvd", "place": "pl", "circle": "cir", "highway": "hwy", "parkway": "pkwy"},
    **{"terrace": "ter", "trail": "trl", "apartment": "apt", "suite": "ste"},
    **{"north": "n", "south": "s", "east": "e", "west": "w"},
}
# Each word of an address that has another spelling.
OTHER_SPELLING = SHORT_FORMS | {short: long for long, short in SHORT_FORMS.items()}


def split_typed(text: str) -> list[str]:
    """Gives a word for each piece between spaces, so that `O'Neill` and `01-0045` are one each."""
    if re.match(r"\s*(\+1|1\W)", text) and (phone := _PHONE.fullmatch(text.strip())) and phone[1]:
        # Without the country's code.
        text = "".join(phone.groups())
    words = (_join(_list_runs(piece)) for piece in text.replace(",", " ").split())
    return list(dict.fromkeys(filter(None, words)))


def list_text_words(text: str) -> Iterator[str]:
    """`Smith-Jones` is also found by `Jones`."""
    for piece in text.replace(",", " ").split():
        yield _join(runs := _list_runs(piece))
        yield from (_join([run]) for run in runs[1:] if len(run) > 1)


def list_number_words(number: str) -> Iterator[str]:
    """`W-0012-345678` is also found by `W-12-345678`, by `12345678` and by its last four digits."""
    runs = _list_runs(number)
    yield from list_text_words(number)
    yield _join(runs)
    yield _join([run.lstrip("0") for run in runs])
    yield (digits := _join(re.findall(r"\d+", number)))
    if len(digits) > 4:
        yield _join([digits[-4:]])


def list_phone_words(text: str) -> Iterator[str]:
    """Each number is found with its area code, without it, and by its last four digits."""
    for parts in (numbers := _PHONE.findall(text)):
        yield from (_join(parts[first:]) for first in range(3))
    if not numbers:
        yield from list_number_words(text)


def list_email_words(address: str) -> Iterator[str]:
    yield _join(_list_runs(address))
    yield from list_text_words(address.partition("@")[0])


def _list_runs(text: str) -> list[str]:
    """Its runs of letters and digits, in lower case and without accents."""
    if not text.isascii():
        parted = unicodedata.normalize("NFKD", text)
        text = "".join(each for each in parted if not unicodedata.combining(each))
    return _RUN.findall(text.casefold())


def _join(runs: list[str]) -> str:
    word = "".join(runs)
    return (word.lstrip("0") or word[:1])[: SearchWord.LONGEST]
