"""Guesses at what a file's columns are. Staff see each guess, and can change it."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from accounts.models import Account, Meter
from billing.payments.statuses import Verdict, read_status
from office.layouts.columns import Column
from tabular import values
from tabular.cells import squashed
from tabular.layouts.dates import DateFormat
from tabular.layouts.decoding import fill_mask

DATE_FORMATS = [
    *("MMDDYY", "YYMMDD", "DDMMYY", "MMDDYYYY", "YYYYMMDD", "DDMMYYYY", "YYDDD", "YYYYDDD"),
    *("MM/DD/YYYY", "DD/MM/YYYY", "YY/MM/DD", "DDMMMYY", "DDMMMYYYY"),
    *("MMDDYYHHMM", "MMDDYYHHMMSS", "YYYYMMDDHHMM", "YYYYMMDDHHMMSS"),
]
_SHORT = {
    "account": "acct acc act acnt",
    "address": "addr add adr",
    "amount": "amt",
    "apartment": "apt suite",
    "balance": "bal",
    "billing": "bill",
    "check": "chk ck cheque",
    "confirmation": "conf",
    "connect": "conn",
    "current": "cur curr present pres",
    "customer": "cust",
    "date": "dt",
    "deposit": "dep",
    "direction": "dir",
    "estimated": "est",
    "exempt": "ex exm",
    "garbage": "gb gar garb trash refuse sanitation",
    "house": "hse",
    "last": "prev previous prior",
    "mailing": "mail",
    "meter": "mtr",
    "multiplier": "mult",
    "payment": "pmt pymt pay",
    "premises": "premise",
    "read": "reading rdg rd",
    "reference": "ref",
    "route": "rt rte",
    "sequence": "seq",
    "service": "svc serv srv",
    "sewer": "sw swr sew wastewater",
    "size": "sz",
    "storm": "stormwater",
    "total": "tot",
    "transaction": "trans tran txn",
    "unit": "units",
    "water": "wa wtr wat",
    "charges": "charge chg chgs",
}
_SPELLED = {short: word for word, shorts in _SHORT.items() for short in shorts.split()}
_NOISE = {"no", "num", "nbr", "number", "id", "code", "cd", "sn", "of", "amount", "line", "1", "2"}
# The parts of a name or an address, in the order in which they are joined.
_PARTS = [
    *("first", "middle", "last", "house", "direction", "address", "street", "suffix", "apartment"),
    *("city", "state", "st", "zip"),
]
_LAST_LINE = {"city", "state", "st", "zip"}
_CODE = re.compile(r"(^|[\W_])(code|cd)$", re.IGNORECASE)
_VERDICTS = {Verdict.PAID: "approved", Verdict.FAILED: "declined", Verdict.WAITING: "pending"}


def _words(heading: str) -> frozenset[str]:
    apart = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", heading)
    words = {_SPELLED.get(word.lower(), word.lower()) for word in apart}
    return frozenset(words - _NOISE or words)


def guess_by_heading(
    headings: Sequence[str], columns: Mapping[str, Column]
) -> dict[str, tuple[str, int]]:
    """Each heading's column, and its order among the headings that are joined there."""
    found: dict[str, tuple[str, int]] = {}
    names = [(_words(name), name) for name in columns]
    aliases = [(_words(a), name) for name, c in columns.items() for a in c.aliases.split(",") if a]
    for words, name in [*names, *aliases]:
        for heading in (each for each in headings if each not in found and _words(each) == words):
            others = [other for other, (taken, _) in found.items() if taken == name]
            kind = columns[name].kind
            # A read code is no read.
            if kind in ("date", "money", "number") and _CODE.search(heading):
                continue
            if not others or (kind in ("text", "address") and _is_part(heading, others)):
                found[heading] = name, 1
    for before, heading in pairwise(headings):
        # A plain City that follows the mailing address is part of it.
        is_town = _words(heading) and _words(heading) <= _LAST_LINE
        if is_town and found.get(before, ("",))[0] == "mailing_address":
            found[heading] = found[before]
    if "opening_balance" not in dict(found.values()):
        found = {heading: own for heading, own in found.items() if own[0] != "balance_service"}
    if "customer" in dict(found.values()) and "account" not in dict(found.values()):
        found = {h: ("account" if n == "customer" else n, 1) for h, (n, _) in found.items()}
    for name in dict(found.values()):
        own = sorted(
            (heading for heading in headings if found.get(heading, "x")[0] == name), key=_rank
        )
        found |= {heading: (name, order) for order, heading in enumerate(own, 1)}
        if columns[name].kind == "address":
            town = [heading for heading in own if _words(heading) & _LAST_LINE]
            found |= dict.fromkeys(town, found[town[0]])
    return found


def _rank(heading: str) -> int:
    return next((at for at, word in enumerate(_PARTS) if word in _words(heading)), len(_PARTS))


def _is_part(heading: str, others: Sequence[str]) -> bool:
    """Whether it goes on from the others, as Last Name does from First Name."""
    ranks = [_rank(each) for each in (heading, *others)]
    is_next_line = heading.strip().endswith("2")
    return is_next_line or (len(_PARTS) not in ranks and ranks[0] not in ranks[1:])


def guess_by_content(texts: Sequence[str], free: Mapping[str, Column]) -> str:
    """Which of the `free` columns holds such values, in a file with no headings."""
    if not texts:
        return ""
    stored: dict[str, Any] = {
        "account": Account.objects.filter(number__in=texts),
        "meter": Meter.objects.filter(number__in=texts),
        "radio_id": Meter.objects.filter(radio_id__in=texts),
    }
    for name, rows in stored.items():
        if name in free and 2 * rows.count() >= len(set(texts)):
            return name
    if "account" in free and max(map(len, texts)) > 3 and guess_mask(texts):
        return "account"
    if "date" in free and _are_recent_days(texts):
        return "date"
    figures = [name for name in ("amount", "read", "total", "reference") if name in free]
    is_figure = _all_read(values.number, texts) and max(map(len, texts)) > 3
    return figures[0] if figures and is_figure else ""


def _are_recent_days(texts: Sequence[str]) -> bool:
    """Check number 000101 reads as a date too, but not as one of this year or the last."""
    name = guess_format(texts)
    with suppress(ValueError):
        days = [values.day(DateFormat(name).read(text) if name else text) for text in texts]
        return all(abs(day.year - date.today().year) <= 2 for day in days)
    return False


def _all_read(parse: Callable[[str], object], texts: Sequence[str]) -> bool:
    try:
        return all(parse(text) is not None for text in texts)
    except ValueError:
        return False


def guess_format(texts: Sequence[str]) -> str:
    """Nothing if the dates need no format. Of several that fit, the one that is nearest today."""
    if _all_read(values.day, texts):
        return ""
    gaps, today = {}, date.today()
    for name in DATE_FORMATS:
        with suppress(ValueError):
            if days := [values.day(day) for text in texts if (day := DateFormat(name).read(text))]:
                # Month first is by far the commonest, so another must be much the nearer.
                years = sum(abs((day - today).days) for day in days) / len(days) / 365
                gaps[name] = years + (0 if name.startswith(("MM", "YYYY")) else 3)
    return min(gaps, key=gaps.__getitem__, default="")


def guess_decimals(texts: Sequence[str]) -> str:
    """Money that is filled with zeros, and has no point, is in cents."""
    has_point = any("." in text for text in texts)
    return "2" if not has_point and any(re.match(r"-?0\d", text) for text in texts) else ""


def guess_mask(texts: Sequence[str]) -> str:
    """The form of the stored account numbers, if these are those without their dashes or zeros."""
    stored = Account.objects.values_list("number", flat=True)
    if not texts or 2 * stored.filter(number__in=texts).count() >= len(set(texts)):
        return ""
    mask = re.sub(r"[^\W_]", "#", stored.first() or "")
    with suppress(ValueError):
        filled = {fill_mask(mask, text) for text in texts}
        if 2 * stored.filter(number__in=filled).count() >= len(filled):
            return mask
    return ""


def guess_code(code: str, name: str, column: Column, codes: Sequence[str]) -> str:
    """Only where the code says so itself. R1 is not taken to be residential."""
    # Where no size is written as one, such as 5/8, size 1 is the first in somebody's list.
    if name == "meter_size" and all(each.isdigit() for each in codes):
        return ""
    if name == "status":
        return _VERDICTS.get(read_status({name: code}).verdict, "")
    with suppress(ValueError):
        if (ours := column.parse(code)) in column.choices:
            return ours
    typed = squashed(code)
    typed = {"y": "yes", "n": "no"}.get(typed, typed)
    spellings = [(squashed(text), ours) for ours, t in column.choices.items() for text in (ours, t)]
    alike = {ours for text, ours in spellings if text == typed and not typed.isdigit()}
    if not alike and len(typed) >= 3 and typed.isalpha():
        alike = {ours for text, ours in spellings if text.startswith(typed)}
    return alike.pop() if len(alike) == 1 else ""


def guess_row_type(types: Sequence[str], sizes: Sequence[int]) -> str:
    """The type of the rows, if the first or last record is of another type and another size."""
    counts = Counter(types)
    if not 1 < len(counts) <= 6 or max(map(len, counts)) > 3:
        return ""
    usual = max(counts, key=lambda code: (counts[code], code not in (types[0], types[-1])))
    own = {size for code, size in zip(types, sizes, strict=True) if code == usual}
    return usual if any(types[at] != usual and sizes[at] not in own for at in (0, -1)) else ""


def guess_breaks(lines: Sequence[str]) -> list[int]:
    """A column starts where every line has a space, and then some line has none."""
    width = max(map(len, lines), default=0)
    blank = [all(line[at : at + 1] in ("", " ") for line in lines) for at in range(width)]
    return [at + 1 for at in range(1, width) if blank[at - 1] and not blank[at]]


def find_trailer_cells(record: Sequence[str], count: int, total: Decimal) -> list[int | None]:
    """The index of a trailer's count, and of its total. Its first cell is its type."""
    figures = [values.number(cell) if _all_read(values.number, [cell]) else None for cell in record]
    at = next((at for at, figure in enumerate(figures) if at and figure == total), None)
    return [next((n for n, f in enumerate(figures) if n not in (0, at) and f == count), None), at]


def find_trailer_spans(line: str, count: int, total: Decimal) -> list[tuple[int, int] | None]:
    """The same for a fixed-width trailer."""
    own = rf"(?P<count>[0 ]*{count})", rf"(?P<total>[0 ]*{re.escape(f'{total:f}')})"
    for pattern in ("".join(own), "".join(own[::-1]), ".*?".join(own), own[1]):
        if found := re.compile(pattern).search(line[:300], 1):
            named = found.groupdict()
            return [found.span(name) if name in named else None for name in ("count", "total")]
    return [None, None]
