"""Routing and account numbers, as people type them."""

import re
import unicodedata

# The first two digits name a Federal Reserve district. A deposit slip's may not.
_DISTRICTS = {start + n for start in (0, 20, 60) for n in range(1, 13)}


def digits(text: str) -> str:
    return re.sub(r"[\s\u200b\u2010-\u2015⑆⑈⑉-]", "", unicodedata.normalize("NFKC", text))


def has_check_digit(routing: str) -> bool:
    return sum(int(n) * weight for n, weight in zip(routing, [3, 7, 1] * 3, strict=True)) % 10 == 0


def is_routing(text: str) -> bool:
    is_nine_digits = bool(re.fullmatch("[0-9]{9}", text))
    return is_nine_digits and int(text[:2]) in _DISTRICTS and has_check_digit(text)


def is_account(text: str) -> bool:
    return bool(re.fullmatch("[0-9]{4,17}", text) and int(text))


def last_four(number: str) -> str:
    return digits(number)[-4:]
