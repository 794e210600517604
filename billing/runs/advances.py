"""Charges that are billed in advance: what the last bill prepaid, and the period to come."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from accounts.calendar import Calendar
from tariffs.engine.period import Advance, Period, Prepayment


def make_advance(period: Period, calendar: Calendar, paid: Sequence[Prepayment] | None) -> Advance:
    assert period.counts_as
    return Advance(paid, None if period.final else calendar.period(period.counts_as[1]))


def write_advance(advance: Advance) -> dict[str, Any]:
    return {
        "paid": None if advance.paid is None else write_prepayments(advance.paid),
        "coming": advance.coming and [str(day) for day in advance.coming],
    }


def read_advance(stored: Mapping[str, Any]) -> Advance:
    paid, coming = stored["paid"], stored["coming"]
    return Advance(
        None if paid is None else read_prepayments(paid),
        coming and (date.fromisoformat(coming[0]), date.fromisoformat(coming[1])),
    )


def write_prepayments(prepayments: Iterable[Prepayment]) -> list[list[str]]:
    return [[each.charge, each.service, str(each.amount)] for each in prepayments]


def read_prepayments(rows: Iterable[list[str]]) -> tuple[Prepayment, ...]:
    return tuple(Prepayment(charge, service, Decimal(amount)) for charge, service, amount in rows)
