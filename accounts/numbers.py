"""Account numbers as people and other programs give them, with zeros and dashes lost or added."""

import re


def simplify_number(number: str) -> str:
    """The number without its punctuation and leading zeros, in capitals."""
    return re.sub(r"[\W_]", "", number).upper().lstrip("0")
