"""What a charge is for, in plain words. No Django."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import reduce

from basics.figures import number_text
from basics.phrases import Phrase, capitalize_phrase, join_phrases, phrase_count, phrase_name
from tariffs import table_wordings as say
from tariffs.engine.facts import ANY, METER_SIZE, SEASON, ZONE, comparable
from tariffs.engine.formula import Amount
from tariffs.engine.itemizing import name_service
from tariffs.engine.rates import (
    PER_DAY,
    PER_METER,
    Charge,
    Kind,
    Reach,
    Resolution,
    Schedule,
    Timing,
)
from tariffs.engine.tariff import Tariff
from tariffs.engine.volume_rules import Meters, NewAccounts, VolumeRule
from tariffs.engine.wordings import NOT


class ChargeWords:
    """For the charges of one schedule."""

    def __init__(
        self, tariff: Tariff, resolution: Resolution, schedule: Schedule, *, public: bool = False
    ) -> None:
        self._tariff, self.schedule, self._public = tariff, schedule, public
        self._resolution = resolution.for_schedule(schedule)

    def basis(self, charge: Charge) -> str:
        parts = [self._basis(charge), *self._water(charge), *self._only(charge.only_when)]
        if charge.timing == Timing.IN_ADVANCE:
            parts.append(say.IN_ADVANCE())
        elif charge.timing == Timing.IN_FULL:
            parts.append(say.LIMITS_IN_FULL() if charge.kind == Kind.USAGE else say.IN_FULL())
        if charge.events:
            how = say.CHARGED_ON if self._public else say.POSTS_ON
            parts.append(how(events=list_words(say.OR, map(phrase_name, sorted(charge.events)))))
        if charge.tax and not self._public:
            parts.append(say.TAX())
        return capitalize_phrase(join_phrases("; ", parts))

    def conditions(self, when: Mapping[str, str]) -> list[str]:
        order = sorted(when, key=lambda name: (name != METER_SIZE, name != ZONE, name))
        return [self._condition(name, when[name]) for name in order]

    def _basis(self, charge: Charge) -> Phrase:
        resolution, (period, length) = self._resolution, self._period()
        if charge.limits_per:
            length = self._times(length, charge.limits_per)
        above = "" if charge.above is None else self._figure(charge.above)
        unit = name_price_unit(charge.unit or resolution.unit)
        has_blocks = any(len(rate.blocks) > 1 for rate in charge.rates)
        match charge.kind:
            case Kind.FIXED if charge.per == PER_METER:
                return say.PER_METER(period=period)
            case Kind.FIXED if charge.per == PER_DAY:
                return say.EACH_DAY()
            case Kind.FIXED:
                return self._times(period, charge.per) if charge.per else period
            case Kind.USAGE if has_blocks and charge.whole_volume_by == Reach.WATER_USED:
                return say.WHOLE_BY_WATER(unit=unit, length=length)
            case Kind.USAGE if has_blocks and charge.whole_volume_by:
                return say.WHOLE(unit=unit, length=length)
            case Kind.USAGE if has_blocks:
                return say.LIMITS(unit=unit, length=length)
            case Kind.USAGE:
                return say.PER_UNIT(unit=unit)
            case Kind.LEAK if above in ("", "1"):
                return say.LEAK(unit=unit, usual=self._label(charge.limits_per))
            case Kind.LEAK:
                return say.LEAK_TIMES(unit=unit, times=above, usual=self._label(charge.limits_per))
            case Kind.THRESHOLD:
                return say.THRESHOLD(above=above, unit=resolution.unit, length=length)
            case Kind.EXCESS:
                return say.EXCESS(fact=self._label(charge.per), above=above)
            case Kind.PERCENT if charge.from_block:
                return say.PERCENT_FROM(charges=self._others(charge), block=charge.from_block)
            case Kind.PERCENT if charge.is_discount:
                return say.DISCOUNT(charges=self._others(charge))
            case Kind.PERCENT:
                return say.PERCENT(charges=self._others(charge))
            case Kind.MINIMUM:
                return say.MINIMUM(charges=self._others(charge), period=period)
            case Kind.CAP:
                return say.CAP(charges=self._others(charge), period=period)
            case Kind.MULTIPLE:
                return say.MULTIPLE(charges=self._others(charge))
            case Kind.FOLLOWS:
                whom = [
                    self._name_class(charge.follows_class),
                    *self.conditions(charge.follows_when),
                ]
                followed = phrase_name(charge.follows_charge)
                return say.FOLLOWS(charge=followed, whom=join_phrases(", ", whom))
            case Kind.VALUE:
                return say.VALUE(key=charge.key)
        return {Kind.FEE: say.FEE, Kind.DAILY_FEE: say.DAILY_FEE}.get(charge.kind, say.DEPOSIT)()

    def _period(self) -> tuple[Phrase, Phrase]:
        """Gives "each month" and "a month"."""
        months, name = self._resolution.months, self._resolution.period_name
        if name == "period":
            return say.EVERY(n=months), phrase_count(months, "month")
        return say.EACH[name](), say.ONE[name]()

    def _times(self, basis: Phrase, fact: str) -> Phrase:
        label = self._label(fact)
        return (say.TIMES_NUMBER if label.endswith("s") else say.TIMES)(basis=basis, fact=label)

    def _others(self, charge: Charge) -> str:
        """The charges that it is on."""
        named = [phrase_name(name) for name in sorted(charge.of)]
        if charge.of_services:
            order = dict.fromkeys([*self.schedule.services, *sorted(charge.of_services)])
            names = (self._name_service(code) for code in order if code in charge.of_services)
            named.insert(0, say.CHARGES_FOR(services=list_words(say.AND, names)))
        every = say.OTHER_CHARGES if charge.kind == Kind.MULTIPLE else say.EARLIER_CHARGES
        return list_words(say.AND, named) or every()

    def _water(self, charge: Charge) -> Iterator[Phrase]:
        """The water that a usage charge is on."""
        if rule := charge.volume:
            yield from self._volume(rule)
        if charge.beyond:
            yield say.BEYOND(charge=phrase_name(charge.beyond))

    def _volume(self, rule: VolumeRule) -> Iterator[Phrase]:
        unit, length = self._resolution.unit, self._period()[1]
        used = say.SEWER_VOLUME() if rule.meters == Meters.SEWER else say.WATER_USED()
        volume = used
        if rule.average:
            average = self._average(rule.average)
            volume = say.LESSER(first=used, second=average) if rule.lesser else average
        if rule.percent != 100:
            volume = say.SHARE(percent=number_text(rule.percent), volume=volume)
        if rule.meters or volume is not used:
            yield say.ON_VOLUME(volume=volume)
        if rule.at_most is not None:
            yield say.VOLUME_AT_MOST(volume=f"{number_text(rule.at_most)} {unit}", length=length)
        if rule.rounded:
            yield say.VOLUME_ROUNDED()
        if rule.new_accounts == NewAccounts.STATED:
            stated = f"{number_text(rule.new_volume or Decimal())} {unit}"
            yield say.NEW_ON_STATED(volume=stated, length=length)
        elif rule.average:
            on_use = rule.new_accounts == NewAccounts.OWN_USE
            yield say.NEW_ON_USE() if on_use else say.NEW_ON_CLASS()

    def _average(self, fact: str) -> Phrase:
        defined = self._resolution.facts.get(fact)
        if not (defined and defined.rule):
            return say.THE(fact=self._label(fact))
        first, last = (say.MONTHS[m]() for m in (defined.rule.first_month, defined.rule.last_month))
        return say.AVERAGE(fact=self._label(fact), first=first, last=last)

    def _only(self, when: Mapping[str, str]) -> Iterator[Phrase]:
        """Whom it is for."""
        has, others = {}, list[Phrase]()
        for name, value in when.items():
            answer, label = comparable(name, value), self._label(name)
            if (name, answer) in say.ONLY_FOR:
                others.append(say.ONLY_FOR[name, answer]())
            elif answer in say.ONLY_WHERE:
                others.append(say.ONLY_WHERE[answer](fact=label))
            else:
                has[name] = value
        if has:
            yield say.ONLY_WITH(facts=list_words(say.AND, self.conditions(has)))
        yield from others

    def _condition(self, name: str, value: str) -> Phrase:
        label, answer = self._label(name), comparable(name, value)
        if name == METER_SIZE:
            return phrase_name(answer.replace("_", " "))
        if name == ZONE and value in self._tariff.zones:
            named = phrase_name(self._tariff.zones[value])
            # A customer's bill gives only the code.
            code = phrase_name(value) if self._public and named != value else ""
            return join_phrases(", ", [code, named])
        if name == SEASON:
            return phrase_name(value)
        if answer in ("yes", "no", ANY):
            return {"yes": label, "no": NOT(fact=label), ANY: say.STATED(fact=label)}[answer]
        return join_phrases(": ", [label, phrase_name(value)])

    def _figure(self, amount: Amount) -> str:
        if isinstance(amount, Decimal):
            return number_text(amount)
        # Split at the braces, every second piece is a name.
        pieces = re.split("[{}]", amount.worded(lambda name: f"{{{name}}}"))
        return join_phrases("", (self._label(p) if at % 2 else p for at, p in enumerate(pieces)))

    def _label(self, fact: str) -> Phrase:
        return phrase_name(self._resolution.label(fact))

    def _name_service(self, code: str) -> Phrase:
        return phrase_name(name_service(self._tariff, code))

    def _name_class(self, code: str) -> Phrase:
        return phrase_name(self._tariff.classes.get(code, code))


def list_words(conjunction: Callable[..., Phrase], items: Iterable[str]) -> str:
    """Puts "and" or "or" between the items that are not empty."""
    kept = [item for item in items if item] or [""]
    return reduce(lambda first, second: conjunction(first=first, second=second), kept)


def name_price_unit(unit: str) -> str:
    """Reads on from "per". Gallons are spelled out, since a slip there is a thousandfold."""
    return say.PRICE_UNITS[unit]() if unit in say.PRICE_UNITS else unit


def describe_rounding(resolution: Resolution) -> str:
    """A sentence on how usage is rounded. Empty where it is billed as it is read."""
    if not (rounding := resolution.rounding):
        return ""
    return say.ROUNDING[rounding.direction](step=f"{number_text(rounding.to)} {rounding.unit}")
