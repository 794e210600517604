"""A resolution's worked examples, and trial bills like them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from fractions import Fraction

from dateutil.relativedelta import relativedelta

from basics.figures import counted, dates_text, dollars, number_text
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CLASS, SERVICES, always
from tariffs.engine.period import Connection, Period
from tariffs.engine.pricing import price
from tariffs.engine.rates import Example, Resolution
from tariffs.engine.sizes import canonical_size
from tariffs.engine.tariff import Tariff


def period_of(example: Example, resolution: Resolution) -> Period:
    """By default, the class's first period under the resolution."""
    own = _for_class(resolution, example)
    start, end = _dates(example, own)
    whole = relativedelta(end, start)
    months = whole.years * 12 + whole.months
    last, following = (start + relativedelta(months=n) for n in (months, months + 1))
    sizes = [canonical_size(size.strip()) for size in example.meter_size.split("+")]
    facts = {**example.facts, CLASS: example.customer_class}
    facts |= {SERVICES: example.services} if example.services else {}
    return Period(
        facts={name: always(value) for name, value in facts.items()},
        usage=None if example.usage is None else [(example.usage, own.unit)],
        sewer_usage=None if example.sewer_usage is None else [(example.sewer_usage, own.unit)],
        start=start,
        end=end,
        connections=[Connection(size) for size in sizes],
        months=months + Fraction((end - last).days, (following - last).days),
        scheduled_days=(following - last).days,
    )


def wording(example: Example, resolution: Resolution, class_name: str) -> str:
    own = _for_class(resolution, example)
    parts = [class_name]
    if example.usage is not None:
        parts.append(f"{number_text(example.usage)} {own.unit}")
    if example.sewer_usage is not None:
        parts.append(f"{number_text(example.sewer_usage)} {own.unit} of sewer")
    if example.services:
        parts.append(f"{' and '.join(example.services.replace('_', '-').split())} only")
    if example.meter_size:
        parts.append(f"{example.meter_size} meter")
    parts += [f"{own.label(name)} {value}" for name, value in example.facts.items()]
    dated = example.start or example.end
    parts.append(dates_text(*_dates(example, own)) if dated else counted(own.months, "month"))
    return ", ".join(parts)


def outcomes(tariff: Tariff, resolution: Resolution) -> Iterator[tuple[Example, str, str]]:
    """Each example with its wording, and what is wrong, if anything is."""
    for example in resolution.examples:
        code = example.customer_class
        try:
            priced = price(tariff, period_of(example, resolution))
            fault = ""
            if priced.total != example.total:
                fault = f"These rates give {dollars(priced.total)}, not {dollars(example.total)}."
        except RateError as error:
            fault = str(error)
        yield example, wording(example, resolution, tariff.classes.get(code, code)), fault


def _for_class(resolution: Resolution, example: Example) -> Resolution:
    for schedule in resolution.schedules_on(example.start or resolution.effective):
        if schedule.customer_class == example.customer_class:
            return replace(resolution.for_schedule(schedule), effective=schedule.effective)
    return resolution


def _dates(example: Example, own: Resolution) -> tuple[date, date]:
    length = relativedelta(months=own.months)
    start = example.start or (example.end - length if example.end else own.effective)
    return start, example.end or start + length
