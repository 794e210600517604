from datetime import date
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.facts import always
from tariffs.engine.period import Connection, Period
from tariffs.engine.pricing import price

day = date.fromisoformat


def priced(tariff, usage=None, start="2026-06-01", end="2026-07-01", *, unit="", facts=(), **rest):
    """June by default. A fact is a value, or a dict of values by the date that each starts."""
    timelines = {
        name: always(value) if isinstance(value, str) else [(day(d), v) for d, v in value.items()]
        for name, value in {"class": "home", **dict(facts)}.items()
    }
    if "sizes" in rest:
        rest["connections"] = [Connection(size) for size in rest.pop("sizes")]
    if "months" in rest:
        rest["months"] = Fraction(rest["months"])
    volume = None if usage is None else [(Decimal(usage), unit)]
    return price(tariff, Period(timelines, volume, start and day(start), end and day(end), **rest))


def amounts(*args, **kwargs):
    return [str(line.amount) for line in priced(*args, **kwargs).lines]
