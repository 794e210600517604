"""Finds a segment's rates and figures, and keeps the working for the bill to show."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from basics.figures import number_text, rounded, trimmed
from basics.phrases import (
    Phrase,
    capitalize_phrase,
    phrase_error,
    phrase_name,
)
from tariffs.engine import wordings
from tariffs.engine.definitions import Method, Rule
from tariffs.engine.errors import MissingFact, RateError
from tariffs.engine.facts import ANY, DAYS, METER_SIZE, USAGE, as_number, comparable
from tariffs.engine.formula import Amount
from tariffs.engine.period import Question, largest
from tariffs.engine.rates import FEES, Charge, Rate
from tariffs.engine.segments import Segment, may_apply


class Scope:
    """A formula is stated for one period of the resolution, as prices and limits are.

    So in one, `usage` and `days_in_period` are the segment's, scaled up or down to a whole period.
    """

    def __init__(self, segment: Segment) -> None:
        self.segment, self.resolution, self.facts = segment, segment.resolution, segment.facts
        self.workings: dict[Phrase, None] = dict.fromkeys(segment.step.notes)
        self._numbers: dict[str, Fraction] = {}

    def applies(self, charge: Charge) -> bool:
        for name, value in charge.only_when.items():
            if value != ANY and name in self.facts:
                self._check_choice(name, charge)
        if not may_apply(charge, self.facts):
            return False
        for name in charge.only_when:
            if name not in self.facts:
                raise self._missing(name, charge)
        return True

    def rate(self, charge: Charge, facts: Mapping[str, str] | None = None) -> Rate:
        """Of the rates that fit, the one with the most conditions."""
        facts = self.facts if facts is None else facts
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
        if isinstance(amount, Decimal):
            return amount
        exact = self.figure(amount, charge)
        return trimmed(rounded(exact, 6 if abs(exact) >= 1 else 10))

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
        if name not in self._numbers:
            self._numbers[name] = self._find(name, charge)
        return self._numbers[name]

    def usage(self, charge: Charge) -> Fraction:
        """What is billed: the metered usage, or the volume that the schedule puts in its place."""
        segment = self.segment
        if (volume := segment.schedule.volume) is None:
            return self._metered(charge)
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
        if name in (USAGE, DAYS):
            own = self._metered(charge) if name == USAGE else self.days(charge)
            return own / segment.block_share
        rule, period = self.rule(name), segment.period
        given = name in self.facts
        # A given earlier peak stands for days before the records begin, so later peaks still count.
        recorded = rule and (not given or rule.method == Method.EARLIER_PEAK)
        if rule and recorded and period.records and segment.start and segment.end:
            answer = period.records(self._question(name, rule, segment.start, segment.end))
            if not given or answer.figure > self._given(name, charge):
                self.note(self.label(name), answer.working)
                return answer.figure
        number = self._given(name, charge)
        if self.facts[name] != self.resolution.defaults.get(name):
            figure, unit = number_text(number), (rule.unit or self.resolution.unit) if rule else ""
            if rule and period.records:
                self.note(self.label(name), wordings.SET_BY_STAFF(figure=figure, unit=unit))
            else:
                self.note(self.label(name), f"{figure} {unit}".strip())
        return number

    def _question(self, name: str, rule: Rule, start: date, end: date) -> Question:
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

    def _metered(self, charge: Charge) -> Fraction:
        if self.segment.usage is None:
            raise self.error(charge, wordings.UNMETERED())
        return self.segment.usage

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
