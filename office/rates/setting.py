"""The schedule being edited, with all that its charges may refer to, in the editor's words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from basics.figures import capitalized
from tariffs.common_facts import CITY_LIMITS, COMMON, LEAK_AVERAGE, is_mark
from tariffs.engine.facts import ANY, BUILT_IN, FEE_FACTS, METER_SIZE, NEW_ACCOUNT, SEASON, ZONE
from tariffs.engine.rates import FEES, Kind, Resolution, Schedule
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import UNITS
from tariffs.forms import choices_of
from tariffs.tables import class_name

Choices = list[tuple[str, str]]
# Each reads on from "per".
PRICE_UNITS = {
    "kgal": "1,000 gallons",
    "gal": "gallon",
    "ccf": "100 cubic feet",
    "cf": "cubic foot",
    "MG": "million gallons",
    "af": "acre-foot",
    "m3": "cubic meter",
}
# Ordinances that count in gallons or cubic feet seldom price a single one.
_USUAL_PRICE_UNITS = {"gal": "kgal", "cf": "ccf"}


def choose_price_unit(unit: str) -> str:
    """The unit that a new usage price is per, where water is counted in this one."""
    return _USUAL_PRICE_UNITS.get(unit, unit)


@dataclass(frozen=True)
class Setting:
    tariff: Tariff
    resolution: Resolution
    schedule: Schedule

    @property
    def is_fees(self) -> bool:
        return self.schedule.customer_class == FEES

    @cached_property
    def own(self) -> Resolution:
        """The resolution in this schedule's unit and period, with the common facts on offer."""
        common = {name: self.tariff.definitions.get(name, fact) for name, fact in COMMON.items()}
        facts = {**common, **self.resolution.facts}
        return replace(self.resolution.for_schedule(self.schedule), facts=facts)

    @property
    def price_unit(self) -> str:
        return choose_price_unit(self.own.unit)

    @cached_property
    def words(self) -> dict[str, str]:
        """What fills the braces in a sentence or a label."""
        own = self.own
        is_named = own.period_name != "period"
        return {
            "units": UNITS[own.unit],
            "price_unit": PRICE_UNITS[self.price_unit],
            "a_period": f"a {own.period_name}" if is_named else f"every {own.months} months",
            "period": own.period_name,
        }

    @cached_property
    def columns(self) -> dict[str, str]:
        """The facts that prices may differ by."""
        names = [METER_SIZE, *(name for name in (ZONE, SEASON) if self.options(name)), CITY_LIMITS]
        names += [
            name
            for name, fact in self.resolution.facts.items()
            if not (fact.rule or (fact.contract and not fact.choices) or name == LEAK_AVERAGE)
        ]
        names += FEE_FACTS if self.is_fees else []
        names += sorted(frozenset().union(*(charge.conditions for charge in self.schedule.charges)))
        return {name: capitalized(self.own.label(name)) for name in names}

    def options(self, name: str) -> Mapping[str, str]:
        return choices_of(name, self.own, self.tariff)

    @cached_property
    def quantities(self) -> Choices:
        facts = [name for name, fact in self.own.facts.items() if not fact.choices]
        names = [*facts, *self.schedule.values]
        return [(name, capitalized(self.own.label(name))) for name in names]

    @cached_property
    def tests(self) -> Choices:
        """The conditions that a charge may be kept to."""
        found = []
        for name in dict.fromkeys([*BUILT_IN, *self.own.facts]):
            options, fact = self.options(name), self.own.facts.get(name)
            found += [(f"{name}={v}", self._word_test(name, text)) for v, text in options.items()]
            if fact and not (fact.choices or fact.default or fact.rule or name in COMMON):
                found.append((f"{name}={ANY}", f"Accounts with a stated {fact.label}"))
        if self.schedule.on_averages and NEW_ACCOUNT not in self.own.facts:
            found.append((f"{NEW_ACCOUNT}=yes", "New accounts, with no average yet"))
            found.append((f"{NEW_ACCOUNT}=no", "Accounts that have an average"))
        return found

    @cached_property
    def leaders(self) -> Choices:
        """The charges of other classes, for one to follow."""
        steps = (self.tariff.latest(code, self.schedule.effective) for code in self.tariff.classes)
        return [
            (f"{charge.name};{code}", f"{class_name(self.tariff, code)}: {charge.name}")
            for step in steps
            if step and (code := step.schedule.customer_class) != self.schedule.customer_class
            for charge in step.schedule.charges
            if charge.kind in (Kind.FIXED, Kind.USAGE, Kind.THRESHOLD)
        ]

    def _word_test(self, name: str, value: str) -> str:
        label = self.own.label(name)
        if name == SEASON:
            return f"All accounts, in {value}"
        if name == CITY_LIMITS:
            return f"Accounts {value} the {label}"
        if name in self.own.facts and is_mark(self.own.facts[name]):
            return f"Accounts {'' if value == 'yes' else 'not '}marked “{label}”"
        return f"Accounts whose {label} is {value}"
