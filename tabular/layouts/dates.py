"""Dates in a stated format, such as MMDDYY."""

import calendar
import re
from datetime import date, timedelta

from tabular import values

_TOKEN = re.compile(r"[YC]{2}YY|YY|MMM|MON|MM?|DDD|JJJ|DD?|HH|MI|NN|SS|[^A-Z0-9]|T")
_PARTS = {
    **dict.fromkeys(["YYYY", "CCYY", "YY"], "year"),
    **dict.fromkeys(["MMM", "MON", "MM", "M"], "month"),
    **dict.fromkeys(["DD", "D"], "day"),
    **dict.fromkeys(["DDD", "JJJ"], "ordinal"),
    **dict.fromkeys(["MI", "NN"], "minute"),
    "HH": "hour",
    "SS": "second",
}
_NAMED = ("MMM", "MON")
# As a workbook gives a cell that is a date, however the cell is shown.
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T].+)?", re.ASCII)
_NO_DATE = re.compile(r"[0\W]*|[9/-]{6,}")


class DateFormat:
    """Y is the year, M the month, D the day, and DDD the day of the year. HHMM is a time."""

    def __init__(self, text: str) -> None:
        self.text = text.upper()
        self._tokens = _TOKEN.findall(self.text)
        if "HH" in self._tokens:
            hour = self._tokens.index("HH")
            self._tokens[hour:] = ["MI" if each == "MM" else each for each in self._tokens[hour:]]
        parts = [_PARTS[token] for token in self._tokens if token in _PARTS]
        days = set(parts) - {"hour", "minute", "second"}
        if (
            sum(map(len, self._tokens)) != len(self.text)
            or len(set(parts)) < len(parts)
            or days not in ({"year", "month", "day"}, {"year", "ordinal"})
        ):
            raise ValueError("is not a date's format, such as MMDDYY or YYYY-MM-DD")
        self._is_packed = len(parts) == len(self._tokens)
        pattern = "".join(map(self._match, self._tokens))
        time = "" if "hour" in parts else r"(?P<time>[ T]\d\d?:\d\d.*)?"
        self._pattern = re.compile(pattern + time, re.ASCII | re.IGNORECASE)

    def _match(self, token: str) -> str:
        if token not in _PARTS:
            return "[-/. ]" if token in "-/." else re.escape(token)
        digits = rf"\d{{{max(len(token), 2)}}}"
        if token in _NAMED:
            digits = "[a-z]{3,9}"
        elif not self._is_packed and len(token) != 3:
            # A spreadsheet that saves the file again changes 06/01/24 to 6/1/2024.
            digits = r"\d{4}|\d\d" if _PARTS[token] == "year" else r"\d\d?"
        return f"(?P<{_PARTS[token]}>{digits})"

    def read(self, text: str) -> str:
        """In ISO form, with any time of day. Zeros, or nines, stand for no date."""
        if _NO_DATE.fullmatch(text):
            return ""
        # Taking it for a number, a spreadsheet drops its first zero.
        is_short = self._is_packed and text.isdigit() and len(text) == len(self.text) - 1
        lost_zero = is_short and self.text[0] in "MD"
        if not (found := self._pattern.fullmatch("0" * lost_zero + text)):
            if _ISO.fullmatch(text) and "ordinal" not in self._pattern.groupindex:
                return text
            raise ValueError(f"is not a date in the form {self.text}")
        parts = found.groupdict("")
        try:
            day = _find_day(parts)
        except (ValueError, OverflowError):
            raise ValueError(f"is not a day on the calendar, read as {self.text}") from None
        if "hour" in parts:
            clock = (parts.get(name, "").zfill(2) for name in ("hour", "minute", "second"))
            return f"{day} {':'.join(clock)}"
        return f"{day}{parts['time']}"

    def write(self, day: date) -> str:
        figures = {
            **dict.fromkeys(["YYYY", "CCYY"], f"{day.year:04}"),
            **dict.fromkeys(_NAMED, calendar.month_abbr[day.month].upper()),
            **dict.fromkeys(["DDD", "JJJ"], f"{day:%j}"),
            **dict.fromkeys(["HH", "MI", "NN", "SS"], "00"),
            **{"YY": f"{day:%y}", "MM": f"{day:%m}", "DD": f"{day:%d}"},
            **{"M": str(day.month), "D": str(day.day)},
        }
        return "".join(figures.get(token, token) for token in self._tokens)


def _find_day(parts: dict[str, str]) -> date:
    year = values.year(parts["year"])
    if "ordinal" in parts:
        if (day := date(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)).year != year:
            raise ValueError
        return day
    month = int(parts["month"]) if parts["month"].isdigit() else values.month(parts["month"])
    return date(year, month, int(parts["day"]))
