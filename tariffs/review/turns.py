"""The days on which a resolution changes what a class pays, with the rates before and after."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

from basics.figures import counted, listed
from tariffs.engine.errors import RateError
from tariffs.engine.rates import FEES, Resolution
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.terms import Terms
from tariffs.pairing import Paired, pair_prices
from tariffs.tables import class_name

ONE_DAY = timedelta(1)
_CLASSES_NAMED = 4


@dataclass(frozen=True)
class Turn:
    """One class's rates, or the fees, as they would be on a day without the draft and with it."""

    tariff: Tariff
    code: str
    day: date
    before: Step | None
    after: Step

    @cached_property
    def paired(self) -> list[Paired]:
        return pair_prices(self.tariff, self.before, self.after)

    @property
    def title(self) -> str:
        return class_name(self.tariff, self.code)


@dataclass(frozen=True)
class Adoption:
    """A draft beside the resolutions that were adopted before it."""

    adopted: Tariff
    draft: Resolution
    # The utility's own, which hold wherever a resolution gives none.
    usual: Terms = field(default_factory=Terms)

    @cached_property
    def tariff(self) -> Tariff:
        return self.adopted.including(self.draft)

    @cached_property
    def days(self) -> list[date]:
        """When its steps start."""
        return sorted({s.effective for s in self.draft.schedules if s.effective < self.end})

    @property
    def end(self) -> date:
        return self.draft.repealed or date.max

    @cached_property
    def turns(self) -> list[Turn]:
        """A later step is set against the one before, or an adopted one that it would replace."""
        found = []
        for day in self.days:
            earlier = tuple(s for s in self.draft.schedules if s.effective < day)
            without = self.adopted.including(replace(self.draft, schedules=earlier))
            own = {s.customer_class for s in self.draft.schedules if s.effective == day}
            for code in [*self.tariff.classes, FEES]:
                after = find_step(self.tariff, code, day)
                # Rates that end on that very day are still what it follows.
                before = find_step(without, code, day) or find_step(without, code, day - ONE_DAY)
                # A class that follows another's prices changes with no schedule of its own.
                if after and (code in own or not before or before.schedule != after.schedule):
                    found.append(Turn(self.tariff, code, day, before, after))
        return found

    @cached_property
    def classes(self) -> list[str]:
        """The codes of those that have rates, or will."""
        return [code for code in self.tariff.classes if self.tariff.steps(code)]

    def name_classes(self, codes: list[str]) -> str:
        """A few words, however many there are."""
        codes = [code for code in self.classes if code in codes]
        others = [self.tariff.classes[code] for code in self.classes if code not in codes]
        if len(codes) > 1 and not others:
            return "every class"
        if len(codes) > _CLASSES_NAMED and len(others) < len(codes):
            return f"every class but {listed(others)}"
        names = [self.tariff.classes[code] for code in codes]
        if len(names) > _CLASSES_NAMED + 1:
            names[_CLASSES_NAMED:] = [f"{counted(len(names) - _CLASSES_NAMED, 'other')}"]
        return listed(names)


def find_step(tariff: Tariff, code: str, day: date) -> Step | None:
    """A class's rates on a day, or the fees, if there are any."""
    if code == FEES:
        return tariff.fees(day)
    try:
        return tariff.in_force(code, day, day)
    except RateError:
        return None
