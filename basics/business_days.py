"""Business days, which leave out weekends and federal holidays as they are observed."""

from datetime import date, timedelta
from functools import cache
from typing import Any


@cache
def _holidays() -> Any:
    import holidays

    return holidays.country_holidays("US")


def move_to_business_day(day: date) -> date:
    while day.weekday() >= 5 or day in _holidays():
        day += timedelta(1)
    return day


def add_business_days(day: date, days: int) -> date:
    """Gives the first day after that many whole business days have passed."""
    for _ in range(days):
        day = move_to_business_day(day + timedelta(1))
    return day + timedelta(1)
