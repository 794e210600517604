"""The inputs of a financial plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from itertools import pairwise

from planning.methods import sheets
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, table, unknown

_MOST_YEARS, _MOST_SERVICES = 20, 5


class Flow(StrEnum):
    OPERATING = "operating cost"
    PURCHASES = "water purchases"
    DEBT = "debt service"
    INCOME = "other income"
    CAPACITY_FEES = "capacity fees"
    TRANSFER = "replacement transfer"
    REPLACEMENT = "replacement project"
    EXPANSION = "capital project"
    DEPOSIT = "to stabilization"
    DRAW = "from stabilization"


class Fund(StrEnum):
    OPERATING = "operating"
    REPLACEMENT = "replacement"
    CAPITAL = "capital"
    STABILIZATION = "stabilization"


@dataclass(frozen=True, kw_only=True)
class Service(Record):
    service: str = cell(sheets.TEXT)
    rate_revenue: Fraction = cell(sheets.DOLLARS)
    not_rising: Fraction = cell(sheets.SIGNED_DOLLARS, ZERO)
    operating_fund: Fraction = cell(sheets.SIGNED_DOLLARS, ZERO)
    replacement_fund: Fraction = cell(sheets.SIGNED_DOLLARS, ZERO)
    capital_fund: Fraction = cell(sheets.SIGNED_DOLLARS, ZERO)
    stabilization_fund: Fraction = cell(sheets.DOLLARS, ZERO)
    stabilization_target: Fraction = cell(sheets.DOLLARS, ZERO)
    charges: Sequence[str] = cell(sheets.NAMES, ())

    def faults(self) -> Iterator[Fault]:
        if not self.rate_revenue:
            yield self.fault("rate_revenue", "it can't be zero.")
        elif self.not_rising > self.rate_revenue:
            yield self.fault("not_rising", "it is more than the rate revenue.")


@dataclass(frozen=True, kw_only=True)
class Year(Record):
    year: int = cell(sheets.YEAR)
    growth: Fraction = cell(sheets.CHANGE, ZERO)
    inflation: Fraction | None = cell(sheets.CHANGE, None)


@dataclass(frozen=True, kw_only=True)
class Item(Record):
    name: str = cell(sheets.TEXT)
    service: str = cell(sheets.TEXT, "")
    kind: Flow = cell(sheets.one_of(Flow))
    amount: Fraction = cell(sheets.DOLLARS)
    year: int | None = cell(sheets.YEAR, None)
    through: int | None = cell(sheets.YEAR, None)

    def faults(self) -> Iterator[Fault]:
        if self.year and self.through and self.through < self.year:
            yield self.fault("through", "it is before the first year.")
        if self.kind in (Flow.REPLACEMENT, Flow.EXPANSION) and not (self.year or self.through):
            yield self.fault("year", "a project needs its year.")

    def falls_in(self, year: int) -> bool:
        return (self.year or year) <= year <= (self.through or self.year or year)


@dataclass(frozen=True, kw_only=True)
class Loan(Record):
    name: str = cell(sheets.TEXT)
    service: str = cell(sheets.TEXT, "")
    amount: Fraction = cell(sheets.DOLLARS)
    year: int = cell(sheets.YEAR)
    rate: Fraction = cell(sheets.SHARE)
    term: int = cell(sheets.whole(1, 50))
    fund: Fund = cell(sheets.one_of([Fund.REPLACEMENT, Fund.CAPITAL]), Fund.CAPITAL)

    @property
    def payment(self) -> Fraction:
        """The same each year."""
        if not self.rate:
            return self.amount / self.term
        return self.amount * self.rate / (1 - 1 / (1 + self.rate) ** self.term)


@dataclass(frozen=True, kw_only=True)
class Increase(Record):
    service: str = cell(sheets.TEXT, "")
    year: int | None = cell(sheets.YEAR, None)
    increase: Fraction = cell(sheets.CHANGE)


@dataclass(frozen=True, kw_only=True)
class Plan(Record):
    inflation: Fraction = cell(sheets.CHANGE, ZERO, "A year, on operating costs.")
    construction_inflation: Fraction = cell(
        sheets.CHANGE, ZERO, "A year, on projects and capacity fees."
    )
    interest: Fraction = cell(sheets.SHARE, ZERO, "Earned on each fund's opening balance.")
    reserve_target: Fraction = cell(
        sheets.PERCENT, ZERO, "Each operating fund, as a share of the year's operating expenses."
    )
    coverage_target: Fraction = cell(
        sheets.NUMBER,
        ZERO,
        "Net revenue over debt service, of all services together, such as 1.20.",
    )
    stabilize: bool = cell(
        sheets.FLAG,
        False,
        "Yes to draw on stabilization funds when coverage falls short, and to build them up to "
        "their targets when it does not.",
    )
    services: Sequence[Service] = table(
        Service,
        "Such as water and sewer: a year's revenue at today's rates, any part of it that an "
        "increase does not reach, and the funds as the plan starts. Each has the charges of the "
        "service of its name, unless you name others, with ; between them.",
        required=True,
    )
    years: Sequence[Year] = table(
        Year,
        "A row for each. Growth raises rate revenue and water purchases. Give an inflation only "
        "where it differs.",
        required=True,
    )
    items: Sequence[Item] = table(
        Item,
        "A year's amount, in the first year's dollars. With no year it falls in each. With a year "
        "alone it falls once. Water purchases don't inflate, since those rises are passed through.",
        required=True,
    )
    loans: Sequence[Loan] = table(
        Loan, "New debt. Level payments start the year after it is borrowed, for the term in years."
    )
    increases: Sequence[Increase] = table(
        Increase,
        "To try increases of your own. With no year, it is for each. Where there is none, the plan "
        "takes the smallest even increase that meets the targets.",
    )

    def faults(self) -> Iterator[Fault]:
        for name, most in (("years", _MOST_YEARS), ("services", _MOST_SERVICES)):
            if len(getattr(self, name)) > most:
                yield self.fault(name, f"a plan can have at most {most}.")
        yield from repeats(self.services, "service")
        yield from repeats(self.increases, "service", "year")
        for earlier, later in pairwise(self.years):
            if later.year != earlier.year + 1:
                yield later.fault("year", f"the row for {earlier.year + 1} is missing before it.")
        rows: list[Item | Loan | Increase] = [*self.items, *self.loans, *self.increases]
        yield from unknown(rows, "service", (each.service for each in self.services), "Services")
        first, last = self.years[0].year, self.years[-1].year
        for row in rows:
            if len(self.services) > 1 and not row.service and not isinstance(row, Increase):
                yield row.fault("service", "this is needed, since there are several.")
            through = (row.through if isinstance(row, Item) else None) or row.year or last
            if (row.year or first) > last or through < first:
                name = "year" if row.year else "through"
                yield row.fault(name, f"Years has no such row: it runs from {first} to {last}.")
