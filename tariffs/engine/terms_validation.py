"""Finds what is wrong with payment terms."""

from collections.abc import Iterator

from tariffs.engine.terms import Terms

# The least and the most that each figure may be, and what to say when it is not.
_RANGES = {
    "due_days": (0, 365, "A bill must be due within 365 days."),
    "due_day_of_next_month": (1, 31, "The due day of the next month must be from 1 to 31."),
    "due_day": (1, 31, "The due day must be from 1 to 31."),
    "at_least_days": (0, 365, "The least days before the due day must be from 0 to 365."),
    "grace_days": (0, 365, "There can be at most 365 days of grace."),
    "grace_day": (1, 31, "The last day of grace must be from 1 to 31."),
    "late_fee": (0, 10**6, "The late fee can't be negative, or over $1,000,000."),
    "late_percent": (0, 100, "The late fee's percentage must be from 0 to 100."),
    "interest_percent": (0, 10, "Interest must be from 0 to 10% a month. 18% a year is 1.5%."),
    "late_threshold": (0, 10**6, "The threshold can't be negative, or over $1,000,000."),
    "discount": (0, 10**6, "The discount can't be negative, or over $1,000,000."),
    "discount_percent": (0, 50, "The discount must be from 0 to 50%."),
    "discount_days": (0, 365, "The discount must be earned within 365 days."),
    "discount_day": (1, 31, "The discount's last day must be from 1 to 31."),
}
# Two fields that can't both be given, and what they are two ways of saying.
_RIVALS = {
    ("due_days", "due_day_of_next_month"): "the due date as a number of days or as a day of the "
    "next month",
    ("due_days", "due_day"): "the due date as a number of days or as a day of the month",
    ("due_day", "due_day_of_next_month"): "the due date as a day of the month or of the next month",
    ("grace_days", "grace_day"): "the grace as a number of days or as a day of the month",
    ("discount", "discount_percent"): "the discount as a sum or as a percentage",
    ("discount_days", "discount_day"): "the discount's time as days or as a day of the month",
}
_DISCOUNTS = ("discount", "discount_percent")
# A field that means nothing without one of some others.
_NEEDS = {
    "at_least_days": ("due_day",),
    "late_takes": ("late_percent",),
    "late_on": ("late_percent",),
    "late_services": ("late_fee", "late_percent", "interest_percent"),
    **dict.fromkeys(["discount_services", "discount_days", "discount_day"], _DISCOUNTS),
}


def list_terms_problems(terms: Terms) -> Iterator[tuple[str, str]]:
    """Lists each with the name of the field that it is about."""
    given = terms.given
    for name, (least, most, problem) in _RANGES.items():
        if name in given and not least <= given[name] <= most:
            yield name, problem
    for (one, other), ways in _RIVALS.items():
        if one in given and other in given:
            yield other, f"Give {ways}, not both."
    for name, needed in _NEEDS.items():
        if name in given and given.keys().isdisjoint(needed):
            yield name, f"In the terms, {name} means nothing without {' or '.join(needed)}."
