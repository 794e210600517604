"""A few ordinary bills before a resolution and after it, and what looks wrong with them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from accounts.calendar import months_after
from basics.figures import counted, date_text, dollars, number_text
from planning.adoption.customers import Customer
from tariffs.differences import change
from tariffs.engine.errors import MissingFact, RateError
from tariffs.engine.facts import ANY, CLASS, METER_SIZE, always
from tariffs.engine.itemizing import name_service
from tariffs.engine.period import Answer, Connection, Period, Question
from tariffs.engine.pricing import Priced, price
from tariffs.engine.rates import FEES
from tariffs.engine.sizes import canonical_size, inches
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import ratio
from tariffs.review.turns import ONE_DAY, Adoption, find_step

# Of a class's usual use. The usual comes first, since a class is questioned for only one.
_USES = (1, 0.4, 2.5)
_OTHER_CLASSES_SHOWN = 2
# A bill that moves by more than this part of itself is questioned.
_FAR = Decimal("0.25")
# So is one, on a meter of up to an inch, for over this many dollars a month and a thousand gallons.
_MOST_A_MONTH, _MOST_A_THOUSAND = 500, 100


class Row(NamedTuple):
    name: str
    # For each column. None where there is no bill.
    amounts: Sequence[Decimal | None]

    @property
    def cells(self) -> list[tuple[Decimal | None, str]]:
        """Each amount, with its change from the first as a percentage."""
        return [(amount, change(self.amounts[0], amount)[1]) for amount in self.amounts]


class TypicalBill(NamedTuple):
    total: Row
    # Empty for a bill of one service.
    services: Sequence[Row]


class TypicalBills(NamedTuple):
    columns: Sequence[str]
    bills: Sequence[TypicalBill]
    doubts: Sequence[str]


@dataclass(frozen=True)
class _Case:
    code: str
    step: Step
    size: str
    usage: Decimal
    facts: Mapping[str, str]

    @property
    def gallons(self) -> Fraction:
        return Fraction(self.usage) * ratio(self.step.resolution.unit, "gal")

    def describe(self, tariff: Tariff) -> str:
        own = self.step.resolution
        use = f"{number_text(self.usage)} {'gallons' if own.unit == 'gal' else own.unit}"
        length = "a month" if own.months == 1 else f"in {counted(own.months, 'month')}"
        facts = (
            f"{own.label(name)} {value}"
            for name, value in self.facts.items()
            if name in self.step.schedule.facts and value != own.defaults.get(name)
        )
        parts = [tariff.classes[self.code], self.size and f"{self.size} meter", f"{use} {length}"]
        return ", ".join(filter(None, [*parts, *facts]))

    def price(self, tariff: Tariff, day: date) -> Priced:
        """For the same days whatever the rates, so that no season comes between two columns."""
        own, start = self.step.resolution, self.step.schedule.effective

        def answer(question: Question) -> Answer:
            monthly = Fraction(self.usage) * ratio(own.unit, question.unit) / own.months
            return Answer(monthly * question.rule.is_yearly, "")

        facts = {**self.facts, CLASS: self.code}
        period = Period(
            facts={name: always(value) for name, value in facts.items()},
            usage=[(self.usage, own.unit)],
            start=start,
            end=months_after(start, own.months),
            connections=[Connection(self.size)],
            months=Fraction(own.months),
            records=answer,
            rates_of=day,
        )
        return price(tariff, period)

    def assume(self, fact: str, steps: Sequence[Step]) -> "_Case":
        """With a value for a fact that nothing gives: the first that is priced, or else 1."""
        charges = [charge for step in steps for charge in step.schedule.charges]
        values = [r.when[fact] for charge in charges for r in charge.rates if fact in r.when]
        if fact == METER_SIZE:
            smallest = min(values or ["5/8"], key=lambda size: inches(size) or 99)
            return replace(self, size=canonical_size(smallest))
        own = self.step.resolution
        values += own.facts[fact].choices if fact in own.facts else ()
        values += [charge.only_when[fact] for charge in charges if fact in charge.only_when]
        return replace(self, facts={**self.facts, fact: next((v for v in values if v != ANY), "1")})


def price_typical_bills(adoption: Adoption, customers: Mapping[str, Customer]) -> TypicalBills:
    """Every class and step is checked. The largest classes are shown, at the first and last."""
    steps: dict[str, Step] = {}
    for turn in adoption.turns:
        if turn.code != FEES:
            dated = replace(turn.after.schedule, effective=turn.day)
            steps.setdefault(turn.code, turn.after._replace(schedule=dated))
    days = sorted({turn.day for turn in adoption.turns if turn.code != FEES})
    sides = [
        (adoption.adopted, day)
        for day in (days and [days[0], days[0] - ONE_DAY])
        if any(find_step(adoption.adopted, code, day) for code in steps)
    ][:1]
    has_before = bool(sides)
    sides += [(adoption.tariff, day) for day in days]
    shown = sorted({0, int(has_before), len(sides) - 1}) if sides else []
    bills, doubts = [], list[str]()
    for rank, code in enumerate(_rank(adoption, steps, customers)):
        cases = _list_cases(code, steps[code], customers.get(code, Customer()))
        priced = [_price_sides(case, sides) for case in cases]
        found = (text for each in priced for text in _doubt(adoption, *each, sides, has_before))
        doubts += filter(None, [next(found, "")])
        if rank <= _OTHER_CLASSES_SHOWN:
            # A class that pays the same whatever it uses needs only one.
            varies = rank == 0 and len({repr(_totals(own)) for _, own in priced}) > 1
            for case, own in sorted(priced if varies else priced[:1], key=lambda p: p[0].usage):
                bills.append(_tabulate(adoption.tariff, case, [own[at] for at in shown]))
    columns = ["Before"] * has_before + [f"From {date_text(day)}" for day in days]
    return TypicalBills([columns[at] for at in shown], bills, doubts)


def _rank(adoption: Adoption, codes: Iterable[str], customers: Mapping[str, Customer]) -> list[str]:
    """The largest class first. With no accounts to tell by, that is taken to be the homes."""

    def weigh(code: str) -> tuple[int, ...]:
        name = adoption.tariff.classes[code].casefold()
        is_homes = any(word in name for word in ("resid", "home", "single"))
        is_special = any(word in name for word in ("multi", "non-", "non ", "nonres"))
        return -customers.get(code, Customer()).peers, is_special, not is_homes

    return sorted(codes, key=weigh)


def _list_cases(code: str, step: Step, customer: Customer) -> list[_Case]:
    """Use is to a round figure, and in whole thousands of gallons where it is that much."""
    own, uses = step.resolution, []
    for share in _USES:
        gallons = customer.gallons_a_month * own.months * share
        if own.unit in ("gal", "kgal") and gallons > 1000:
            gallons = round(gallons, -3)
        usage = Decimal(f"{float(gallons * ratio('gal', own.unit)):.2g}")
        uses.append(usage.quantize(1) if usage > 1 else usage)
    return [_Case(code, step, customer.size, use, customer.facts) for use in dict.fromkeys(uses)]


# A bill, why there is none, or None where the class has no rates.
_Outcome = Priced | RateError | None
_Side = tuple[Tariff, date]


def _price_sides(case: _Case, sides: Sequence[_Side]) -> tuple[_Case, list[_Outcome]]:
    """The case with whatever had to be assumed, and its bill on each side."""
    steps = [find_step(tariff, case.code, day) for tariff, day in sides]
    outcomes: list[_Outcome] = []
    while len(outcomes) < len(sides):
        at = len(outcomes)
        try:
            outcomes.append(case.price(*sides[at]) if steps[at] else None)
        except MissingFact as error:
            if error.fact in case.facts or (error.fact == METER_SIZE and case.size):
                outcomes.append(error)
            else:
                newest_first = [step for step in reversed(steps) if step]
                case, outcomes = case.assume(error.fact, newest_first), []
        except RateError as error:
            outcomes.append(error)
    return case, outcomes


def _totals(outcomes: Sequence[_Outcome]) -> list[Decimal | None]:
    return [each.total if isinstance(each, Priced) else None for each in outcomes]


def _doubt(
    adoption: Adoption,
    case: _Case,
    outcomes: Sequence[_Outcome],
    sides: Sequence[_Side],
    has_before: bool,
) -> Iterator[str]:
    whose, own = case.describe(adoption.tariff), case.step.resolution
    most = _MOST_A_MONTH * own.months + _MOST_A_THOUSAND * case.gallons / 1000
    is_small = (inches(case.size) or 0) <= 1
    totals = _totals([None, *outcomes])
    for at, (old, new) in list(enumerate(pairwise(totals)))[has_before:]:
        when = f" from {date_text(sides[at][1])}" if at > has_before else ""
        if isinstance(outcomes[at], RateError):
            yield f"{whose}: the bill{when} can't be priced. {outcomes[at]}"
        elif new is None or new == old:
            continue
        elif old and abs(new - old) > abs(old) * _FAR:
            moved = f"{dollars(old)} to {dollars(new)} ({change(old, new)[1]})"
            yield f"{whose}: the bill{when} goes from {moved}."
        elif not old and (new <= 0 or (is_small and new > most)):
            remark = " That is far too much for so little water." * (new > 0)
            yield f"{whose}: the bill{when} would be {dollars(new)}.{remark}"


def _tabulate(tariff: Tariff, case: _Case, outcomes: Sequence[_Outcome]) -> TypicalBill:
    def add(bill: _Outcome, service: str) -> Decimal | None:
        if not isinstance(bill, Priced):
            return None
        return sum((line.amount for line in bill.lines if line.service == service), Decimal("0.00"))

    priced = [each for each in reversed(outcomes) if isinstance(each, Priced)]
    codes = list(dict.fromkeys(line.service for bill in priced for line in bill.lines))
    services = [
        Row(name_service(tariff, code), [add(bill, code) for bill in outcomes])
        for code in (codes if len(codes) > 1 else ())
    ]
    return TypicalBill(Row(case.describe(tariff), _totals(outcomes)), services)
