"""The exhibits of a financial plan."""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from basics.figures import rounded
from planning.exhibits.base import (
    Bar,
    Cell,
    Chart,
    Figure,
    Row,
    Section,
    Table,
    percent,
    table,
    whole,
)
from planning.methods.plan import Books, Planned, PlanYear
from planning.methods.plan_inputs import Flow, Fund


def _flow(kind: Flow, sign: int = 1) -> Callable[[Books], int]:
    return lambda books: sign * books.flows[kind]


_MADE_UP = "From the operating fund, to make it up"
# Between each fund's opening balance with its interest, and its closing balance.
_LINES: dict[Fund, dict[str, Callable[[Books], int]]] = {
    Fund.OPERATING: {
        "Rate revenue": lambda books: books.rate_revenue,
        "Other income": _flow(Flow.INCOME),
        "Operating costs": _flow(Flow.OPERATING, -1),
        "Water purchases": _flow(Flow.PURCHASES, -1),
        "Debt service": _flow(Flow.DEBT, -1),
        "Transfer for replacement": _flow(Flow.TRANSFER, -1),
        "To funds that would run out": lambda books: -books.made_up.total(),
        "From or to stabilization": lambda books: books.drawn,
    },
    Fund.REPLACEMENT: {
        "Transfer for replacement": _flow(Flow.TRANSFER),
        "Borrowed": lambda books: books.borrowed[Fund.REPLACEMENT],
        _MADE_UP: lambda books: books.made_up[Fund.REPLACEMENT],
        "Projects": _flow(Flow.REPLACEMENT, -1),
    },
    Fund.CAPITAL: {
        "Capacity fees": _flow(Flow.CAPACITY_FEES),
        "Borrowed": lambda books: books.borrowed[Fund.CAPITAL],
        _MADE_UP: lambda books: books.made_up[Fund.CAPITAL],
        "Projects": _flow(Flow.EXPANSION, -1),
    },
    Fund.STABILIZATION: {"Put in or drawn": lambda books: -books.drawn},
}


def show_plan(result: Planned, section: Section) -> None:
    services = [each.service for each in result.inputs.services]
    for at, name in enumerate(services):
        smallest = percent(result.smallest[at], 2) if result.smallest else "None will do"
        section.headlines[f"Smallest even increase a year, {name}"] = smallest
    section.headlines["Years that miss a target"] = _missed(result.years)
    section.headlines["Years that miss one with no increase"] = _missed(result.without_increase)
    if result.smallest is None:
        section.warnings.append("Doubling the rates each year would not meet the targets.")
    section.warnings += _overdrawn(result)
    section.exhibits = [
        _targets("Targets, under this plan", result, result.years),
        *_charts(result),
        _targets("Targets, with no increase", result, result.without_increase),
        *(_funds(result, at) for at in range(len(services))),
    ]


def _missed(years: Sequence[PlanYear]) -> str:
    missed = [year.year for year in years if not year.meets_targets]
    if len(missed) > 2 and missed[-1] - missed[0] < len(missed):
        return f"{missed[0]} to {missed[-1]}"
    return ", ".join(map(str, missed)) or "None"


def _overdrawn(result: Planned) -> Iterator[str]:
    for year in result.years:
        for service, books in zip(result.inputs.services, year.books, strict=True):
            held = books.opening[Fund.STABILIZATION] + books.interest[Fund.STABILIZATION]
            if books.flows[Flow.DRAW] - books.flows[Flow.DEPOSIT] > held:
                yield (
                    f"In {year.year}, the stabilization fund for {service.service} has only "
                    f"{whole(held)}, so no more than that is drawn."
                )


def _down(ratio: Fraction, places: int) -> Fraction:
    """So that a near miss never shows as the target itself."""
    return Fraction(math.floor(ratio * 10**places), 10**places)


def _reserve(books: Books) -> Cell:
    held = books.closing(Fund.OPERATING)
    return percent(_down(Fraction(held, books.expenses), 3)) if books.expenses else whole(held)


def _coverage(year: PlanYear) -> Cell:
    return "" if year.coverage is None else Figure(rounded(_down(year.coverage, 2)))


def _targets(title: str, result: Planned, years: Sequence[PlanYear]) -> Table:
    names, rows = [each.service for each in result.inputs.services], []
    for year in years:
        short = [
            f"{name} reserve short by {whole(-books.spare)}"
            for name, books in zip(names, year.books, strict=True)
            if books.spare < 0
        ]
        short += [] if year.is_covered else [f"Coverage short by {whole(year.uncovered)}"]
        own = (cell for b in year.books for cell in (percent(b.increase, 2), _reserve(b)))
        debt = whole(year.net_revenue), whole(year.debt_service), _coverage(year)
        cells = [str(year.year), *own, *debt, "; ".join(short) or "Met"]
        rows.append(Row(cells, "missed" if short else ""))
    own_columns = (f"{name} {what}" for name in names for what in ("increase", "reserve"))
    columns = ["Year", *own_columns, "Net revenue", "Debt service", "Coverage", "Targets"]
    inputs = result.inputs
    note = (
        f"The targets are a reserve of {percent(inputs.reserve_target)} of operating expenses, and "
        f"coverage of {rounded(inputs.coverage_target)}. Net revenue counts interest, capacity "
        "fees and draws on stabilization, less what is put into it."
    )
    return table(title, columns, rows, note)


def _charts(result: Planned) -> Iterator[Chart]:
    inputs = result.inputs
    for at, service in enumerate(inputs.services):
        bars = [
            Bar(
                str(year.year),
                [Fraction(books.closing(Fund.OPERATING), books.expenses)],
                _reserve(books),
                books.spare < 0,
            )
            for year in result.years
            if (books := year.books[at]).expenses
        ]
        if bars:
            note = f"The line is the target, {percent(inputs.reserve_target)} of expenses."
            yield Chart(
                f"Operating reserve, {service.service}", bars, (), inputs.reserve_target, note
            )
    bars = [
        Bar(str(year.year), [year.coverage], _coverage(year), not year.is_covered)
        for year in result.years
        if year.coverage is not None
    ]
    if bars:
        note = f"The line is the target, {Decimal(rounded(inputs.coverage_target))}."
        yield Chart("Debt service coverage", bars, (), inputs.coverage_target, note)


def _funds(result: Planned, at: int) -> Table:
    books, rows = [year.books[at] for year in result.years], []
    for fund, lines in _LINES.items():
        amounts = {
            "Opening balance": [each.opening[fund] for each in books],
            "Interest": [each.interest[fund] for each in books],
            **{label: [*map(line, books)] for label, line in lines.items()},
        }
        if any(map(any, amounts.values())):
            rows.append(Row([f"{fund.capitalize()} fund"], "heading"))
            rows += [Row([label, *map(whole, own)]) for label, own in amounts.items() if any(own)]
            rows.append(Row(["Closing balance", *(whole(b.closing(fund)) for b in books)], "total"))
    title = f"Funds, {result.inputs.services[at].service}"
    return table(title, ["", *(str(year.year) for year in result.years)], rows)
