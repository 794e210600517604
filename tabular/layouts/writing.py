"""Writes rows as the records that another program loads."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import ROUND_DOWN, Decimal
from functools import lru_cache

from tabular.files import FileError
from tabular.layouts.dates import DateFormat
from tabular.layouts.model import IDENTIFIERS, Layout, Source
from tabular.writer import write_csv

# Handhelds and their programs come from DOS.
_LINE_END = "\r\n"
_SPELLED = str.maketrans(
    {"ß": "ss", "Æ": "AE", "æ": "ae", "Ø": "O", "ø": "o", "Ł": "L", "ł": "l", "Đ": "D", "đ": "d"}
    | {"‘": "'", "’": "'", "“": '"', "”": '"', "–": "-", "—": "-", "\N{FRACTION SLASH}": "/"}
    | {"½": " 1/2", "¼": " 1/4", "¾": " 3/4", "Œ": "OE", "œ": "oe"}
)
_date_format = lru_cache(maxsize=50)(DateFormat)


def write_records(layout: Layout, rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    """Each line, with its end. A number or an identifier that doesn't fit raises FileError."""
    sources, is_fixed, headings = layout.columns, layout.is_fixed_width, layout.headings
    if headings:
        yield _delimit([source.column for source in sources.values()], layout)
    for row in rows:
        texts = [_write_field(name, source, row) for name, source in sources.items()]
        if is_fixed:
            yield _place(texts, layout)
        elif headings:
            yield _delimit(texts, layout)
        else:
            cells = {int(s.column): text for s, text in zip(sources.values(), texts, strict=True)}
            yield _delimit([cells.get(at + 1, "") for at in range(max(cells))], layout)


def _delimit(texts: Sequence[str], layout: Layout) -> str:
    write_csv(out := io.StringIO(), None, [texts], layout.delimiter or ",")
    return out.getvalue().removesuffix("\n") + _LINE_END


def _place(texts: Sequence[str], layout: Layout) -> str:
    line = ""
    for source, text in sorted(
        zip(layout.columns.values(), texts, strict=True), key=lambda pair: pair[0].at
    ):
        line = line.ljust(source.at - 1) + text
    return line.ljust(layout.length) + _LINE_END


def _write_field(name: str, source: Source, row: Mapping[str, object]) -> str:
    name = source.of or name
    if source.value is None and name not in row:
        raise FileError(f"The layout's column {name} is not one of: {', '.join(row)}.")
    value = row[name] if source.value is None else source.value
    try:
        return _fit(name, source, source.default if value in (None, "") else value)
    except ValueError as error:
        whose = ", ".join(f"{key} {row[key]}" for key in IDENTIFIERS[:2] if row.get(key))
        raise FileError(
            f"For {whose or 'one record'}, the {name} {str(value)!r} {error} ({source.place})."
        ) from None


def _fit(name: str, source: Source, value: object) -> str:
    text = _spell(value, source)
    may_be_cut = isinstance(value, str) and name not in IDENTIFIERS and not source.zeros
    if source.values and text and source.value is None:
        codes = (code for code, ours in source.values.items() if ours.lower() == text.lower())
        text, may_be_cut = next(codes, source.default), False
        if not text:
            raise ValueError("has no code in the layout")
    plain = _to_ascii(text)
    if name in IDENTIFIERS and not text.isascii():
        raise ValueError("has a character that the file can't hold")
    if not source.width:
        return plain
    if len(plain) > source.width and not may_be_cut:
        raise ValueError(f"doesn't fit in {source.width} characters")
    plain = plain[: source.width]
    if source.zeros:
        return plain.zfill(source.width)
    return plain.rjust(source.width) if source.right else plain.ljust(source.width)


def _spell(value: object, source: Source) -> str:
    if isinstance(value, date):
        return _date_format(source.format or "YYYY-MM-DD").write(value)
    if isinstance(value, Decimal | int):
        number = -Decimal(value) if source.negate else Decimal(value)
        if source.decimals is not None:
            number = number.scaleb(source.decimals).to_integral_value(ROUND_DOWN)
        return f"{number.normalize() + 0:f}"
    return str(value)


def _to_ascii(text: str) -> str:
    if not text.isascii():
        apart = unicodedata.normalize("NFKD", text.translate(_SPELLED))
        bare = "".join(letter for letter in apart if not unicodedata.combining(letter))
        text = " ".join(bare.encode("ascii", "replace").decode().split())
    return text if text.isprintable() else " ".join(re.sub(r"[^ -~]", " ", text).split())
