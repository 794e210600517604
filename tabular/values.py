"""Numbers, dates and answers as people type them. Each parser raises ValueError with the reason."""

import calendar
import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import lru_cache

_NUMBER = re.compile(r"([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?", re.ASCII)
_PLAIN = re.compile(r"\d{1,15}(\.\d{1,15})?", re.ASCII)
_SIGN_LAST = re.compile(r"([\d.,]+) ?([-+]|CR|DR)", re.IGNORECASE)
_MAX_DIGITS = 15
_SHORTENED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_TIME = re.compile(
    r"[ T](\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?(?: ?([ap])m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)")
_MONTH_NAMED_FIRST = re.compile(r"([a-z]+)\.?[ -](\d\d?)(?:st|nd|rd|th)?,?[ -](\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(r"(\d\d?)[ -]([a-z]+)\.?,?[ -](\d{4}|\d\d)")
_ANSWERS = dict.fromkeys(["yes", "y", "true", "t", "1", "x"], True) | dict.fromkeys(
    ["no", "n", "false", "f", "0"], False
)


def number(text: str) -> Decimal:
    """`1234.5`, `1,234.50`, `$1,234.50`, and `-12`, `(12)`, `12-` or `12 CR`."""
    if _PLAIN.fullmatch(text):
        return Decimal(text)
    digits = text.replace("\N{MINUS SIGN}", "-").replace("$", "", 1).strip()
    if signed := _SIGN_LAST.fullmatch(digits):
        digits = ("-" if signed[2].upper() in ("-", "CR") else "") + signed[1]
    negative = digits.startswith("-") or (digits.startswith("(") and digits.endswith(")"))
    digits = (digits[1:].removesuffix(")") if negative else digits.removeprefix("+")).strip()
    if not _NUMBER.fullmatch(digits) or not digits.strip("."):
        identifier(text)
        hint = " (write decimals with a point: 1,234.5)" if "," in text else ""
        raise ValueError(f"is not a number{hint}")
    whole, _, fraction = digits.replace(",", "").partition(".")
    if len(whole.lstrip("0")) > _MAX_DIGITS or len(fraction) > _MAX_DIGITS + 5:
        raise ValueError("has too many digits")
    value = Decimal(digits.replace(",", ""))
    return value.copy_negate() if negative and value else value


def amount(text: str) -> Decimal:
    """A number that isn't negative."""
    if (value := number(text)) < 0:
        raise ValueError("can't be negative")
    return value


def figure(text: str) -> Decimal:
    """A number, or the dash with which a spreadsheet's accounting format shows zero."""
    return Decimal() if text.replace("$", "", 1).strip() == "-" else number(text)


def money(text: str) -> Decimal:
    if (value := figure(text)) != round(value, 2):
        raise ValueError("has a fraction of a cent")
    return round(value, 2)


def whole(text: str) -> int:
    if (value := amount(text)) != int(value):
        raise ValueError("is not a whole number")
    return int(value)


def identifier(text: str) -> str:
    """An account or meter number, which stays text."""
    if _SHORTENED.fullmatch(text):
        raise ValueError("was shortened by a spreadsheet: format the column as text, and retype it")
    return text


def yes_or_no(text: str) -> bool:
    if text.lower() not in _ANSWERS:
        raise ValueError("is not yes or no")
    return _ANSWERS[text.lower()]


def month(name: str) -> int:
    for index in range(1, 13):
        if len(name) >= 3 and calendar.month_name[index].lower().startswith(name.lower()):
            return index
    raise ValueError("does not name a month")


@lru_cache(maxsize=4096)
def day(text: str, day_first: bool = False) -> date:
    """`2018-06-01`, `6/1/2018`, `June 1, 2018` or `1-Jun-18`. A time of day is dropped."""
    typed = _TIME.sub("", text).strip().lower()
    if found := _YEAR_FIRST.fullmatch(typed):
        years, months, days = (part for part in found.groups() if part)
    elif found := _YEAR_LAST.fullmatch(typed):
        days, months, years = found.group(1, 2, 3) if day_first else found.group(2, 1, 3)
    elif found := _MONTH_NAMED_FIRST.fullmatch(typed):
        months, days, years = found.groups()
    elif found := _DAY_THEN_NAME.fullmatch(typed):
        days, months, years = found.groups()
    else:
        raise ValueError("is not a date such as 2018-06-30 or 6/30/2018")
    try:
        result = date(year(years), int(months) if months.isdigit() else month(months), int(days))
    except ValueError:
        order = "day" if day_first else "month"
        hint = f" (the {order} comes first)" if _YEAR_LAST.fullmatch(typed) else ""
        raise ValueError(f"is not a day on the calendar{hint}") from None
    if not 1800 <= result.year <= 2200:
        raise ValueError("is not between the years 1800 and 2200")
    return result


def moment(text: str, day_first: bool = False) -> datetime:
    """A day and its time, or midnight. It has a time zone if the text does."""
    if not (found := _TIME.search(text)):
        return datetime.combine(day(text, day_first), time())
    on = day(text[: found.start()], day_first)
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    half, zone = (found[4] or "").lower(), found[5]
    try:
        if half:
            hour = time(hour).hour % 12 + (12 if half == "p" else 0)
        offset = UTC if zone else None
        if zone and zone[0] in "+-":
            minutes = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
            offset = timezone(timedelta(minutes=-minutes if zone[0] == "-" else minutes))
        return datetime.combine(on, time(hour, minute, second), offset)
    except ValueError:
        raise ValueError("has a time that is not on the clock") from None


def year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    near = 2000 + int(digits)
    return near if near <= date.today().year + 10 else near - 100
