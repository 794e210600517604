"""Rates in words and tables, as a board would print them. No Django."""

import calendar
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from basics.figures import date_text, dollars, number_text
from basics.phrases import (
    Phrase,
    capitalize_phrase,
    join_phrases,
    phrase_text,
)
from tariffs import table_wordings as say
from tariffs.charge_words import ChargeWords, describe_rounding, list_words
from tariffs.engine.definitions import FactDefinition, Method
from tariffs.engine.facts import METER_SIZE, ZONE, as_number
from tariffs.engine.formula import Amount, Formula
from tariffs.engine.rates import (
    FEE_KINDS,
    FEES,
    ON_VOLUME,
    PERCENT_KINDS,
    Charge,
    Kind,
    Rate,
    Resolution,
    Transition,
)
from tariffs.engine.tariff import Tariff

_MOST_COLUMNS = 4


class Price(NamedTuple):
    rate: Rate
    block: int
    amount: Amount
    figure: str
    # Such as "first 8 ccf". Empty for a rate with one price.
    extent: str
    # The water that it pays for, if any.
    includes: str = ""

    @property
    def text(self) -> str:
        if not self.includes:
            return self.figure
        return say.INCLUDING(price=self.figure, volume=self.includes)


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


class Wording(ChargeWords):
    """For one schedule."""

    @property
    def title(self) -> str:
        return class_name(self._tariff, self.schedule.customer_class)

    @property
    def note(self) -> str:
        schedule, notes = self.schedule, []
        if any(charge.kind in ON_VOLUME for charge in schedule.charges):
            notes.append(describe_rounding(self._resolution))
        if schedule.volume:
            notes.append(say.BILLED_ON(volume=self._figure(schedule.volume)))
        if schedule.peers:
            notes.append(say.COMPARED(customer_class=self._name_class(schedule.peers)))
        return join_phrases(" ", notes)

    @property
    def tables(self) -> list[Table]:
        return [self._table(charge) for charge in self.schedule.charges]

    @property
    def sections(self) -> list[tuple[str, list[Table]]]:
        """Each service's name and tables. Where there is one service, it goes unnamed."""
        tables, services = self.tables, self.schedule.services
        if len(services) < 2:
            return [("", tables)]
        sections: dict[str, list[Table]] = {code: [] for code in services}
        for table in tables:
            charge = table.charge
            # One on several services stands apart, after them all.
            is_own = charge.borrows or (
                charge.of_services <= {charge.service} and charge.service in services
            )
            is_wide = charge.kind == Kind.MULTIPLE and not (charge.of or charge.of_services)
            sections.setdefault(charge.service if is_own and not is_wide else "", []).append(table)
        return [
            (self._name_service(code) if code else say.SEVERAL_SERVICES(), own)
            for code, own in sections.items()
        ]

    def prices(self, charge: Charge) -> Iterator[Price]:
        for rate in charge.rates:
            floor = None
            for index, block in enumerate(rate.blocks):
                figure = self._price(block.price, charge)
                extent = self._extent(floor, block.up_to, charge)
                water = block.includes and f"{number_text(block.includes)} {self._resolution.unit}"
                yield Price(rate, index, block.price, figure, extent, water or "")
                floor = block.up_to

    def label(self, price: Price, when: Mapping[str, str], *, alone: bool) -> Phrase:
        """Names the case that a price is for. A charge's only price, if for all, needs no name."""
        label = join_phrases(", ", [*self.conditions(when), price.extent])
        return capitalize_phrase(label if label or alone else say.ALL_OTHERS())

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
            row[column] = list_words(say.AND, [row.get(column, ""), price.text])
        columns = list(dict.fromkeys(column for row in cells.values() for column in row))
        rows = [
            (label, [row.get(column, "") for column in columns]) for label, row in cells.items()
        ]
        headings: list[str] = [capitalize_phrase(phrase_text(c)) for c in columns if c]
        return Table(charge, self.basis(charge), headings, rows)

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
        if charge.kind == Kind.MULTIPLE:
            return say.TIMES_PRICE(times=self._figure(amount))
        if isinstance(amount, Formula) or charge.kind == Kind.VALUE:
            return self._figure(amount)
        if charge.kind == Kind.PERCENT and charge.is_discount and amount:
            return say.OFF(percent=number_text(-amount))
        return f"{number_text(amount)}%" if charge.kind in PERCENT_KINDS else dollars(amount)


def class_name(tariff: Tariff, code: str) -> str:
    return "Fees" if code == FEES else tariff.classes.get(code, code)


def fact_wording(fact: FactDefinition, resolution: Resolution) -> str:
    parts = []
    if rule := fact.rule:
        name, unit = calendar.month_name, rule.unit or resolution.unit
        months = f"{name[rule.first_month]} to {name[rule.last_month]}"
        renews = name[rule.year_start(resolution.effective).month]
        length = "a month" if rule.for_months == 1 else f"for {rule.for_months} months"
        lowest = f"the {rule.lowest} lowest months of " if rule.lowest else ""
        percentile = number_text(rule.percentile or Decimal())
        parts.append(
            {
                Method.AVERAGE: f"Average {unit} {length} over {lowest}{months}, "
                f"renewed each {renews}",
                Method.PERCENTILE: f"Percentile {percentile} of {unit} {length} in the class and "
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
    charges = [charge for schedule in resolution.schedules for charge in schedule.leaks]
    if any(resolution.facts.get(charge.limits_per) is fact for charge in charges):
        parts.append("Given only for a bill with an accepted leak")
    return "".join(f"{part}. " for part in parts).strip() or "Given for each account."


def transition_wording(transition: Transition, tariff: Tariff) -> str:
    return (
        f"{class_name(tariff, transition.customer_class)} customers from before "
        f"{date_text(transition.customers_before)}, metered by {date_text(transition.metered_by)}, "
        f"pay as {class_name(tariff, transition.billed_as)} "
        f"through {date_text(transition.through)}."
    )
