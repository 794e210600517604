"""Template filters, so that a figure reads the same on screen, in a PDF and in an email."""

from datetime import date, datetime
from decimal import Decimal

from django import template

from accounts.models import Utility
from basics import figures
from basics.figures import rough
from basics.phrases import (
    Phrase,
    phrase_count,
    phrase_date,
    phrase_dates,
    phrase_day,
)
from billing.wording.kinds import name_bill_kind, name_utility_kind
from billing.wording.translation import as_staff_put_it, translate_citation, translated
from tariffs.catalog import load_service_names
from tariffs.engine.itemizing import itemize_priced
from tariffs.engine.rates import Resolution
from tariffs.terms_sentences import describe_terms

register = template.Library()
register.filter("dollars", figures.dollars)
register.filter("number", figures.number_text)
register.filter("volume", figures.volume_text)
register.filter("rough", rough)
register.filter("translated", translated)
register.filter("cited", translate_citation)
register.filter("as_staff_put_it", as_staff_put_it)
register.filter("kind", name_bill_kind)
register.filter("itemized", itemize_priced)
register.simple_tag(name_utility_kind, name="utility_kind")


@register.simple_tag(name="payment_terms")
def say_terms(resolution: Resolution) -> list[Phrase]:
    """Gives all the terms that a resolution's bills go by, the utility's included."""
    return describe_terms(resolution.terms.over(Utility.current().terms), load_service_names())


@register.filter
def day(value: date) -> str:
    return translated(phrase_date(value))


@register.filter(expects_localtime=True)
def local_day(moment: datetime) -> str:
    return day(moment.date())


@register.filter
def short_day(value: date) -> str:
    return translated(phrase_day(value))


@register.filter
def to(start: date, end: date) -> str:
    return translated(phrase_dates(start, end))


@register.filter
def counted(number: int, noun: str) -> str:
    return translated(phrase_count(number, noun))


@register.filter
def signed(amount: Decimal) -> str:
    return f"{'+' if amount > 0 else ''}{figures.dollars(amount)}"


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
