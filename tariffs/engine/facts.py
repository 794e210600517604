"""Facts: what rates may depend on, such as a meter's size or a pump zone."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from basics.figures import trimmed
from tabular.cells import column_name
from tariffs.engine.sizes import canonical_size

CLASS = "class"
METER_SIZE = "meter_size"
ZONE = "zone"
SEASON = "season"
DAYS = "days_in_period"
USAGE = "usage"
USAGE_MONTH = "usage_month"
FIRE_FLOW = "fire_flow_units"
CUSTOMER_SINCE = "customer_since"
METERED_SINCE = "metered_since"
SHUT_OFF = "seasonal_shut_off"
# The codes of the services that an account takes, with spaces between. Without it, all of them.
SERVICES = "services_taken"
# Whether an account still lacks the average that a charge is on. The records say, unless staff do.
NEW_ACCOUNT = "new_account"
COST = "cost"
ANNUAL_BILL = "annual_bill"
FIRST_IN_YEAR = "first_in_year"
# What a rate may depend on, and what a formula may use, with no definition in the resolution.
BUILT_IN = {METER_SIZE: "meter size", ZONE: "pump zone", SEASON: "season", USAGE_MONTH: "month"}
NUMBERS = {USAGE: "usage", DAYS: "days in the period"}
FEE_FACTS = {FIRST_IN_YEAR: "first in the calendar year"}
FEE_NUMBERS = {COST: "cost", ANNUAL_BILL: "annual bill"}
LABELS = BUILT_IN | NUMBERS | FEE_FACTS | FEE_NUMBERS
LABELS |= {CUSTOMER_SINCE: "customer since", METERED_SINCE: "metered since"}
# In a charge's conditions: the fact has some value.
ANY = "any"
NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")

# Values by the date each takes effect, earliest first.
Timeline = Sequence[tuple[date, str]]

_NUMBER = re.compile(r"([1-9]\d{0,2}(,\d{3}){1,4}|\d{1,15})(\.\d{0,20})?|\.\d{1,20}", re.ASCII)
_MIXED_INCHES = re.compile(r'\d[ _|-]\d/\d"')
_ANSWERS = {"true": "yes", "y": "yes", "false": "no", "n": "no"}


def always(value: str) -> Timeline:
    return ((date.min, value),)


def value_on(timeline: Timeline, day: date) -> str | None:
    return next((value for since, value in reversed(timeline) if since <= day), None)


def values_on(facts: Mapping[str, Timeline], day: date) -> dict[str, str]:
    """An empty value ends the one before it."""
    return {name: value for name, timeline in facts.items() if (value := value_on(timeline, day))}


def as_number(value: str) -> Decimal | None:
    return Decimal(value.replace(",", "")) if _NUMBER.fullmatch(value) else None


@lru_cache(maxsize=4096)
def comparable(name: str, value: str) -> str:
    """Equal for two spellings of one value: `Inside` and `inside`, `2` and `2.0`."""
    if name == METER_SIZE:
        return canonical_size(value)
    text = " ".join(_mark_range(value).casefold().split())
    if _MIXED_INCHES.fullmatch(text):
        return canonical_size(text)
    number = as_number(text)
    return _ANSWERS.get(text, text) if number is None else f"{trimmed(number):f}"


@lru_cache(maxsize=256)
def split_services(text: str) -> frozenset[str]:
    """The codes in a list of services, however people separate them."""
    return frozenset(re.findall(r"[^\s,;+/|&]+", text.casefold())) - {"and"}


def parse_conditions(text: str) -> dict[str, str]:
    """`city_limits = inside; sewer = yes`, as staff type facts in one box."""
    pairs = [part.split("=") for part in text.split(";") if part.strip()]
    if not all(len(pair) == 2 and column_name(pair[0]) and pair[1].strip() for pair in pairs):
        raise ValueError("must be written as name = value, with ; between each")
    return {column_name(name): value.strip() for name, value in pairs}


def conditions_text(facts: Mapping[str, str]) -> str:
    return "; ".join(f"{name} = {value}" for name, value in facts.items())


def condition(text: str) -> str:
    """One value, which `conditions_text` can hold."""
    if "=" in (text := _mark_range(text)) or ";" in text or len(text) > 60:
        raise ValueError("must have at most 60 characters, and no = or ;")
    return text


def _mark_range(text: str) -> str:
    return text.replace("<=", "≤").replace(">=", "≥")
