"""Turns a value as another program writes it into text that Curbstop's own columns take."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache, partial

from tabular import values
from tabular.layouts.dates import DateFormat
from tabular.layouts.model import IDENTIFIERS, Source

Decode = Callable[[str], str]
UNMATCHED = "has no match among the layout's codes"
# COBOL folds a number's sign into its last digit.
_OVERPUNCHED = re.compile(r"(\d+)([{}A-R])", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+", re.ASCII)
# Full-width letters, digits and signs.
_NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_POSITIVE, _NEGATIVE = "{ABCDEFGHI", "}JKLMNOPQR"


def make_decoder(source: Source, column: str = "") -> Decode | None:
    """None where the text stands as it is. A decoder raises ValueError with its reason."""
    steps: list[Decode] = []
    if column in IDENTIFIERS and not source.values:
        steps.append(partial(_tidy_identifier, column))
    if source.values:
        steps.append(make_matcher(source.values))
    if source.format:
        steps.append(lru_cache(maxsize=20_000)(DateFormat(source.format).read))
    elif source.mask:
        steps.append(partial(fill_mask, source.mask))
    elif source.decimals is not None or source.negate:
        steps.append(partial(_read_number, source.decimals, source.negate))
    elif source.zeros and not source.values:
        steps.append(_strip_zeros)
    if not (steps or source.default):
        return None

    def decode(text: str) -> str:
        for step in steps:
            text = text and step(text)
        return text or source.default

    return decode


def make_matcher(codes: Mapping[str, str]) -> Decode:
    """A code matches in any case, and without the leading zeros that a spreadsheet drops."""
    loosely: dict[str, set[str]] = {}
    for code, ours in codes.items():
        loosely.setdefault(_loosen(code), set()).add(ours)

    def match(text: str) -> str:
        if text in codes:
            return codes[text]
        if len(found := loosely.get(_loosen(text), ())) != 1:
            raise ValueError(UNMATCHED)
        return next(iter(found))

    return match


def _loosen(code: str) -> str:
    return " ".join(code.casefold().split()).lstrip("0")


def _tidy_identifier(column: str, text: str) -> str:
    """Undoes what a spreadsheet adds to a number: 7,700,101 or 7700101.0 is meter 7700101."""
    if not text.isascii():
        text = text.translate(_NARROW)
    # Old systems give zeros for a meter or a radio that an account lacks.
    if column in ("meter", "radio_id") and not text.strip("0"):
        return ""
    if "," in text and _THOUSANDS.fullmatch(text):
        return text.replace(",", "")
    # After an account's number, .0 may be the first of its occupants.
    is_whole = column != "account" and text.endswith(".0") and text[:-2].isdigit()
    return text[:-2] if is_whole else text


def _strip_zeros(text: str) -> str:
    """Zeros alone are a read of zero, and also how a missing number is filled."""
    return re.sub(r"^0+(?=\w)", "", text)


def _read_number(decimals: int | None, negate: bool, text: str) -> str:
    if decimals and "." in text:
        raise ValueError(f"has a decimal point, but the layout implies {decimals} places")
    if found := _OVERPUNCHED.fullmatch(text):
        digits, sign = (_POSITIVE, "") if found[2] in _POSITIVE else (_NEGATIVE, "-")
        text = f"{sign}{found[1]}{digits.index(found[2])}"
    number: Decimal = values.number(text).scaleb(-(decimals or 0))
    return f"{number.copy_negate() if negate and number else number:f}"


def fill_mask(mask: str, text: str) -> str:
    """Text that doesn't fit stays as it is. It may still be a payment, for suspense."""
    groups, widths = re.findall(r"[^\W_]+", values.identifier(text)), re.findall("#+", mask)
    if not "".join(groups).strip("0"):
        return ""
    if len(groups) == 1:
        widths = ["".join(widths)]
    if len(groups) != len(widths) or not re.search(r"\d", text):
        return text
    pairs = zip(groups, widths, strict=True)
    digits = "".join(group.lstrip("0").zfill(len(width)) for group, width in pairs)
    if len(digits) > mask.count("#"):
        return text
    filled = iter(digits)
    return "".join(next(filled) if mark == "#" else mark for mark in mask)
