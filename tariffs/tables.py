"""Rates in words and tables, as a board would print them. No Django."""

import calendar
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from basics.figures import date_text, dollars, number_text
from basics.phrases import (
    Phrase,
    capitalize_phrase,
    join_phrases,
    phrase_count,
    phrase_name,
    phrase_text,
)
from tariffs import table_wordings as say
from tariffs.engine.definitions import FactDefinition, Method
from tariffs.engine.facts import ANY, METER_SIZE, SEASON, ZONE, as_number, comparable
from tariffs.engine.formula import Amount, Formula
from tariffs.engine.rates import (
    FEE_KINDS,
    FEES,
    PER_DAY,
    PER_METER,
    PERCENT_KINDS,
    Charge,
    Kind,
    Rate,
    Resolution,
    Schedule,
    Transition,
)
from tariffs.engine.tariff import Tariff
from tariffs.engine.wordings import NOT

_MOST_COLUMNS = 4


class Price(NamedTuple):
    rate: Rate
    block: int
    amount: Amount
    text: str
    # Such as "first 8 ccf". Empty for a rate with one price.
    extent: str


@dataclass(frozen=True)
class Table:
    charge: Charge
    basis: str
    columns: list[str]
    rows: list[tuple[str, list[str]]]

    @property
    def single(self) -> str:
        """Its price, if it has the one for everybody."""
        return self.rows[0][1][0] if len(self.rows) == 1 and not self.rows[0][0] else ""


class Wording:
    """For one schedule."""

    def __init__(
        self, tariff: Tariff, resolution: Resolution, schedule: Schedule, *, public: bool = False
    ) -> None:
        self._tariff, self.schedule, self._public = tariff, schedule, public
        self._resolution = resolution.for_schedule(schedule)

    @property
    def title(self) -> str:
        return class_name(self._tariff, self.schedule.customer_class)

    @property
    def note(self) -> str:
        schedule, notes = self.schedule, []
        if schedule.volume:
            notes.append(say.BILLED_ON(volume=self._figure(schedule.volume)))
        if schedule.peers:
            notes.append(say.COMPARED(customer_class=self._name_class(schedule.peers)))
        return join_phrases(" ", notes)

    @property
    def tables(self) -> list[Table]:
        return [self._table(charge) for charge in self.schedule.charges]

    def prices(self, charge: Charge) -> Iterator[Price]:
        for rate in charge.rates:
            floor = None
            for index, block in enumerate(rate.blocks):
                text, extent = (
                    self._price(block.price, charge),
                    self._extent(floor, block.up_to, charge),
                )
                yield Price(rate, index, block.price, text, extent)
                floor = block.up_to

    def conditions(self, when: Mapping[str, str]) -> list[str]:
        order = sorted(when, key=lambda name: (name != METER_SIZE, name != ZONE, name))
        return [self._condition(name, when[name]) for name in order]

    def basis(self, charge: Charge) -> str:
        parts = [self._basis(charge)]
        lacks = [
            name for name, value in charge.only_when.items() if comparable(name, value) == "no"
        ]
        if has := {name: value for name, value in charge.only_when.items() if name not in lacks}:
            parts.append(say.ONLY_WITH(facts=_list(say.AND, self.conditions(has))))
        parts += [say.ONLY_WITHOUT(fact=self._label(name)) for name in lacks]
        if charge.events:
            how = say.CHARGED_ON if self._public else say.POSTS_ON
            parts.append(how(events=_list(say.OR, map(phrase_name, sorted(charge.events)))))
        if charge.tax and not self._public:
            parts.append(say.TAX())
        return capitalize_phrase(join_phrases("; ", parts))

    def label(self, price: Price, when: Mapping[str, str], *, alone: bool) -> Phrase:
        """Names the case that a price is for. A charge's only price, if for all, needs no name."""
        label = join_phrases(", ", [*self.conditions(when), price.extent])
        return capitalize_phrase(label if label or alone else say.ALL_OTHERS())

    def _basis(self, charge: Charge) -> Phrase:
        resolution = self._resolution
        if (name := resolution.period_name) == "period":
            period, length = (
                say.EVERY(n=resolution.months),
                phrase_count(resolution.months, "month"),
            )
        else:
            period, length = say.EACH[name](), say.ONE[name]()
        if charge.limits_per:
            length = say.TIMES(basis=length, fact=self._label(charge.limits_per))
        of = _list(say.AND, map(phrase_name, sorted(charge.of))) or say.EARLIER_CHARGES()
        above = "" if charge.above is None else self._figure(charge.above)
        match charge.kind:
            case Kind.FIXED if charge.per == PER_METER:
                return say.PER_METER(period=period)
            case Kind.FIXED if charge.per == PER_DAY:
                return say.EACH_DAY()
            case Kind.FIXED if charge.per:
                return say.TIMES(basis=period, fact=self._label(charge.per))
            case Kind.FIXED:
                return period
            case Kind.USAGE if any(len(rate.blocks) > 1 for rate in charge.rates):
                return say.LIMITS(unit=charge.unit or resolution.unit, length=length)
            case Kind.USAGE:
                return say.PER_UNIT(unit=charge.unit or resolution.unit)
            case Kind.THRESHOLD:
                return say.THRESHOLD(above=above, unit=resolution.unit, length=length)
            case Kind.EXCESS:
                return say.EXCESS(fact=self._label(charge.per), above=above)
            case Kind.PERCENT if charge.from_block:
                return say.PERCENT_FROM(charges=of, block=charge.from_block)
            case Kind.PERCENT:
                return say.PERCENT(charges=of)
            case Kind.MINIMUM:
                return say.MINIMUM(charges=of, period=period)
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

    def _table(self, charge: Charge) -> Table:
        """A fact with a few values goes across the top, where that leaves no gaps."""
        prices = list(self.prices(charge))
        across = sorted(charge.conditions - {METER_SIZE, ZONE})
        tables = [self._pivot(charge, prices, fact) for fact in across]
        whole = [
            table
            for table in tables
            if 1 < len(table.columns) <= _MOST_COLUMNS
            and len(table.rows) > 1
            and len(table.rows) * len(table.columns) == len(prices)
        ]
        return whole[0] if whole else self._pivot(charge, prices, "")

    def _pivot(self, charge: Charge, prices: list[Price], across: str) -> Table:
        cells: dict[str, dict[str, str]] = {}
        for price in prices:
            when = dict(price.rate.when)
            column = self._condition(across, when.pop(across)) if across in when else ""
            row = cells.setdefault(self.label(price, when, alone=len(prices) == 1), {})
            row[column] = _list(say.AND, [row.get(column, ""), price.text])
        columns = list(dict.fromkeys(column for row in cells.values() for column in row))
        rows = [
            (label, [row.get(column, "") for column in columns]) for label, row in cells.items()
        ]
        headings: list[str] = [capitalize_phrase(phrase_text(c)) for c in columns if c]
        return Table(charge, self.basis(charge), headings, rows)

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

    def _extent(self, floor: Amount | None, limit: Amount | None, charge: Charge) -> str:
        def text(amount: Amount | None, unit: str = "") -> str:
            if isinstance(amount, Decimal):
                return dollars(amount) if is_fee else f"{number_text(amount)}{unit}"
            return self._figure(amount) if amount else ""

        is_fee, unit = charge.kind in FEE_KINDS, f" {self._resolution.unit}"
        if limit is None:
            if floor is None:
                return ""
            return say.COST_FROM(floor=text(floor)) if is_fee else say.OVER(floor=text(floor, unit))
        if is_fee:
            return say.COST_BELOW(limit=text(limit))
        if floor is None or isinstance(limit, Formula):
            return say.UP_TO(limit=text(limit, unit))
        return say.BETWEEN(floor=text(floor), limit=text(limit, unit))

    def _price(self, amount: Amount, charge: Charge) -> str:
        match amount:
            case Formula("max", [formula, Formula(least, [])]) if (
                charge.kind in FEE_KINDS and as_number(least)
            ):
                return say.AT_LEAST(price=self._figure(formula), least=dollars(Decimal(least)))
        if isinstance(amount, Formula) or charge.kind == Kind.VALUE:
            return self._figure(amount)
        return f"{number_text(amount)}%" if charge.kind in PERCENT_KINDS else dollars(amount)

    def _figure(self, amount: Amount) -> str:
        if isinstance(amount, Decimal):
            return number_text(amount)
        # Split at the braces, every second piece is a name.
        pieces = re.split("[{}]", amount.worded(lambda name: f"{{{name}}}"))
        return join_phrases("", (self._label(p) if at % 2 else p for at, p in enumerate(pieces)))

    def _label(self, fact: str) -> Phrase:
        return phrase_name(self._resolution.label(fact))

    def _name_class(self, code: str) -> Phrase:
        return phrase_name(class_name(self._tariff, code))


def _list(conjunction: Callable[..., Phrase], items: Iterable[str]) -> str:
    """Puts "and" or "or" between the items that are not empty."""
    kept = [item for item in items if item] or [""]
    return reduce(lambda first, second: conjunction(first=first, second=second), kept)


def class_name(tariff: Tariff, code: str) -> str:
    return "Fees" if code == FEES else tariff.classes.get(code, code)


def fact_wording(fact: FactDefinition, resolution: Resolution) -> str:
    parts = []
    if rule := fact.rule:
        name, unit = calendar.month_name, rule.unit or resolution.unit
        months = f"{name[rule.first_month]} to {name[rule.last_month]}"
        renews = name[rule.year_start(resolution.effective).month]
        lowest = f"the {rule.lowest} lowest months of " if rule.lowest else ""
        percentile = number_text(rule.percentile or Decimal())
        parts.append(
            {
                Method.AVERAGE: f"Average {unit} a month over {lowest}{months}, "
                f"renewed each {renews}",
                Method.PERCENTILE: f"Percentile {percentile} of {unit} a month in the class and "
                f"meter size, over {months}, renewed each {renews}",
                Method.PEAK: f"The period's highest day, in {unit}",
                Method.EARLIER_PEAK: f"The highest earlier day since {renews} 1, in {unit}",
                Method.YEAR_USE: f"Use in the year from {renews} 1, in {unit}",
            }[rule.method]
        )
    parts += [f"One of {', '.join(fact.choices)}"] if fact.choices else []
    parts += ["A contract term"] if fact.contract else []
    parts += [f"At most the {resolution.label(fact.at_most)}"] if fact.at_most else []
    parts += ["Changes on notice"] if fact.on_notice else []
    parts += [f"If not given, {fact.default}"] if fact.default else []
    return "".join(f"{part}. " for part in parts).strip() or "Given for each account."


def transition_wording(transition: Transition, tariff: Tariff) -> str:
    return (
        f"{class_name(tariff, transition.customer_class)} customers from before "
        f"{date_text(transition.customers_before)}, metered by {date_text(transition.metered_by)}, "
        f"pay as {class_name(tariff, transition.billed_as)} "
        f"through {date_text(transition.through)}."
    )
