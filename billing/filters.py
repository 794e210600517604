"""Template filters, so that a figure reads the same on screen, in a PDF and in an email."""

from datetime import date
from decimal import Decimal

from django import template

from tariffs.engine import figures

register = template.Library()
register.filter("dollars", figures.dollars)
register.filter("number", figures.number_text)
register.filter("day", figures.date_text)
register.filter("to", figures.dates_text)
register.filter("counted", figures.counted)


@register.filter
def negated(value: int) -> int:
    return -value


@register.filter
def one_line(text: str) -> str:
    return ", ".join(line.strip() for line in text.splitlines() if line.strip())


@register.filter
def cell(value: object) -> str:
    """A report's cell that is not money."""
    if isinstance(value, date):
        return figures.date_text(value)
    if isinstance(value, Decimal):
        return figures.number_text(value)
    return "" if value is None else str(value)
