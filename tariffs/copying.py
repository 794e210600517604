"""A resolution's copy for another date, at the same prices or higher ones. No Django."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from basics.figures import number_text
from tariffs.engine.facts import SEASON
from tariffs.engine.increases import not_raised, raised
from tariffs.engine.rates import FEES, Resolution, Schedule
from tariffs.engine.tariff import Step, Tariff


@dataclass(frozen=True)
class Increase:
    percent: Decimal
    charges: Collection[str]
    # None for every class, and the fees.
    classes: Collection[str] | None = None
    # In place of `percent`, by the service's code. Fees don't go by it.
    by_service: Mapping[str, Decimal] = field(default_factory=dict)

    def __str__(self) -> str:
        own = [f"{code} by {number_text(each)}%" for code, each in self.by_service.items()]
        usual = [f"by {number_text(self.percent)}%"] if self.percent else []
        return f"raised {', '.join([*usual, *own])}: {', '.join(self.charges)}"

    def on(self, schedule: Schedule) -> Schedule:
        return raised(schedule, self._find_percents(schedule))

    def list_unraised(self, schedules: Iterable[Schedule]) -> list[str]:
        """A sentence for each chosen charge that keeps a price as it is."""
        left = (not_raised(each, self._find_percents(each)) for each in schedules)
        return list(dict.fromkeys(text for own in left for text in own.values()))

    def _find_percents(self, schedule: Schedule) -> dict[str, Decimal]:
        if self.classes is not None and schedule.customer_class not in self.classes:
            return {}
        own = {} if schedule.customer_class == FEES else self.by_service
        percents = {c.name: own.get(c.service, self.percent) for c in schedule.charges}
        return {name: each for name, each in percents.items() if each and name in self.charges}


def copy_for(source: Resolution, day: date, adopted: Tariff, *, steps: bool = True) -> Resolution:
    """Its schedules as they stand on a day, and with `steps`, those that it has for later days.

    Its fees give way to newer ones in force, since the copy would otherwise bring those to an end.
    """
    is_adopted, end = adopted.including(source) is adopted, source.repealed or date.max
    first = source.schedules_on(day)

    def still_holds(schedule: Schedule) -> bool:
        step = adopted.latest(schedule.customer_class, schedule.effective)
        return not is_adopted or bool(step and step.resolution.name == source.name)

    later = [
        s
        for s in source.schedules
        if steps and day < s.effective < end and s not in first and still_holds(s)
    ]
    copy, newer = source, adopted.fees(day) if is_adopted and day >= source.effective else None
    for at, own in enumerate(first):
        if own.customer_class == FEES and own.effective <= day and newer:
            copy, own = borrow(copy, newer)
        # A class that joins at a later step still does.
        joins_later = own.effective > max(day, source.effective)
        first[at] = own if joins_later else replace(own, effective=day)
    return replace(
        copy,
        effective=day,
        schedules=(*first, *later),
        title="",
        notes="",
        examples=(),
        # A correction ends when what it corrects does.
        repealed=source.repealed if day == source.effective < end else None,
    )


def borrow(resolution: Resolution, step: Step) -> tuple[Resolution, Schedule]:
    """Gives a resolution the facts and seasons that another's schedule uses, where it lacks them.

    The schedule comes back in its own unit and period, whatever the resolution's are.
    """
    theirs, schedule = step.resolution, step.schedule
    used = schedule.facts | {theirs.facts[n].at_most for n in schedule.facts if n in theirs.facts}
    facts = {name: fact for name, fact in theirs.facts.items() if name in used}
    seasons = resolution.seasons or (theirs.seasons if SEASON in used else ())
    if schedule.customer_class != FEES:
        schedule = replace(
            schedule,
            unit="" if theirs.unit == resolution.unit else theirs.unit,
            months=None if theirs.months == resolution.months else theirs.months,
        )
    return replace(resolution, facts={**facts, **resolution.facts}, seasons=seasons), schedule
