"""What a board adopts: resolutions, their schedules, charges and rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from dateutil.relativedelta import relativedelta

from tariffs.engine.errors import RateError
from tariffs.engine.facts import BUILT_IN, METER_SIZE, comparable
from tariffs.engine.units import GALLONS_PER_CCF

PER_METER = "meter"
PER_DAY = "day"


class Kind(StrEnum):
    FIXED = "fixed"
    USAGE = "usage"
    THRESHOLD = "threshold"
    PERCENT = "percent"


@dataclass(frozen=True)
class Block:
    price: Decimal
    up_to: Decimal | None = None


@dataclass(frozen=True)
class Rate:
    """The price, or blocks of prices, that apply when each fact in `when` has its value."""

    when: Mapping[str, str] = field(compare=False)
    blocks: tuple[Block, ...]
    conditions: frozenset[tuple[str, str]] = field(init=False)

    def __post_init__(self) -> None:
        pairs = frozenset((name, comparable(name, value)) for name, value in self.when.items())
        object.__setattr__(self, "conditions", pairs)


@dataclass(frozen=True)
class Charge:
    name: str
    kind: Kind
    rates: tuple[Rate, ...]
    per: str = ""
    limits_per: str = ""
    unit: str = ""
    above: Decimal | None = None
    of: frozenset[str] = frozenset()
    tax: bool = False
    source: str = ""

    @cached_property
    def quantities(self) -> frozenset[str]:
        """The facts that this charge multiplies by."""
        return frozenset({self.per, self.limits_per} - {"", PER_METER, PER_DAY})

    @cached_property
    def facts(self) -> frozenset[str]:
        return self.quantities.union(*(rate.when for rate in self.rates))


@dataclass(frozen=True)
class Schedule:
    customer_class: str
    effective: date
    charges: tuple[Charge, ...]

    @cached_property
    def facts(self) -> frozenset[str]:
        """The facts whose change cuts a period. A per-meter charge follows its meters instead."""
        return frozenset().union(
            *(c.facts - {METER_SIZE} if c.per == PER_METER else c.facts for c in self.charges)
        )


@dataclass(frozen=True, order=True)
class Season:
    """Lasts from its first day until the next season's."""

    month: int
    day: int
    name: str


@dataclass(frozen=True)
class FactDefinition:
    label: str
    default: str = ""


@dataclass(frozen=True)
class Terms:
    due_days: int | None = None
    due_day_of_next_month: int | None = None
    late_fee: Decimal | None = None

    def due(self, issued: date) -> date | None:
        if self.due_day_of_next_month is not None:
            return issued + relativedelta(months=1, day=self.due_day_of_next_month)
        return None if self.due_days is None else issued + timedelta(self.due_days)


@dataclass(frozen=True)
class Resolution:
    name: str
    effective: date
    unit: str
    schedules: tuple[Schedule, ...]
    title: str = ""
    notes: str = ""
    by_bill_date: bool = False
    months: int = 1
    gallons_per_ccf: Decimal = GALLONS_PER_CCF
    terms: Terms = Terms()
    seasons: tuple[Season, ...] = ()
    facts: Mapping[str, FactDefinition] = field(default_factory=dict)

    def season_on(self, day: date) -> str:
        begun = [s for s in self.seasons if (s.month, s.day) <= (day.month, day.day)]
        return max(begun or self.seasons).name

    def label(self, fact: str) -> str:
        return self.facts[fact].label if fact in self.facts else BUILT_IN.get(fact, fact)

    @property
    def period_name(self) -> str:
        return {1: "month", 3: "quarter", 12: "year"}.get(self.months, "period")


Step = tuple[Resolution, Schedule]


@dataclass(frozen=True)
class Tariff:
    """A utility's resolutions in order of adoption: of two that start together, the later wins."""

    resolutions: tuple[Resolution, ...]
    classes: Mapping[str, str]
    zones: Mapping[str, str] = field(default_factory=dict)
    utility: str = ""
    # Classes in a file that could not be read, each with the reason.
    skipped: Mapping[str, str] = field(default_factory=dict)

    def steps(self, customer_class: str) -> list[Step]:
        """The class's schedules, earliest first."""
        if steps := self._steps.get(customer_class.casefold()):
            return steps
        for code, reason in self.skipped.items():
            if code.casefold() == customer_class.casefold():
                raise RateError(f"Class {code} can't be priced: {reason}")
        priced = ", ".join(code for code in self.classes if code.casefold() in self._steps)
        raise RateError(
            f"There are no rates for the class {customer_class!r}. "
            + (f"The classes with rates are {priced}." if priced else "No rates are adopted.")
        )

    @cached_property
    def facts(self) -> dict[str, str]:
        """The label of each fact that some charge uses."""
        return {
            fact: resolution.label(fact)
            for resolution in self.resolutions
            for schedule in resolution.schedules
            for charge in schedule.charges
            for fact in sorted(charge.facts)
        }

    @cached_property
    def _steps(self) -> dict[str, list[Step]]:
        steps: dict[str, list[Step]] = {}
        pairs = [(r, schedule) for r in self.resolutions for schedule in r.schedules]
        for step in sorted(pairs, key=lambda step: step[1].effective):
            steps.setdefault(step[1].customer_class.casefold(), []).append(step)
        return steps
