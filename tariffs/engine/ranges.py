"""A rate's condition that is a range of a number, such as a lot of ≤7500 square feet."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

_NUMBER = r"(\d{1,15}(?:\.\d{1,10})?)"
_ENDLESS = Decimal("Infinity")


class Range(NamedTuple):
    low: Decimal = -_ENDLESS
    high: Decimal = _ENDLESS
    # Whether it stops just short of its one limit.
    is_open: bool = False

    def holds(self, number: Decimal) -> bool:
        return self.low < number < self.high if self.is_open else self.low <= number <= self.high

    @property
    def width(self) -> tuple[Decimal, Decimal]:
        """Of ranges that hold a number, the least by this is meant: ≤7500 before ≤15000."""
        return self.high, -self.low


@lru_cache(maxsize=1024)
def parse_range(text: str) -> Range | None:
    plain = re.sub(r"[\s,]", "", text.lower())
    if found := re.fullmatch(f"(<|≤|upto|under){_NUMBER}", plain):
        return Range(high=Decimal(found[2]), is_open=found[1] in ("<", "under"))
    if found := re.fullmatch(f"(>|≥|over){_NUMBER}", plain):
        return Range(low=Decimal(found[2]), is_open=found[1] != "≥")
    if found := re.fullmatch(rf"{_NUMBER}(\+|ormore)", plain):
        return Range(low=Decimal(found[1]))
    if found := re.fullmatch(f"{_NUMBER}(?:-|to){_NUMBER}", plain):
        return Range(Decimal(found[1]), Decimal(found[2]))
    return None
