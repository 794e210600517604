"""A draft's prices, as the rate tables word them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal

from basics.figures import date_text
from planning.exhibits.base import Cell, Figure, Named, Row, Table, change, price, table
from tariffs.engine.errors import RateError
from tariffs.engine.rates import PERCENT_KINDS
from tariffs.engine.tariff import Tariff
from tariffs.tables import Wording


def price_tables(draft: Tariff) -> Iterator[Table]:
    """A table for each class, with a column for each step."""
    (resolution,) = draft.resolutions
    steps: dict[str, dict[str, Wording]] = {}
    for schedule in resolution.schedules:
        own = steps.setdefault(schedule.customer_class, {})
        own[date_text(schedule.effective)] = Wording(draft, resolution, schedule)
    return (_side_by_side(draft.classes[code], own) for code, own in steps.items())


def prices_on(
    code: str, sides: Mapping[str, tuple[Tariff, date]], *, changes: bool = False
) -> Table:
    """What a class pays under each tariff on its day. `changes` is from the first to the last."""
    columns = {}
    for heading, (tariff, day) in sides.items():
        with suppress(RateError):
            step = tariff.in_force(code, day, day)
            columns[heading] = Wording(tariff, step.resolution, step.schedule, public=True)
    return _side_by_side(tariff.classes[code], columns, changes and len(columns) > 1)


def _side_by_side(title: str, columns: Mapping[str, Wording], changes: bool = False) -> Table:
    """Each charge has a heading with its basis, unless it is one price and fits on a line."""
    charges: dict[tuple[str, str], dict[str, dict[str, Cell]]] = {}
    for heading, words in columns.items():
        for (name, case, basis), cell in _prices(words):
            charges.setdefault((name, basis), {}).setdefault(case, {})[heading] = cell
    rows = []
    for (name, basis), cases in charges.items():
        rows += [Row([Named(name, basis)], "group")] if list(cases) != [""] else []
        for case, prices in cases.items():
            cells = [prices.get(heading, "") for heading in columns]
            label = (case or "All") if list(cases) != [""] else Named(name, basis)
            rows.append(Row([label, *cells, *(_changes(cells[0], cells[-1]) if changes else [])]))
    return table(title, ["", *columns, *["Change", "Percent"] * changes], rows)


def _changes(old: Cell, new: Cell) -> list[Cell]:
    if isinstance(old, Figure) and isinstance(new, Figure) and old.before and old != new:
        return [price(new.value - old.value, signed=True), change(old.value, new.value)]
    return []


def price_list(draft: Tariff) -> dict[str, Cell]:
    """Its first step's."""
    (resolution,) = draft.resolutions
    return {
        ", ".join(filter(None, [words.title, name, case])): cell
        for schedule in resolution.schedules_on(resolution.effective)
        for words in [Wording(draft, resolution, schedule)]
        for (name, case, _), cell in _prices(words)
    }


def _prices(words: Wording) -> Iterator[tuple[tuple[str, str, str], Cell]]:
    for charge in words.schedule.charges:
        prices = list(words.prices(charge))
        for each in prices:
            case = words.label(each, each.rate.when, alone=len(prices) == 1)
            cell: Cell = each.text
            if isinstance(each.amount, Decimal):
                is_percent = charge.kind in PERCENT_KINDS
                cell = Figure(each.amount, after="%") if is_percent else price(each.amount)
            yield (charge.name, case, words.basis(charge)), cell
