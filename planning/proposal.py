"""A resolution beside the rates that it would replace. No Django."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache

from tariffs.engine.errors import RateError
from tariffs.engine.facts import CLASS, always, value_on
from tariffs.engine.period import Period
from tariffs.engine.pricing import Priced, find_rounding, price
from tariffs.engine.rates import FEES, Resolution
from tariffs.engine.tariff import Tariff
from tariffs.engine.validation import tariff_problems
from tariffs.engine.volume_rules import Direction
from tariffs.formats import parse_tariff
from tariffs.formats.rate_file.writer import write


def price_again(tariff: Tariff, period: Period, day: date) -> Priced:
    """At the rates of a day. An account's period is priced as one of a year's bills."""
    period = replace(period, rates_of=day)
    return price(tariff, carry(tariff, period) if period.records else period)


def carry(tariff: Tariff, period: Period) -> Period:
    """Water that the rates carry to a later bill is not rounded away, since a year has it all.

    Rates that carry nothing are given the water as it was read.
    """
    if (rounding := find_rounding(tariff, period)) and rounding.direction == Direction.CARRY:
        return replace(period, is_rounded=True)
    if period.as_read is None:
        return period
    water, sewer = period.as_read
    return replace(
        period, usage=water, usage_until={}, sewer_usage=sewer, sewer_until={}, is_rounded=False
    )


@dataclass(frozen=True)
class Proposal:
    # The resolution is its last.
    new: Tariff

    @classmethod
    def of(cls, adopted: Tariff, resolution: Resolution) -> "Proposal":
        """The same whether the resolution is a draft or has been adopted."""
        every = [*(r for r in adopted.resolutions if r.name != resolution.name), resolution]
        bare = (replace(each, examples=(), title="", notes="") for each in every)
        return cls(replace(adopted, resolutions=tuple(bare)))

    @staticmethod
    @lru_cache(maxsize=4)
    def read(text: str) -> "Proposal":
        return Proposal(parse_tariff(text))

    @cached_property
    def text(self) -> str:
        """A rate file, so that later edits change neither a job under way nor a letter."""
        return write(self.new)

    def check(self) -> None:
        if found := tariff_problems(self._others, self.resolution):
            raise RateError(" ".join(["Correct the rates first.", *found]))
        if not self.steps:
            raise RateError(f"{self.resolution.name} has no rates for any class.")

    @property
    def resolution(self) -> Resolution:
        return self.new.resolutions[-1]

    @property
    def steps(self) -> list[date]:
        return sorted({s.effective for s in self.resolution.schedules if s.customer_class != FEES})

    @property
    def _others(self) -> Tariff:
        return replace(self.new, resolutions=self.new.resolutions[:-1])

    @cached_property
    def old(self) -> Tariff:
        """A utility's first rates have only themselves to be compared with."""
        first = self.resolution.effective
        return self._others if any(day <= first for day in self._others.dates) else self.new

    @cached_property
    def old_day(self) -> date:
        first = self.resolution.effective
        return first - timedelta(any(day < first for day in self.old.dates))

    def before(self, period: Period) -> Priced:
        return price_again(self.old, period, self.old_day)

    def after(self, period: Period, step: date) -> Priced:
        """What staff have entered for the day that the rates start is taken to hold all year:
        a move to another class, and any fact that the old rates had no use for."""
        facts, first = dict(period.facts), self.resolution.effective
        if moved := dict(facts[CLASS]).get(first):
            facts[CLASS] = always(moved)
        for name in self._new_facts & facts.keys():
            if value := value_on(facts[name], step):
                facts[name] = [(day, own or value) for day, own in [*always(""), *facts[name]]]
        return price_again(self.new, replace(period, facts=facts), step)

    @cached_property
    def _new_facts(self) -> set[str]:
        return self.new.facts.keys() - self.old.facts.keys()
