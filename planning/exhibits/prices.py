"""A draft's prices, as the rate tables word them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import groupby

from basics.figures import date_text, dollars, number_text
from planning.exhibits.base import Cell, Figure, Named, Row, Table, change, price, table
from tariffs.engine.errors import RateError
from tariffs.engine.tariff import Step, Tariff
from tariffs.pairing import pair_prices
from tariffs.tables import Price


def price_tables(draft: Tariff) -> Iterator[Table]:
    """A table for each class, with a column for each step."""
    (resolution,) = draft.resolutions
    steps: dict[str, dict[str, Step]] = {}
    for schedule in resolution.schedules:
        own = steps.setdefault(schedule.customer_class, {})
        own[date_text(schedule.effective)] = Step(resolution.for_schedule(schedule), schedule)
    return (_side_by_side(draft, code, own) for code, own in steps.items())


def prices_on(
    code: str, sides: Mapping[str, tuple[Tariff, date]], *, changes: bool = False
) -> Table:
    """What a class pays under each tariff on its day. `changes` is from the first to the last."""
    columns = {}
    for heading, (tariff, day) in sides.items():
        with suppress(RateError):
            columns[heading] = tariff.in_force(code, day, day)
    return _side_by_side(tariff, code, columns, public=True, changes=changes and len(columns) > 1)


def _side_by_side(
    tariff: Tariff,
    code: str,
    columns: Mapping[str, Step],
    *,
    public: bool = False,
    changes: bool = False,
) -> Table:
    """Each charge has a heading with its basis, unless it is one price and fits on a line."""
    paired, rows = pair_prices(tariff, *columns.values(), public=public), []
    has_services = len({each.newest.section for each in paired}) > 1
    for service, charges in groupby(paired, lambda each: each.newest.section):
        rows += [Row([service], "heading")] if has_services else []
        for each in charges:
            name = Named(each.charge.name, each.about)
            is_single = [case.label for case in each.cases] == [""]
            rows += [] if is_single else [Row([name], "group")]
            for case in each.cases:
                cells = [_cell(own) if own else "" for own in case.prices]
                amounts = each.amounts(case) if changes else None
                if amounts and amounts[0] != amounts[1]:
                    cells += [price(amounts[1] - amounts[0], signed=True), change(*amounts)]
                rows.append(Row([name if is_single else case.full_label, *cells]))
    note = paired[0].newest.words.note if paired else ""
    headings = ["", *columns, *["Change", "Percent"] * changes]
    return table(tariff.classes[code], headings, rows, note)


def price_list(draft: Tariff) -> dict[str, Cell]:
    """Its first step's."""
    (resolution,) = draft.resolutions
    return {
        ", ".join(filter(None, [each.newest.words.title, each.charge.name, case.label])): _cell(own)
        for schedule in resolution.schedules_on(resolution.effective)
        for each in pair_prices(draft, Step(resolution, schedule))
        for case in each.cases
        for own in filter(None, case.prices)
    }


def _cell(own: Price) -> Cell:
    """A figure, unless its words say more than dollars or a percentage."""
    if isinstance(own.amount, Decimal):
        if own.text == dollars(own.amount):
            return price(own.amount)
        if own.text == f"{number_text(own.amount)}%":
            return Figure(own.amount, after="%")
    return own.text
