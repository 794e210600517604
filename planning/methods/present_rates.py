"""What a study needs to know of the rates that it starts from. No Django."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from basics.figures import date_text
from planning.methods.sheets import MOST_CHARACTERS
from tariffs.engine.facts import METER_SIZE
from tariffs.engine.rates import ON_OTHERS, SEWER, WATER, Charge, Kind, Schedule
from tariffs.engine.sizes import canonical_size, inches
from tariffs.engine.tariff import Step, Tariff

_T = TypeVar("_T")
_SEWER = re.compile(r"^(?!.*storm).*(sewer|sewage|waste ?water)", re.IGNORECASE)


def find_base_day(adopted: Tariff, effective: date) -> date:
    """The day whose rates a study counts its revenue at. Bill impact compares with the same."""
    first = min(adopted.dates, default=effective)
    return max(effective - timedelta(1), first)


def find_steps(adopted: Tariff, day: date) -> dict[str, Step]:
    """By class, as they were written."""
    steps = ((code, adopted.latest(code, day)) for code in adopted.classes)
    return {c: s for c, s in steps if s and day < (s.resolution.repealed or date.max)}


def name_base(adopted: Tariff, effective: date) -> str:
    """The rates that a study of that date starts from, in words that change when they do."""
    steps = find_steps(adopted, find_base_day(adopted, effective)).values()
    starts = sorted({(step.schedule.effective, step.resolution.name) for step in steps})
    return "; ".join(f"{name}, from {date_text(day)}" for day, name in starts)[:MOST_CHARACTERS]


def find_sewer_service(adopted: Tariff) -> str:
    """A utility that has no service for sewer keeps its sewer charges in water."""
    named = (c for c, s in adopted.services.items() if _SEWER.match(f"{c} {s.name}"))
    return next(named, WATER)


def find_purpose(charge: Charge, adopted: Tariff) -> str:
    """WATER or SEWER, for the part of a study that it belongs with. Empty for any other."""
    if charge.tax or charge.kind == Kind.VALUE:
        return ""
    if charge.service == WATER:
        return SEWER if _SEWER.match(charge.name) else WATER
    return SEWER if charge.service == find_sewer_service(adopted) else ""


def is_adjustment(charge: Charge) -> bool:
    """Whether it is a cap, a minimum, a multiple or a discount."""
    is_surcharge = charge.kind == Kind.PERCENT and not charge.is_discount
    return charge.kind in ON_OTHERS and not (charge.tax or is_surcharge)


def find_included(schedule: Schedule, usage: Charge) -> dict[str, Decimal]:
    """By meter size, the water that a usage charge does not bill. No size stands for the others.

    A free first block counts where it differs by size. One that does not is just a block.
    """
    if fixed := schedule.charge(usage.beyond):
        return read_includes(fixed)
    free: dict[str, Decimal] = {}
    for rate in usage.rates:
        first = rate.blocks[0]
        top = first.up_to if first.price == 0 and isinstance(first.up_to, Decimal) else Decimal()
        free.setdefault(read_size(rate.when), top)
    return free if len(set(free.values())) > 1 else {}


def read_includes(fixed: Charge) -> dict[str, Decimal]:
    found: dict[str, Decimal] = {}
    for rate in fixed.rates:
        found.setdefault(read_size(rate.when), rate.blocks[0].includes or Decimal())
    return found if any(found.values()) else {}


def read_size(when: Mapping[str, str]) -> str:
    return canonical_size(when.get(METER_SIZE, ""))


def pick_by_size(by_size: Mapping[str, _T], size: str) -> _T | None:
    """A size that is not listed takes what all others do, or else the next smaller size."""
    if size in by_size or "" in by_size or not by_size:
        return by_size.get(size, by_size.get(""))
    listed = sorted(by_size, key=lambda each: inches(each) or 0)
    smaller = [each for each in listed if (inches(each) or 0) <= (inches(size) or 0)]
    return by_size[smaller[-1] if smaller else listed[0]]
