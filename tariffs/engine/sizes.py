"""Meter sizes, however they are spelled."""

import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache

_INCH_MARK = re.compile(r"""["'”“″′’]+|[ -]?(?<![a-z])in(ch(es)?)?\b\.?""")
_INCHES = re.compile(r"(?:(\d{1,2})[ _|-]+)?(\d{1,2}/[1-9]\d?)|(\d{1,2}(?:\.\d{0,6})?|\.\d{1,6})")
_MADE_A_DATE = re.compile(r"\d+-[a-z]{3}|[a-z]{3}-\d+|\d+[/-]\d+[/-]\d{4}|\d{4}-\d\d-\d\d.*")
# Between the figures of a size that is priced apart from its first: 3/4" by 1".
_BY = re.compile(r"[ _]*by[ _]*")


def parse_size(text: str, apart: Collection[str] = ()) -> str:
    """One spelling for each size: `1-1/2"` for inches, or a label such as `private_hydrant`.

    `3/4"x1"` is `3/4"`, unless it is among the sizes that the rates price apart.
    """
    if _MADE_A_DATE.fullmatch(text.lower()):
        raise ValueError('is a date: a spreadsheet changed the size. Type it with a mark, as 5/8"')
    return spell_out(text) if apart and spell_out(text) in apart else canonical_size(text)


@lru_cache(maxsize=1024)
def canonical_size(text: str) -> str:
    size = inches(text)
    if size is None:
        return re.sub(r"[\s_-]+", "_", text.strip().casefold())
    return spell_out(text) if _BY.search(text.lower()) else _spell(size)


def spell_out(text: str) -> str:
    """With every figure, as in `3/4" by 1"`."""
    return " by ".join(map(_spell, _figures(text))) if inches(text) else canonical_size(text)


def plain_size(text: str) -> str:
    """The size whose price `3/4" by 1"` takes where it has none of its own."""
    return _spell(size) if (size := inches(text)) else text


@lru_cache(maxsize=1024)
def inches(text: str) -> Fraction | None:
    if not (sizes := _figures(text)):
        return None
    # In 5/8" x 3/4" the second figure is a coupling. In 3/4" x 4" it is a compound's high flow.
    return (max(sizes) if max(sizes) >= 2 * sizes[0] else sizes[0]) or None


def _figures(text: str) -> list[Fraction]:
    spaced = re.sub("([¼-¾⅛-⅞])", r" \1", _BY.sub("x", text.lower()))
    plain = _INCH_MARK.sub("", unicodedata.normalize("NFKC", spaced).replace("⁄", "/"))
    found = [_INCHES.fullmatch(part.strip()) for part in re.split("[x×]", plain)]
    sizes = [sum(map(Fraction, filter(None, size.groups())), Fraction()) for size in found if size]
    return sizes if len(sizes) == len(found) else []


def _spell(size: Fraction) -> str:
    whole, part = divmod(size, 1)
    return "-".join(str(piece) for piece in (whole, part) if piece) + '"'
