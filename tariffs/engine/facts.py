"""Facts: what rates may depend on, such as a meter's size or a pump zone."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from tariffs.engine.figures import trimmed
from tariffs.engine.sizes import canonical_size

CLASS = "class"
METER_SIZE = "meter_size"
ZONE = "zone"
SEASON = "season"
DAYS = "days_in_period"
FIRE_FLOW = "fire_flow_units"
BUILT_IN = {METER_SIZE: "meter size", ZONE: "pump zone", SEASON: "season"}
NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")

# Values by the date each takes effect, earliest first.
Timeline = Sequence[tuple[date, str]]

_NUMBER = re.compile(r"([1-9]\d{0,2}(,\d{3}){1,4}|\d{1,15})(\.\d{0,20})?|\.\d{1,20}", re.ASCII)
_ANSWERS = {"true": "yes", "false": "no"}


def always(value: str) -> Timeline:
    return ((date.min, value),)


def value_on(timeline: Timeline, day: date) -> str | None:
    return next((value for since, value in reversed(timeline) if since <= day), None)


def as_number(value: str) -> Decimal | None:
    return Decimal(value.replace(",", "")) if _NUMBER.fullmatch(value) else None


@lru_cache(maxsize=4096)
def comparable(name: str, value: str) -> str:
    """Equal for two spellings of one value: `Inside` and `inside`, `2` and `2.0`."""
    if name == METER_SIZE:
        return canonical_size(value)
    text = " ".join(value.casefold().split())
    number = as_number(text)
    return _ANSWERS.get(text, text) if number is None else f"{trimmed(number):f}"
