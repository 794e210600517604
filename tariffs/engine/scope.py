"""Finds a segment's rates and figures, and keeps the working for the bill to show."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from basics.figures import number_text, rounded, trimmed
from basics.phrases import (
    Phrase,
    capitalize_phrase,
    join_phrases,
    phrase_error,
    phrase_name,
)
from tariffs.engine import units, wordings
from tariffs.engine.definitions import Method, Rule
from tariffs.engine.errors import MissingFact, NoAverage, RateError
from tariffs.engine.facts import ANY, DAYS, METER_SIZE, NEW_ACCOUNT, USAGE, as_number, comparable
from tariffs.engine.formula import Amount
from tariffs.engine.period import Answer, Question, largest
from tariffs.engine.rates import FEES, Charge, Rate, Timing
from tariffs.engine.segments import SEWER_SIZE, Segment, may_apply
from tariffs.engine.volume_rules import Meters


class Scope:
    """A formula is stated for one period of the resolution, as prices and limits are.

    So in one, `usage` and `days_in_period` are the segment's, scaled up or down to a whole period.
    """

    def __init__(self, segment: Segment) -> None:
        self.segment, self.resolution, self.facts = segment, segment.resolution, segment.facts
        self.workings: dict[Phrase, None] = dict.fromkeys(segment.step.notes)
        self._numbers: dict[str, Fraction] = {}
        self._answers: dict[str, Answer] = {}

    def applies(self, charge: Charge) -> bool:
        if not may_apply(charge, self.facts):
            if self.segment.services is None or charge.is_taken(self.segment.services):
                self._check_choices(charge)
            return False
        if NEW_ACCOUNT in charge.facts and self._find_whether_new():
            return self.applies(charge)
        self._check_choices(charge)
        for name in charge.only_when:
            if name not in self.facts:
                raise self._missing(name, charge)
        return True

    def rate(self, charge: Charge, facts: Mapping[str, str] | None = None) -> Rate:
        """Of the rates that fit, the one with the most conditions."""
        if facts is None:
            facts = self.facts
            if SEWER_SIZE in facts and charge.meters == Meters.SEWER:
                facts = {**facts, METER_SIZE: facts[SEWER_SIZE]}
        if not (possible := charge.possible(facts)):
            names = sorted(name for name in charge.conditions if facts.get(name))
            given = " and ".join(f"{self.resolution.label(name)} {facts[name]}" for name in names)
            raise self.error(charge, wordings.NO_RATE(facts=given))
        for name in sorted(charge.conditions):
            if name in self.facts:
                self._check_choice(name, charge)
            if not facts.get(name) and any(name in rate.when for rate in possible):
                raise self._missing(name, charge)
        return max(possible, key=lambda rate: len(rate.conditions))

    def price(self, amount: Amount, charge: Charge) -> Decimal:
        """With any multiple, so that a line is rounded only once."""
        if not isinstance(amount, Decimal):
            exact = self.figure(amount, charge)
            amount = trimmed(rounded(exact, 6 if abs(exact) >= 1 else 10))
        for multiple in self.segment.schedule.multiples:
            if multiple.multiplies(charge) and self.applies(multiple):
                times = self.figure(self.rate(multiple).blocks[0].price, multiple)
                if times != 1:
                    amount = trimmed(rounded(Fraction(amount) * times, 20))
                    working = wordings.MULTIPLIED(times=number_text(times))
                    self.note(phrase_name(multiple.name), working)
        return amount

    def share(self, charge: Charge, of_water: bool = False) -> Fraction:
        """How many periods the segment counts as: for a price, or for a limit on its water."""
        segment = self.segment
        share = segment.block_share if of_water else segment.share
        if charge.timing != Timing.IN_FULL:
            return share
        whole = segment.share_in_full(charge.service)
        return whole or share if of_water else whole

    def figure(self, amount: Amount, charge: Charge, title: Phrase | None = None) -> Fraction:
        if isinstance(amount, Decimal):
            return Fraction(amount)
        numbers = {name: self.number(name, charge) for name in amount.names}
        try:
            result = amount.value(numbers)
        except ValueError as error:
            reason = wordings.BAD_FORMULA(fault=phrase_error(error), formula=str(amount))
            raise self.error(charge, reason) from None
        if amount.parts and result:
            working = f"{amount.worked(numbers)} = {number_text(result)}"
            self.note(title or phrase_name(charge.name), working)
        return result

    def number(self, name: str, charge: Charge) -> Fraction:
        if name == USAGE:
            return self._metered(charge, charge.meters) / self.segment.block_share
        if name not in self._numbers:
            self._numbers[name] = self._find(name, charge)
        return self._numbers[name]

    def count(self, fact: str, charge: Charge) -> Fraction:
        """How many carts or units a price or a limit is for. One, if it names no fact."""
        return self.number(fact, charge) if fact else Fraction(1)

    def average(self, name: str, charge: Charge) -> Fraction:
        """A fact that is a volume, for one period and in the unit of the schedule."""
        figure, resolution = self.number(name, charge), self.resolution
        if (rule := self.rule(name)) is None:
            return figure
        unit, gallons = resolution.unit, resolution.gallons_per_ccf
        volume = figure * units.ratio(rule.unit or unit, unit, gallons)
        if resolution.months != rule.for_months:
            volume *= Fraction(resolution.months, rule.for_months)
            self.note(self.label(name), self._restate(volume, unit, resolution.months))
        return volume

    def is_new(self, charge: Charge) -> bool:
        """Whether the account lacks the average that a charge is on, or staff say that it does."""
        if said := self.segment.facts.get(NEW_ACCOUNT):
            if (answer := comparable(NEW_ACCOUNT, said)) not in ("yes", "no"):
                wrong = wordings.NOT_A_CHOICE(fact=NEW_ACCOUNT, choices="yes, no", value=repr(said))
                raise self.error(charge, wrong)
            return answer == "yes"
        if not charge.volume or charge.volume.average in self.facts:
            return False
        try:
            found = self._ask(charge.volume.average, charge)
        except NoAverage:
            return True
        return not (found and found.is_own)

    def usage(self, charge: Charge, meters: Meters | None = None) -> Fraction:
        """What is billed: the metered usage, or the volume that the schedule puts in its place."""
        segment = self.segment
        if (volume := segment.schedule.volume) is None:
            return self._metered(charge, meters or charge.meters)
        return max(self.figure(volume, charge, wordings.VOLUME()), Fraction()) * segment.block_share

    def days(self, charge: Charge) -> Fraction:
        """The segment's part of the period's days."""
        start, end, period = self.segment.start, self.segment.end, self.segment.period
        if not (start and end and period.start and period.end):
            return self._given(DAYS, charge)
        days = Fraction((end - start).days)
        if DAYS in self.facts:
            return self._given(DAYS, charge) * days / (period.end - period.start).days
        return days

    def rule(self, name: str) -> Rule | None:
        return self.resolution.facts[name].rule if name in self.resolution.facts else None

    def is_due(self, name: str) -> bool:
        """Whether a fee on this figure, which is charged once, falls in this segment."""
        segment, rule = self.segment, self.rule(name)
        last = segment.end == segment.period.end
        if rule and rule.method == Method.YEAR_USE and segment.start and segment.end:
            # After an early read, the year's last bill is the one that counts as reaching its end.
            opens, closes = segment.period.counts_as or (segment.start, segment.end)
            first = max(segment.start, opens)
            reached = max(segment.end, closes) if last else segment.end
            return rule.year_start(reached) > first or (last and segment.period.final)
        # Records give each segment a figure of its own. One that is given is the whole bill's.
        return last or bool(rule and not rule.is_yearly and name not in self.facts)

    def label(self, fact: str) -> Phrase:
        return phrase_name(self.resolution.label(fact))

    def note(self, title: Phrase, working: str) -> None:
        self.workings[wordings.WORKING(title=capitalize_phrase(title), working=working)] = None

    def error(self, charge: Charge, reason: str) -> RateError:
        code, resolution = self.segment.schedule.customer_class, self.resolution.name
        if code == FEES:
            return RateError(
                wordings.FEE_FAULT(fee=charge.name, resolution=resolution, reason=reason)
            )
        return RateError(
            wordings.CHARGE_FAULT(
                charge=charge.name, customer_class=code, resolution=resolution, reason=reason
            )
        )

    def _find(self, name: str, charge: Charge) -> Fraction:
        segment, value = self.segment, self.segment.schedule.values.get(name)
        if value and (value.constant is None or name not in self.facts):
            return self.figure(self.rate(value).blocks[0].price, value)
        if name == DAYS:
            return self.days(charge) / segment.block_share
        rule, period = self.rule(name), segment.period
        given = name in self.facts
        # A given earlier peak stands for days before the records begin, so later peaks still count.
        recorded = rule and (not given or rule.method == Method.EARLIER_PEAK)
        if rule and recorded and (answer := self._ask(name, charge)):
            if not given or answer.figure > self._given(name, charge):
                figure, working = answer.figure * rule.for_months, answer.working
                if rule.for_months != 1:
                    unit = rule.unit or self.resolution.unit
                    working = join_phrases(
                        "; ", [working, self._restate(figure, unit, rule.for_months)]
                    )
                self.note(self.label(name), working)
                return figure
        number = self._given(name, charge)
        if self.facts[name] != self.resolution.defaults.get(name):
            is_volume = (
                rule or name in charge.optional or (charge.volume and name == charge.volume.average)
            )
            text = number_text(number)
            unit = (rule and rule.unit) or (self.resolution.unit if is_volume else "")
            if rule and period.records:
                self.note(self.label(name), wordings.SET_BY_STAFF(figure=text, unit=unit))
            else:
                self.note(self.label(name), f"{text} {unit}".strip())
        return number

    def _restate(self, volume: Fraction, unit: str, months: int) -> Phrase:
        return wordings.FOR_MONTHS(months=months, figure=number_text(volume), unit=unit)

    def _find_whether_new(self) -> bool:
        """Adds the fact that the account is new, or is not. False if there is nothing to add."""
        on_averages = self.segment.schedule.on_averages
        if NEW_ACCOUNT in self.facts or not on_averages:
            return False
        is_new = any(self.is_new(c) for c in on_averages if may_apply(c, self.facts))
        self.facts = {**self.facts, NEW_ACCOUNT: "yes" if is_new else "no"}
        return True

    def _ask(self, name: str, charge: Charge) -> Answer | None:
        """What the account's records say of a fact. None where there are none to ask."""
        segment, rule, records = self.segment, self.rule(name), self.segment.period.records
        if name not in self._answers and rule and records and segment.start and segment.end:
            question = self._question(name, rule, segment.start, segment.end, charge.meters)
            self._answers[name] = records(question)
        return self._answers.get(name)

    def _question(self, name: str, rule: Rule, start: date, end: date, meters: Meters) -> Question:
        resolution, schedule, period = self.resolution, self.segment.schedule, self.segment.period
        size = self.facts.get(METER_SIZE) or largest(period.connections, start)
        if rule.is_yearly and resolution.by_bill_date:
            start = period.issued or end
        return Question(
            resolution.label(name),
            rule,
            start,
            end,
            rule.unit or resolution.unit,
            resolution.gallons_per_ccf,
            schedule.peers or schedule.customer_class,
            size,
            meters,
        )

    def _given(self, name: str, charge: Charge) -> Fraction:
        if name not in self.facts:
            raise self._missing(name, charge)
        if (number := as_number(self.facts[name].removeprefix("$"))) is None:
            reason = wordings.NOT_A_NUMBER(fact=name, value=repr(self.facts[name]))
            raise self.error(charge, reason)
        limit = self.resolution.facts[name].at_most if name in self.resolution.facts else ""
        if (most := as_number(self.facts.get(limit, ""))) is not None and number > most:
            reason = wordings.OVER_LIMIT(fact=name, value=str(number), limit=limit, most=str(most))
            raise self.error(charge, reason)
        return Fraction(number)

    def _metered(self, charge: Charge, meters: Meters) -> Fraction:
        segment = self.segment
        own = segment.sewer_usage if meters == Meters.SEWER else None
        if (usage := segment.usage if own is None else own) is None:
            raise self.error(charge, wordings.UNMETERED())
        return usage

    def _check_choices(self, charge: Charge) -> None:
        for name, value in charge.only_when.items():
            if value != ANY and name in self.facts:
                self._check_choice(name, charge)

    def _check_choice(self, name: str, charge: Charge) -> None:
        """Else a mistyped value would quietly take the fallback rate, or skip the charge."""
        choices = self.resolution.facts[name].choices if name in self.resolution.facts else ()
        value = self.facts[name]
        if choices and all(comparable(name, value) != comparable(name, c) for c in choices):
            reason = wordings.NOT_A_CHOICE(fact=name, choices=", ".join(choices), value=repr(value))
            raise self.error(charge, reason)

    def _missing(self, fact: str, charge: Charge) -> RateError:
        if start := self.segment.start:
            reason = wordings.MISSING_FACT_ON(fact=fact, date=str(start))
        else:
            reason = wordings.MISSING_FACT(fact=fact)
        return MissingFact(phrase_error(self.error(charge, reason)), fact)
