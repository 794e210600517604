"""A resolution's charges, laid out for reading."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from tariffs import models
from tariffs.engine import rates
from tariffs.engine.figures import dollars, number_text
from tariffs.engine.rates import PER_DAY, Kind


def rate_tables(row: models.Resolution, resolution: rates.Resolution) -> Iterator[dict[str, Any]]:
    """`resolution` is the engine's form of `row`, with schedules and charges in the same order."""
    stored = row.schedules.select_related("customer_class").prefetch_related("charges")
    for schedule_row, schedule in zip(stored, resolution.schedules, strict=True):
        pairs = zip(schedule_row.charges.all(), schedule.charges, strict=True)
        yield {
            "schedule": schedule_row,
            "charges": [
                {
                    "row": charge_row,
                    "basis": _basis(charge, resolution),
                    "prices": list(_prices(charge, resolution)),
                }
                for charge_row, charge in pairs
            ],
        }


def _basis(charge: rates.Charge, resolution: rates.Resolution) -> str:
    period = "a month" if resolution.months == 1 else f"every {resolution.months} months"
    each = f", for each of the {resolution.label(charge.limits_per)}" if charge.limits_per else ""
    match charge.kind:
        case Kind.FIXED if charge.per == PER_DAY:
            return "A day"
        case Kind.FIXED:
            return period.capitalize() + (
                f", by {resolution.label(charge.per)}" if charge.per else ""
            )
        case Kind.USAGE:
            blocks = any(len(rate.blocks) > 1 for rate in charge.rates)
            return f"Per {charge.unit or resolution.unit}" + (
                f"; limits are {period}{each}" if blocks else ""
            )
        case Kind.THRESHOLD:
            above = number_text(charge.above or Decimal())
            return f"When use is above {above} {resolution.unit} {period}{each}"
        case Kind.PERCENT:
            return f"Of {', '.join(sorted(charge.of)) or 'all the charges before it'}"


def _prices(charge: rates.Charge, resolution: rates.Resolution) -> Iterator[tuple[str, str]]:
    for rate in charge.rates:
        conditions = [f"{resolution.label(name)} {value}" for name, value in rate.when.items()]
        for block in rate.blocks:
            extent = []
            if block.up_to is not None:
                extent = [f"up to {number_text(block.up_to)} {resolution.unit}"]
            elif len(rate.blocks) > 1:
                extent = ["above that"]
            label = ", ".join(conditions + extent) or "all"
            price = (
                f"{number_text(block.price)}%"
                if charge.kind == Kind.PERCENT
                else dollars(block.price)
            )
            yield label[0].upper() + label[1:], price
