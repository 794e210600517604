"""An accounts file, read into typed rows. It has one for each meter that has served an account."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from accounts.facts import FactRules
from accounts.imports import Outcome
from accounts.imports.account_rows import save_account_rows
from accounts.imports.columns import (
    CYCLE,
    FIELDS,
    KNOWN,
    REQUIRED,
    AccountRow,
    field_parser,
    list_own_columns,
)
from accounts.imports.faults import FileFaults
from accounts.models import Cycle, Utility
from tabular.files import FileError
from tabular.reader import Table
from tariffs.catalog import whole_tariff
from tariffs.engine.facts import CLASS, FIRE_FLOW, SERVICES, ZONE
from tariffs.engine.sizes import parse_size
from tariffs.engine.tariff import Tariff


def import_accounts(path: Path) -> Outcome:
    tariff = whole_tariff()
    table = Table(path, REQUIRED, [*tariff.facts, ZONE, FIRE_FLOW, *KNOWN])
    if not tariff.classes:
        raise FileError(f"{path}: there are no customer classes yet. Load the rates first.")
    if long := next((name for name in table.columns if len(name) > 60), None):
        raise FileError(f"{path}: the heading {long!r} is longer than 60 characters.")
    return save_account_rows(_parse_rows(table, tariff), FileFaults(table), tariff)


def _parse_rows(table: Table, tariff: Tariff) -> Iterator[AccountRow]:
    """Yields the rows whose every cell can be read."""
    day_first, rules, own = Utility.current().day_first, FactRules(tariff), list_own_columns(tariff)
    parsers = {column: field_parser(*FIELDS[column], day_first, column) for column in FIELDS}
    parsers |= {column: field_parser(Cycle, name, day_first) for column, name in CYCLE.items()}
    parse_plain = parsers["meter_size"]
    parsers["meter_size"] = lambda text: parse_plain(parse_size(text, tariff.sizes_apart))
    parsers["services"] = partial(rules.parse, SERVICES)
    facts = [name for name in table.columns if name not in own]
    parsers |= {name: partial(rules.parse, name) for name in [CLASS, *facts]}
    for row in table:
        values = {
            column: value
            for column in table.columns
            if (value := row.get(column, parsers[column], required=column in REQUIRED)) is not None
        }
        if not row.problems:
            yield AccountRow(row.number, values, row.cells)
