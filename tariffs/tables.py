"""Rates in words and tables, as a board would print them. No Django."""

import calendar
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from basics.figures import capitalized, date_text, dollars, number_text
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
            notes.append(f"Billed on the {self._figure(schedule.volume)}, not on metered usage.")
        if schedule.peers:
            notes.append(f"Compared with {class_name(self._tariff, schedule.peers)} accounts.")
        return " ".join(notes)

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
            parts.append(f"only with {' and '.join(self.conditions(has))}")
        parts += [f"only without {self._resolution.label(name)}" for name in lacks]
        if charge.events:
            how = "charged" if self._public else "posts by itself"
            parts.append(f"{how} on a {' or '.join(sorted(charge.events))}")
        if charge.tax and not self._public:
            parts.append("booked as tax")
        return capitalized("; ".join(parts))

    def _basis(self, charge: Charge) -> str:
        resolution = self._resolution
        period, length = f"each {resolution.period_name}", f"a {resolution.period_name}"
        if resolution.period_name == "period":
            length = f"{resolution.months} months"
            period = f"every {length}"
        each = f", times the {resolution.label(charge.limits_per)}" if charge.limits_per else ""
        of = " and ".join(sorted(charge.of)) or "the charges before it"
        above = "" if charge.above is None else self._figure(charge.above)
        match charge.kind:
            case Kind.FIXED if charge.per in ("", PER_METER, PER_DAY):
                return {"": period, PER_METER: f"per meter, {period}", PER_DAY: "each day"}[
                    charge.per
                ]
            case Kind.FIXED:
                return f"{period}, times the {resolution.label(charge.per)}"
            case Kind.USAGE:
                blocks = any(len(rate.blocks) > 1 for rate in charge.rates)
                limits = f"; limits are for {length}{each}" if blocks else ""
                return f"per {charge.unit or resolution.unit}{limits}"
            case Kind.THRESHOLD:
                return f"when use is above {above} {resolution.unit} in {length}{each}"
            case Kind.EXCESS:
                return f"on the {resolution.label(charge.per)} above {above}; not prorated"
            case Kind.PERCENT:
                return f"of {of}" + (
                    f", from block {charge.from_block}" if charge.from_block else ""
                )
            case Kind.MINIMUM:
                return f"the least that {of} may come to, {period}"
            case Kind.FOLLOWS:
                whose = class_name(self._tariff, charge.follows_class)
                case = "".join(f", {text}" for text in self.conditions(charge.follows_when))
                return f"of “{charge.follows_charge}” for {whose}{case}, as that changes"
            case Kind.VALUE:
                return f"not billed: formulas use it as {charge.key}"
        return {Kind.FEE: "each time", Kind.DAILY_FEE: "each day, until it is ended"}.get(
            charge.kind, "a refundable deposit"
        )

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
            label = ", ".join(filter(None, [*self.conditions(when), price.extent]))
            label = label or ("all others" if len(prices) > 1 else "")
            row = cells.setdefault(capitalized(label), {})
            row[column] = " and ".join(filter(None, [row.get(column), price.text]))
        columns = list(dict.fromkeys(column for row in cells.values() for column in row))
        rows = [
            (label, [row.get(column, "") for column in columns]) for label, row in cells.items()
        ]
        return Table(charge, self.basis(charge), [capitalized(c) for c in columns if c], rows)

    def _condition(self, name: str, value: str) -> str:
        label, answer = self._resolution.label(name), comparable(name, value)
        if name == METER_SIZE:
            return answer.replace("_", " ")
        if name == ZONE and value in self._tariff.zones:
            named = self._tariff.zones[value]
            # A customer's bill gives only the code.
            return f"{value}, {named}" if self._public and named != value else named
        if name == SEASON:
            return value
        if answer in ("yes", "no", ANY):
            return {"yes": label, "no": f"not {label}", ANY: f"a stated {label}"}[answer]
        return f"{label}: {value}"

    def _extent(self, floor: Amount | None, limit: Amount | None, charge: Charge) -> str:
        def text(amount: Amount | None, unit: str = "") -> str:
            if isinstance(amount, Decimal):
                return dollars(amount) if is_fee else f"{number_text(amount)}{unit}"
            return self._figure(amount) if amount else ""

        is_fee, unit = charge.kind in FEE_KINDS, f" {self._resolution.unit}"
        if limit is None:
            if floor is None:
                return ""
            return f"cost of {text(floor)} or more" if is_fee else f"over {text(floor, unit)}"
        if is_fee:
            return f"cost below {text(limit)}"
        if floor is None or isinstance(limit, Formula):
            return f"up to {text(limit, unit)}"
        return f"{text(floor)} to {text(limit, unit)}"

    def _price(self, amount: Amount, charge: Charge) -> str:
        match amount:
            case Formula("max", [formula, Formula(least, [])]) if (
                charge.kind in FEE_KINDS and as_number(least)
            ):
                return f"{self._figure(formula)}, at least {dollars(Decimal(least))}"
        if isinstance(amount, Formula) or charge.kind == Kind.VALUE:
            return self._figure(amount)
        return f"{number_text(amount)}%" if charge.kind in PERCENT_KINDS else dollars(amount)

    def _figure(self, amount: Amount) -> str:
        if isinstance(amount, Decimal):
            return number_text(amount)
        return amount.worded(self._resolution.label)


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
