"""A financial plan: each fund year by year, as in section II of Windsor's 2015 rate study.

Amounts are in whole dollars, so that each table adds up as it is printed.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from basics.figures import rounded
from planning.methods.plan_inputs import Flow, Fund, Plan, Service
from planning.methods.sheets import same

# Increases are tried by hundredths of a percent, up to a doubling each year.
_STEPS = 10_000


@dataclass
class Books:
    """One service in one year."""

    increase: Fraction
    rate_revenue: int
    flows: Counter[Flow]
    borrowed: Counter[Fund]
    opening: dict[Fund, int]
    interest: dict[Fund, int]
    reserve_needed: int
    # Out of the stabilization fund. Money put in is negative.
    drawn: int = 0
    # What the operating fund gives a fund that would run out.
    made_up: Counter[Fund] = field(default_factory=Counter)

    @property
    def expenses(self) -> int:
        return self.flows[Flow.OPERATING] + self.flows[Flow.PURCHASES]

    @property
    def net_revenue(self) -> int:
        """What counts toward coverage."""
        other = self.flows[Flow.INCOME] + self.flows[Flow.CAPACITY_FEES]
        return self.rate_revenue + other + sum(self.interest.values()) + self.drawn - self.expenses

    def closing(self, fund: Fund) -> int:
        flows = self.flows
        change = {
            Fund.OPERATING: self.rate_revenue
            + flows[Flow.INCOME]
            + self.drawn
            - self.expenses
            - flows[Flow.DEBT]
            - flows[Flow.TRANSFER]
            - self.made_up.total(),
            Fund.REPLACEMENT: flows[Flow.TRANSFER] - flows[Flow.REPLACEMENT],
            Fund.CAPITAL: flows[Flow.CAPACITY_FEES] - flows[Flow.EXPANSION],
            Fund.STABILIZATION: -self.drawn,
        }[fund]
        gained = self.interest[fund] + self.borrowed[fund] + self.made_up[fund]
        return self.opening[fund] + gained + change

    @property
    def spare(self) -> int:
        """The operating fund, above its target."""
        return self.closing(Fund.OPERATING) - self.reserve_needed


@dataclass(frozen=True)
class PlanYear:
    year: int
    books: list[Books]
    coverage_target: Fraction

    @property
    def debt_service(self) -> int:
        return sum(books.flows[Flow.DEBT] for books in self.books)

    @property
    def net_revenue(self) -> int:
        return sum(books.net_revenue for books in self.books)

    @property
    def coverage(self) -> Fraction | None:
        return Fraction(self.net_revenue, self.debt_service) if self.debt_service else None

    @property
    def uncovered(self) -> int:
        """The net revenue that coverage lacks. Negative where there is more than enough."""
        return math.ceil(self.debt_service * self.coverage_target) - self.net_revenue

    @property
    def is_covered(self) -> bool:
        return not (self.debt_service and self.coverage_target) or self.uncovered <= 0

    @property
    def meets_targets(self) -> bool:
        return self.is_covered and all(books.spare >= 0 for books in self.books)


@dataclass(frozen=True)
class Planned:
    inputs: Plan
    # By service. None if even a doubling each year misses a target.
    smallest: list[Fraction] | None
    years: list[PlanYear]
    without_increase: list[PlanYear]


def plan_funds(inputs: Plan) -> Planned:
    projection, none = _Projection(inputs), [Fraction()] * len(inputs.services)
    smallest = _smallest(projection.evenly, len(inputs.services))
    chosen = [
        [_chosen(inputs, service, year.year, even) for year in inputs.years]
        for service, even in zip(inputs.services, smallest or none, strict=True)
    ]
    return Planned(inputs, smallest, projection.run(chosen), projection.evenly(none))


def _chosen(inputs: Plan, service: Service, year: int, otherwise: Fraction) -> Fraction:
    fitting = [
        row
        for row in inputs.increases
        if same(row.service) in ("", same(service.service)) and row.year in (None, year)
    ]
    closest = max(fitting, key=lambda row: (bool(row.year), bool(row.service)), default=None)
    return closest.increase if closest else otherwise


def _smallest(
    run: Callable[[Sequence[Fraction]], list[PlanYear]], services: int
) -> list[Fraction] | None:
    """Each service first meets its own reserve. Then the lowest rise together for coverage."""

    def least(suffices: Callable[[Fraction], bool]) -> Fraction:
        steps = range(_STEPS + 1)
        return Fraction(
            bisect_left(steps, True, key=lambda n: suffices(Fraction(n, _STEPS))), _STEPS
        )

    def own(at: int) -> Fraction:
        return least(lambda rise: all(y.books[at].spare >= 0 for y in run([rise] * services)))

    floors = [own(at) for at in range(services)]
    joint = least(lambda rise: all(y.meets_targets for y in run([max(f, rise) for f in floors])))
    found = [max(floor, joint) for floor in floors]
    return found if max(found) <= 1 else None


def _whole(amount: Fraction) -> int:
    return int(rounded(amount, 0))


class _Projection:
    def __init__(self, inputs: Plan) -> None:
        self._inputs = inputs
        # By service, and then by year. None of it depends on the increases.
        self._flows = [self._flows_of(service) for service in inputs.services]

    def evenly(self, increases: Sequence[Fraction]) -> list[PlanYear]:
        return self.run([[each] * len(self._inputs.years) for each in increases])

    def run(self, increases: Sequence[Sequence[Fraction]]) -> list[PlanYear]:
        inputs, years = self._inputs, []
        revenues = [service.rate_revenue - service.not_rising for service in inputs.services]
        grown = Fraction(1)
        funds = [{f: _whole(getattr(s, f"{f}_fund")) for f in Fund} for s in inputs.services]
        for index, row in enumerate(inputs.years):
            year = PlanYear(row.year, [], inputs.coverage_target)
            grown *= 1 + row.growth
            for at, opening in enumerate(funds):
                revenues[at] *= (1 + row.growth) * (1 + increases[at][index])
                flows, borrowed = self._flows[at][index]
                interest = {f: _whole(max(own, 0) * inputs.interest) for f, own in opening.items()}
                books = Books(
                    increases[at][index],
                    _whole(revenues[at] + grown * inputs.services[at].not_rising),
                    flows,
                    borrowed,
                    opening,
                    interest,
                    0,
                )
                books.reserve_needed = math.ceil(books.expenses * inputs.reserve_target)
                wanted = flows[Flow.DRAW] - flows[Flow.DEPOSIT]
                books.drawn = min(wanted, books.closing(Fund.STABILIZATION))
                for fund in (Fund.REPLACEMENT, Fund.CAPITAL):
                    books.made_up[fund] = max(-books.closing(fund), 0)
                year.books.append(books)
            if inputs.stabilize:
                self._stabilize(year)
            funds = [{fund: books.closing(fund) for fund in Fund} for books in year.books]
            years.append(year)
        return years

    def _stabilize(self, year: PlanYear) -> None:
        """Neither target is given up to build the fund."""
        for service, books in zip(self._inputs.services, year.books, strict=True):
            held = books.closing(Fund.STABILIZATION)
            if not year.is_covered:
                books.drawn += min(year.uncovered, held)
            else:
                wanted = _whole(service.stabilization_target) - held
                books.drawn -= max(min(wanted, books.spare, -year.uncovered), 0)

    def _flows_of(self, service: Service) -> list[tuple[Counter[Flow], Counter[Fund]]]:
        inputs, own = self._inputs, ("", same(service.service))
        index = dict.fromkeys(Flow, Fraction(1))
        years = []
        for row in inputs.years:
            if row is not inputs.years[0]:
                inflation = inputs.inflation if row.inflation is None else row.inflation
                index[Flow.OPERATING] *= 1 + inflation
                index[Flow.PURCHASES] *= 1 + row.growth
                for kind in (Flow.CAPACITY_FEES, Flow.REPLACEMENT, Flow.EXPANSION):
                    index[kind] *= 1 + inputs.construction_inflation
            flows, borrowed = Counter[Flow](), Counter[Fund]()
            for item in inputs.items:
                if same(item.service) in own and item.falls_in(row.year):
                    flows[item.kind] += _whole(item.amount * index[item.kind])
            for loan in inputs.loans:
                if same(loan.service) in own and loan.year == row.year:
                    borrowed[loan.fund] += _whole(loan.amount)
                elif same(loan.service) in own and 0 < row.year - loan.year <= loan.term:
                    flows[Flow.DEBT] += _whole(loan.payment)
            years.append((flows, borrowed))
        return years
