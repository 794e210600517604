"""Meter sizes, however they are spelled."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

_INCH_MARK = re.compile(r"""["'”“″′’]+|[ -]?(?<![a-z])in(ch(es)?)?\b\.?""")
_INCHES = re.compile(r"(?:(\d{1,2})[ _|-]+)?(\d{1,2}/[1-9]\d?)|(\d{1,2}(?:\.\d{0,6})?|\.\d{1,6})")
_MADE_A_DATE = re.compile(r"\d+-[a-z]{3}|[a-z]{3}-\d+|\d+[/-]\d+[/-]\d{4}|\d{4}-\d\d-\d\d.*")


def parse_size(text: str) -> str:
    """One spelling for each size: `1-1/2"` for inches, or a label such as `private_hydrant`."""
    if _MADE_A_DATE.fullmatch(text.lower()):
        raise ValueError('is a date: a spreadsheet changed the size. Type it with a mark, as 5/8"')
    return canonical_size(text)


@lru_cache(maxsize=1024)
def canonical_size(text: str) -> str:
    size = inches(text)
    if size is None:
        return re.sub(r"[\s_-]+", "_", text.strip().casefold())
    whole, part = divmod(size, 1)
    return "-".join(str(piece) for piece in (whole, part) if piece) + '"'


@lru_cache(maxsize=1024)
def inches(text: str) -> Fraction | None:
    spaced = re.sub("([¼-¾⅛-⅞])", r" \1", text.lower())
    plain = _INCH_MARK.sub("", unicodedata.normalize("NFKC", spaced).replace("⁄", "/"))
    found = [_INCHES.fullmatch(part.strip()) for part in re.split("[x×]", plain)]
    sizes = [sum(map(Fraction, filter(None, size.groups())), Fraction()) for size in found if size]
    if len(sizes) < len(found):
        return None
    # In 5/8" x 3/4" the second figure is a coupling. In 3/4" x 4" it is a compound's high flow.
    return (max(sizes) if max(sizes) >= 2 * sizes[0] else sizes[0]) or None
