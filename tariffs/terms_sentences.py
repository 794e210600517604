"""Payment terms in plain sentences, for the board, the public and the office."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from basics.figures import dollars, number_text
from basics.phrases import Phrase, Wording, join_phrases, phrase_count, phrase_name, phrase_text
from basics.phrases import gettext_noop as _
from tariffs.engine.tariff import Service
from tariffs.engine.terms import Base, Takes, Terms
from tariffs.table_wordings import AND


def _word(code: str, template: str) -> Wording:
    return Wording(f"table.terms.{code}", template)


_DAYS = {
    1: _word("first", _("the {day}st")),
    2: _word("second", _("the {day}nd")),
    3: _word("third", _("the {day}rd")),
}
_DAY = _word("day", _("the {day}th"))
_DUE_AT_ONCE = _word("due_at_once", _("A bill is due on its date."))
_DUE_DAYS = _word("due_days", _("A bill is due {days} after its date."))
_DUE_NEXT_MONTH = _word("due_next_month", _("A bill is due on {day} of the month after its date."))
_DUE_DAY = _word("due_day", _("A bill is due on {day} that next follows its date."))
_DUE_DAY_AFTER = _word(
    "due_day_after", _("A bill is due on {day} that first comes at least {days} after its date.")
)
_MOVED = _word("moved", _("A weekend or federal holiday moves that to the next business day."))
_GRACE_DAYS = _word("grace_days", _("A payment is on time for {days} after the due date."))
_GRACE_DAY = _word("grace_day", _("A payment is on time through {day}."))
_NO_PENALTY = _word("no_penalty", _("There is no late fee."))
_PENALTY = _word("penalty", _("A bill that is not paid on time has one late fee of {amount}."))
_BASES = {
    Base.UNPAID: _word("of_unpaid", _("{percent} of its unpaid part")),
    Base.BILL: _word("of_bill", _("{percent} of the whole bill")),
    Base.AMOUNT_DUE: _word("of_amount_due", _("{percent} of the whole amount due")),
}
_TAKES = {
    Takes.GREATER: _word("greater", _("{sum} or {share}, whichever is greater")),
    Takes.LESSER: _word("lesser", _("{sum} or {share}, whichever is less")),
    Takes.BOTH: _word("both", _("{sum} plus {share}")),
}
_INTEREST = _word(
    "interest", _("What is unpaid of a bill bears {percent} interest each month, once it is late.")
)
_NOT_ON = _word("not_on", _("Nothing is charged on tax, late fees or interest."))
_ONLY_ON = _word("only_on", _("That applies only to {services}."))
_THRESHOLD = _word("threshold", _("Nothing is added if less than {amount} of the bill is unpaid."))
_DISCOUNT = _word("discount", _("A bill that is paid {when} has a discount of {amount}."))
_BY_DUE_DATE = _word("by_due_date", _("by its due date"))
_WITHIN = _word("within", _("within {days}"))
_BY_DAY = _word("by_day", _("by {day}"))


def describe_terms(terms: Terms, services: Mapping[str, Service]) -> list[Phrase]:
    """Gives sentences for the provisions that the terms give, each ready for `translated`.

    For all that a resolution's bills go by, pass `resolution.terms.over(utility.terms)`.
    """
    return [*_say_due(terms), *_say_late(terms, services), *_say_discount(terms, services)]


def _say_due(terms: Terms) -> Iterator[Phrase]:
    if terms.due_day_of_next_month:
        yield _DUE_NEXT_MONTH(day=_say_day(terms.due_day_of_next_month))
    elif terms.due_day and terms.at_least_days in (None, 1):
        yield _DUE_DAY(day=_say_day(terms.due_day))
    elif terms.due_day:
        days = phrase_count(terms.at_least_days or 0, "day")
        yield _DUE_DAY_AFTER(day=_say_day(terms.due_day), days=days)
    elif terms.due_days is not None:
        days = phrase_count(terms.due_days, "day")
        yield _DUE_DAYS(days=days) if terms.due_days else _DUE_AT_ONCE()
    if terms.next_business_day:
        yield _MOVED()
    if terms.grace_day:
        yield _GRACE_DAY(day=_say_day(terms.grace_day))
    elif terms.grace_days:
        yield _GRACE_DAYS(days=phrase_count(terms.grace_days, "day"))


def _say_late(terms: Terms, services: Mapping[str, Service]) -> Iterator[Phrase]:
    if terms.has_penalty:
        amount = phrase_text(dollars(terms.late_fee or Decimal()))
        if terms.late_percent:
            share = _BASES[terms.late_on](percent=_say_percent(terms.late_percent))
            amount = _TAKES[terms.late_takes](sum=amount, share=share) if terms.late_fee else share
        yield _PENALTY(amount=amount)
    if terms.interest_percent:
        yield _INTEREST(percent=_say_percent(terms.interest_percent))
    elif terms.gives("late") and not terms.has_penalty:
        yield _NO_PENALTY()
        return
    yield from _say_services(terms.late_services, services)
    if terms.late_percent or terms.interest_percent:
        yield _NOT_ON()
    if terms.late_threshold:
        yield _THRESHOLD(amount=dollars(terms.late_threshold))


def _say_discount(terms: Terms, services: Mapping[str, Service]) -> Iterator[Phrase]:
    if not terms.has_discount:
        return
    when = _BY_DAY(day=_say_day(terms.discount_day)) if terms.discount_day else _BY_DUE_DATE()
    if terms.discount_days is not None:
        when = _WITHIN(days=phrase_count(terms.discount_days, "day"))
    amount = dollars(terms.discount) if terms.discount else _say_percent(terms.discount_percent)
    yield _DISCOUNT(when=when, amount=amount)
    yield from _say_services(terms.discount_services, services)


def _say_services(chosen: frozenset[str], services: Mapping[str, Service]) -> Iterator[Phrase]:
    if chosen:
        codes = [code for code in dict.fromkeys([*services, *sorted(chosen)]) if code in chosen]
        *others, last = (phrase_name(services[c].name if c in services else c) for c in codes)
        listed = AND(first=join_phrases(", ", others), second=last) if others else last
        yield _ONLY_ON(services=listed)


def _say_percent(percent: Decimal | None) -> str:
    return f"{number_text(percent or Decimal())}%"


def _say_day(day: int) -> Phrase:
    return _DAYS.get(0 if day in (11, 12, 13) else day % 10, _DAY)(day=day)
