"""The rates that a census cuts and measures bills by. No Django."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from planning.methods.present_rates import find_included
from planning.methods.succession import find_predecessor, inherit
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.errors import RateError
from tariffs.engine.facts import METER_SIZE
from tariffs.engine.rates import PER_METER, Charge, Kind, Resolution, Schedule, Season
from tariffs.engine.tariff import Step, Tariff


class Gauge(NamedTuple):
    """A part's two charges as its draft will have them for a class, but with no prices."""

    fixed: Charge
    usage: Charge
    # By size, as the rates have it.
    included: Mapping[str, Decimal]


def find_step(adopted: Tariff, code: str, day: date, unit: str) -> Step:
    """A class with no rates has an empty schedule, in the study's unit."""
    try:
        return adopted.in_force(code, day, day)
    except RateError:
        return Step(Resolution("", day, unit, ()), Schedule(code, day, ()))


def make_gauge(part: Any, schedule: Schedule, service: str) -> Gauge:
    """`part` has the cells of water rates or of sewer rates."""
    fixed = Charge(part.service_charge, Kind.FIXED, (), per=PER_METER, service=service)
    usage = Charge(part.usage_charge, Kind.USAGE, (), service=service)
    old_fixed, old_usage = (find_predecessor(schedule, c, part.replaces) for c in (fixed, usage))
    included = find_included(schedule, old_usage) if old_usage else {}
    return Gauge(inherit(fixed, old_fixed), inherit(usage, old_usage), included)


def make_probe(
    adopted: Tariff,
    steps: Sequence[Step],
    marks: Sequence[Charge],
    facts: Mapping[str, FactDefinition],
    seasons: Sequence[Season],
) -> Tariff:
    """Each class's own rates for all time, and `marks`: a charge on each fact that must cut."""
    resolutions = []
    for own, schedule, _ in steps:
        by_size = Charge(METER_SIZE, Kind.FIXED, (), per=METER_SIZE)
        charges = (*schedule.charges, *marks, *[by_size] * bool(schedule.charges))
        resolutions.append(
            Resolution(
                schedule.customer_class,
                date.min,
                own.unit,
                (replace(schedule, effective=date.min, charges=charges),),
                months=own.months,
                gallons_per_ccf=own.gallons_per_ccf,
                seasons=tuple(sorted(seasons)),
                facts={**facts, **adopted.definitions},
                rounding=own.rounding,
            )
        )
    return replace(adopted, resolutions=tuple(resolutions))
