"""Typical customers' bills, old beside new, and beside those of neighboring utilities."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from accounts.calendar import months_after
from basics.figures import number_text, rounded
from planning.exhibits.base import Bar, Cell, Chart, Row, Table, change, money, table
from planning.impact.tally import NEW, OLD, TAX, USAGE, Kinds, Tally
from planning.methods.sheets import total
from planning.models import Impact, Neighbor, TypicalCustomer
from planning.proposal import Proposal, price_again
from planning.year import Year
from tariffs.engine.definitions import Method
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CLASS, always, parse_conditions
from tariffs.engine.itemizing import name_service
from tariffs.engine.period import Answer, Connection, Period, Question, select_meters
from tariffs.engine.pricing import Priced
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Meters
from tariffs.formats import parse_tariff

_SUMMER = range(5, 11)


class Typical(NamedTuple):
    name: str
    periods: Sequence[Period]
    about: str
    residences: int = 1

    @property
    def months(self) -> Fraction:
        return sum((period.months or Fraction() for period in self.periods), Fraction())

    def monthly(self, year: Decimal) -> Decimal:
        return rounded(Fraction(year) / self.months)

    def parts(self, tally: Tally, side: str, tariff: Tariff) -> dict[str, Decimal]:
        """Of a month's bill, which is their sum: its services, or else the kinds of its charges."""
        if len(codes := tally.services()) > 1:
            own = {name_service(tariff, code): tally.revenue(side, service=code) for code in codes}
        else:
            own = {"Fixed charges": tally.fixed(side), "Usage charges": tally.dollars(side, USAGE)}
        own["Tax"] = tally.dollars(side, TAX)
        return {name: self.monthly(year) for name, year in own.items()}


def described(case: TypicalCustomer, first: date) -> Typical:
    """Twelve months of the use that staff gave."""
    summer = case.use if case.summer_use is None else case.summer_use

    def records(question: Question) -> Answer:
        def in_unit(use: Decimal) -> Answer:
            return Answer(Fraction(use) * ratio(case.unit, question.unit), "")

        rule = question.rule
        if rule.method == Method.PERCENTILE:
            raise RateError(f"Give its {question.label} among its facts.")
        if rule.method == Method.AVERAGE:
            uses = [summer if day.month in _SUMMER else case.use for day, _ in rule.months(first)]
            lowest = sorted(uses)[: rule.lowest]
            return in_unit(sum(lowest, Decimal()) / len(lowest))
        return in_unit(6 * (case.use + summer) if rule.method == Method.YEAR_USE else Decimal())

    facts = parse_conditions(case.facts) | {CLASS: case.customer_class.code}
    periods = [
        Period(
            facts={name: always(value) for name, value in facts.items()},
            usage=[(summer if start.month in _SUMMER else case.use, case.unit)],
            start=start,
            end=end,
            connections=[Connection(size) for size in case.sizes],
            months=Fraction(1),
            records=records,
            billed_from=first,
        )
        for start, end in pairwise(months_after(date(first.year, 1, 1), n) for n in range(13))
    ]
    use = f"{number_text(case.use)} {case.unit} a month"
    use += f", {number_text(summer)} in summer" if summer != case.use else ""
    about = ", ".join(filter(None, [case.meter_size and f"{case.meter_size} meter", use]))
    return Typical(case.name, periods, about, case.residences)


def _middle(impact: Impact, proposal: Proposal, classes: Sequence[str]) -> Iterator[Typical]:
    """Of each class, the account whose bills are in the middle, among those open the longest."""
    chosen = {}
    for code in classes:
        own = impact.accounts.filter(class_code=code, problem="", months__gt=0)
        if longest := own.order_by("-months").first():
            own = own.filter(months__gte=longest.months * 0.95).order_by("old", "account")
            chosen[own[(own.count() - 1) // 2].account_id] = code
    found = {own[0].bill.account_id: own for own in Year(impact.through).of(list(chosen))}
    for pk, code in chosen.items():
        if bills := found.get(pk):
            typical = Typical(proposal.new.classes[code], [past.period() for past in bills], "")
            meters = select_meters(typical.periods[-1].connections, Meters.WATER)
            sizes = [meter.size for meter in meters if meter.end >= bills[-1].bill.end]
            about = [f"{' + '.join(sizes)} meter"] if any(sizes) else []
            if used := [p.bill for p in bills if p.bill.usage is not None]:
                unit = used[-1].unit
                year = total(Fraction(bill.usage) * ratio(bill.unit, unit) for bill in used)
                use = rounded(year / typical.months, {"gal": 0, "cf": 0}.get(unit, 1))
                about.append(f"{number_text(use)} {unit} a month")
            yield typical._replace(about=", ".join(about))


def typical_bills(
    impact: Impact, proposal: Proposal, classes: Sequence[str], warnings: list[str]
) -> Iterator[Table | Chart]:
    """`classes` are from the largest down. Neighbors are compared for the first customer."""
    cases = TypicalCustomer.objects.select_related("customer_class")
    typicals = [described(case, impact.step) for case in cases]
    note = "A month's average over a year."
    if not typicals:
        typicals = list(_middle(impact, proposal, classes))
        note += " Each is the real account in the middle of its class."
    kinds = {OLD: Kinds(proposal.old, proposal.old_day), NEW: Kinds(proposal.new, impact.step)}
    priced = []
    for typical in typicals:
        tally = Tally()
        try:
            for period in typical.periods:
                tally.add(OLD, proposal.before(period), kinds[OLD])
                tally.add(NEW, proposal.after(period, impact.step), kinds[NEW])
        except RateError as error:
            warnings.append(f"{typical.name}: {error}")
        else:
            priced.append((typical, tally))
    if priced:
        rows = [row for each in priced for row in _rows(*each, proposal.new)]
        yield table("Typical bills", ["", "Old", "New", "Change", "Percent"], rows, note)
        yield from _neighbors(priced[0][0], proposal, impact.step, warnings)


def _rows(typical: Typical, tally: Tally, tariff: Tariff) -> Iterator[Row]:
    def row(name: str, old: Decimal, new: Decimal, style: str = "") -> Row:
        cells: list[Cell] = [name, money(old), money(new), money(new - old, signed=True)]
        return Row([*cells, change(old, new)], style)

    yield Row([": ".join(filter(None, [typical.name, typical.about]))], "heading")
    old, new = (typical.parts(tally, side, tariff) for side in (OLD, NEW))
    yield from (row(name, old[name], new[name]) for name in old if old[name] or new[name])
    before, after = sum(old.values(), Decimal()), sum(new.values(), Decimal())
    yield row("Bill", before, after, "total")
    if (homes := typical.residences) > 1:
        each = [money(before / homes), money(after / homes)]
        yield Row(
            [f"Each of {homes} residences", *each, money((after - before) / homes, signed=True)]
        )


def _neighbors(
    typical: Typical, proposal: Proposal, day: date, warnings: list[str]
) -> Iterator[Chart]:
    """Only the services that all of them bill are compared."""
    theirs = {}
    for neighbor in Neighbor.objects.all():
        try:
            theirs[neighbor.name] = _price_at_neighbor(neighbor, typical, day)
        except RateError as error:
            warnings.append(f"{neighbor.name}: {error}")
    if not theirs:
        return
    ours = {
        "Our old rates": [proposal.before(period) for period in typical.periods],
        "Our new rates": [proposal.after(period, day) for period in typical.periods],
    }
    lines = {name: [ln for b in own for ln in b.lines] for name, own in (theirs | ours).items()}
    billed = [{line.service for line in own} for own in lines.values()]
    shared = set.intersection(*billed) or set().union(*billed)
    bars = []
    for name, own in lines.items():
        bill = typical.monthly(sum((ln.amount for ln in own if ln.service in shared), Decimal()))
        bars.append(Bar(name, [bill, 0] if name in ours else [0, bill], money(bill)))
    bars.sort(key=lambda bar: max(map(float, bar.parts)))
    names = " and ".join(name_service(proposal.new, code).lower() for code in sorted(shared))
    which = "every charge" if shared == set().union(*billed) else f"only the charges for {names}"
    note = (
        f"{typical.name}: {typical.about}. A month's average, with {which} in each utility's rate "
        "file. Some files include sewer or tax."
    )
    yield Chart("Beside our neighbors", bars, note=note)


def _price_at_neighbor(neighbor: Neighbor, typical: Typical, day: date) -> list[Priced]:
    """At its rates for that day, or its earliest if they start later."""
    tariff = parse_tariff(neighbor.rates)
    facts = parse_conditions(neighbor.facts) | {CLASS: neighbor.class_code}
    if steps := tariff.steps(neighbor.class_code):
        day = max(day, steps[0].schedule.effective)
    own: dict[str, Any] = {"facts": {name: always(value) for name, value in facts.items()}}
    if neighbor.meter_size:
        own["connections"] = [Connection(size) for size in neighbor.sizes]
    return [price_again(tariff, replace(period, **own), day) for period in typical.periods]
